"""Elements with modes: compressors, regulators and valves, (1s) to (1ab)."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.view import View
from moegf.model.components import gas
from moegf.model.core.algebra import Linear, Mode
from moegf.model.core.builder import BIG_M_MARGIN, Builder
from moegf.model.core.units import PAPER_POWER, PLAIN
from moegf.model.laws.compression import CompressionLaw

ANY = (-np.inf, np.inf)


def compressors(model: Builder) -> None:
    case = model.case
    fuel_fraction, heat = case["compressor_fuel_fraction"], case.scalar("gas_heating_value")
    fuel_per_mw = np.nan_to_num(1 / (case["compressor_drive_efficiency"] * heat))
    powered = np.isfinite(case["compressor_power_max"]) | (case.positions("compressor_bus") >= 0)
    powered |= fuel_per_mw > 0
    boosted = _station(model, "compressor", metered=(fuel_fraction > 0) | powered)
    burnt = fuel_fraction * boosted
    if (powered := powered & case.in_service("compressor")).any():
        burnt += fuel_per_mw * _shaft_power(model, boosted, powered)
    fuel = model.derived("compressor", "fuel", model.units.flow, burnt)
    model.inject("junction", "compressor_from", -fuel)


def regulators(model: Builder) -> None:
    _station(model, "regulator", metered=False)


def _station(model: Builder, kind: str, metered: Flags | bool) -> Linear:
    """State the three modes. Returns the flow while active, where it is `metered`."""
    case, working = model.case, model.case.in_service(kind)
    one_way, closable = case[f"{kind}_one_way"] > 0, case[f"{kind}_closable"] > 0
    active, closed = model.switch(
        kind, active=(0.0, working), closed=(~working, closable | ~working)
    )
    model.outputs[f"{kind}_active"], model.outputs[f"{kind}_closed"] = active, closed
    model.constrain(kind, "one_mode", PLAIN, one_way, active + closed, 1.0)
    bypassed = 1 - active - closed
    _station_pressures(model, kind, active, bypassed, closed)

    least, most = case[f"{kind}_flow_min"], _finite_flow(case, case[f"{kind}_flow_max"])
    unit = model.units.flow
    counted = model.variable(kind, "metered_flow", unit, 0.0, most, where=working & metered)
    rest_range = np.where(metered, 0, least), np.where(metered, 0, most)
    rest = model.variable(kind, "other_flow", unit, -most * ~one_way, rest_range[1], where=working)
    for name, flow, when_active, when_bypassed in (
        ("metered_flow", counted, (least * metered, most * metered), (0.0, 0.0)),
        ("other_flow", rest, rest_range, (-most, 0.0)),
    ):
        choices = [Mode(active, *when_active), Mode(bypassed, *when_bypassed), Mode(closed, 0, 0)]
        model.constrain_by_mode(kind, name, unit, flow, choices)
    gas.carry(model, kind, counted + rest)
    return counted


def _station_pressures(
    model: Builder, kind: str, active: Linear, bypassed: Linear, closed: Linear
) -> None:
    """Each mode gets the tightest range that it implies: plain big-M rows let stations throttle."""
    case, unit = model.case, model.units.pressure
    inlet, outlet = gas.end_pressures(model, kind)
    inlet_range, margin = np.array(model.span(inlet)), BIG_M_MARGIN * unit.size
    # A ratio without a limit acts like the widest one that the pressure limits allow.
    widest = model.span(outlet)[1] / np.maximum(inlet_range[0], 1e-3 * inlet_range[1])
    ratio_min, ratio_max = case[f"{kind}_ratio_min"], case[f"{kind}_ratio_max"]
    ratio_max = np.where(np.isinf(ratio_max), 2 * widest, ratio_max)

    def least_lift(ratio: Floats) -> Floats:
        return np.where(ratio < 1, (ratio - 1) * inlet_range[1] - margin, 0)

    def most_lift(ratio: Floats) -> Floats:
        return np.where(ratio > 1, (ratio - 1) * inlet_range[1] + margin, 0)

    lift = (
        np.maximum(case[f"{kind}_lift_min"], least_lift(ratio_min)),
        np.minimum(case[f"{kind}_lift_max"], most_lift(ratio_max)),
    )
    outlet_limits = case[f"{kind}_outlet_pressure_min"], case[f"{kind}_outlet_pressure_max"]
    above_floor, below_ceiling = outlet - ratio_min * inlet, ratio_max * inlet - outlet
    for name, quantity, when_active, when_bypassed in (
        ("lift", outlet - inlet, lift, (0.0, 0.0)),
        ("ratio_floor", above_floor, (0.0, np.inf), (-most_lift(ratio_min), np.inf)),
        ("ratio_ceiling", below_ceiling, (0.0, np.inf), (least_lift(ratio_max), np.inf)),
        ("inlet_pressure", inlet, (case[f"{kind}_inlet_pressure_min"], np.inf), ANY),
        ("outlet_pressure", outlet, outlet_limits, ANY),
    ):
        choices = [Mode(active, *when_active), Mode(bypassed, *when_bypassed), Mode(closed, *ANY)]
        model.constrain_by_mode(kind, name, unit, quantity, choices)


def compression_constants(case: View) -> tuple[Floats, float]:
    """`work` and `exponent` of `power = work flow ((outlet / inlet)^exponent - 1)`, in MW."""
    exponent = 1 - 1 / case.scalar("gas_isentropic_exponent")
    gas_rt = case.scalar("gas_constant") * case.scalar("gas_temperature")
    head = case["compressor_compressibility"] * gas_rt / exponent
    return head / case["compressor_efficiency"] / 1e6, exponent


def _shaft_power(model: Builder, boosted: Linear, powered: Flags) -> Linear:
    case, units = model.case, model.units
    work, exponent = compression_constants(case)
    # Shaft power is small beside the grid's, so it has a unit of its own.
    unit = units.flow.times(float(np.median(work)) * exponent / 4)
    limit = case["compressor_power_max"]
    power = model.variable("compressor", "power", unit, upper=limit, where=powered)
    model.inject("bus", "compressor_bus", -power)
    model.obey(
        CompressionLaw.between(
            "compressor",
            powered,
            (*gas.end_pressures(model, "compressor"), boosted, power),
            work=work * units.flow.size / unit.size,
            exponent=exponent,
            ratio_min=case["compressor_ratio_min"],
            ratio_max=case["compressor_ratio_max"],
            tolerance=units.tolerances.power / unit.size,  # it enters a balance and a limit
            paper_scale=unit.size / PAPER_POWER,
        )
    )
    return power


def valves(model: Builder) -> None:
    case, units, working = model.case, model.units, model.case.in_service("valve")
    switchable = case["valve_switchable"] > 0
    (is_open,) = model.switch("valve", open=(working & ~switchable, working))
    model.outputs["valve_open"] = is_open
    limits = (
        -_finite_flow(case, -case["valve_flow_min"]),
        _finite_flow(case, case["valve_flow_max"]),
    )
    bounds = np.minimum(limits[0], 0), np.maximum(limits[1], 0)
    flow = model.variable("valve", "flow", units.flow, *bounds, where=working)
    a, b = gas.end_pressures(model, "valve")
    for name, unit, quantity, when_open, when_closed in (
        ("flow", units.flow, flow, limits, (0.0, 0.0)),
        ("drop", units.pressure, a - b, (0.0, 0.0), ANY),
    ):
        choices = [Mode(is_open, *when_open), Mode(1 - is_open, *when_closed)]
        model.constrain_by_mode("valve", name, unit, quantity, choices)
    gas.carry(model, "valve", flow)


def _finite_flow(case: View, limit: Floats) -> Floats:
    """A big-M needs a number. No element carries more than all sinks and pumps take together."""
    if np.isfinite(limit).all():
        return limit
    heat = case["generator_efficiency"] * case.scalar("gas_heating_value")
    gas_rt = case.scalar("gas_constant") * case.scalar("gas_temperature")
    volume = np.pi / 4 * case["pipe_diameter"] ** 2 * case["pipe_length"]
    fullest = case["junction_pressure_max"].max() * volume / (case["pipe_compressibility"] * gas_rt)
    packs = case.steps > 1 or not case.cyclic_linepack
    takers = np.hstack(
        [
            *(case[name] for name in ("demand_flow", "offtake_flow_max", "supply_flow_min")),
            *(case[name] for name in ("storage_injection_max", "compressor_flow_max")),
            case["generator_p_max"] / heat,
            packs * fullest / (3600 * case.hours),
        ]
    )
    total = np.where(np.isfinite(takers), np.abs(takers), 0).sum(axis=1, keepdims=True)
    givers = case["supply_flow_max"]
    total += np.where(np.isfinite(givers), np.abs(givers), 0).sum(axis=1, keepdims=True) * (
        np.isinf(takers).any()
    )
    return np.where(np.isfinite(limit), limit, 2 * total)
