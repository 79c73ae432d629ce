"""Buses and branches, after switches have fused some buses and cut others off."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapower.islands import islands
from moegf.converters.pandapower.tables import Table, in_any_step
from moegf.converters.pandapower.target import Target
from moegf.errors import Fault

NO_RATING = 1e6  # MW; converted cases mark branches without a rating by ratings above this
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_NUMBER = r"\s*(-?\d+\.?\d*(?:[eE][-+]?\d+)?)\s*"
_POINT = re.compile(rf"coordinates\W{{1,6}}?\[{_NUMBER},{_NUMBER}[\],]")


def switch_faults(tables: dict[str, Table]) -> Iterator[Fault]:
    switch = tables["switch"]
    odd = ~switch.frame["et"].isin(["b", *_SWITCHED]).to_numpy()
    yield from switch.faults(odd, "et", "is no kind of switch", "Use 'b', 'l', 't' or 't3'.")
    for code, name in ({"b": "bus"} | _SWITCHED).items():
        # A closed switch on a branch does nothing, wherever it is.
        own = switch.where((switch["et"] == code) & ((switch["closed"] == 0) | (code == "b")))
        known = np.isin(own["element"], tables[name].index)
        yield from own.faults(~known, "element", f"no such {name}", "Correct or remove the switch.")
        if code != "b":
            ends = tables[name].frame.filter(regex="^(from|to|hv|mv|lv)_bus$")
            at_end = (ends.reindex(own["element"]).to_numpy() == own["bus"][:, None]).any(axis=1)
            yield from own.faults(known & ~at_end, "bus", f"is no end of its {name}", "Correct it.")


def add_grid(target: Target, tables: dict[str, Table], branches: pd.DataFrame, base: float) -> None:
    """Nodes are the buses in the order of their table, then the star points."""
    bus, trafo3w = tables["bus"], tables["trafo3w"]
    node = _fused_nodes(tables)
    ends = np.array([_end_nodes(branches, end, bus, node) for end in ("from", "to")])
    closed = (ends >= 0) & ~_opened(branches, tables["switch"])
    live = _supplied(tables, node, ends[:, closed.all(axis=0)])
    closed &= live[ends]
    ids = np.array([*bus.ids, *trafo3w.ids], dtype=object)
    supplied = live[node[: len(bus)]]
    target.bus_ids = dict(zip(bus.index[supplied], ids[node[: len(bus)][supplied]], strict=True))
    target.note("Buses that no external grid or slack supplies are left out", bus.where(~supplied))
    _add_buses(target, tables, node[: len(bus)], supplied)
    stars = trafo3w.where(live[len(bus) :])
    target.add("bus", stars, voltage=bus.frame["vn_kv"].reindex(stars["hv_bus"]).to_numpy())

    kept = closed.all(axis=0) & (ends[0] != ends[1])
    branches = branches.assign(**{"from": ids[ends[0]], "to": ids[ends[1]]})
    for (name, winding), rows in branches[kept].groupby(["table", "winding"], sort=False):
        _add_branches(target, tables[name], winding, rows)
    for (name, winding), rows in branches[~kept].groupby(["table", "winding"], sort=False):
        what = f"{winding} windings" if winding else "branches"
        text = f"The {what} that are switched off, unsupplied or bridged by switches are left out"
        target.note(text, tables[name].where(np.isin(tables[name].index, rows["index"])))
    _keep_charging(target, branches, closed, base)
    if drawn := float(branches["g"][kept].sum()) * base:
        text = (
            f"Iron and shunt losses of branches, {drawn:.3g} MW at nominal voltage, are left out."
        )
        target.draft.note(text)


def _fused_nodes(tables: dict[str, Table]) -> Ints:
    """For each node, the one that stands for it: the lowest index that switches join it to."""
    bus, switch = tables["bus"], tables["switch"]
    joining = switch.where((switch["et"] == "b") & (switch["closed"] == 1) & (switch["z_ohm"] <= 0))
    ends = np.array([bus.frame.index.get_indexer(joining[end]) for end in ("bus", "element")])
    group = islands(len(bus), *ends[:, (ends >= 0).all(axis=0)])
    lowest = pd.Series(bus.index).groupby(group).transform("min")
    stars = len(bus) + np.arange(len(tables["trafo3w"]))
    return np.append(bus.frame.index.get_indexer(lowest), stars)


def _end_nodes(branches: pd.DataFrame, end: str, bus: Table, node: Ints) -> Ints:
    """-1 at a bus that is out of service."""
    position = bus.frame.index.get_indexer(branches[end])
    at_bus = np.where(position >= 0, node[position], -1)
    return np.where(branches[end].isna(), len(bus) + branches["row"], at_bus)


def _opened(branches: pd.DataFrame, switch: Table) -> Flags:
    """Where a switch is open, shaped (end, branch)."""
    off = switch.where(switch["closed"] == 0)
    places = set(zip(map(_SWITCHED.get, off["et"]), off["element"], off["bus"], strict=True))
    ends = (branches[["table", "index", end]].itertuples(index=False) for end in ("from", "to"))
    return np.array([[place in places for place in end] for end in ends], dtype=bool)


def _supplied(tables: dict[str, Table], node: Ints, ends: Ints) -> Flags:
    """As in pandapower, an island needs a slack. A net without any is kept whole."""
    gen = tables["gen"]
    slacks = np.append(tables["ext_grid"]["bus"], gen["bus"][gen.timed("slack").any(axis=0)])
    position = tables["bus"].frame.index.get_indexer(slacks)
    island = islands(len(node), *ends)
    sources = node[position[position >= 0]]
    return np.isin(island, island[sources] if len(sources) else island)


def _add_buses(target: Target, tables: dict[str, Table], node: Ints, supplied: Flags) -> None:
    bus = tables["bus"]
    own = node == np.arange(len(bus))
    absorbed = bus.where(supplied & ~own)
    target.note("Closed switches fuse buses into the one with the lowest index", absorbed)
    joined = np.bincount(node)[node] > 1
    problem, remedy = "a series on a fused bus is not converted", "Give it to its elements instead."
    timed = ~bus.timed("in_service").all(axis=0)
    target.faults += bus.faults(joined & timed, "in_service", problem, remedy)
    origins = pd.Series([f"bus/{index}" for index in absorbed.index], dtype=object)
    fused = origins.groupby(node[supplied & ~own]).agg(" ".join)
    keep = supplied & own
    x, y = _coordinates(bus, tables["bus_geodata"])[keep].T
    others = fused.reindex(np.flatnonzero(keep)).to_numpy()
    target.add("bus", bus.where(keep), voltage=bus["vn_kv"][keep], x=x, y=y, fused=others)


def _coordinates(bus: Table, geodata: Table) -> Floats:
    """Version 2 keeps them in a table, and version 3 as GeoJSON."""
    points = geodata.frame[["x", "y"]].reindex(bus.index).to_numpy(copy=True)
    for k, geo in enumerate(bus.frame.get("geo", ())):
        if found := _POINT.search(str(geo)):
            points[k] = float(found[1]), float(found[2])
    return points


def _add_branches(target: Target, table: Table, winding: str, rows: pd.DataFrame) -> None:
    table = table.where(np.isin(table.index, rows["index"]))
    rating = rows["rating"].to_numpy()[None]
    if table.name in ("line", "trafo", "trafo3w"):
        loading = table.timed("max_loading_percent")
        rating = rating * loading / 100
        text = "Branches without max_loading_percent have no rating, as in pandapower"
        target.note(text, table.where(~in_any_step(~np.isnan(loading)) & (winding in ("", "hv"))))
    if table.name == "impedance":
        uneven = (table["rft_pu"] != table["rtf_pu"]) | (table["xft_pu"] != table["xtf_pu"])
        text = "Asymmetric impedances have their from-to values both ways, as in rundcpp"
        target.note(text, table.where(uneven))
    attributes = {name: rows[name].to_numpy() for name in ("from", "to", "r", "x", "b", "tap")}
    target.add(
        "branch",
        table,
        table.ids + (f"_{winding}" if winding else ""),
        shift=rows["shift"].to_numpy(),
        rating=np.where((rating == 0) | ~(rating < NO_RATING), np.inf, rating),
        **attributes,
    )


def _keep_charging(target: Target, branches: pd.DataFrame, closed: Flags, base: float) -> None:
    """A branch that is open at one end still draws reactive power at the other."""
    dangling = (closed[0] != closed[1]) & (branches["b"] != 0).to_numpy()
    buses = np.where(closed[0], branches["from"], branches["to"])[dangling]
    add_reactive_draw(target, buses, -base * branches["b"].to_numpy()[dangling])


def add_reactive_draw(target: Target, buses: object, mvar: Floats) -> None:
    drawn = pd.Series(mvar, index=buses)[mvar != 0].groupby(level=0).sum()
    if len(drawn):
        before = target.draft.column("bus", "shunt_q")[drawn.index].fillna(0)
        target.amend("bus", drawn.index, shunt_q=(before + drawn).to_numpy())
