"""Residuals of the power network."""

from collections.abc import Iterator

import numpy as np

from moegf.dataset.commitment import committed, running
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.measure import Gauge, Measure, Rule, at_ends, sum_at_nodes, wanted
from moegf.validation.residuals.stations import compressor_power


def _buses(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    sent = view["dcline_p"]
    arriving = (1 - view["dcline_loss_fraction"]) * sent - view["dcline_loss_fixed"]
    injections = {
        "generator_bus": lambda: view["generator_p"],
        "load_bus": lambda: view["load_shed"] - wanted(view, "load_p"),
        "battery_bus": lambda: view["battery_discharge"] - view["battery_charge"],
        "electrolyser_bus": lambda: -view["electrolyser_p"],
        "compressor_bus": lambda: -compressor_power(view),
        "dcline_from": lambda: -sent,
        "dcline_to": lambda: np.where(view.in_service("dcline"), arriving, 0.0),
        "branch_from": lambda: -view["branch_p_from"],
        "branch_to": lambda: -view["branch_p_to"],
    }
    surplus = -wanted(view, "bus_shunt")
    for reference, injection in injections.items():
        if (view.positions(reference) >= 0).any():
            surplus += sum_at_nodes(view, reference, injection())
    yield Gauge(view, "bus", tolerances.power, "MW").zero("bus balance", surplus)


def _branches(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    working = view.in_service("branch")
    first, second = at_ends(view, "branch", "bus_angle")
    degrees = first - second - view["branch_shift"]
    t, r, x = np.radians(degrees), view["branch_r"], view["branch_x"]
    y = view.scalar("base_power") / ((r**2 + x**2) * view["branch_tap"])
    carried, half_loss = x * y * t, r * y * t**2 / 2
    p_from, p_to = view["branch_p_from"], view["branch_p_to"]
    law = Gauge(view, "branch", tolerances.branch, "MW")
    yield law.zero("branch equation", p_from - carried - half_loss, working)
    yield law.zero("branch equation", p_to + carried - half_loss, working)

    loading = np.maximum(np.abs(p_from), np.abs(p_to))
    power = Gauge(view, "branch", tolerances.power, "MW")
    yield power.at_most("branch rating", loading, "rating", working)
    yield power.zero("branch rating", loading, ~working)
    angle = Gauge(view, "branch", tolerances.angle, "degree")
    yield from angle.between("branch angle", degrees, "angle", working)


def _generators(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    gauge = Gauge(view, "generator", tolerances.power, "MW")
    output, reserve, on = view["generator_p"], view["generator_reserve"], running(view, "generator")
    yield gauge.at_least("generator output", output, "p_min", on)
    yield gauge.at_most("generator output", output + reserve, "p_max", on)
    yield gauge.zero("generator output", output, ~on)

    initial, hours = view["generator_p_initial"], view["generator_hours_initial"]
    was_on = ~committed(view, "generator") | np.where(np.isnan(hours), initial != 0, hours > 0)
    ramping = on & np.vstack([was_on & ~np.isnan(initial), on[:-1]])
    rise = np.where(ramping, output - np.vstack([initial, output[:-1]]), 0)
    for limit, change, where in (
        ("generator_ramp_up", rise + reserve, ramping | (reserve > 0)),
        ("generator_ramp_down", -rise, ramping),
    ):
        yield gauge.excess("generator ramp", change - view[limit] * view.hours, where, limit)


def _loads(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    return Gauge(view, "load", tolerances.power, "MW").shedding("load shedding", "p")


def _dclines(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    return Gauge(view, "dcline", tolerances.power, "MW").dispatch("dcline power", "p")


def _electrolysers(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    return Gauge(view, "electrolyser", tolerances.power, "MW").dispatch("electrolyser power", "p")


def _batteries(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    gauge = Gauge(view, "battery", tolerances.power, "MW")
    working = view.in_service("battery")
    charge, discharge = view["battery_charge"], view["battery_discharge"]
    for power, limit in ((charge, "charge_max"), (discharge, "discharge_max")):
        yield gauge.at_most("battery power", power, limit, working)
        yield gauge.excess("battery power", np.where(working, -power, np.abs(power)))
    yield gauge.excess("battery direction", np.minimum(charge, discharge))
    stored = charge * view["battery_charge_efficiency"]
    released = discharge / view["battery_discharge_efficiency"]
    yield from gauge.store("energy", stored - released, view.hours)


RULES: tuple[tuple[str, Rule], ...] = (
    ("bus", _buses),
    ("branch", _branches),
    ("generator", _generators),
    ("load", _loads),
    ("dcline", _dclines),
    ("electrolyser", _electrolysers),
    ("battery", _batteries),
)
