"""A pipe's drag `f L / D + fittings`, times the size of the flow: that stays finite at rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.operating_point import LEAST_TURBULENT_REYNOLDS

_TWO_LOG10 = 2 / np.log(10)


@dataclass(frozen=True)
class Friction:
    """A drag that is fixed. Arrays have an entry for each instance of the pipe law."""

    fixed: Floats

    def drag_times(self, size: Any, at: Any = ..., log: Any = np.log) -> Any:
        return self.fixed[at] * size

    def with_slope(self, size: Floats) -> tuple[Floats, Floats]:
        """`drag size`, and the derivative of `drag size²`."""
        return self.fixed * size, 2 * self.fixed * size


@dataclass(frozen=True)
class Nikuradse(Friction):
    """The laminar factor, added to that of rough flow, which is part of `fixed`."""

    slenderness: Floats  # L / D; 0 where the friction does not follow the flow
    creeping: Floats  # the flow at a Reynolds number of 1

    def drag_times(self, size: Any, at: Any = ..., log: Any = np.log) -> Any:
        return self.fixed[at] * size + 64 * self.creeping[at] * self.slenderness[at]

    def with_slope(self, size: Floats) -> tuple[Floats, Floats]:
        return self.drag_times(size), self.drag_times(2 * size)


@dataclass(frozen=True)
class Colebrook(Friction):
    """Colebrook's factor or the laminar one, whichever is greater."""

    slenderness: Floats
    creeping: Floats
    roughness: Floats  # over the diameter

    def _solved(self, size: Any, at: Any, log: Any) -> tuple[Any, Any]:
        """`x = 1 / sqrt(f)` of `x = -2 log10(rough + viscous x)` by Newton, and `viscous`."""
        creeping, rough = self.creeping[at], self.roughness[at] / 3.71
        viscous = 2.51 * creeping / _greater(size, LEAST_TURBULENT_REYNOLDS * creeping)
        x = -_TWO_LOG10 * log(rough + 7 * viscous)
        for _ in range(2):
            inner = rough + viscous * x
            x = x - (x + _TWO_LOG10 * log(inner)) / (1 + _TWO_LOG10 * viscous / inner)
        return x, viscous

    def drag_times(self, size: Any, at: Any = ..., log: Any = np.log) -> Any:
        wall = _greater(size / self._solved(size, at, log)[0] ** 2, 64 * self.creeping[at])
        return self.fixed[at] * size + self.slenderness[at] * wall

    def with_slope(self, size: Floats) -> tuple[Floats, Floats]:
        (x, viscous), laminar = self._solved(size, ..., np.log), 64 * self.creeping
        pull = _TWO_LOG10 * viscous * (size > LEAST_TURBULENT_REYNOLDS * self.creeping)
        turbulent, inner = size / x**2, self.roughness / 3.71 + viscous * x
        slope = np.where(turbulent > laminar, 2 * turbulent * inner / (inner + pull), laminar)
        return (
            self.fixed * size + self.slenderness * np.maximum(turbulent, laminar),
            2 * self.fixed * size + self.slenderness * slope,
        )


def _greater(first: Any, second: Any) -> Any:
    """In arithmetic that a solver's symbols have."""
    return (first + second + abs(first - second)) / 2
