"""How the network was run: as measured, and else as the result or the case has it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Flags, Floats
from moegf.converters.core.interpolation import along_links
from moegf.dataset.schema import SCHEMA, STATIONS
from moegf.dataset.tolerances import typical_flow
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.simulation.controls import shaft_work
from moegf.simulation.plan import LEAST_PRESSURE, interpolated, step_seconds
from moegf.studies.backtest_measured import Measured
from moegf.validation.check import has_schedule

# What a case without a schedule is taken to do: the variable, and the limit that keeps it from 0.
_LEAST = {
    "supply_flow": "supply_flow_min",
    "offtake_flow": "offtake_flow_min",
    "generator_p": "generator_p_min",
    "electrolyser_p": "electrolyser_p_min",
}
_NONE = ("storage_flow", "valve_flow", "resistor_flow", "compressor_flow", "regulator_flow")
# A reading at a station's outlet overrules these limits.
_OVERRULED = dict.fromkeys(("ratio_min", "inlet_pressure_min", "flow_min"), 0.0) | {
    "lift_min": -np.inf,
    **dict.fromkeys(("ratio_max", "lift_max", "outlet_pressure_max", "power_max"), np.inf),
}


@dataclass(frozen=True)
class Operation:
    """A schedule for the simulator, in steps that end at every reading."""

    schedule: View
    first: Floats  # each junction's pressure at the start
    fed: Flags  # (time, junction): kept at its reading by gas from outside the network


def sampled(
    readings: pd.Series, origin: pd.Timestamp, seconds: Floats, **outside: float | None
) -> Floats:
    known = (readings.index - origin).total_seconds()
    return np.interp(seconds, known, readings.to_numpy(), **outside)


def operation_of(
    given: View, readings: Measured, drives: Flags, gauges: Floats, span: tuple[float, float]
) -> Operation:
    """`gauges` holds the pressures measured at the start of `span`, and NaN for the rest."""
    origin, ids = step_edges(given)[0], given.ids("junction")
    drivers = {at: readings.pressures[ids[at]] for at in np.flatnonzero(drives)}
    stamps = [(own.index - origin).total_seconds() for own in drivers.values()]
    edges = np.unique(np.concatenate([step_seconds(given), span, *stamps]).clip(*span).round(3))
    middles = (edges[:-1] + edges[1:]) / 2
    data = given.data.isel(time=np.searchsorted(step_seconds(given), middles) - 1)
    times = given.data["time"].values[0] + (1e3 * edges[:-1]).astype("timedelta64[ms]")
    data = data.assign_coords(time=times).assign(step_length=("time", np.diff(edges) / 3600))

    if has_schedule(given):
        scheduled = np.maximum(given["junction_pressure"], LEAST_PRESSURE)
        pressure = interpolated(edges, step_seconds(given), np.vstack([scheduled[0], scheduled]))
        pressure[0] = _filled(given, gauges, pressure[0])
    else:
        middle = (given["junction_pressure_min"] + given["junction_pressure_max"])[0] / 2
        pressure = _set_points(View(data), _filled(given, gauges, middle))
        data = _with(data, _unscheduled(View(data)))
    for at, own in drivers.items():
        pressure[:, at] = sampled(own, origin, edges)

    view = View(data)
    flows = {f"{kind}_flow": view[f"{kind}_flow"].copy() for kind, _ in readings.flows}
    for (kind, id_), own in readings.flows.items():
        column = flows[f"{kind}_flow"][:, view.ids(kind).index(id_)]
        mean = _means(own, origin, edges, np.nan if has_schedule(given) else None)
        np.copyto(column, mean, where=np.isfinite(mean))
    modes, regulated = _line_up(view, drives)
    data = _with(data, flows | modes | {"junction_pressure": pressure[1:]})
    return Operation(View(data), pressure[0], drives & ~regulated & view.in_service("junction"))


def _with(data: xr.Dataset, arrays: dict[str, Floats]) -> xr.Dataset:
    return data.assign(
        {name: (("time", name.partition("_")[0]), v) for name, v in arrays.items() if v.size}
    )


def _means(
    readings: pd.Series, origin: pd.Timestamp, edges: Floats, beyond: float | None
) -> Floats:
    """Over each step, of readings that are linear between them.

    Before the first and after the last they are `beyond` or, without it, the nearest reading.
    """
    within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(60) + 0.5) / 60
    return sampled(readings, origin, within, left=beyond, right=beyond).mean(axis=1)


def _filled(case: View, gauges: Floats, fallback: Floats) -> Floats:
    """Pressures that change evenly with distance between the gauges."""
    joining = {link: np.ones(case.size(link), dtype=bool) for link in ("pipe", "resistor")}
    joining["valve"] = case["valve_switchable"][0] < 0.5
    joining |= {kind: _lets_gas_pass(case, kind)[0] for kind in STATIONS}
    first, second = (
        np.concatenate([case.positions(f"{link}_{end}")[own] for link, own in joining.items()])
        for end in ("from", "to")
    )
    metres = np.ones(len(first))
    metres[: case.size("pipe")] = case["pipe_length"]
    return along_links(gauges, fallback, first, second, metres)


def _lets_gas_pass(case: View, kind: str) -> Flags:
    passing: Flags = (case[f"{kind}_ratio_min"] == 1) & (case[f"{kind}_ratio_max"] == 1)
    return passing & case.in_service(kind)


def _set_points(case: View, first: Floats) -> Floats:
    """At each edge: the first pressures, within the limits of the stations' outlets."""
    pressure = np.tile(first, (case.steps + 1, 1))
    for kind in STATIONS:
        least, most = (case[f"{kind}_outlet_pressure_{end}"] for end in ("min", "max"))
        for station, outlet in enumerate(case.positions(f"{kind}_to")):
            pressure[1:, outlet] = pressure[1:, outlet].clip(least[:, station], most[:, station])
    return pressure


def _unscheduled(case: View) -> dict[str, Floats]:
    arrays = {name: np.maximum(case[limit], 0) for name, limit in _LEAST.items()}
    arrays |= {name: np.zeros_like(case[name]) for name in _NONE}
    arrays |= {f"{kind}_active": np.ones_like(case[f"{kind}_flow"]) for kind in STATIONS}
    # Any flow marks a compressor as running; what it carries follows from its outlet.
    arrays["compressor_flow"] += typical_flow(case)
    arrays["compressor_fuel"] = arrays["compressor_flow"] * _fuel_share(case)
    return arrays | {"valve_open": np.ones_like(case["valve_flow"])}


def _fuel_share(case: View) -> Floats:
    """No ratio is scheduled, so a drive burns as it would half way to its greatest."""
    ratio = np.sqrt(np.nan_to_num(case["compressor_ratio_max"], posinf=1.0))
    heat = case["compressor_drive_efficiency"] * case.scalar("gas_heating_value")
    return case["compressor_fuel_fraction"] + np.nan_to_num(shaft_work(case, ratio)[0] / heat)


def _line_up(view: View, drives: Flags) -> tuple[dict[str, Floats], Flags]:
    """The stations' modes, and (time, junction) where one of them keeps a measured pressure.

    That is a regulator if there is one, since no operator compresses gas that could be let down.
    """
    modes, regulated = {}, np.zeros((view.steps, len(drives)), dtype=bool)
    for kind in ("regulator", "compressor"):
        outlet, passing = view.positions(f"{kind}_to"), _lets_gas_pass(view, kind)
        gauged = drives[outlet] & view.in_service(kind) & ~passing
        keeps = gauged & ~regulated[:, outlet]
        np.logical_or.at(regulated.T, outlet, keeps.T)
        for limit, lifted in _OVERRULED.items():
            if (name := f"{kind}_{limit}") in SCHEMA:
                modes[name] = np.where(keeps, lifted, view[name])
        modes[f"{kind}_active"] = np.where(gauged | passing, keeps, view[f"{kind}_active"])
        modes[f"{kind}_closed"] = np.where(
            gauged | passing, gauged & ~keeps, view[f"{kind}_closed"]
        )
    flow = view["compressor_flow"]
    started = keeps & (flow < 1e-3 * typical_flow(view))
    modes["compressor_flow"] = flow = np.where(started, typical_flow(view), flow)
    burnt = flow * _fuel_share(view)
    modes["compressor_fuel"] = np.where(started, burnt, view["compressor_fuel"])
    return modes, regulated
