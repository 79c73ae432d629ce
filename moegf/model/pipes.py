"""Pipes with their linepack, and resistors."""

import numpy as np
from scipy.special import exprel

from moegf.arrays import Flags, Floats
from moegf.dataset.view import View
from moegf.model import gas
from moegf.model.algebra import Linear
from moegf.model.builder import Builder
from moegf.model.laws.linepack import MeanPressureLaw, mean_pressure
from moegf.model.laws.pipe import PipeLaw
from moegf.model.units import Unit

GRAVITY = 9.80665  # m s-2
PAPER_PRESSURE = 1e6  # Pa
PAPER_FLOW = 100.0  # standard m3/s

# The pipe law and the limits at the ends already bound the mean flow. Its own bound lies
# beyond theirs, so that it guides the first iterations but never takes a price.
MEAN_FLOW_MARGIN = 0.05


def pipes(model: Builder) -> None:
    """The pipe law (1m), the flows at the two ends (1n), (1q) and their limits (1r)."""
    case, working = model.case, model.case.in_service("pipe")
    diameter = case["pipe_diameter"]
    drag = case["pipe_friction"] * case["pipe_length"] / diameter + case["pipe_loss_coefficient"]
    height = case["junction_height"]
    rise = height[case.positions("pipe_to")] - height[case.positions("pipe_from")]
    flow, lower, upper = _driven_flow(model, "pipe", drag, rise)

    linepack = model.outputs["pipe_linepack"] = _linepack(model, working)
    packing = (linepack - linepack.previous(case["pipe_linepack_initial"])) / (3600 * case.hours)
    unit = model.units.flow
    model.constrain("pipe", "isolation", unit, 0.0, packing, 0.0, where=~working)
    for name, end_flow in (("in", flow + packing / 2), ("out", flow - packing / 2)):
        model.outputs[f"pipe_flow_{name}"] = end_flow * working
        model.constrain(
            "pipe", f"flow_{name}_limit", unit, lower, end_flow, upper, where=working, lazy=True
        )
    model.inject("junction", "pipe_from", -model.outputs["pipe_flow_in"])
    model.inject("junction", "pipe_to", model.outputs["pipe_flow_out"])
    _final_linepack(model, linepack)


def _linepack(model: Builder, working: Flags) -> Linear:
    """(1o) and (1p)"""
    case, pressure = model.case, model.units.pressure
    volume = np.pi / 4 * case["pipe_diameter"] ** 2 * case["pipe_length"]
    mass_per_pascal = volume / _zrt(case, "pipe")
    a, b = gas.end_pressures(model, "pipe")
    middle = mean_pressure(np.mean(model.span(a), axis=0), np.mean(model.span(b), axis=0))
    # Nothing else says how much gas a pipe holds that is never in service.
    unknown = np.zeros_like(working)
    unknown[0] = ~working.any(axis=0) & np.isnan(case["pipe_linepack_initial"])
    lower, upper = np.where(unknown, middle, -np.inf), np.where(unknown, middle, np.inf)
    mean = model.variable("pipe", "mean_pressure", pressure, lower, upper, guess=middle)
    model.laws.append(
        MeanPressureLaw.between(
            working,
            (a, b, mean),
            tolerance=model.units.tolerances.linepack,
            paper_scale=pressure.size / PAPER_PRESSURE,
        )
    )
    return mass_per_pascal * mean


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
    flow, lower, upper = _driven_flow(model, "resistor", case["resistor_drag"], level)
    working = case.in_service("resistor")
    model.constrain("resistor", "flow_limit", model.units.flow, lower, flow, upper, where=working)
    gas.carry(model, "resistor", flow)


def _driven_flow(
    model: Builder, component: str, drag: Floats, rise: Floats
) -> tuple[Linear, Floats, Floats]:
    """The flow that the pressures drive through each element, and the limits that it is given."""
    case, units, zrt = model.case, model.units, _zrt(model.case, component)
    conductance = np.pi**2 * case[f"{component}_diameter"] ** 4 / (16 * drag * zrt)
    climb = 2 * GRAVITY * rise / zrt
    weight_a = 1 / exprel(climb)
    weight_b = weight_a * np.exp(climb)

    a, b = gas.end_pressures(model, component)
    (a_min, a_max), (b_min, b_max) = model.span(a), model.span(b)
    drives = weight_a * a_max**2 - weight_b * b_min**2, weight_b * b_max**2 - weight_a * a_min**2
    possible = np.sqrt(conductance * np.maximum(*drives))
    upper, lower = case[f"{component}_flow_max"], case[f"{component}_flow_min"]
    upper = np.where(np.isnan(upper), possible, upper)
    lower = np.where(np.isnan(lower), -upper, lower)

    margin = MEAN_FLOW_MARGIN * np.minimum(possible, units.flow.size)
    bounds = np.maximum(lower, -possible) - margin, np.minimum(upper, possible) + margin
    working = case.in_service(component)
    flow = model.variable(component, "flow", units.flow, *bounds, where=working)
    model.laws.append(
        PipeLaw.between(
            working,
            (a, b, flow),
            component=component,
            weight_a=weight_a,
            weight_b=weight_b,
            resistance=(units.flow.size / units.pressure.size) ** 2 / conductance,
            tolerance=units.tolerances.pressure,
            paper_scale=_paper_flow(case, units.flow) ** 2,
        )
    )
    return flow, lower, upper


def _paper_flow(case: View, flow: Unit) -> float:
    return flow.size / (PAPER_FLOW * case.scalar("gas_density"))


def _zrt(case: View, component: str) -> Floats:
    gas_rt = case.scalar("gas_constant") * case.scalar("gas_temperature")
    return case[f"{component}_compressibility"] * gas_rt
