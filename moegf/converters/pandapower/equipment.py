"""What draws or feeds in power: loads, shunts, generators, batteries and DC lines."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.assemble import listed
from moegf.converters.draft import Draft
from moegf.converters.pandapower.columns import UNLIMITED
from moegf.converters.pandapower.grid import add_reactive_draw
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target

_NOT_CONTROLLABLE = "Units that are not controllable are held at their set-points"
_NO_LIMITS = "Units with neither limits nor costs are held at their set-points"


def add_equipment(target: Target, tables: dict[str, Table]) -> dict[str, Table]:
    """Returns the rows that pandapower would apply costs to, by table."""
    flexible = {name: tables[name]["controllable"] == 1 for name in ("sgen", "load")}
    priced = {name: tables[name].where(rows) for name, rows in flexible.items()}
    priced |= {name: tables[name] for name in ("ext_grid", "gen", "dcline")}
    _add_external_grids(target, tables["ext_grid"])
    gen = tables["gen"]
    slack = gen.timed("slack").any(axis=0)
    _add_units(target, gen, (gen["controllable"] != 0) | slack, tables, slack)
    _add_units(target, tables["sgen"], flexible["sgen"], tables, np.zeros_like(flexible["sgen"]))
    _add_flexible_loads(target, priced["load"])
    _add_phase_units(target, tables["asymmetric_sgen"])
    _add_fixed_loads(target, tables["load"].where(~flexible["load"]))
    _add_other_loads(target, tables)
    _add_storage(target, tables["storage"])
    _add_shunts(target, tables)
    _add_dclines(target, tables["dcline"])
    return priced


def _scaled(table: Table, *columns: str) -> Floats:
    return np.asarray(sum(map(table.timed, columns)) * table.timed("scaling"))


def _limit(table: Table, column: str) -> Floats:
    values = table.timed(column)
    return np.where(np.abs(values) >= UNLIMITED, np.copysign(np.inf, values), values)


def _assume(target: Target, name: str, ids: pd.Index, values: Any, reason: str) -> None:
    component, attribute = name.split("_", 1)
    target.draft.assume(component, attribute, pd.Series(values, ids, np.float64), reason)


def _assume_unlimited(target: Target, ids: pd.Index) -> None:
    reason = "External grids and slacks without {} may {} any power"
    _assume(target, "generator_p_max", ids, np.inf, reason.format("max_p_mw", "give"))
    _assume(target, "generator_p_min", ids, -np.inf, reason.format("min_p_mw", "take"))


def _add_external_grids(target: Target, grid: Table) -> None:
    limits = {"p_min": _limit(grid, "min_p_mw"), "p_max": _limit(grid, "max_p_mw")}
    where = {"bus": target.buses(grid), "voltage": grid["vm_pu"], "fuel": "external grid"}
    target.add("generator", grid, **where, **limits)
    _assume_unlimited(target, grid.ids)
    if len(grid) > 1:
        target.note("External grids share the load by cost, not by their voltage angles", grid)


def _add_units(
    target: Target, table: Table, free: Flags, tables: dict[str, Table], slack: Flags
) -> None:
    low, high = (np.where(free, _limit(table, f"{end}_p_mw"), np.nan) for end in ("min", "max"))
    voltage = table["vm_pu"] if table.name == "gen" else np.nan
    where = {"bus": target.buses(table), "voltage": voltage, "fuel": _fuels(table)}
    target.add("generator", table, **where, p_min=low, p_max=high)
    costs = pd.concat(tables[name].frame[["et", "element"]] for name in ("poly_cost", "pwl_cost"))
    costed = np.isin(table.index, costs["element"][costs["et"] == table.name])
    bare = free & ~slack & ~costed & np.isnan(low).all(axis=0) & np.isnan(high).all(axis=0)
    output = _scaled(table, "p_mw")
    _hold(target, "generator", table.ids[~free], output[:, ~free], _NOT_CONTROLLABLE)
    _hold(target, "generator", table.ids[bare], output[:, bare], _NO_LIMITS)
    _assume_unlimited(target, table.ids[slack])
    chosen = free & ~slack & ~bare
    reason = "Controllable units without {}"
    _assume(
        target,
        "generator_p_max",
        table.ids[chosen],
        np.inf,
        reason.format("max_p_mw have no upper limit"),
    )
    _assume(
        target, "generator_p_min", table.ids[chosen], 0, reason.format("min_p_mw may fall to 0 MW")
    )
    _note_idle_series(target, table, output, free & ~bare)
    if table.name == "sgen":
        add_reactive_draw(target, target.buses(table), -table["q_mvar"] * table["scaling"])


def _fuels(table: Table) -> Any:
    """`type` is free text, and by default tells the winding rather than the technology."""
    kinds = table.frame["type"]
    return kinds.mask(kinds.isin(["wye", "delta", "sync", "async", ""])).to_numpy()


def _note_idle_series(target: Target, table: Table, setpoints: Floats, chosen: Flags) -> None:
    text = (
        "Series of p_mw have no effect on controllable elements, as in pandapower's optimal power "
        "flow; a series of max_p_mw limits them"
    )
    target.note(text, table.where(chosen & (np.ptp(setpoints, axis=0) > 0)))


def _hold(target: Target, component: str, ids: pd.Index, values: Floats, reason: str) -> None:
    if len(ids):
        target.draft.defer(partial(_hold_unless_limited, target, component, ids, values, reason))


def _hold_unless_limited(
    source: Target, component: str, ids: pd.Index, values: Floats, reason: str, draft: Draft
) -> None:
    """Another input that gives an element a limit frees it, between that and 0 or its set-point."""
    target = Target(draft, source.steps, source.hours)
    present = ids.isin(draft.table(component).index)
    low, high = (ids.isin(stated(draft, component, limit)) for limit in ("p_min", "p_max"))
    scaled = ids.isin(
        [i for s in draft.series if s.field.name == f"{component}_p_max" for i in s.frame]
    )
    held = present & ~low & ~high & ~scaled
    target.amend(component, ids[held], p_min=values[:, held], p_max=values[:, held])
    if held.any():
        draft.note(f"{reason} ({listed(component, list(ids[held]))}).")
    freed = present & ~held
    reason = "Set-points stand in for the limit that other inputs leave out"
    _assume(target, f"{component}_p_max", ids[freed], values.max(axis=0).clip(min=0)[freed], reason)
    drawing = freed & (values.min(axis=0) < 0)
    _assume(target, f"{component}_p_min", ids[drawing], values.min(axis=0)[drawing], reason)


def stated(draft: Draft, component: str, attribute: str) -> list[str]:
    """The elements for which some input gives the attribute, as a constant or a series."""
    name = f"{component}_{attribute}"
    series = (s.frame for s in draft.series if s.field.name == name and not s.relative)
    return [*draft.column(component, attribute).dropna().index, *(i for f in series for i in f)]


def _add_flexible_loads(target: Target, load: Table) -> None:
    limits = {"p_min": -_limit(load, "max_p_mw"), "p_max": 0.0 - _limit(load, "min_p_mw")}
    target.add("generator", load, bus=target.buses(load), fuel="flexible load", **limits)
    target.note("Controllable loads are generators with negative output", load)
    drawn = _scaled(load, "p_mw")
    reason = "Controllable loads without max_p_mw draw at most their p_mw"
    _assume(target, "generator_p_min", load.ids, -drawn.max(axis=0), reason)
    reason = "Controllable loads without min_p_mw may fall to 0 MW"
    _assume(target, "generator_p_max", load.ids, 0, reason)
    _note_idle_series(target, load, drawn, np.ones(len(load), dtype=bool))
    add_reactive_draw(target, target.buses(load), load["q_mvar"] * load["scaling"])


def _add_phase_units(target: Target, table: Table) -> None:
    target.add("generator", table, bus=target.buses(table))
    output = _scaled(table, "p_a_mw", "p_b_mw", "p_c_mw")
    _hold(target, "generator", table.ids, output, _NOT_CONTROLLABLE)


def _add_fixed_loads(target: Target, table: Table) -> None:
    _add_loads(target, table, _scaled(table, "p_mw"), _scaled(table, "q_mvar"))
    shares = table.frame.filter(regex="^const_[zi]_").apply(pd.to_numeric, errors="coerce")
    dependent = (shares > 0).any(axis=1).to_numpy()
    target.note("Voltage-dependent loads draw their nominal power", table.where(dependent))


def _add_loads(target: Target, table: Table, p: Floats, q: Floats) -> None:
    target.add("load", table, bus=target.buses(table), p=p, q=q)


def _add_other_loads(target: Target, tables: dict[str, Table]) -> None:
    for ward in (tables["ward"], tables["xward"]):
        _add_loads(target, ward, ward.timed("ps_mw"), ward.timed("qs_mvar"))
    target.note("The voltage sources of extended wards are left out", tables["xward"])
    motor = tables["motor"]
    p = _scaled(motor, "pn_mech_mw") * motor.timed("loading_percent") / motor["efficiency_percent"]
    _add_loads(target, motor, p, p * np.tan(np.arccos(np.minimum(motor["cos_phi"], 1))))
    phases = tables["asymmetric_load"]
    p = _scaled(phases, "p_a_mw", "p_b_mw", "p_c_mw")
    _add_loads(target, phases, p, _scaled(phases, "q_a_mvar", "q_b_mvar", "q_c_mvar"))


def _add_storage(target: Target, storage: Table) -> None:
    scheduled = (storage["controllable"] != 1) & _scaled(storage, "p_mw").any(axis=0)
    _add_fixed_loads(target, storage.where(scheduled))
    text = "Storage that is not controllable and has a set-point is a fixed load"
    target.note(text, storage.where(scheduled))

    table = storage.where(~scheduled)
    locked = table["controllable"] == 0
    target.add(
        "battery",
        table,
        bus=target.buses(table),
        charge_max=np.where(locked, np.nan, _limit(table, "max_p_mw").clip(min=0)),
        discharge_max=np.where(locked, np.nan, (0.0 - _limit(table, "min_p_mw")).clip(min=0)),
        energy_min=table.timed("min_e_mwh"),
        energy_max=table.timed("max_e_mwh"),
        energy_initial=table["soc_percent"] / 100 * table["max_e_mwh"],
    )
    forced = ~locked & ((table["min_p_mw"] > 0) | (table["max_p_mw"] < 0))
    target.note("Batteries may idle, though their limits exclude 0 MW", table.where(forced))
    size = np.where(table["sn_mva"] > 0, table["sn_mva"], table["max_e_mwh"])
    for way, limit in (("charge", "max_p_mw"), ("discharge", "min_p_mw")):
        reason = "Storage that is not controllable stays idle"
        _assume(target, f"battery_{way}_max", table.ids[locked], 0, reason)
        reason = f"Storage without {limit} can {way} at its sn_mva, else fully in an hour"
        _assume(target, f"battery_{way}_max", table.ids, size, reason)
        reason = f"pandapower has no {way} efficiency, so it is 1"
        _assume(target, f"battery_{way}_efficiency", table.ids, 1, reason)


def _add_shunts(target: Target, tables: dict[str, Table]) -> None:
    shunt = tables["shunt"]
    voltage = tables["bus"].frame["vn_kv"].reindex(shunt["bus"]).to_numpy()
    ratio = np.where(shunt["vn_kv"] > 0, voltage / shunt["vn_kv"], 1) ** 2
    steps = tables["shunt_characteristic_table"].frame
    steps = steps.groupby(["id_characteristic", "step"])[["p_mw", "q_mvar"]].last()
    row = steps.reindex(list(zip(shunt["id_characteristic_table"], shunt["step"], strict=True)))
    tabled = shunt["step_dependency_table"] == 1
    problem = "has no row in shunt_characteristic_table"
    target.faults += shunt.faults(tabled & row["p_mw"].isna(), "step", problem, "Add the row.")
    p = ratio * np.where(tabled, row["p_mw"], shunt.timed("p_mw") * shunt.timed("step"))
    q = ratio * np.where(tabled, row["q_mvar"], shunt["q_mvar"] * shunt["step"])
    wards = [
        (ward, ward.timed("pz_mw"), ward["qz_mvar"])
        for ward in map(tables.get, ("ward", "xward"))
        if ward
    ]
    parts = []
    for table, active, reactive in ((shunt, p, q), *wards):
        working = table.timed("in_service")
        add_reactive_draw(target, target.buses(table), reactive * working[0])
        drawn = np.broadcast_to(active * working, (max(len(target.steps), 1), len(table)))
        parts.append(pd.DataFrame(drawn.T, index=target.buses(table)))
    total = pd.concat(parts).groupby(level=0).sum()
    total = total[total.any(axis=1)]
    target.amend("bus", total.index, shunt=total.to_numpy().T)


def _add_dclines(target: Target, table: Table) -> None:
    """As in pandapower, a line whose set-point is negative runs from `to_bus` to `from_bus`."""
    sent = table.timed("p_mw")
    backwards = (sent <= 0).all(axis=0) & sent.any(axis=0) & np.isnan(table["min_p_mw"])
    ends = np.array([target.buses(table, "from_bus"), target.buses(table, "to_bus")], dtype=object)
    ends = np.where(backwards, ends[::-1], ends)
    target.note("DC lines with a negative p_mw are turned round", table.where(backwards))
    high = _limit(table, "max_p_mw")
    target.add(
        "dcline",
        table,
        **{"from": ends[0], "to": ends[1]},
        p_min=_limit(table, "min_p_mw"),
        p_max=high,
        loss_fraction=table["loss_percent"] / 100,
        loss_fixed=table["loss_mw"],
    )
    held = np.isnan(high).all(axis=0)
    reason = "DC lines without max_p_mw are held at their set-points"
    _hold(target, "dcline", table.ids[held], np.where(backwards, -sent, sent)[:, held], reason)
    _note_idle_series(target, table, sent, ~held)
