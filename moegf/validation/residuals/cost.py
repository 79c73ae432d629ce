"""The cost and emissions of a schedule, and the residuals of the totals that a result states."""

from collections.abc import Iterator

import numpy as np

from moegf.arrays import Floats
from moegf.dataset import commitment
from moegf.dataset.linepack_zones import day_ends, zone_linepack
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.measure import SECONDS_PER_HOUR, Gauge, Measure, last_step

COST_TOLERANCE = 1e-6  # share of the costs' sizes added up, so that credits cannot shrink it


def cost_of(view: View) -> float:
    """The objective, recomputed from the schedule."""
    return float(step_costs_of(view).sum())


def step_costs_of(view: View) -> Floats:
    """The cost of each step."""
    return np.sum(list(cost_parts_of(view).values()), axis=0)


def cost_parts_of(view: View) -> dict[str, Floats]:
    """The cost of each step by component, and that of the emissions as `carbon`."""
    parts = {"carbon": view.scalar("carbon_price") * emissions_of(view)}
    if view.holds("step_extra_cost"):  # the check has no way to recompute it
        parts["extra"] = view["step_extra_cost"]
    if np.isfinite(view["zone_target_cost"]).any():
        missed = np.abs(zone_linepack(view) - view["zone_linepack_target"]) * day_ends(view)
        parts["zone"] = np.nan_to_num(view["zone_target_cost"] * missed, posinf=0).sum(axis=1)
    if view.size("generator"):
        parts["generator"] = generator_costs(view).sum(axis=1)
    if commitment.committed(view, "compressor").any():
        started = commitment.starts(view, "compressor")
        parts["compressor"] = (view["compressor_start_cost"] * started).sum(axis=1)
    if np.isfinite(price := view.scalar("reserve_shortfall_cost")):
        parts["reserve"] = price * view["step_length"] * view["reserve_shortfall"]
    for component, hourly in _hourly_costs(view).items():
        if view.size(component):
            parts[component] = (view.hours * hourly).sum(axis=1, where=view.in_service(component))
    return parts


def emissions_of(view: View) -> Floats:
    """Tonnes emitted in each step."""
    return _emitted(view, view["generator_p"], view["supply_flow"])


def _emitted(view: View, output: Floats, supplied: Floats) -> Floats:
    units = (view["generator_emission_factor"] * output).sum(axis=1)
    gas = (view["supply_emission_factor"] * supplied).sum(axis=1)
    return view["step_length"] * (units + SECONDS_PER_HOUR * gas)


def generator_costs(view: View) -> Floats:
    """Of each unit in each step, without gas from the network and emissions."""
    p = view["generator_p"]
    hourly = (view["generator_cost_2"] * p + view["generator_cost_1"]) * p
    hourly += view["generator_reserve_cost"] * view["generator_reserve"]
    fixed = view["generator_cost_0"] + _piecewise_costs(view)
    costs = view.hours * (hourly + np.where(commitment.running(view, "generator"), fixed, 0))
    if commitment.committed(view, "generator").any():
        start, rest = view["generator_start_cost"], commitment.hours_in_state(view, "generator")
        for kind in commitment.COOLER_STARTS:
            cooled = rest[:-1] >= view[f"generator_{kind}_after"] - commitment.INSTANT
            start = np.where(cooled, view[f"generator_{kind}_start_cost"], start)
        costs += start * commitment.starts(view, "generator")
        costs += view["generator_stop_cost"] * commitment.stops(view, "generator")
    return np.asarray(costs)


def _hourly_costs(view: View) -> dict[str, Floats]:
    supplied, stored = view["supply_flow"], view["storage_flow"]
    withdrawing = view["storage_withdrawal_cost"] * np.maximum(stored, 0)
    injecting = view["storage_injection_cost"] * np.maximum(-stored, 0)
    return {
        "supply": (SECONDS_PER_HOUR * view["supply_cost"] + view["supply_cost_2"] * supplied)
        * supplied,
        "offtake": -SECONDS_PER_HOUR * view["offtake_value"] * view["offtake_flow"],
        "storage": SECONDS_PER_HOUR * (withdrawing + injecting),
        "battery": view["battery_cost"] * view["battery_discharge"],
        "electrolyser": view["electrolyser_cost"] * view["electrolyser_p"],
        "dcline": view["dcline_cost"] * view["dcline_p"],
        "load": _shedding_costs(view, "load"),
        "demand": SECONDS_PER_HOUR * _shedding_costs(view, "demand"),
    }


def _shedding_costs(view: View, component: str) -> Floats:
    price = view[f"{component}_shed_cost"]
    return np.where(np.isfinite(price), price, 0.0) * view[f"{component}_shed"]


def _piecewise_costs(view: View) -> Floats:
    unit = view.positions("segment_generator")
    lines = view["segment_slope"] * view["generator_p"][:, unit] + view["segment_intercept"]
    costs = np.zeros_like(view["generator_p"])
    costs[:, unit] = -np.inf
    with np.errstate(invalid="ignore"):
        np.maximum.at(costs.T, unit, lines.T)
    return costs


def totals(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    """The emission cap, and the objective and bound where the result states them."""
    at_end = last_step(view)
    if np.isfinite(cap := view.scalar("emission_cap")):
        # The tolerance is what errors of one tolerance in every output and supply would emit.
        output = tolerances.power * np.sign(view["generator_emission_factor"])[None]
        supplied = tolerances.flow * np.sign(view["supply_emission_factor"])[None]
        gauge = Gauge(view, "", float(_emitted(view, output, supplied).sum()), "t")
        yield gauge.excess("emission cap", emissions_of(view).sum() - cap, at_end, "emission_cap")

    if view.holds("objective"):
        parts = np.array(list(cost_parts_of(view).values()))
        cost, size = parts.sum(), np.maximum(np.abs(parts).sum(), 1.0)
        gauge = Gauge(view, "", COST_TOLERANCE, "of the cost")
        yield gauge.zero("objective", (view["objective"] - cost) / size, at_end)
        if not np.isnan(view["lower_bound"]):
            yield gauge.excess("lower bound", (view["lower_bound"] - cost) / size, at_end)
