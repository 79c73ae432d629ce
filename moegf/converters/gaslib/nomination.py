"""What enters and leaves a GasLib network."""

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.gaslib import elements as unit
from moegf.converters.gaslib.documents import Document
from moegf.converters.gaslib.elements import Elements
from moegf.converters.gaslib.gas import Gas
from moegf.converters.parsing.records import where_given
from moegf.converters.parsing.rounding import absorb_rounding
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError

_ENDS = ("lower", "upper")


def nominated_nodes(document: Document | None, draft: Draft, faults: list[Fault]) -> Elements:
    if document is None:
        return Elements.of("node", [], "", faults)
    scenarios = document.parse().findall("scenario")
    if not scenarios:
        raise InputError(Fault("holds no scenario", "Give a nomination.", document.file))
    if len(scenarios) > 1:
        draft.note(f"Of the {len(scenarios)} scenarios in the .scn file, the first is used.")
    if others := sorted({child.tag for child in scenarios[0]} - {"node", "innode"}):
        draft.note(f"Not used from the scenario: {', '.join(others)}.")
    inner = scenarios[0].findall("innode")
    for node in inner:
        node.set("type", "innode")
    return Elements.of("node", scenarios[0].findall("node") + inner, document.file, faults)


def boundary_limits(tables: dict[str, Elements], nominated: Elements) -> pd.DataFrame:
    """By source and sink: the nomination's limits, and the network's where it is silent.

    `lower` and `upper` are in normal m3/s. `power_lower` and `power_upper`, in MW, overrule them.
    """
    parts = []
    for name in ("source", "sink"):
        table = tables[name]
        lower = table.quantity("flowMin", unit.FLOW, 0)
        upper = table.quantity("flowMax", unit.FLOW, np.inf)
        parts.append(table.frame({"lower": lower, "upper": upper, "entry": name == "source"}))
    limits = pd.concat(parts).assign(nominated=False, power_lower=np.nan, power_upper=np.nan)
    kinds = np.array(nominated.text("type"), dtype=object)
    unknown = ~np.isin(kinds, ["entry", "exit", "innode"])
    nominated.refuse(unknown, "type", "is not known", "Use entry or exit.")
    given = {end: nominated.quantity(f"flow {end}", unit.FLOW, np.nan) for end in _ENDS}
    for end in _ENDS:
        power = nominated.quantity(f"power {end}", unit.POWER, np.nan)
        given[f"power_{end}"] = where_given(np.isnan(given[end]), power)
    stated = pd.DataFrame({**given, "entry": kinds == "entry", "nominated": True}, nominated.ids)
    stated = stated.dropna(subset=list(given), how="all")
    stray = pd.Index(nominated.ids).isin(stated.index.difference(limits.index))
    problem = "is no source or sink of the network"
    nominated.refuse(stray, "", problem, "Give the nomination that belongs to this network.")
    limits.update(stated)
    shut = limits.entry & ~limits.index.isin(nominated.ids) & bool(len(nominated))
    limits.loc[shut, list(_ENDS)] = 0.0
    return limits.assign(shut=shut)


def add_boundary(draft: Draft, limits: pd.DataFrame, gas: Gas) -> None:
    flows = limits.assign(
        **{
            end: (limits[f"power_{end}"] / gas.heating_value).fillna(limits[end] * gas.density)
            for end in _ENDS
        }
    )
    entries, exits = flows[flows.entry], flows[~flows.entry]
    names = {"lower": "flow_min", "upper": "flow_max"}
    ranged = exits.nominated & (exits.lower != exits.upper)
    for component, rows in {"supply": entries, "offtake": exits[ranged]}.items():
        table = rows[[*names, "origin"]].rename(columns=names)
        draft.add(component, table.assign(junction=rows.index))
    fixed = exits[~ranged]
    flow = where_given(fixed.nominated, fixed.upper)
    draft.add("demand", fixed[["origin"]].assign(junction=fixed.index, flow=flow))
    draft.assume("demand", "flow", dict.fromkeys(fixed.index, 0.0), "No nomination, so no flow")
    draft.assume("supply", "cost", dict.fromkeys(entries.index, 0.0), "GasLib has no prices")
    if shut := list(flows.index[flows.shut]):
        draft.note(f"Sources that the nomination leaves out are shut ({listed('supply', shut)}).")
    absorb_rounding(draft)
