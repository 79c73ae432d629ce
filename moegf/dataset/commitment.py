"""When units and compressors may run, and what their states in a schedule amount to."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.view import View

STATES = {"generator": "generator_on", "compressor": "compressor_active"}
# Starts that follow longer and longer stops. Each has a `_start_cost` and an `_after`.
COOLER_STARTS = ("warm", "cold")
INSTANT = 1e-6  # h, so that six steps of ten minutes make an hour


def committed(case: View, component: str) -> Flags:
    """The elements whose starts and stops matter."""
    if component == "generator":
        return case["generator_committable"] > 0
    timed = case["compressor_up_min"] + case["compressor_down_min"] > 0
    return timed | (case["compressor_start_cost"] > 0).any(axis=0)


def available(case: View, component: str) -> Flags:
    """Where an element can run. A `p_max` of 0 below `p_min` is an outage of a committable unit."""
    working = case.in_service(component)
    if component != "generator":
        return working
    idle = (case["generator_p_max"] == 0) & (case["generator_p_min"] > 0)
    return working & ~(idle & committed(case, component))


def due_while_resting(case: View) -> Flags:
    """Where a unit must run within `down_min` of the earliest stop that it could have made."""
    can_run, before = available(case, "generator"), case["generator_hours_initial"]
    due = can_run & committed(case, "generator") & (case["generator_must_run"] > 0)
    off, rested = before < 0, np.nan_to_num(np.maximum(-before, 0), nan=np.inf)
    too_soon = np.zeros_like(due)
    for step, length in enumerate(case["step_length"]):
        off |= ~can_run[step]
        too_soon[step] = due[step] & off & (rested < case["generator_down_min"] - INSTANT)
        off, rested = off & ~due[step], np.where(due[step], 0, rested + length)
    return too_soon


def running(result: View, component: str) -> Flags:
    return result[STATES[component]] > 0.5


def running_before(result: View, component: str) -> Flags:
    """The state before each step. Without `hours_initial` the first step changes nothing."""
    on, hours = running(result, component), result[f"{component}_hours_initial"]
    return np.vstack([np.where(np.isnan(hours), on[0], hours > 0), on[:-1]])


def starts(result: View, component: str) -> Flags:
    changed = running(result, component) & ~running_before(result, component)
    return changed & committed(result, component)


def stops(result: View, component: str) -> Flags:
    changed = ~running(result, component) & running_before(result, component)
    return changed & committed(result, component)


def hours_in_state(result: View, component: str) -> Floats:
    """For how long the state has lasted when each step begins, and when the last one ends.

    A state whose beginning is unknown has lasted for ever.
    """
    changes = running(result, component) != running_before(result, component)
    hours = [np.nan_to_num(np.abs(result[f"{component}_hours_initial"]), nan=np.inf)]
    for changed, length in zip(changes, result["step_length"], strict=True):
        hours.append(np.where(changed, 0, hours[-1]) + length)
    return np.array(hours)


def generator_fuel(result: View) -> Floats:
    """Gas that each unit takes from the network, in kg/s."""
    heat = result["generator_p"] / result["generator_efficiency"]
    fuel = heat / result.scalar("gas_heating_value")
    fuel += result["generator_no_load_fuel"] * running(result, "generator")
    fuel += result["generator_start_fuel"] * starts(result, "generator") / (3600 * result.hours)
    return np.where(result.positions("generator_junction") >= 0, fuel, 0.0)
