"""Loads of every kind, storage and shunts."""

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.pandapower.grid import add_reactive_draw
from moegf.converters.pandapower.set_points import note_idle_series
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target
from moegf.converters.pandapower.timed_draft import in_any_step


def add_loads(target: Target, tables: dict[str, Table], fixed: Flags) -> None:
    """`fixed` marks the rows of `load` that are not controllable."""
    _add_fixed_loads(target, tables["load"].where(fixed))
    _add_other_loads(target, tables)
    _add_storage(target, tables["storage"])
    _add_shunts(target, tables)


def _add_fixed_loads(target: Target, table: Table) -> None:
    _add_rows(target, table, table.scaled("p_mw"), table.scaled("q_mvar"))
    shares = table.frame.filter(regex="^const_[zi]_").apply(pd.to_numeric, errors="coerce")
    dependent = (shares > 0).any(axis=1).to_numpy()
    target.note("Voltage-dependent loads draw their nominal power", table.where(dependent))


def _add_rows(target: Target, table: Table, p: Floats, q: Floats) -> None:
    target.add("load", table, bus=target.buses(table), p=p, q=q)
    supplied = target.supplied[table["bus"]].to_numpy(dtype=bool)
    target.drop_while_cut_off("load", table.ids, table.flag("in_service"), supplied)


def _add_other_loads(target: Target, tables: dict[str, Table]) -> None:
    for ward in (tables["ward"], tables["xward"]):
        _add_rows(target, ward, ward.timed("ps_mw"), ward.timed("qs_mvar"))
    target.note("The voltage sources of extended wards are left out", tables["xward"])
    motor = tables["motor"]
    p = motor.scaled("pn_mech_mw") * motor.timed("loading_percent")
    p = p / motor.timed("efficiency_percent")
    _add_rows(target, motor, p, p * np.tan(np.arccos(np.minimum(motor.timed("cos_phi"), 1))))
    phases = tables["asymmetric_load"]
    p = phases.scaled("p_a_mw", "p_b_mw", "p_c_mw")
    _add_rows(target, phases, p, phases.scaled("q_a_mvar", "q_b_mvar", "q_c_mvar"))


def _add_storage(target: Target, storage: Table) -> None:
    scheduled = (storage["controllable"] != 1) & storage.scaled("p_mw").any(axis=0)
    _add_fixed_loads(target, storage.where(scheduled))
    text = "Storage that is not controllable and has a set-point is a fixed load"
    target.note(text, storage.where(scheduled))

    table = storage.where(~scheduled)
    locked = table["controllable"] == 0
    note_idle_series(target, table, table.scaled("p_mw"), ~locked)
    low, high, capacity = table.limit("min_p_mw"), table.limit("max_p_mw"), table.timed("max_e_mwh")
    target.add(
        "battery",
        table,
        bus=target.buses(table),
        charge_max=np.where(locked, np.nan, high.clip(min=0)),
        discharge_max=np.where(locked, np.nan, (0.0 - low).clip(min=0)),
        energy_min=table.timed("min_e_mwh"),
        energy_max=capacity,
        energy_initial=table["soc_percent"] / 100 * capacity[0],
    )
    forced = ~locked & in_any_step((low > 0) | (high < 0))
    target.note("Batteries may idle, though their limits exclude 0 MW", table.where(forced))
    size = np.where(table["sn_mva"] > 0, table["sn_mva"], capacity)
    for way, limit in (("charge", "max_p_mw"), ("discharge", "min_p_mw")):
        reason = "Storage that is not controllable stays idle"
        target.assume(f"battery_{way}_max", table.ids[locked], 0, reason)
        reason = f"Storage without {limit} can {way} at its sn_mva, else fully in an hour"
        target.assume(f"battery_{way}_max", table.ids, size, reason)
        reason = f"pandapower has no {way} efficiency, so it is 1"
        target.assume(f"battery_{way}_efficiency", table.ids, 1, reason)


def _add_shunts(target: Target, tables: dict[str, Table]) -> None:
    shunt = tables["shunt"]
    voltage = tables["bus"].frame["vn_kv"].reindex(shunt["bus"]).to_numpy()
    ratio = np.where(shunt["vn_kv"] > 0, voltage / shunt["vn_kv"], 1) ** 2
    steps = tables["shunt_characteristic_table"].frame
    steps = steps.groupby(["id_characteristic", "step"])[["p_mw", "q_mvar"]].last()
    step = shunt.timed("step")
    wanted = [np.tile(shunt["id_characteristic_table"], len(step)), step.ravel()]
    listed_p, listed_q = (
        column.to_numpy().reshape(step.shape)
        for _, column in steps.reindex(pd.MultiIndex.from_arrays(wanted)).items()
    )
    tabled = shunt["step_dependency_table"] == 1
    problem = "has no row in shunt_characteristic_table"
    absent = tabled & in_any_step(np.isnan(listed_p))
    target.faults += shunt.faults(absent, "step", problem, "Add the row.")
    p = ratio * np.where(tabled, listed_p, shunt.timed("p_mw") * step)
    q = ratio * np.where(tabled, listed_q[0], shunt["q_mvar"] * step[0])
    wards = [
        (ward, ward.timed("pz_mw"), ward["qz_mvar"])
        for ward in map(tables.get, ("ward", "xward"))
        if ward
    ]
    parts = []
    for table, active, reactive in ((shunt, p, q), *wards):
        working = table.flag("in_service")
        add_reactive_draw(target, target.buses(table), reactive * working[0])
        drawn = np.broadcast_to(active * working, (max(len(target.steps), 1), len(table)))
        parts.append(pd.DataFrame(drawn.T, index=target.buses(table)))
    total = pd.concat(parts).groupby(level=0).sum()
    total = total[total.any(axis=1)]
    target.amend("bus", total.index, shunt=total.to_numpy().T)
