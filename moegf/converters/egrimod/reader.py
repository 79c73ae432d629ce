"""Recognises the tables, and builds one region or the whole grid."""

from functools import partial
from pathlib import Path

import pandas as pd

from moegf.converters.aemo.reports import Reports, labels
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.egrimod.grid import add_grid, add_links
from moegf.converters.egrimod.units import add_loads, add_signals, add_units
from moegf.converters.parsing.published import (
    Layout,
    assume_market_conventions,
    layout_of,
    read_published,
    refuse_rows,
)
from moegf.errors import Fault, InputError, raise_if_any

_LIMITS = "forward_limit_mw reverse_limit_mw"
LAYOUTS = (
    Layout(
        name="network_nodes",
        marks="node_id prop_reg_d",
        texts="nem_region",
        numbers="node_id voltage_kv prop_reg_d latitude longitude",
        blanks="latitude longitude",
    ),
    Layout(
        name="network_edges",
        marks="line_id from_node num_lines",
        texts="line_id name",
        numbers="from_node to_node r_pu x_pu b_pu num_lines",
        blanks="name",
    ),
    Layout(
        name="generators",
        marks="duid reg_cap nem_region",
        texts="duid stationname fuel_type schedule_type",
        numbers="node emissions reg_cap min_gen rr_up rr_down srmc_2016-17",
        blanks="schedule_type node emissions min_gen rr_up rr_down",
    ),
    Layout(
        name="network_hvdc_links",
        marks="hvdc_link_id",
        texts="hvdc_link_id",
        numbers=f"from_node to_node {_LIMITS}",
    ),
    Layout(
        name="network_ac_interconnector_links",
        marks="interconnector_id from_node",
        texts="interconnector_id",
        numbers="from_node to_node voltage_kv",
    ),
    Layout(
        name="network_ac_interconnector_flow_limits",
        marks="interconnector_id forward_limit_mw",
        texts="interconnector_id from_region to_region",
        numbers=_LIMITS,
    ),
    Layout(name="signals", marks="settlementdate", times="settlementdate", others_are_numbers=True),
)


def recognises(source: object) -> bool:
    return layout_of(source, LAYOUTS) is not None


def read(sources: list[Path], options: ReadOptions) -> Draft:
    draft = Draft()
    tables = read_published(sources, LAYOUTS, options, draft.notes)
    if tables.keys() - {"signals"}:
        nodes = _nodes(tables)
        inside = _region(nodes, options.region)
        add_grid(draft, tables["network_edges"], inside)
        add_links(draft, tables, nodes, inside)
        if "generators" in tables:
            add_units(draft, tables["generators"], inside)
        add_loads(draft, inside)
    draft.defer(assume_market_conventions)
    if "signals" in tables:
        draft.defer(partial(add_signals, signals=tables["signals"], options=options))
    return draft


def _nodes(tables: Reports) -> pd.DataFrame:
    """The nodes by id, once every table's references to them are sound."""
    raise_if_any(
        Fault(f"the egrimod-nem table {name}.csv is missing", "Give it with the others.")
        for name in ("network_nodes", "network_edges")
        if name not in tables
    )
    nodes = tables["network_nodes"]
    refuse_rows(nodes, nodes["node_id"].duplicated(), "node_id", "is used twice")
    faults: list[Fault] = []
    for table in tables.values():
        for column in {"node", "from_node", "to_node"} & set(table):
            unknown = table[column].notna() & ~table[column].isin(nodes["node_id"])
            try:
                refuse_rows(table, unknown, column, "is not in network_nodes")
            except InputError as error:
                faults += error.faults
    raise_if_any(faults)
    nodes = nodes.assign(nem_region=nodes["nem_region"].str.upper())
    return nodes.set_axis(labels(nodes["node_id"]).rename(None))


def _region(nodes: pd.DataFrame, region: str | None) -> pd.DataFrame:
    if region is None:
        return nodes
    inside = nodes[nodes["nem_region"] == region.upper().removesuffix("1") + "1"]
    if inside.empty:
        remedy = f"Use one of {', '.join(sorted(nodes['nem_region'].unique()))}."
        raise InputError(Fault("has no nodes", remedy, attribute="region", value=repr(region)))
    return inside
