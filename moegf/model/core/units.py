"""The sizes by which variables and rows are divided, so that solvers see numbers near one."""

from dataclasses import dataclass

import numpy as np

from moegf.dataset.tolerances import Tolerances, typical_flow, typical_power
from moegf.dataset.view import View


@dataclass(frozen=True)
class Unit:
    """A typical size and the tolerance of a kind of quantity, both in the schema's unit."""

    size: float
    tolerance: float
    per_unit: float = 0.0  # the size in the paper's per-unit system

    def times(self, factor: float) -> "Unit":
        return Unit(self.size * factor, self.tolerance * factor, self.per_unit * factor)


PLAIN = Unit(1.0, 1e-6)
PAPER_POWER, PAPER_FLOW, PAPER_PRESSURE = 100.0, 100.0, 1e6  # MW, standard m3/s, Pa


@dataclass(frozen=True)
class Units:
    power: Unit
    flow: Unit
    pressure: Unit
    tolerances: Tolerances

    @property
    def mass(self) -> Unit:
        return self.flow.times(3600)

    @classmethod
    def of(cls, case: View) -> "Units":
        tolerances = Tolerances.of(case)
        # An element carries a smaller share of the whole in a larger network.
        power = typical_power(case) / np.sqrt(max(case.size("bus"), 1))
        flow = typical_flow(case) / np.sqrt(max(case.size("junction"), 1))
        ceilings = case["junction_pressure_max"]
        pressure = float(np.median(ceilings)) / 4 if ceilings.size else 1e6
        return cls(
            power=Unit(power, tolerances.power, power / PAPER_POWER),
            flow=Unit(flow, tolerances.flow, flow / (PAPER_FLOW * case.scalar("gas_density"))),
            pressure=Unit(pressure, tolerances.pressure * pressure, pressure / PAPER_PRESSURE),
            tolerances=tolerances,
        )
