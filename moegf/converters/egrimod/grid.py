"""Buses, lines and interconnectors."""

import pandas as pd

from moegf.converters.aemo.reports import Reports, labels
from moegf.converters.core.draft import Draft
from moegf.converters.parsing.published import refuse_rows

BASE_POWER = 100.0  # MVA
NEIGHBOUR_PRICE = 60.0  # $/MWh


def add_grid(draft: Draft, edges: pd.DataFrame, inside: pd.DataFrame) -> None:
    buses = inside[["voltage_kv", "longitude", "latitude"]].set_axis(["voltage", "x", "y"], axis=1)
    draft.add("bus", buses.assign(origin="network_nodes/" + buses.index))
    refuse_rows(edges, edges["num_lines"] < 1, "num_lines", "must be 1 or more")
    edges = edges.set_index("line_id")
    first, second, circuits = (
        labels(edges["from_node"]),
        labels(edges["to_node"]),
        edges["num_lines"],
    )
    branches = edges.assign(
        to=second,
        r=edges["r_pu"] / circuits,
        x=edges["x_pu"] / circuits,
        b=edges["b_pu"] * circuits,
        origin="network_edges/" + edges.index,
        **{"from": first},
    )[["name", "from", "to", "r", "x", "b", "origin"]]
    own = (first.isin(inside.index) & second.isin(inside.index)).to_numpy()
    looped = (first == second).to_numpy()
    draft.add("branch", branches[own & ~looped])
    if (own & looped).any():
        ids = ", ".join(edges.index[own & looped])
        draft.note(f"Lines that end where they start carry nothing and are left out: {ids}.")
    draft.scalars["base_power"] = BASE_POWER
    draft.note(
        f"egrimod-nem's impedances are taken as per circuit on {BASE_POWER:g} MVA. "
        "It has no line ratings and no transformers, and one conductor at every voltage, which "
        "overstates losses."
    )


def add_links(draft: Draft, tables: Reports, nodes: pd.DataFrame, inside: pd.DataFrame) -> None:
    """A DC link within the case is a DC line; any link that leaves it is a priced unit."""
    links = [*_dc_links(tables), *_ac_links(draft, tables, nodes)]
    priced = {}
    for id_, first, second, forward, reverse, direct in links:
        here, there = first in inside.index, second in inside.index
        if here and there and direct:
            line = {"from": first, "to": second, "p_min": -reverse, "p_max": forward}
            draft.add("dcline", pd.DataFrame(line, [id_]))
        elif here and there:
            draft.note("Limits on the total flow between regions are not applied to AC lines.")
        elif here or there:
            bus, out, into = (first, forward, reverse) if here else (second, reverse, forward)
            unit = {"bus": bus, "p_min": -out, "p_max": into, "fuel": "interconnector"}
            draft.add("generator", pd.DataFrame(unit, [id_]))
            priced[id_] = NEIGHBOUR_PRICE
    if priced:
        reason = f"Imports cost and exports earn {NEIGHBOUR_PRICE:g} $/MWh"
        draft.assume("generator", "cost_1", priced, reason)
    if not links and len(inside) < len(nodes):
        draft.note(
            "No table of interconnectors is given, so the region neither imports nor exports."
        )


Link = tuple[str, str, str, float, float, bool]  # id, ends, limits each way, whether it is DC


def _dc_links(tables: Reports) -> list[Link]:
    if "network_hvdc_links" not in tables:
        return []
    rows = tables["network_hvdc_links"]
    ends = zip(labels(rows["from_node"]), labels(rows["to_node"]), strict=True)
    return [
        (row["hvdc_link_id"], first, second, row["forward_limit_mw"], row["reverse_limit_mw"], True)
        for row, (first, second) in zip(rows.to_dict("records"), ends, strict=True)
    ]


def _ac_links(draft: Draft, tables: Reports, nodes: pd.DataFrame) -> list[Link]:
    """An interconnector's limits, shared over its circuits by the square of their voltage."""
    names = ["network_ac_interconnector_links", "network_ac_interconnector_flow_limits"]
    if lacking := [name for name in names if name not in tables]:
        if len(lacking) == 1:
            draft.note(f"Without {lacking[0]}.csv the AC interconnectors are not read.")
        return []
    circuits, limits = (tables[name] for name in names)
    limits = limits.drop_duplicates("interconnector_id", keep="last").set_index("interconnector_id")
    unlimited = ~circuits["interconnector_id"].isin(limits.index)
    refuse_rows(circuits, unlimited, "interconnector_id", "has no flow limits")
    refuse_rows(circuits, circuits["voltage_kv"] <= 0, "voltage_kv", "must be above 0")
    links: list[Link] = []
    for name, own in circuits.groupby("interconnector_id"):
        limit, shares = (
            limits.loc[str(name)],
            own["voltage_kv"] ** 2 / (own["voltage_kv"] ** 2).sum(),
        )
        rows = zip(labels(own["from_node"]), labels(own["to_node"]), shares, strict=True)
        for k, (first, second, share) in enumerate(rows, start=1):
            ends = _across_border(first, second, limit, nodes, tables["network_edges"])
            id_ = f"{name} {k}" if len(own) > 1 else str(name)
            forward, reverse = share * limit["forward_limit_mw"], share * limit["reverse_limit_mw"]
            links.append((id_, *ends, forward, reverse, False))
    draft.note("An AC interconnector's limits are shared over its circuits by voltage squared.")
    return links


def _across_border(
    first: str, second: str, limit: pd.Series, nodes: pd.DataFrame, edges: pd.DataFrame
) -> tuple[str, str]:
    """Murray is in Victoria's market but among the nodes of New South Wales: step back a line."""
    home = nodes.index[nodes["nem_region"] == str(limit["from_region"]).upper()]
    if first not in home:
        a, b = labels(edges["from_node"]).to_numpy(), labels(edges["to_node"]).to_numpy()
        first = next((n for n in (*a[b == first], *b[a == first]) if n in home), first)
    return first, second
