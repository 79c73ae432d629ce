"""Residuals of the states of units and compressors, and of the reserve."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from moegf.dataset import commitment
from moegf.dataset.commitment import INSTANT, STATES
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.measure import Gauge, Measure, Rule


def _states(view: View, _: Tolerances) -> Iterator[Measure]:
    committable, working = (
        rule(view, "generator") for rule in (commitment.committed, commitment.available)
    )
    if committable.any() or view.holds("generator_on"):
        on = np.where(committable, view.given("generator_on"), view["generator_on"])
        held = ~working | ~committable | (view["generator_must_run"] > 0)
        error = on - np.where(held, working, on > 0.5)
        yield Gauge(view, "generator", 0.0, "").zero("generator state", error)


def _run_times(component: str, view: View, _: Tolerances) -> Iterator[Measure]:
    if not commitment.committed(view, component).any():
        return
    gauge, hours = Gauge(view, component, INSTANT, "h"), commitment.hours_in_state(view, component)
    by_choice = commitment.stops(view, component) & commitment.available(view, component)
    yield gauge.at_least(f"{component} run time", hours[:-1], "up_min", by_choice)
    started = commitment.starts(view, component)
    yield gauge.at_least(f"{component} rest time", hours[:-1], "down_min", started)


def _starts_and_stops(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    if not commitment.committed(view, "generator").any():
        return
    gauge = Gauge(view, "generator", tolerances.power, "MW")
    called = view["generator_p"] + view["generator_reserve"]
    yield gauge.at_most(
        "generator start", called, "start_p_max", commitment.starts(view, "generator")
    )
    before = np.vstack([np.nan_to_num(view["generator_p_initial"], nan=-np.inf), called[:-1]])
    by_choice = commitment.stops(view, "generator") & commitment.available(view, "generator")
    yield gauge.at_most("generator stop", before, "stop_p_max", by_choice)


def _reserve(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    """Headroom and ramps are checked with the output."""
    wanted, reserve = view["reserve_requirement"], view["generator_reserve"]
    if not (wanted.any() or reserve.any()):
        return
    gauge, on = (
        Gauge(view, "generator", tolerances.power, "MW"),
        commitment.running(view, "generator"),
    )
    yield gauge.excess("generator reserve", np.where(on, -reserve, np.abs(reserve)))
    yield gauge.at_most("generator reserve", reserve, "reserve_max")
    whole, short = Gauge(view, "", tolerances.power, "MW"), view["reserve_shortfall"][:, None]
    lacking = (wanted - reserve.sum(axis=1))[:, None] - short
    yield whole.excess("reserve", lacking, wanted[:, None] > 0, "reserve_requirement")
    priced = np.isfinite(view.scalar("reserve_shortfall_cost"))
    yield whole.excess("reserve", -short if priced else np.abs(short))


RULES: tuple[tuple[str, Rule], ...] = (
    ("generator", _states),
    *((component, partial(_run_times, component)) for component in STATES),
    ("generator", _starts_and_stops),
    ("generator", _reserve),
)
