"""Starts and stops of units and compressors: their costs, and least times on and off.

The rows are Rajan and Takriti's, which give the convex hull of one element's runs.
"""

from typing import NamedTuple

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.commitment import COOLER_STARTS, INSTANT, available, committed
from moegf.dataset.view import View
from moegf.model.core.algebra import Linear
from moegf.model.core.builder import Builder, Terms
from moegf.model.core.units import PLAIN


class Runs(NamedTuple):
    on: Linear
    start: Linear  # 1 in the first step on
    stop: Linear  # 1 in the first step off


def unit_runs(model: Builder) -> Runs:
    """A unit that is not committable is on while in service, and never starts or stops."""
    case, can_run = model.case, available(model.case, "generator")
    must_run = ~committed(case, "generator") | (case["generator_must_run"] > 0)
    too_high = case["generator_p_initial"] - case["generator_stop_p_max"]
    must_run[0] |= (case["generator_hours_initial"] > 0) & (too_high > model.units.power.tolerance)
    on = model.variable("generator", "on", PLAIN, must_run, 1.0, where=can_run, integer=True)
    model.outputs["generator_on"] = on
    runs = _runs(model, "generator", on)
    model.pay(case["generator_stop_cost"] * runs.stop)
    _cooler_starts(model, runs)
    return runs


def compressor_runs(model: Builder) -> None:
    if committed(model.case, "compressor").any():
        _runs(model, "compressor", model.outputs["compressor_active"])


def _runs(model: Builder, kind: str, on: Linear) -> Runs:
    case, before = model.case, model.case[f"{kind}_hours_initial"]
    chosen = np.broadcast_to(committed(case, kind), on.shape)
    follows = chosen & ((np.arange(case.steps)[:, None] > 0) | ~np.isnan(before))
    start, stop = (
        model.variable(kind, name, PLAIN, 0.0, 1.0, where=follows, integer=True)
        for name in ("start", "stop")
    )
    change = on - on.previous((before > 0).astype(float))
    model.constrain(kind, "switching", PLAIN, 0.0, change - start + stop, 0.0, where=follows)
    model.pay(case[f"{kind}_start_cost"] * start)

    zeros, outages = np.zeros(on.shape), (~available(case, kind)).astype(float).cumsum(axis=0)
    started = _recent(case, start, before, case[f"{kind}_up_min"], outages)
    stopped = _recent(case, stop, -before, case[f"{kind}_down_min"], zeros)
    for name, terms in (("up_time", started + _each(-on)), ("down_time", stopped + _each(on - 1))):
        model.constrain(kind, name, PLAIN, -np.inf, terms, zeros, where=chosen)
    return Runs(on, start, stop)


def _cooler_starts(model: Builder, runs: Runs) -> None:
    """A start that no recent stop precedes costs the difference to the warmer kind as well."""
    case, warmer = model.case, model.case["generator_start_cost"]
    zeros, hours_off = np.zeros(warmer.shape), -case["generator_hours_initial"]
    for kind in COOLER_STARTS:
        cost, after = case[f"generator_{kind}_start_cost"], case[f"generator_{kind}_after"]
        dearer = committed(case, "generator") & (cost > warmer)
        if dearer.any():
            cooled = model.variable("generator", f"{kind}_start", PLAIN, 0.0, 1.0, where=dearer)
            stopped = _recent(case, runs.stop, hours_off, np.nan_to_num(after), zeros)[1:]
            terms = stopped + _each(cooled - runs.start)
            model.constrain("generator", f"{kind}_start", PLAIN, zeros, terms, np.inf, where=dearer)
            model.pay(np.where(dearer, cost - warmer, 0) * cooled)
        warmer = np.fmax(cost, warmer)


def _recent(case: View, event: Linear, ago: Floats, hours: Floats, outages: Floats) -> Terms:
    """For each step its own event, then those less than `hours` before it and since any outage.

    Where `ago` is positive, there was one so many hours before the first step.
    """
    begins = np.cumsum(case.hours, axis=0) - case.hours
    terms = _each(event)
    position = terms[0][0]
    earlier = (ago > 0) & (ago + begins < hours - INSTANT) & (outages == 0)
    terms.append((position, 0 * event + earlier))
    for lag in range(1, case.steps):
        near = begins[lag:] - begins[:-lag] < hours - INSTANT
        if not near.any():
            break
        counted: Flags = near & (outages[lag:] == outages[:-lag])
        terms.append((position[lag:][counted], event[:-lag][counted]))
    return terms


def _each(expression: Linear) -> Terms:
    return [(np.arange(expression.constant.size).reshape(expression.shape), expression)]
