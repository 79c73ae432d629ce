"""Chooses the gauges that drive, starts from the measured pressures, and runs the simulator."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import STATIONS
from moegf.dataset.spelling import did_you_mean, listed
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.errors import Fault, InputError, raise_if_any
from moegf.simulation.grid import CELL_LENGTH, Grid
from moegf.simulation.history import History, run
from moegf.simulation.output import percent, stop_words
from moegf.simulation.plan import Mode, Plan, link_ends, plan_of, zones
from moegf.simulation.start import Start
from moegf.studies.backtest_measured import Measured
from moegf.studies.hindcast.operation import Operation, operation_of, sampled
from moegf.validation.check import has_schedule

SETTLING_HOURS = 24.0
NOTABLE_MISS = 0.01  # of a driving gauge's reading


@dataclass(frozen=True)
class Prediction:
    instants: pd.DatetimeIndex
    pressures: dict[str, Floats]  # Pa, at the gauges that may be scored
    linepack: Floats  # kg
    drivers: list[str]


def predict(given: View, readings: Measured, drive: Iterable[str] | None) -> Prediction:
    """What else it has to say goes into the readings' notes."""
    ids, origin, notes = given.ids("junction"), step_edges(given)[0], readings.notes
    drives = _drivers(given, readings, drive)
    span = _span(given, readings, drives)
    gauges = np.full(len(ids), np.nan)
    for id_, own in readings.pressures.items():
        if len(own):
            first = sampled(own, origin, np.array(span[0]), left=np.nan, right=np.nan)
            gauges[ids.index(id_)] = first
    operation = operation_of(given, readings, drives, gauges, span)
    schedule = operation.schedule
    grid = Grid(schedule, np.vstack([operation.first, schedule["junction_pressure"]]), CELL_LENGTH)
    plan = plan_of(schedule, operation.first, "pressures", fed=operation.fed)
    beside = _beside_drivers(plan, drives) & ~drives
    start = _settled(operation, plan, grid, np.isfinite(gauges) & ~drives & ~beside)
    history = run(plan, grid, start)

    notes.append(f"These gauges drive and are not scored: {_named(given, drives)}.")
    if (beside := beside & np.isin(ids, list(readings.pressures))).any():
        notes.append(f"No pipe parts these from one that drives: {_named(given, beside)}.")
    notes += _caveats(given, plan, history, drives)
    scored = [at for at, id_ in enumerate(ids) if id_ in readings.pressures]
    return Prediction(
        step_edges(schedule)[0] + pd.to_timedelta(history.seconds, unit="s").round("ms"),
        {ids[at]: history.junction_pressure[:, at] for at in scored if not (drives | beside)[at]},
        history.pipe_linepack.sum(axis=1),
        [ids[at] for at in np.flatnonzero(drives)],
    )


def _named(view: View, chosen: Flags) -> str:
    return ", ".join(np.array(view.labels("junction"), dtype=object)[chosen])


def _drivers(given: View, readings: Measured, drive: Iterable[str] | None) -> Flags:
    ids, edges = given.ids("junction"), step_edges(given)
    gauged = [
        id_
        for id_, own in readings.pressures.items()
        if len(own) > 1 and own.index[0] < edges[-1] and own.index[-1] > edges[0]
    ]
    if drive is None:
        sites = ["supply_junction", "storage_junction", *(f"{kind}_to" for kind in STATIONS)]
        drive = {id_ for site in sites for id_ in given.text(site)}.intersection(gauged)
    else:
        by_name = dict(zip(given.labels("junction"), ids, strict=True))
        drive = [name if name in ids else by_name.get(name, name) for name in drive]
        raise_if_any(
            Fault(
                "has no pressures within the horizon",
                f"{did_you_mean(id_, gauged)}Name junctions that have two readings or more.",
                attribute="drive",
                value=repr(id_),
            )
            for id_ in drive
            if id_ not in gauged
        )
    if not drive:
        problem = "no supply, store or station outlet has two pressures within the horizon"
        raise InputError(Fault(problem, "Add such readings, or name other gauges with --drive."))
    return np.isin(ids, list(drive))


def _span(given: View, readings: Measured, drives: Flags) -> tuple[float, float]:
    """In seconds after the case's start: while every driving gauge has readings."""
    edges = step_edges(given)
    times = {id_: readings.pressures[id_].index for id_ in np.array(given.ids("junction"))[drives]}
    first = max(edges[0], *(own[0] for own in times.values()))
    last = min(edges[-1], *(own[-1] for own in times.values()))
    if last - first < pd.Timedelta(seconds=1):
        problem = f"the readings at {listed('junction', [*map(str, times)])} have no time in common"
        raise InputError(Fault(problem, "Name gauges that do with --drive."))
    return (first - edges[0]).total_seconds(), (last - edges[0]).total_seconds()


def _beside_drivers(plan: Plan, drives: Flags) -> Flags:
    """Junctions that an open valve or bypass joins to a driving gauge, which they only repeat."""
    beside, no_pipes = drives.copy(), np.zeros(plan.case.size("pipe"), dtype=bool)
    resistors = plan.mode.shape[1] - plan.case.size("resistor")
    for mode in np.unique(plan.mode, axis=0):
        mode[resistors:] = Mode.SHUT
        zone = zones(plan.case, no_pipes, mode)[0]
        beside |= np.isin(zone, zone[drives])
    return beside


def _settled(operation: Operation, plan: Plan, grid: Grid, measured: Flags) -> Start:
    """The pressures between the gauges, once the first flows have settled with every gauge held."""
    data = plan.case.data.isel(time=[0]).assign(step_length=("time", [SETTLING_HOURS]))
    data["junction_pressure"] = (("time", "junction"), operation.first[None])
    regulated = np.zeros(len(measured), dtype=bool)
    regulated[link_ends(plan.case)[1, plan.mode[0] == Mode.PRESSURE]] = True
    fed = operation.fed[0] | (measured & ~regulated)
    zone = zones(plan.case, plan.pipe_working[0], plan.mode[0])[0]
    adrift = np.flatnonzero(~np.isin(zone, zone[fed | regulated]))
    fed[adrift[np.unique(zone[adrift], return_index=True)[1]]] = True
    steady = plan_of(View(data), operation.first, "pressures", fed=fed[None])
    history = run(steady, grid, Start(operation.first), 3600)
    return Start(operation.first if history.stop else history.junction_pressure[-1])


def _caveats(given: View, plan: Plan, history: History, drives: Flags) -> list[str]:
    notes = []
    if not has_schedule(given):
        notes.append(
            "Without a schedule, unmeasured flows are at their least, valves are open, and "
            "stations without a gauge keep their first outlet pressure."
        )
    at = np.searchsorted(history.seconds, plan.edges[1:] - 1e-6)
    at = at[at < len(history.seconds)]
    miss = np.abs(history.junction_pressure[at] / plan.pressure[1 : len(at) + 1] - 1) * drives
    if (missed := miss.max(axis=0, initial=0) > NOTABLE_MISS).any():
        notes.append(
            f"Stations could not keep the readings, by up to {percent(miss.max())}, at: "
            f"{_named(given, missed)}."
        )
    if history.stop:
        notes.append(f"{stop_words(plan.case, history.stop)} Later readings are not compared.")
    return notes
