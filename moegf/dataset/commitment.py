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
