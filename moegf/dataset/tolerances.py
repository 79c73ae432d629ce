"""How closely a schedule must meet the equations to be called feasible."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.view import View

# Below these sizes the tolerances shrink in proportion.
TRANSMISSION_POWER = 100.0  # MW
TRANSMISSION_FLOW = 10.0  # kg/s


@dataclass(frozen=True)
class Tolerances:
    branch: float  # MW; also compressor power
    power: float  # MW, for balances and limits
    flow: float  # kg/s, for balances and limits
    pressure: float  # share of the pressure, for the pipe law and pressure limits
    linepack: float  # share of the linepack
    angle: float  # degree

    @classmethod
    def of(cls, case: View) -> "Tolerances":
        power = min(1.0, typical_power(case) / TRANSMISSION_POWER)
        flow = min(1.0, typical_flow(case) / TRANSMISSION_FLOW)
        return cls(
            branch=0.01 * power,
            power=0.001 * power,
            flow=0.001 * flow,
            pressure=5e-5 * max(flow, 0.01),
            linepack=5e-5,
            angle=1e-4,
        )


def typical_power(case: View) -> float:
    """Peak load in MW, or the capacity where no load is fixed."""
    return _peak(case["load_p"]) or _peak(case["generator_p_max"]) or TRANSMISSION_POWER


def typical_flow(case: View) -> float:
    """Peak gas demand in kg/s with the units' fuel, or the supplies' capacity if there is none."""
    burning = case.positions("generator_junction") >= 0
    output = np.minimum(case["generator_p_max"][:, burning], typical_power(case))
    fuel = output / case["generator_efficiency"][burning] / case.scalar("gas_heating_value")
    demand = _peak(case["demand_flow"]) + _peak(case["offtake_flow_max"]) + _peak(fuel)
    return demand or _peak(case["supply_flow_max"]) or TRANSMISSION_FLOW


def _peak(values: Floats) -> float:
    return float(np.where(np.isfinite(values), np.abs(values), 0).sum(axis=1).max())
