"""Gas storage and batteries."""

import numpy as np

from moegf.model.core.algebra import Linear, Mode
from moegf.model.core.builder import Builder
from moegf.model.core.units import Unit


def storage(model: Builder) -> None:
    case, unit, seconds = model.case, model.units.flow, 3600 * model.case.hours
    working = case.in_service("storage")
    injection, withdrawal = (
        model.variable("storage", way, unit, 0.0, case[f"storage_{way}_max"], where=working)
        for way in ("injection", "withdrawal")
    )
    flow = model.derived("storage", "flow", unit, withdrawal - injection)
    model.inject("junction", "storage_junction", flow)
    model.pay(seconds * case["storage_injection_cost"] * injection)
    model.pay(seconds * case["storage_withdrawal_cost"] * withdrawal)
    _keep_account(model, "storage", "level", model.units.mass, -seconds * flow)


def batteries(model: Builder) -> None:
    case, unit, working = model.case, model.units.power, model.case.in_service("battery")
    (charging,) = model.switch("battery", charging=(0.0, working))
    power = {}
    for way, allowed in (("charge", charging), ("discharge", 1 - charging)):
        most = case[f"battery_{way}_max"]
        # No step can move more than the battery holds, which keeps the big-M finite.
        whole = case["battery_energy_max"].max(axis=0) + np.nan_to_num(
            case["battery_energy_initial"]
        )
        most = np.minimum(most, 2 * whole / case.hours / case["battery_charge_efficiency"])
        power[way] = model.result("battery", way, unit, 0.0, most, working)
        choices = [Mode(allowed, 0.0, most), Mode(1 - allowed, 0.0, 0.0)]
        model.constrain_by_mode("battery", way, unit, power[way], choices)
    model.inject("bus", "battery_bus", power["discharge"] - power["charge"])
    model.pay(case.hours * case["battery_cost"] * power["discharge"])
    stored = case["battery_charge_efficiency"] * power["charge"]
    released = power["discharge"] / case["battery_discharge_efficiency"]
    _keep_account(model, "battery", "energy", unit, case.hours * (stored - released))


def _keep_account(model: Builder, component: str, state: str, unit: Unit, gain: Linear) -> None:
    """The state's limits, its change in each step, and the end rule."""
    case, name = model.case, f"{component}_{state}"
    lower, upper, initial = case[f"{name}_min"], case[f"{name}_max"], case[f"{name}_initial"]
    middle = lower + np.minimum(upper - lower, 1e3 * unit.size) / 2
    guess = np.where(np.isnan(initial), middle, initial)
    level = model.outputs[name] = model.variable(component, state, unit, lower, upper, guess=guess)
    change = level - level.previous(initial)
    model.constrain(component, "continuity", unit, 0.0, change - gain, 0.0)
    least = np.full(level.shape, -np.inf)
    least[-1] = np.nan_to_num(case[f"{name}_final_min"], nan=-np.inf)
    model.constrain(component, f"{state}_final", unit, least, level, np.inf)
