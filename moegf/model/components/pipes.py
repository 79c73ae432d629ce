"""Pipes with their linepack, and resistors."""

from typing import Any

import numpy as np
from scipy.special import exprel

from moegf.arrays import Flags, Floats
from moegf.dataset import operating_point
from moegf.dataset.gas_properties import Compressibility, mean_pressure
from moegf.dataset.view import View
from moegf.model.components import gas
from moegf.model.core.algebra import Linear
from moegf.model.core.builder import Builder
from moegf.model.core.law import Law
from moegf.model.laws.friction import Colebrook, Friction, Nikuradse
from moegf.model.laws.linepack import MeanPressureLaw, RealGasLaw
from moegf.model.laws.pipe import PipeLaw
from moegf.model.laws.real_pipe import RealPipeLaw

GRAVITY = 9.80665  # m s-2

# The pipe law and the limits at the ends already bound the mean flow. Its own bound lies
# beyond theirs, so that it guides the first iterations but never takes a price.
MEAN_FLOW_MARGIN = 0.05


def pipes(model: Builder) -> None:
    """The pipe law (1m), the mean flow (1n), continuity (1q) and the limits at both ends (1r)."""
    case, working = model.case, model.case.in_service("pipe")
    wall = operating_point.least_friction(case) * case["pipe_length"] / case["pipe_diameter"]
    drag = wall + case["pipe_loss_coefficient"]
    height = case["junction_height"]
    rise = height[case.positions("pipe_to")] - height[case.positions("pipe_from")]
    flow, lower, upper = _driven_flow(model, "pipe", drag, rise, _friction(model, drag))

    linepack = model.derived("pipe", "linepack", model.units.mass, _linepack(model, working))
    packing = (linepack - linepack.previous(case["pipe_linepack_initial"])) / (3600 * case.hours)
    unit = model.units.flow
    model.constrain("pipe", "isolation", unit, 0.0, packing, 0.0, where=~working)
    inflow = model.derived("pipe", "flow_in", unit, (flow + packing / 2) * working, define=False)
    outflow = model.derived("pipe", "flow_out", unit, (flow - packing / 2) * working, define=False)
    model.identity("pipe", "mean_flow", unit, flow - (inflow + outflow) / 2)
    model.identity("pipe", "linepack_continuity", unit, inflow - outflow - packing * working)
    for name, end_flow in (("in", inflow), ("out", outflow)):
        model.constrain(
            "pipe", f"flow_{name}_limit", unit, lower, end_flow, upper, where=working, lazy=True
        )
    model.inject("junction", "pipe_from", -inflow)
    model.inject("junction", "pipe_to", outflow)
    _final_linepack(model, linepack)


def _linepack(model: Builder, working: Flags) -> Linear:
    """(1o) and (1p)"""
    case, pressure = model.case, model.units.pressure
    volume = np.pi / 4 * case["pipe_diameter"] ** 2 * case["pipe_length"]
    a, b = gas.end_pressures(model, "pipe")
    middle = mean_pressure(np.mean(model.span(a), axis=0), np.mean(model.span(b), axis=0))
    law: type[Law] = MeanPressureLaw
    z, name, constants = case["pipe_compressibility"], "mean_pressure", {}
    if real := operating_point.compressibility_law(case):
        z, name, law, constants = np.ones(1), "pressure_over_z", RealGasLaw, _z_of(model, real)
        middle = middle / real.at(middle)
    # Nothing else says how much gas a pipe holds that is never in service.
    unknown = np.zeros_like(working)
    unknown[0] = ~working.any(axis=0) & np.isnan(case["pipe_linepack_initial"])
    lower, upper = np.where(unknown, middle, -np.inf), np.where(unknown, middle, np.inf)
    mean = model.variable("pipe", name, pressure, lower, upper, guess=middle)
    model.obey(
        law.between(
            "pipe",
            working,
            (a, b, mean),
            tolerance=model.units.tolerances.linepack,
            paper_scale=pressure.per_unit,
            **constants,
        )
    )
    return volume / (z * _rt(case)) * mean


def _final_linepack(model: Builder, linepack: Linear) -> None:
    """Without this rule, which the paper lacks, the optimum drains the pipes for free."""
    case = model.case
    if case.size("pipe") and not np.isnan(case["pipe_linepack_initial"]).any():
        least = np.full((1, 1), case.scalar("linepack_final_min"))
        total = [(np.zeros(1, dtype=np.int64), linepack[-1])]
        model.constrain("", "linepack_final", model.units.mass, least, total, np.inf)


def resistors(model: Builder) -> None:
    case = model.case
    level = np.zeros(case.size("resistor"))
    flow, lower, upper = _driven_flow(model, "resistor", case["resistor_drag"], level, None)
    working = case.in_service("resistor")
    model.constrain("resistor", "flow_limit", model.units.flow, lower, flow, upper, where=working)
    gas.carry(model, "resistor", flow)


def _friction(model: Builder, rough_drag: Floats) -> Friction | None:
    """None if no pipe's friction follows its flow."""
    case, working = model.case, model.case.in_service("pipe")
    if not (follows := operating_point.friction_follows(case)).any():
        return None
    diameter, fittings = case["pipe_diameter"], case["pipe_loss_coefficient"]
    slenderness, creeping, roughness, drag, fixed = (
        np.broadcast_to(values, working.shape)[working]
        for values in (
            follows * case["pipe_length"] / diameter,
            np.pi / 4 * diameter * case.scalar("gas_viscosity") / model.units.flow.size,
            np.nan_to_num(case["pipe_roughness"]) / diameter,
            rough_drag,
            np.where(follows, fittings, rough_drag),
        )
    )
    if case.setting("friction_law") == "nikuradse":
        return Nikuradse(drag, slenderness, creeping)
    return Colebrook(fixed, slenderness, creeping, roughness)


def _driven_flow(
    model: Builder, component: str, drag: Floats, rise: Floats, friction: Friction | None
) -> tuple[Linear, Floats, Floats]:
    """The flow that the pressures drive through each element, and the limits that it is given.

    `drag` is the least there can be, if `friction` follows the flow.
    """
    case, units, working = model.case, model.units, model.case.in_service(component)
    ideal = 16 * _rt(case) / (np.pi**2 * case[f"{component}_diameter"] ** 4)
    ideal, climb = (
        ideal * (units.flow.size / units.pressure.size) ** 2,
        2 * GRAVITY * rise / _rt(case),
    )
    a, b = gas.end_pressures(model, component)
    (a_min, a_max), (b_min, b_max) = (np.array(model.span(p)) / units.pressure.size for p in (a, b))
    z = operating_point.compressibility_range(case, component)
    weight_a, weight_b = _weights(climb / z)
    drives = weight_a * a_max**2 - weight_b * b_min**2, weight_b * b_max**2 - weight_a * a_min**2
    fastest = np.sqrt(np.maximum(*drives) / (ideal * z * drag)).max(axis=0)
    possible = units.flow.size * fastest
    upper, lower = case[f"{component}_flow_max"], case[f"{component}_flow_min"]
    upper = np.where(np.isnan(upper), possible, upper)
    lower = np.where(np.isnan(lower), -upper, lower)
    margin = MEAN_FLOW_MARGIN * np.minimum(possible, units.flow.size)
    bounds = np.maximum(lower, -possible) - margin, np.minimum(upper, possible) + margin
    flow = model.variable(
        component, "flow", units.flow, *bounds, where=working, cold=bounds[1] / 10
    )

    law: type[Law] = PipeLaw
    z, drag = z.mean(axis=0), drag * np.ones(working.shape)
    constants: dict[str, Any] = {}
    if (real := operating_point.compressibility_law(case)) or friction:
        friction, typical = friction or Friction(drag[working]), fastest[working].clip(1e-9) / 2
        drag[working] = friction.drag_times(typical) / typical
        law, constants = RealPipeLaw, {"ideal": ideal, "climb": climb, "friction": friction}
        constants |= _z_of(model, real or Compressibility(z))
    weight_a, weight_b = _weights(climb / z)
    model.obey(
        law.between(
            component,
            working,
            (a, b, flow),
            weight_a=weight_a,
            weight_b=weight_b,
            resistance=ideal * z * drag,
            tolerance=units.tolerances.pressure,
            paper_scale=units.flow.per_unit**2 / (ideal * z * drag),
            **constants,
        )
    )
    return flow, lower, upper


def _weights(climb: Floats) -> tuple[Floats, Floats]:
    return 1 / exprel(climb), 1 / exprel(-climb)


def _z_of(model: Builder, law: Compressibility) -> dict[str, Any]:
    size = model.units.pressure.size
    return {"z_offset": law.offset, "z_slope": law.slope * size, "z_damping": law.damping * size}


def _rt(case: View) -> float:
    return case.scalar("gas_constant") * case.scalar("gas_temperature")
