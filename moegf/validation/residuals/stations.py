"""Residuals of the gas network's elements with modes: compressors, regulators and valves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.measure import (
    Gauge,
    Measure,
    Rule,
    at_ends,
    pressure_gauge,
    pressure_scale,
)


def station_modes(view: View, kind: str) -> tuple[Flags, Flags, Flags]:
    """Where a compressor or regulator is active, bypassed and closed."""
    closed = (view[f"{kind}_closed"] > 0.5) | ~view.in_service(kind)
    active = (view[f"{kind}_active"] > 0.5) & ~closed
    return active, ~active & ~closed, closed


def compressor_power(view: View) -> Floats:
    """Shaft power in MW: as saved, and from its equation where the result gives none."""
    saved = view["compressor_power"]
    return np.where(np.isnan(saved), _power_needed(view), saved)


def _power_needed(view: View) -> Floats:
    inlet, outlet = at_ends(view, "compressor", "junction_pressure")
    m = 1 - 1 / view.scalar("gas_isentropic_exponent")
    ideal = view.scalar("gas_constant") * view.scalar("gas_temperature")
    ratio = pressure_scale(outlet) / pressure_scale(inlet)
    head = view["compressor_compressibility"] * ideal * (ratio**m - 1) / m
    power = view["compressor_flow"] * head / (view["compressor_efficiency"] * 1e6)
    return np.where(station_modes(view, "compressor")[0], power, 0.0)


def _off_binary(mode: Floats) -> Floats:
    return np.minimum(np.abs(mode), np.abs(mode - 1))


def _stations(kind: str, view: View, tolerances: Tolerances) -> Iterator[Measure]:
    active, bypassed, closed = station_modes(view, kind)
    forbidden = (
        (closed & (view[f"{kind}_active"] > 0.5))
        | (closed & view.in_service(kind) & (view[f"{kind}_closable"] < 0.5))
        | (bypassed & (view[f"{kind}_one_way"] > 0.5))
    )
    fraction = np.maximum(_off_binary(view[f"{kind}_active"]), _off_binary(view[f"{kind}_closed"]))
    yield Gauge(view, kind, 0.0, "").zero(f"{kind} mode", np.maximum(fraction, forbidden))

    flow, family = view[f"{kind}_flow"], f"{kind} flow"
    gauge = Gauge(view, kind, tolerances.flow, "kg/s")
    yield gauge.at_least(family, flow, "flow_min", active)
    yield gauge.at_most(family, np.abs(flow), "flow_max", ~closed)
    yield gauge.excess(family, flow, bypassed)
    yield gauge.zero(family, flow, closed)

    inlet, outlet = at_ends(view, kind, "junction_pressure")
    mean, family = pressure_scale(inlet, outlet), f"{kind} pressure"
    gauge = pressure_gauge(view, kind, tolerances)
    yield gauge.zero(f"{kind} bypass", (outlet - inlet) / mean, bypassed)
    base = pressure_scale(inlet)
    yield from gauge.between(f"{kind} ratio", outlet / base, "ratio", active, mean / base)
    yield from gauge.between(f"{kind} lift", outlet - inlet, "lift", active, mean)
    yield gauge.at_least(family, inlet, "inlet_pressure_min", active, base)
    yield from gauge.between(family, outlet, "outlet_pressure", active, pressure_scale(outlet))


def _drives(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    active = station_modes(view, "compressor")[0]
    burnt = np.where(active, view["compressor_fuel_fraction"] * view["compressor_flow"], 0.0)
    drive = view["compressor_drive_efficiency"] * view.scalar("gas_heating_value")
    burnt += np.where(np.isnan(drive), 0.0, _power_needed(view) / drive)
    gauge = Gauge(view, "compressor", tolerances.flow, "kg/s")
    yield gauge.zero("compressor fuel", view["compressor_fuel"] - burnt)

    power = compressor_power(view)
    gauge = Gauge(view, "compressor", tolerances.branch, "MW")
    yield gauge.zero("compressor power", power - _power_needed(view))
    yield gauge.at_most("compressor power", power, "power_max", active)


def _valves(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    is_open, working = view["valve_open"] > 0.5, view.in_service("valve")
    forbidden = np.where(is_open, ~working, working & (view["valve_switchable"] < 0.5))
    error = np.maximum(_off_binary(view["valve_open"]), forbidden)
    yield Gauge(view, "valve", 0.0, "").zero("valve mode", error)

    gauge = Gauge(view, "valve", tolerances.flow, "kg/s")
    yield from gauge.between("valve flow", view["valve_flow"], "flow", is_open)
    yield gauge.zero("valve flow", view["valve_flow"], ~is_open)
    a, b = at_ends(view, "valve", "junction_pressure")
    drop = (a - b) / pressure_scale(a, b)
    yield pressure_gauge(view, "valve", tolerances).zero("valve pressure", drop, is_open)


RULES: tuple[tuple[str, Rule], ...] = (
    ("compressor", partial(_stations, "compressor")),
    ("compressor", _drives),
    ("regulator", partial(_stations, "regulator")),
    ("valve", _valves),
)
