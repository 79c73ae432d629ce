"""Generating units: their output, reserve, ramps, costs and fuel."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.commitment import INSTANT, available, committed
from moegf.model.components.commitment import Runs, unit_runs
from moegf.model.core.algebra import Linear
from moegf.model.core.builder import Builder


def generators(model: Builder) -> None:
    """Output limits (1b), costs (1a), and the fuel of units on the gas network (1i)."""
    case, hours = model.case, model.case.hours
    working, committable = available(case, "generator"), committed(case, "generator")
    least, most = case["generator_p_min"], case["generator_p_max"]
    limits = np.where(committable, [least.clip(max=0), most.clip(0)], [least, most])
    p = model.result("generator", "p", model.units.power, limits[0], limits[1], working)
    never = Linear.of(np.zeros(p.shape))
    runs = unit_runs(model) if committable.any() else Runs(Linear.of(working), never, never)
    model.inject("bus", "generator_bus", p)

    fuel = p / (case["generator_efficiency"] * case.scalar("gas_heating_value"))
    fuel += case["generator_no_load_fuel"] * runs.on
    fuel += case["generator_start_fuel"] / (3600 * hours) * runs.start
    model.inject("junction", "generator_junction", -fuel)
    model.pay(hours * (case["generator_cost_1"] * p + case["generator_cost_0"] * runs.on))
    model.pay_squared(p, hours * case["generator_cost_2"])
    model.emissions.append(hours * case["generator_emission_factor"] * p)

    reserve = _reserve(model, p, working)
    _ramps(model, p, reserve, working & ~committable)
    if committable.any():
        _limits_while_on(model, p, reserve, runs, working & committable)
        _ramps_while_on(model, p, reserve, runs, working & committable)
    _cost_segments(model, p, runs, working)


def _reserve(model: Builder, p: Linear, working: Flags) -> Linear:
    """Spinning reserve. Together with the output it obeys the limits on output and on rises."""
    case, power = model.case, model.units.power
    wanted = case["reserve_requirement"][:, None]
    if not wanted.any():
        return Linear.of(np.zeros(p.shape))
    # Where no ramp leads into a step, the reserve has the whole of one.
    known = np.vstack([_output_before(model) == case["generator_p_initial"], working[:-1]])
    ramp = np.where(known, np.inf, case.hours * case["generator_ramp_up"])
    most = np.where(wanted > 0, np.minimum(case["generator_reserve_max"], ramp), 0)
    reserve = model.result("generator", "reserve", power, 0.0, most, working)
    model.pay(case.hours * case["generator_reserve_cost"] * reserve)
    held = working & ~committed(case, "generator") & (most > 0)
    ceiling = case["generator_p_max"]
    model.constrain("generator", "headroom", power, -np.inf, p + reserve, ceiling, where=held)

    price = case.scalar("reserve_shortfall_cost")
    booked = np.isfinite(price) & (np.arange(case.size("bus")) == 0)  # once, for the whole grid
    short = model.variable("bus", "reserve_shed", power, 0.0, np.inf, where=booked & (wanted > 0))
    model.pay(case.hours * np.nan_to_num(price) * short)
    step = np.arange(case.steps)[:, None]
    total = [(step, reserve), (step, short)]
    model.constrain("", "reserve", power, wanted, total, wanted, where=wanted > 0, priced=True)
    return reserve


def _output_before(model: Builder) -> Floats:
    """That from which a ramp leads into the first step, else NaN."""
    case, initial = model.case, model.case["generator_p_initial"]
    hours = case["generator_hours_initial"]
    was_off = np.where(np.isnan(hours), initial == 0, hours < 0)
    return np.where(was_off & committed(case, "generator"), np.nan, initial)


def _ramps(model: Builder, p: Linear, reserve: Linear, working: Flags) -> None:
    """(1c), except into and out of an outage."""
    case, power, initial = model.case, model.units.power, model.case["generator_p_initial"]
    applies = working & np.vstack([~np.isnan(initial), working[:-1]])
    fall, rise = case.hours * case["generator_ramp_down"], case.hours * case["generator_ramp_up"]
    change = p - p.previous(initial)
    model.constrain("generator", "ramp", power, -fall, change, rise, where=applies, lazy=True)
    offers, called = applies & (model.span(reserve)[1] > 0), change + reserve
    model.constrain("generator", "reserve_ramp", power, -np.inf, called, rise, where=offers)


def _output_limits(model: Builder) -> tuple[Floats, Floats, Floats, Floats]:
    """Of committable units: the least, the most, and the most on starting and before stopping."""
    case = model.case
    working = available(case, "generator")
    least, most = (
        np.where(working & committed(case, "generator"), case[f"generator_p_{end}"], 0)
        for end in ("min", "max")
    )
    trips_next = ~np.roll(working, -1, axis=0)
    stopping = np.where(trips_next, most, np.minimum(case["generator_stop_p_max"], most))
    return least, most, np.minimum(case["generator_start_p_max"], most), stopping


def _last_step_on(model: Builder, runs: Runs) -> tuple[Linear, Flags]:
    """1 in the step before a stop; and where that step cannot also be the first of its run."""
    case, steps = model.case, np.arange(model.case.steps)
    last = runs.stop[np.roll(steps, -1)] * (steps < case.steps - 1)[:, None]
    goes_on = np.roll(available(case, "generator"), -1, axis=0)
    return last, goes_on & (case.hours < case["generator_up_min"] - INSTANT)


def _limits_while_on(model: Builder, p: Linear, reserve: Linear, runs: Runs, held: Flags) -> None:
    """With the limits of starts and stops, as in Gentile, Morales-España and Ramos (2017)."""
    power, (least, most, starting, stopping) = model.units.power, _output_limits(model)
    model.constrain("generator", "floor", power, 0.0, p - least * runs.on, np.inf, where=held)
    last, apart = _last_step_on(model, runs)
    room = most * runs.on - p - reserve
    first = (most - starting) * runs.start
    first += np.where(apart, most - stopping, (starting - stopping).clip(0)) * last
    model.constrain("generator", "ceiling", power, 0.0, room - first, np.inf, where=held)
    second = (most - stopping) * last + (stopping - starting).clip(0) * runs.start
    brief = held & ~apart & (stopping < most) & (starting < most)
    model.constrain("generator", "stop_ceiling", power, 0.0, room - second, np.inf, where=brief)


def _ramps_while_on(model: Builder, p: Linear, reserve: Linear, runs: Runs, held: Flags) -> None:
    """Between two steps on. Starts and stops get the tightest terms that their limits allow."""
    case, power, initial = model.case, model.units.power, _output_before(model)
    least, most, starting, stopping = _output_limits(model)
    least_before, most_before, stopping_before = (
        np.vstack([initial, limit[:-1]]) for limit in (least, most, stopping)
    )
    follows = held & np.vstack([~np.isnan(initial), held[:-1]])
    rise, fall = case.hours * case["generator_ramp_up"], case.hours * case["generator_ramp_down"]
    # The first step's ramp begins at the initial output if the unit is on, whatever it was before.
    first = np.arange(case.steps)[:, None] == 0
    start, stop = runs.start * ~first, runs.stop * ~first
    change = p - p.previous(np.zeros(len(initial))) - first * np.nan_to_num(initial) * runs.on
    for name, moved, ramp, widest, on_start, on_stop in (
        ("rise", change + reserve, rise, most - least_before, starting, -least_before),
        ("fall", -change, fall, most_before - least, -least, stopping_before),
    ):
        binds = follows & (ramp < widest)
        allowed = np.where(binds, ramp, 0) * (runs.on - start)
        allowed += on_start * start + np.nan_to_num(on_stop) * stop
        model.constrain("generator", name, power, -np.inf, moved - allowed, 0.0, where=binds)
    offered = np.minimum(model.span(reserve)[1], most - least)
    binds = follows & ~first & (rise < np.minimum(offered, starting - least))
    called = reserve + np.where(binds, offered - rise, 0) * start
    model.constrain("generator", "start_reserve", power, -np.inf, called, offered, where=binds)


def _cost_segments(model: Builder, p: Linear, runs: Runs, working: Flags) -> None:
    """A piecewise-linear cost is at least each of its lines."""
    case = model.case
    if not case.size("segment"):
        return
    unit, slope = case.positions("segment_generator"), case["segment_slope"]
    money = model.units.power.times(float(np.median(np.abs(slope))) or 1.0)
    has_lines = working & np.isin(np.arange(case.size("generator")), unit)
    line = slope * p.at(unit) + case["segment_intercept"] * runs.on.at(unit)
    if committed(case, "generator").any():
        _, _, starting, stopping = _output_limits(model)
        last, apart = _last_step_on(model, runs)
        line += _above_lines(model, starting) * runs.start.at(unit)
        line += _above_lines(model, stopping) * (last * apart).at(unit)
    reach = float(np.abs(model.span(line)).max())
    cost = model.variable("generator", "segment_cost", money, where=has_lines, reach=reach)
    model.constrain(
        "segment", "line", money, 0.0, cost.at(unit) - line, np.inf, where=working[:, unit]
    )
    model.pay(case.hours * cost)


def _above_lines(model: Builder, ceiling: Floats) -> Floats:
    """The least by which a unit's cost exceeds each of its lines at outputs up to `ceiling`.

    Said in the rows, it tightens their relaxation (Knueven, Ostrowski and Watson, 2020).
    """
    case, unit = model.case, model.case.positions("segment_generator")
    slope = case["segment_slope"]
    lines = slope * ceiling[:, unit] + case["segment_intercept"]
    cost, marginal = np.full((2, *ceiling.shape), -np.inf)
    np.maximum.at(cost.T, unit, lines.T)
    np.maximum.at(marginal.T, unit, np.where(lines == cost[:, unit], slope, -np.inf).T)
    return np.where(slope > marginal[:, unit], cost[:, unit] - lines, 0)
