"""The case's laws of density and friction, at the local pressure and flow."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.dataset.gas_properties import paper_compressibility
from moegf.dataset.view import View

LEAST_TURBULENT_REYNOLDS = 1000.0  # about where Colebrook's curve meets the laminar one
_PER_LOG = 2 / np.log(10)


@dataclass(frozen=True)
class Density:
    """`p (1 + packing p) / (zrt + zrt_slope p)`, which covers a fixed Z and both laws."""

    zrt: Floats | float
    zrt_slope: float = 0.0
    packing: float = 0.0

    @classmethod
    def of(cls, case: View, fixed_compressibility: Floats) -> "Density":
        constant, temperature = case.scalar("gas_constant"), case.scalar("gas_temperature")
        ideal, law = constant * temperature, case.setting("compressibility_law")
        if law == "paper":  # its 1 / Z is linear in the pressure
            pressure = np.array(1e7)
            z = paper_compressibility(pressure, pressure, constant, temperature)
            return cls(ideal, packing=float((1 / z - 1) / pressure))
        if law == "linear":
            offset, slope = (case.scalar(f"gas_compressibility_{k}") for k in ("offset", "slope"))
            return cls(offset * ideal, zrt_slope=slope * ideal)
        return cls(fixed_compressibility * ideal)

    def at(self, pressure: Floats) -> tuple[Floats, Floats]:
        """The density, and its derivative by the pressure."""
        if self.zrt_slope:
            zrt = self.zrt + self.zrt_slope * pressure
            return pressure / zrt, self.zrt / zrt**2
        more = self.packing / self.zrt * pressure
        per_pressure = 1 / self.zrt + more
        return per_pressure * pressure, per_pressure + more


class Friction:
    """Darcy's factor times the size of the flow, which stays finite in laminar flow."""

    def __init__(self, case: View, step: int, pipes: Ints) -> None:
        """`pipes` holds the pipe of each cell."""
        diameter, roughness = case["pipe_diameter"][pipes], case["pipe_roughness"][pipes]
        law = case.setting("friction_law")
        follows = np.isfinite(roughness) & bool(law)
        fittings = case["pipe_loss_coefficient"][pipes] * diameter / case["pipe_length"][pipes]
        flow_per_reynolds = np.pi / 4 * diameter * case.scalar("gas_viscosity")
        self._law = law if follows.any() else ""
        self._laminar = np.where(follows, 64 * flow_per_reynolds, 0.0)
        rough = 1 / (2 * np.log10(diameter / roughness) + 1.14) ** 2 if law == "nikuradse" else 0.0
        self._fixed = fittings + np.where(follows, rough, case["pipe_friction"][step, pipes])
        self.typical = fittings + case["pipe_friction"][step, pipes]
        self._least_turbulent = LEAST_TURBULENT_REYNOLDS * flow_per_reynolds
        self._smooth = 1 / (2.51 * _PER_LOG * flow_per_reynolds)
        self._rough = np.where(follows, roughness / diameter / 3.71, 0.0)
        self._weight = follows / _PER_LOG**2

    def at(self, flow: Floats) -> tuple[Floats, Floats]:
        """`f |q|`, and the derivative of `f |q| q` by the flow `q`."""
        size = np.abs(flow)
        drag = self._fixed * size
        if not self._law:
            return drag, 2 * drag
        if self._law == "nikuradse":
            return drag + self._laminar, 2 * drag + self._laminar
        # Colebrook's equation is x + ln(rough s + x) = ln(s), with x = 1 / (_PER_LOG sqrt(f)).
        # One substitution and one step of Newton's method give f to five digits.
        scaled = self._smooth * np.maximum(size, self._least_turbulent)
        log, rough = np.log(scaled), self._rough * scaled
        x = log - np.log(rough + log - 1.7)
        inner = rough + x
        x -= (x + np.log(inner) - log) * inner / (inner + 1)
        turbulent = self._weight * size / (x * x)
        slope = np.maximum(2 * turbulent * inner / (inner + 1), self._laminar)
        return drag + np.maximum(turbulent, self._laminar), 2 * drag + slope
