"""Generating units: their output, reserve, ramps, costs and fuel."""

from typing import NamedTuple

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.commitment import INSTANT, available, committed
from moegf.model.components.commitment import Runs, unit_runs
from moegf.model.core.algebra import Linear
from moegf.model.core.builder import Builder

IMPLIED_BY_RAMPS = ("generator_climb", "generator_descent")  # families of rows


class _Phase(NamedTuple):
    """A step at some distance from a start or a stop, in which ramps keep the output low."""

    now: Linear  # 1 in that step
    ceiling: Floats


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
    phases = []
    if committable.any():
        _limits_while_on(model, p, reserve, runs, working & committable)
        _ramps_while_on(model, p, reserve, runs, working & committable)
        phases = _trajectories(model, p, reserve, runs)
    _cost_segments(model, p, runs, working, phases)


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


def _trajectories(model: Builder, p: Linear, reserve: Linear, runs: Runs) -> list[_Phase]:
    """What ramps imply for the steps after a start and before a stop (Pan and Guan, 2016).

    These rows only tighten the relaxation. The phases of a row exclude each other, as no run is
    short enough for two, and so do those returned.
    """
    power, most = model.units.power, _output_limits(model)[1]
    falling, ahead = _before_stops(model, runs)
    rising, early = _after_starts(model, runs, model.case.hours), _after_starts(model, runs, ahead)
    for name, output, ramped, others in (
        ("climb", p + reserve, rising[1:], rising[:1] + falling[:1]),
        ("descent", p, falling[1:], early + falling[:1]),
    ):
        room, slow = most * runs.on - output, np.zeros(p.shape, dtype=bool)
        for now, ceiling in ramped + others:
            room -= (most - ceiling) * now
        for _, ceiling in ramped:
            slow |= ceiling < most
        model.constrain("generator", name, power, 0.0, room, np.inf, where=slow, lazy=True)
    return early + falling


def _before_stops(model: Builder, runs: Runs) -> tuple[list[_Phase], Floats]:
    """From the last step of a run backwards; and the hours from each step to its furthest stop."""
    case, (_, most, _, ceiling) = model.case, _output_limits(model)
    working, fall = available(case, "generator"), case.hours * case["generator_ramp_down"]
    ahead = hours = case.hours + 0 * most
    phases: list[_Phase] = []
    unbroken = working
    while True:
        unbroken = working & (_delayed(unbroken, -1) > 0)
        counts = unbroken & (hours < case["generator_up_min"] - INSTANT) & (ceiling < most)
        if phases and not counts.any():
            return phases, ahead
        stop = runs.stop[np.roll(np.arange(case.steps), -1 - len(phases))]
        phases.append(_Phase(stop * counts, np.where(counts, ceiling, most)))
        ahead = np.where(counts, hours, ahead)
        hours, ceiling = case.hours + _delayed(hours, -1), _delayed(ceiling + fall, -1)


def _after_starts(model: Builder, runs: Runs, ahead: Floats) -> list[_Phase]:
    """From the first step of a run, as far as it must last more than `ahead` hours longer."""
    case, (_, most, ceiling, _) = model.case, _output_limits(model)
    working, rise = available(case, "generator"), case.hours * case["generator_ramp_up"]
    phases, unbroken, hours = [_Phase(runs.start, ceiling)], working, 0 * most
    while True:
        unbroken = working & (_delayed(unbroken, 1) > 0)
        hours, ceiling = _delayed(hours + case.hours, 1), _delayed(ceiling, 1) + rise
        counts = unbroken & (hours + ahead < case["generator_up_min"] - INSTANT) & (ceiling < most)
        if not counts.any():
            return phases
        start = runs.start[np.roll(np.arange(case.steps), len(phases))]
        phases.append(_Phase(start * counts, np.where(counts, ceiling, most)))


def _delayed(values: Floats | Flags, steps: int) -> Floats:
    """By one step, or by -1; zeros enter."""
    return np.pad(values.astype(float), ((1, 1), (0, 0)))[1 - steps :][: len(values)]


def _cost_segments(
    model: Builder, p: Linear, runs: Runs, working: Flags, phases: list[_Phase]
) -> None:
    """A piecewise-linear cost is at least each of its lines."""
    case = model.case
    if not case.size("segment"):
        return
    unit, slope = case.positions("segment_generator"), case["segment_slope"]
    money = model.units.power.times(float(np.median(np.abs(slope))) or 1.0)
    has_lines = working & np.isin(np.arange(case.size("generator")), unit)
    line = slope * p.at(unit) + case["segment_intercept"] * runs.on.at(unit)
    for now, ceiling in phases:
        line += _above_lines(model, ceiling) * now.at(unit)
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
