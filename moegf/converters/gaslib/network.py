"""A GasLib instance as a draft: its nodes and connections, its gas and its nomination."""

from collections import defaultdict
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.gaslib import elements as unit
from moegf.converters.gaslib.arcs import ARCS, add_arcs
from moegf.converters.gaslib.documents import choose_documents
from moegf.converters.gaslib.elements import Elements
from moegf.converters.gaslib.gas import add_gas
from moegf.converters.gaslib.nomination import add_boundary, boundary_limits, nominated_nodes
from moegf.converters.parsing.records import add_rows
from moegf.dataset.spelling import listed
from moegf.errors import Fault, raise_if_any

NODES = ("source", "sink", "innode")


def read_network(sources: list[Path]) -> Draft:
    draft, faults = Draft(), list[Fault]()
    network, nomination = choose_documents(sources, draft)
    root = network.parse()
    draft.attrs["title"] = (root.findtext("information/title") or "").strip() or "GasLib"
    tables = _tables(root, network.file, faults)
    nominated = nominated_nodes(nomination, draft, faults)
    if not len(tables["source"]):
        faults.append(Fault("has no source", "Give one, with its gas.", network.file))
    raise_if_any(faults)

    boundary = boundary_limits(tables, nominated)
    gas = add_gas(draft, tables["source"], boundary)
    _add_junctions(draft, tables, nominated)
    raise_if_any(faults)
    add_arcs(draft, tables, gas.density)
    raise_if_any(faults)
    add_boundary(draft, boundary, gas)
    _note_the_rest(draft, [*tables.values(), nominated])
    return draft


def _note_the_rest(draft: Draft, tables: list[Elements]) -> None:
    bare: dict[str, list[str]] = defaultdict(list)
    for table in tables:
        table.note_unused(draft, ["alias", *(c for c in table.cells if c.endswith(" unit"))])
        for name, tags in table.assumed.items():
            bare[name] += tags
    for name, columns in bare.items():
        draft.note(f"Values without a unit are read in {name}: {', '.join(sorted(set(columns)))}.")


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
