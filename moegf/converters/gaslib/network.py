"""A GasLib instance as a draft: its gas, its nodes and its nomination."""

from collections import defaultdict
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.gaslib import elements as unit
from moegf.converters.gaslib.arcs import ARCS, add_arcs
from moegf.converters.gaslib.documents import Document, choose_documents
from moegf.converters.gaslib.elements import Elements
from moegf.converters.parsing.records import add_rows, where_given
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError, raise_if_any

NODES = ("source", "sink", "innode")
MOLAR_GAS_CONSTANT = 8.314462618  # J mol-1 K-1
NORMAL_TO_STANDARD_DENSITY = 273.15 / 288.15
ROUNDING = 1e-5  # share of the flow by which a nomination's entries and exits may differ


def read_network(sources: list[Path]) -> Draft:
    draft, faults = Draft(), list[Fault]()
    network, nomination = choose_documents(sources, draft)
    root = network.parse()
    draft.attrs["title"] = (root.findtext("information/title") or "").strip() or "GasLib"
    tables = _tables(root, network.file, faults)
    nominated = _nominated_nodes(nomination, draft, faults)
    if not len(tables["source"]):
        faults.append(Fault("has no source", "Give one, with its gas.", network.file))
    raise_if_any(faults)

    flows = _boundary_flows(tables, nominated)
    density = _add_gas(draft, tables["source"], flows["upper"])
    _add_junctions(draft, tables, nominated)
    raise_if_any(faults)
    add_arcs(draft, tables, density)
    raise_if_any(faults)
    _add_boundary(draft, flows.assign(lower=flows.lower * density, upper=flows.upper * density))
    for table in [*tables.values(), nominated]:
        table.note_unused(draft, ["alias", *(c for c in table.cells if c.endswith(" unit"))])
    return draft


def _tables(root: Element, file: str, faults: list[Fault]) -> dict[str, Elements]:
    by_tag = defaultdict(list)
    for element in [*root.iterfind("nodes/*"), *root.iterfind("connections/*")]:
        by_tag[element.tag].append(element)
    for tag in sorted(by_tag.keys() - {*NODES, *ARCS}):
        where = listed(tag, [element.get("id", "") for element in by_tag[tag]])
        remedy = f"Replace it by one of {', '.join(NODES + ARCS)}."
        faults.append(Fault("is a kind of element that moegf cannot model", remedy, file, where))
    for kind, tags in {"node": NODES, "connection": ARCS}.items():
        ids = pd.Index([id_ for tag in tags for id_ in {e.get("id") for e in by_tag[tag]}])
        faults += [
            Fault("the id is used twice", "Give each its own id.", file, f"{kind} {id_!r}")
            for id_ in ids[ids.duplicated()]
        ]
    return {tag: Elements.of(tag, by_tag[tag], file, faults) for tag in NODES + ARCS}


def _nominated_nodes(document: Document | None, draft: Draft, faults: list[Fault]) -> Elements:
    if document is None:
        return Elements.of("node", [], "", faults)
    scenarios = document.parse().findall("scenario")
    if not scenarios:
        raise InputError(Fault("holds no scenario", "Give a nomination.", document.file))
    if len(scenarios) > 1:
        draft.note(f"Of the {len(scenarios)} scenarios in the .scn file, the first is used.")
    if others := sorted({child.tag for child in scenarios[0]} - {"node"}):
        draft.note(f"Not used from the scenario: {', '.join(others)}.")
    return Elements.of("node", scenarios[0].findall("node"), document.file, faults)


def _boundary_flows(tables: dict[str, Elements], nominated: Elements) -> pd.DataFrame:
    """Limits in normal m3/s: the nomination's, and the network's where it is silent."""
    parts = []
    for name in ("source", "sink"):
        table = tables[name]
        lower, upper = (table.quantity(column, unit.FLOW) for column in ("flowMin", "flowMax"))
        parts.append(table.frame({"lower": lower, "upper": upper, "entry": name == "source"}))
    flows = pd.concat(parts).assign(nominated=False)
    kinds = np.array(nominated.text("type"), dtype=object)
    nominated.refuse(
        ~np.isin(kinds, ["entry", "exit"]), "type", "is not known", "Use entry or exit."
    )
    given = {
        end: nominated.quantity(f"flow {end}", unit.FLOW, np.nan) for end in ("lower", "upper")
    }
    stated = pd.DataFrame({**given, "entry": kinds == "entry", "nominated": True}, nominated.ids)
    stated = stated.dropna(subset=["lower", "upper"], how="all")
    stray = pd.Index(nominated.ids).isin(stated.index.difference(flows.index))
    problem = "is no source or sink of the network"
    nominated.refuse(stray, "", problem, "Give the nomination that belongs to this network.")
    flows.update(stated)
    return flows


def _add_gas(draft: Draft, source: Elements, upper: pd.Series) -> float:
    """One gas stands for the mix that enters. Returns its normal density."""
    weights = np.nan_to_num(np.abs(upper[source.ids].to_numpy(dtype=np.float64)), posinf=0)
    properties = {
        "normDensity": unit.DENSITY,
        "molarMass": unit.MOLAR_MASS,
        "calorificValue": unit.CALORIFIC,
        "gasTemperature": unit.TEMPERATURE,
    }
    values = np.array([source.quantity(column, units) for column, units in properties.items()])
    for column, row in zip(properties, values, strict=True):
        source.refuse((row <= 0) | np.isinf(row), column, "is impossible", "Give a value above 0.")
    raise_if_any(source.faults)
    mean = np.average(values, axis=1, weights=weights if weights.any() else None)
    density, molar_mass, calorific, temperature = mean.tolist()
    draft.scalars |= {
        "gas_constant": MOLAR_GAS_CONSTANT / molar_mass,
        "gas_temperature": temperature,
        "gas_density": density * NORMAL_TO_STANDARD_DENSITY,
        "gas_heating_value": calorific / density,
    }
    if np.ptp(values, axis=1).any():
        draft.note("The sources' gases differ. The case has their mean, weighted by flow.")
    return float(density)


def _add_junctions(draft: Draft, tables: dict[str, Elements], nominated: Elements) -> None:
    junctions = pd.concat(_junctions(tables[name]) for name in NODES)
    nodes = nominated.references("id", junctions.index, "node")
    for column in (
        "pressure lower",
        "pressure upper",
        "contractPressureMin",
        "contractPressureMax",
    ):
        limit = pd.Series(nominated.quantity(column, unit.PRESSURE, np.nan), nodes)
        _narrow(junctions, limit, floor=column.endswith(("lower", "Min")))
    pipe = tables["pipe"]
    for end in ("from", "to"):
        rated = pd.Series(pipe.quantity("pressureMax", unit.PRESSURE, np.nan), pipe.text(end))
        _narrow(junctions, rated.groupby(level=0).min(), floor=False)
    add_rows(draft, "junction", junctions)


def _junctions(node: Elements) -> pd.DataFrame:
    columns = {
        "pressure_min": node.quantity("pressureMin", unit.PRESSURE),
        "pressure_max": node.quantity("pressureMax", unit.PRESSURE),
        "height": node.quantity("height", unit.LENGTH, np.nan),
        "x": node.numbers("x", np.nan),
        "y": node.numbers("y", np.nan),
        "name": [alias or None for alias in node.text("alias")],
    }
    return node.frame(columns)


def _narrow(junctions: pd.DataFrame, limit: pd.Series, *, floor: bool) -> None:
    column, tighter = ("pressure_min", np.fmax) if floor else ("pressure_max", np.fmin)
    junctions[column] = tighter(junctions[column], limit.reindex(junctions.index))


def _add_boundary(draft: Draft, flows: pd.DataFrame) -> None:
    entries, exits = flows[flows.entry], flows[~flows.entry]
    limits = {"lower": "flow_min", "upper": "flow_max"}
    ranged = exits.nominated & (exits.lower != exits.upper)
    for component, rows in {"supply": entries, "offtake": exits[ranged]}.items():
        table = rows[[*limits, "origin"]].rename(columns=limits)
        draft.add(component, table.assign(junction=rows.index))
    fixed = exits[~ranged]
    flow = where_given(fixed.nominated, fixed.upper)
    draft.add("demand", fixed[["origin"]].assign(junction=fixed.index, flow=flow))
    draft.assume("demand", "flow", dict.fromkeys(fixed.index, 0.0), "No nomination, so no flow")
    draft.assume("supply", "cost", dict.fromkeys(entries.index, 0.0), "GasLib has no prices")
    if flows.nominated.all() and (flows.lower == flows.upper).all() and len(entries):
        _absorb_rounding(draft, entries.upper, exits.upper.sum())


def _absorb_rounding(draft: Draft, entries: pd.Series, withdrawn: float) -> None:
    excess, largest = entries.sum() - withdrawn, entries.idxmax()
    if 1e-12 * withdrawn < abs(excess) <= ROUNDING * withdrawn:
        balanced = entries[largest] - excess
        draft.add("supply", pd.DataFrame({"flow_min": balanced, "flow_max": balanced}, [largest]))
        draft.note(
            f"Entries and exits of the nomination differ by {abs(excess):.2g} kg/s of rounding, "
            f"which supply {largest!r} makes up."
        )
