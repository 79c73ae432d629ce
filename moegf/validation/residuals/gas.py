"""Residuals of the gas network's junctions, pipes, sources and sinks."""

from collections.abc import Iterator

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.commitment import generator_fuel
from moegf.dataset.linepack_zones import day_ends, zone_linepack
from moegf.dataset.operating_point import compressibility_range, least_friction, properties_at
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.measure import (
    SECONDS_PER_HOUR,
    Gauge,
    Measure,
    Rule,
    at_ends,
    last_step,
    pressure_gauge,
    pressure_scale,
    previous,
    sum_at_nodes,
    wanted,
)

GRAVITY = 9.80665  # m/s2


def electrolyser_gas(view: View) -> Floats:
    """Gas that each power-to-gas plant injects, in kg/s."""
    heat = view["electrolyser_p"] * view["electrolyser_efficiency"]
    return heat / view.scalar("gas_heating_value")


def _junctions(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    injections = {
        "supply_junction": view["supply_flow"],
        "storage_junction": view["storage_flow"],
        "electrolyser_junction": electrolyser_gas(view),
        "demand_junction": view["demand_shed"] - wanted(view, "demand_flow"),
        "offtake_junction": -view["offtake_flow"],
        "generator_junction": -generator_fuel(view),
        "pipe_from": -view["pipe_flow_in"],
        "pipe_to": view["pipe_flow_out"],
    }
    for link in ("resistor", "valve", "compressor", "regulator"):
        injections[f"{link}_from"] = -view[f"{link}_flow"]
        injections[f"{link}_to"] = view[f"{link}_flow"]
    injections["compressor_from"] -= view["compressor_fuel"]
    surplus = np.sum([sum_at_nodes(view, *term) for term in injections.items()], axis=0)
    yield Gauge(view, "junction", tolerances.flow, "kg/s").zero("junction balance", surplus)

    pressure, working = view["junction_pressure"], view.in_service("junction")
    yield from pressure_gauge(view, "junction", tolerances).between(
        "junction pressure", pressure, "pressure", working, pressure_scale(pressure)
    )


def _ramps(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    scale, either = pressure_scale(view["junction_pressure"]), "pressure_ramp_max"
    yield from _ramp(
        pressure_gauge(view, "junction", tolerances), "pressure", either, either, scale
    )
    flows = Gauge(view, "supply", tolerances.flow, "kg/s")
    yield from _ramp(flows, "flow", "ramp_up", "ramp_down", np.ones(1))


def _ramp(gauge: Gauge, state: str, up: str, down: str, per: Floats) -> Iterator[Measure]:
    view, component = gauge.view, gauge.component
    if np.isfinite([view[f"{component}_{limit}"] for limit in (up, down)]).any():
        value, working = view[f"{component}_{state}"], view.in_service(component)
        initial = view[f"{component}_{state}_initial"]
        before = np.vstack([initial, np.where(working, value, np.nan)[:-1]])
        rate, applies = (value - before) / view.hours, working & ~np.isnan(before)
        for limit, moved in ((up, rate), (down, -rate)):
            yield gauge.at_most(f"{component} ramp", moved, limit, applies, per / view.hours)


def _zones(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    held, at_end, target = zone_linepack(view), day_ends(view), view["zone_linepack_target"]
    gauge, scale = Gauge(view, "zone", tolerances.linepack, "of the linepack"), held.clip(1e-9)
    yield gauge.at_least("zone linepack", held, "linepack_min", at_end, scale)
    firm = at_end & ~np.isnan(target) & ~np.isfinite(view["zone_target_cost"])
    yield gauge.zero("zone target", (held - target) / scale, firm)


def _zrt(view: View, component: str) -> Floats:
    ideal = view.scalar("gas_constant") * view.scalar("gas_temperature")
    return view[f"{component}_compressibility"] * ideal


def _conductance(view: View, component: str, drag: Floats) -> Floats:
    return np.pi**2 * view[f"{component}_diameter"] ** 4 / (16 * drag * _zrt(view, component))


def _law_error(view: View, component: str, flow: Floats, k: Floats, climb: Floats) -> Floats:
    """The error in the pressure drop, as a share of the mean pressure."""
    a, b = at_ends(view, component, "junction_pressure")
    error = _drive(a, b, climb) - flow * np.abs(flow) / k
    return error / (2 * pressure_scale(a, b) ** 2)


def _drive(a: Floats, b: Floats, climb: Floats) -> Floats:
    """`w_a a² - w_b b²`, where `climb` is the exponent `e` of the weights."""
    weight = np.where(climb == 0, 1.0, climb / np.expm1(climb))
    return weight * (a**2 - np.exp(climb) * b**2)


def _pipes(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    working = view.in_service("pipe")
    inflow, outflow = view["pipe_flow_in"], view["pipe_flow_out"]
    friction = view["pipe_friction"] * view["pipe_length"] / view["pipe_diameter"]
    k = _conductance(view, "pipe", friction + view["pipe_loss_coefficient"])
    height_from, height_to = at_ends(view, "pipe", "junction_height")
    climb = 2 * GRAVITY * (height_to - height_from) / _zrt(view, "pipe")
    error = _law_error(view, "pipe", (inflow + outflow) / 2, k, climb)
    yield pressure_gauge(view, "pipe", tolerances).zero("pipe law", error, working)

    least, most = pipe_flow_limits(view)
    gauge = Gauge(view, "pipe", tolerances.flow, "kg/s")
    yield gauge.excess("pipe flow", np.maximum(inflow, outflow) - most, working, "pipe_flow_max")
    yield gauge.excess("pipe flow", least - np.minimum(inflow, outflow), working, "pipe_flow_min")
    yield gauge.zero("pipe flow", np.maximum(np.abs(inflow), np.abs(outflow)), ~working)


@np.errstate(invalid="ignore")
def pipe_flow_limits(view: View) -> tuple[Floats, Floats]:
    """The least and the greatest flow, with their defaults."""
    most, least = view["pipe_flow_max"], view["pipe_flow_min"]
    if np.isnan(most).any():
        height_from, height_to = at_ends(view, "pipe", "junction_height")
        most = np.where(np.isnan(most), _possible_flow(view, height_to - height_from), most)
    return np.where(np.isnan(least), -most, least), most


def _possible_flow(view: View, rise: Floats) -> Floats:
    """What the pressure limits can drive, at the least resistance that the case's laws allow."""
    a_min, b_min = at_ends(view, "pipe", "junction_pressure_min")
    a_max, b_max = at_ends(view, "pipe", "junction_pressure_max")
    z = np.array([view["pipe_compressibility"], *compressibility_range(view, "pipe")])
    climb = 2 * GRAVITY * rise / (z * view.scalar("gas_constant") * view.scalar("gas_temperature"))
    drive = np.maximum(_drive(a_max, b_min, climb), -_drive(a_min, b_max, climb)).clip(0)
    wall = np.minimum(least_friction(view), view["pipe_friction"])
    drag = wall * view["pipe_length"] / view["pipe_diameter"] + view["pipe_loss_coefficient"]
    return np.asarray(np.sqrt(_conductance(view, "pipe", drag) * z[0] / z * drive).max(axis=0))


def _properties(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    """The other rules take the saved friction and compressibility at their word."""
    if view.scalar("gas_laws_exact"):
        flow = (view["pipe_flow_in"] + view["pipe_flow_out"]) / 2
        for name, by_law in properties_at(view, view["junction_pressure"], flow).items():
            if by_law.size:
                gauge = Gauge(view, name.split("_")[0], tolerances.linepack, "of the law's value")
                yield gauge.zero(name.replace("_", " "), view[name] / by_law - 1)


def _linepack(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    held, initial = view["pipe_linepack"], view["pipe_linepack_initial"]
    a, b = at_ends(view, "pipe", "junction_pressure")
    volume = np.pi * view["pipe_diameter"] ** 2 * view["pipe_length"] / 4
    mean_pressure = 2 / 3 * (a + b - a * b / (2 * pressure_scale(a, b)))
    error = held - volume * mean_pressure / _zrt(view, "pipe")
    share = error / np.maximum(np.abs(held), volume / _zrt(view, "pipe"))  # at least 1 Pa's worth
    relative = Gauge(view, "pipe", tolerances.linepack, "of the linepack")
    yield relative.zero("linepack", share, view.in_service("pipe"))

    growth = (held - previous(held, initial)) / (SECONDS_PER_HOUR * view.hours)
    kept = view["pipe_flow_in"] - view["pipe_flow_out"]
    yield Gauge(view, "pipe", tolerances.flow, "kg/s").zero("linepack continuity", growth - kept)

    if not np.isnan(initial).any():
        total = held.sum(axis=1, keepdims=True)
        shortfall = (view.scalar("linepack_final_min") - total) / np.abs(total)
        network = Gauge(view, "", tolerances.linepack, "of the linepack")
        yield network.excess("final linepack", shortfall, last_step(view), "linepack_final_min")


def _resistors(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    k = _conductance(view, "resistor", view["resistor_drag"])
    error = _law_error(view, "resistor", view["resistor_flow"], k, np.zeros_like(k))
    working = view.in_service("resistor")
    yield pressure_gauge(view, "resistor", tolerances).zero("resistor law", error, working)
    yield from Gauge(view, "resistor", tolerances.flow, "kg/s").dispatch("resistor flow", "flow")


def _supplies(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    gauge = Gauge(view, "supply", tolerances.flow, "kg/s")
    yield from gauge.dispatch("supply flow", "flow")

    # Each day's excess stands at its last step, as a mean flow over the day.
    day, seconds = view["gas_day"], SECONDS_PER_HOUR * view.hours
    excess = np.full_like(view["supply_flow"], -np.inf)
    for number in np.unique(day):
        steps = np.flatnonzero(day == number)
        taken = (seconds[steps] * view["supply_flow"][steps]).sum(axis=0)
        taken += view["supply_daily_taken"] * (number == day[0])
        excess[steps[-1]] = (taken - view["supply_daily_max"]) / seconds[steps].sum()
    yield gauge.excess("daily quantity", excess, limit="supply_daily_max")


def _demands(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    return Gauge(view, "demand", tolerances.flow, "kg/s").shedding("demand shedding", "flow")


def _offtakes(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    return Gauge(view, "offtake", tolerances.flow, "kg/s").dispatch("offtake flow", "flow")


def _stores(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    gauge = Gauge(view, "storage", tolerances.flow, "kg/s")
    flow, working = view["storage_flow"], view.in_service("storage")
    yield gauge.at_most("storage flow", flow, "withdrawal_max", working)
    yield gauge.at_most("storage flow", -flow, "injection_max", working)
    yield gauge.zero("storage flow", flow, ~working)
    yield from gauge.store("level", -flow, SECONDS_PER_HOUR * view.hours)


RULES: tuple[tuple[str, Rule], ...] = (
    ("junction", _junctions),
    ("junction", _properties),
    ("junction", _ramps),
    ("zone", _zones),
    ("pipe", _pipes),
    ("pipe", _linepack),
    ("resistor", _resistors),
    ("supply", _supplies),
    ("demand", _demands),
    ("offtake", _offtakes),
    ("storage", _stores),
)
