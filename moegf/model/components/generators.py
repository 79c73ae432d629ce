"""Generating units: their output, ramps, costs and fuel."""

import numpy as np

from moegf.arrays import Flags
from moegf.model.core.algebra import Linear
from moegf.model.core.builder import Builder


def generators(model: Builder) -> None:
    """Output limits (1b), costs (1a), and the fuel of units on the gas network (1i)."""
    case, hours = model.case, model.case.hours
    working = case.in_service("generator")
    limits = case["generator_p_min"], case["generator_p_max"]
    p = model.result("generator", "p", model.units.power, *limits, working)
    model.inject("bus", "generator_bus", p)
    heat = case["generator_efficiency"] * case.scalar("gas_heating_value")
    model.inject("junction", "generator_junction", -p / heat)
    model.pay(hours * (case["generator_cost_1"] * p + case["generator_cost_0"] * working))
    model.pay_squared(p, hours * case["generator_cost_2"])
    model.emissions.append(hours * case["generator_emission_factor"] * p)
    _ramps(model, p, working)
    _cost_segments(model, p, working)


def _ramps(model: Builder, p: Linear, working: Flags) -> None:
    """(1c), except into and out of an outage."""
    case, initial = model.case, model.case["generator_p_initial"]
    applies = working & np.vstack([~np.isnan(initial), working[:-1]])
    fall, rise = case.hours * case["generator_ramp_down"], case.hours * case["generator_ramp_up"]
    change = p - p.previous(initial)
    model.constrain(
        "generator", "ramp", model.units.power, -fall, change, rise, where=applies, lazy=True
    )


def _cost_segments(model: Builder, p: Linear, working: Flags) -> None:
    """A piecewise-linear cost is at least each of its lines."""
    case = model.case
    if not case.size("segment"):
        return
    unit, slope = case.positions("segment_generator"), case["segment_slope"]
    money = model.units.power.times(float(np.median(np.abs(slope))) or 1.0)
    has_lines = working & np.isin(np.arange(case.size("generator")), unit)
    line = slope * p.at(unit) + case["segment_intercept"]
    reach = float(np.abs(model.span(line)).max())
    cost = model.variable("generator", "segment_cost", money, where=has_lines, reach=reach)
    model.constrain(
        "segment", "line", money, 0.0, cost.at(unit) - line, np.inf, where=working[:, unit]
    )
    model.pay(case.hours * cost)
