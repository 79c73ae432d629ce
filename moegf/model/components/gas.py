"""The gas system's junctions: pressures, supplies, demands and the balance of each."""

import numpy as np

from moegf.dataset.operating_point import pressure_ceilings
from moegf.model.core.algebra import Linear
from moegf.model.core.builder import Builder


def pressures(model: Builder) -> None:
    """(1k)"""
    lower, upper = model.case["junction_pressure_min"], pressure_ceilings(model.case)
    model.outputs["junction_pressure"] = model.variable(
        "junction", "pressure", model.units.pressure, lower, upper, guess=(lower + upper) / 2
    )


def end_pressures(model: Builder, component: str) -> tuple[Linear, Linear]:
    pressure, positions = model.outputs["junction_pressure"], model.case.positions
    return pressure.at(positions(f"{component}_from")), pressure.at(positions(f"{component}_to"))


def carry(model: Builder, component: str, flow: Linear) -> None:
    """Let `flow` pass through an element that holds no gas."""
    if flow.weights.shape[-1] > 1:
        flow = model.derived(component, "flow", model.units.flow, flow)
    model.outputs[f"{component}_flow"] = flow
    model.inject("junction", f"{component}_from", -flow)
    model.inject("junction", f"{component}_to", flow)


def supplies(model: Builder) -> None:
    """Limits (1j) and costs (1a)."""
    case, seconds = model.case, 3600 * model.case.hours
    limits = case["supply_flow_min"], case["supply_flow_max"]
    flow = model.result("supply", "flow", model.units.flow, *limits, case.in_service("supply"))
    model.inject("junction", "supply_junction", flow)
    model.pay(seconds * case["supply_cost"] * flow)
    model.pay_squared(flow, case.hours * case["supply_cost_2"])
    model.emissions.append(seconds * case["supply_emission_factor"] * flow)
    _daily_quantities(model, seconds * flow)


def _daily_quantities(model: Builder, mass: Linear) -> None:
    """Each day's limit stands at the day's last step."""
    case, day = model.case, model.case["gas_day"]
    _, reverse_first, day_number = np.unique(day[::-1], return_index=True, return_inverse=True)
    last_step = (case.steps - 1 - reverse_first)[day_number][::-1]
    allowed = np.full(mass.shape, np.inf)
    allowed[last_step] = case["supply_daily_max"]
    allowed[last_step[0]] -= case["supply_daily_taken"]
    position = last_step[:, None] * case.size("supply") + np.arange(case.size("supply"))
    unit = model.units.mass
    model.constrain("supply", "daily_quantity", unit, -np.inf, [(position, mass)], allowed)


def demands(model: Builder) -> None:
    case = model.case
    demand, price = case["demand_flow"] * case.in_service("demand"), case["demand_shed_cost"]
    shed = model.result("demand", "shed", model.units.flow, 0.0, demand.clip(0), np.isfinite(price))
    model.inject("junction", "demand_junction", shed - model.parameter("demand", "flow", demand))
    model.pay(3600 * case.hours * np.nan_to_num(price, posinf=0) * shed)


def offtakes(model: Builder) -> None:
    case = model.case
    limits = case["offtake_flow_min"], case["offtake_flow_max"]
    flow = model.result("offtake", "flow", model.units.flow, *limits, case.in_service("offtake"))
    model.inject("junction", "offtake_junction", -flow)
    model.pay(-3600 * case.hours * case["offtake_value"] * flow)


def junction_balance(model: Builder) -> None:
    """(1l), with the compressors' fuel, which the paper leaves out."""
    zero = np.zeros((model.case.steps, model.case.size("junction")))
    inflows = model.inflows["junction"]
    model.constrain("junction", "balance", model.units.flow, zero, inflows, zero, balance=True)
