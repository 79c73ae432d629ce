"""Buses and branches, after switches have fused some buses and cut others off."""

import math
import re
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapower.branches import RATED
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target
from moegf.converters.pandapower.timed_draft import in_any_step, varies
from moegf.dataset.connectivity import islands
from moegf.errors import Fault

NO_RATING = 1e6  # MW; converted cases mark branches without a rating by ratings above this
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_NUMBER = r"\s*(-?\d+\.?\d*(?:[eE][-+]?\d+)?)\s*"
_POINT = re.compile(rf"coordinates\W{{1,6}}?\[{_NUMBER},{_NUMBER}[\],]")


def switch_faults(tables: dict[str, Table]) -> Iterator[Fault]:
    switch = tables["switch"]
    odd = ~switch.frame["et"].isin(["b", *_SWITCHED]).to_numpy()
    yield from switch.faults(odd, "et", "is no kind of switch", "Use 'b', 'l', 't' or 't3'.")
    ever_open = ~switch.over_time("closed").all(axis=0)
    for code, name in ({"b": "bus"} | _SWITCHED).items():
        # A closed switch on a branch does nothing, wherever it is.
        own = switch.where((switch["et"] == code) & (ever_open | (code == "b")))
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
    switched_on = _switched_on(branches, tables) & (ends >= 0)[:, None]
    fed = _supplied(tables, node, ends, switched_on.all(axis=0) & _in_service(branches, tables))
    live = in_any_step(fed)
    ids = np.array([*bus.ids, *trafo3w.ids], dtype=object)
    own = node[: len(bus)]
    target.bus_ids = dict(zip(bus.index[live[own]], ids[own[live[own]]], strict=True))
    target.supplied = pd.DataFrame(fed[:, own], columns=bus.index)
    target.leave_out("Buses that no external grid or slack supplies", bus.where(~live[own]))
    _add_buses(target, tables, own, fed[:, own])
    stars = trafo3w.where(live[len(bus) :])
    voltage = bus.frame["vn_kv"].reindex(stars["hv_bus"]).to_numpy()
    target.add("bus", stars, voltage=voltage, in_service=fed[:, len(bus) :][:, live[len(bus) :]])

    closed = switched_on.any(axis=1) & live[ends]
    conducting = switched_on[0] & switched_on[1]
    kept = in_any_step(conducting) & closed.all(axis=0) & (ends[0] != ends[1])
    island = islands(len(node), *ends[:, kept])
    target.islands = dict(zip(bus.index, island[own], strict=True))
    branches = branches.assign(**{"from": ids[ends[0]], "to": ids[ends[1]]})
    for (name, winding), rows in branches[kept].groupby(["table", "winding"], sort=False):
        _add_branches(target, tables[name], winding, rows, conducting[:, rows.index])
    for (name, winding), rows in branches[~kept].groupby(["table", "winding"], sort=False):
        what = f"{winding} windings" if winding else "branches"
        text = f"The {what} that are switched off, unsupplied or bridged by switches"
        target.leave_out(text, tables[name].where(np.isin(tables[name].index, rows["index"])))
    _keep_charging(target, branches, closed, base)
    if drawn := float(branches["g"][kept].sum()) * base:
        text = (
            f"Iron and shunt losses of branches, {drawn:.3g} MW at nominal voltage, are left out."
        )
        target.draft.note(text)


def _fused_nodes(tables: dict[str, Table]) -> Ints:
    """For each node, the one that stands for it: the lowest index that switches join it to."""
    bus, switch = tables["bus"], tables["switch"]
    ideal = switch.where((switch["et"] == "b") & (switch["z_ohm"] <= 0))
    joining = ideal.where(ideal["closed"] != 0)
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


def _switched_on(branches: pd.DataFrame, tables: dict[str, Table]) -> Flags:
    """Where no switch is open, shaped (end, step, branch)."""
    switch = tables["switch"]
    switch = switch.where((switch["et"] != "b") | (switch["z_ohm"] > 0))
    closed = switch.flag("closed")
    places = {
        (table, index, bus): (end, position)
        for end, column in enumerate(("from", "to"))
        for position, (table, index, bus) in enumerate(branches[["table", "index", column]].values)
    }
    on = np.ones((2, len(closed), len(branches)), dtype=bool)
    rows = zip(switch.index, switch["et"], switch["element"], switch["bus"], closed.T, strict=True)
    for index, code, element, bus, steps in rows:
        place = (_SWITCHED[code], element, bus) if code != "b" else ("switch", index, bus)
        if place in places:
            end, position = places[place]
            on[end, :, position] &= steps
    return on


def _in_service(branches: pd.DataFrame, tables: dict[str, Table]) -> Flags:
    parts = {
        name: (rows.index, tables[name].over_time("in_service")[:, rows["row"]] != 0)
        for name, rows in branches.groupby("table")
    }
    working = np.ones((max((len(v) for _, v in parts.values()), default=1), len(branches)), bool)
    for positions, values in parts.values():
        working[:, positions] = values
    return working


def _supplied(tables: dict[str, Table], node: Ints, ends: Ints, conducting: Flags) -> Flags:
    """Shaped (step, node). As in pandapower, an island needs a slack, unless there is none."""
    bus, grid, gen = tables["bus"], tables["ext_grid"], tables["gen"]
    at = bus.frame.index.get_indexer(np.append(grid["bus"], gen["bus"]))
    parts = [
        conducting,
        bus.over_time("in_service") != 0,
        tables["trafo3w"].over_time("in_service") != 0,
        grid.over_time("in_service") != 0,
        gen.flag("slack") & (gen.over_time("in_service") != 0),
    ]
    steps = max(map(len, parts))
    states = np.hstack([np.broadcast_to(part, (steps, part.shape[1])) for part in parts])

    @cache
    def supplied(state: bytes) -> Flags:
        cuts = np.cumsum([ends.shape[1], len(node)])
        joined, working, slack = np.split(np.frombuffer(state, dtype=bool), cuts)
        island = islands(len(node), *ends[:, joined & working[ends].all(axis=0)])
        sources = node[at[slack & (at >= 0) & working[at]]]
        return working & np.isin(island, island[sources] if len(sources) else island)

    return np.array([supplied(state.tobytes()) for state in states])


def _add_buses(target: Target, tables: dict[str, Table], node: Ints, fed: Flags) -> None:
    bus, supplied = tables["bus"], in_any_step(fed)
    own = node == np.arange(len(bus))
    absorbed = bus.where(supplied & ~own)
    target.note("Closed switches fuse buses into the one with the lowest index", absorbed)
    joined = np.bincount(node)[node] > 1
    problem, remedy = "a series on a fused bus is not converted", "Give it to its elements instead."
    working = bus.flag("in_service")
    target.faults += bus.faults(joined & varies(working), "in_service", problem, remedy)
    text = "As in pandapower, buses are out of service while an outage cuts off every slack"
    target.note(text, bus.where(supplied & in_any_step(working & ~fed)))
    origins = pd.Series([f"bus/{index}" for index in absorbed.index], dtype=object)
    fused = origins.groupby(node[supplied & ~own]).agg(" ".join)
    keep = supplied & own
    x, y = _coordinates(bus, tables["bus_geodata"])[keep].T
    others = fused.reindex(np.flatnonzero(keep)).to_numpy()
    place = {"voltage": bus["vn_kv"][keep], "x": x, "y": y, "fused": others}
    target.add("bus", bus.where(keep), in_service=fed[:, keep], **place)


def _coordinates(bus: Table, geodata: Table) -> Floats:
    """Version 2 keeps them in a table, and version 3 as GeoJSON."""
    points = geodata.frame[["x", "y"]].reindex(bus.index).to_numpy(copy=True)
    for k, geo in enumerate(bus.frame.get("geo", ())):
        if found := _POINT.search(str(geo)):
            points[k] = float(found[1]), float(found[2])
    return points


def _add_branches(
    target: Target, table: Table, winding: str, rows: pd.DataFrame, closed: Flags
) -> None:
    table = table.where(np.isin(table.index, rows["index"]))
    rating = rows["rating"].to_numpy()[None]
    if table.name in RATED:
        loading = table.timed("max_loading_percent")
        rating = math.prod(map(table.timed, RATED[table.name]), start=rating * loading / 100)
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
        in_service=closed,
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
