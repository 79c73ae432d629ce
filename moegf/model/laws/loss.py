"""Branch losses: `loss = factor flow²`. The factor is negative where the resistance is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.law import Law, Planes
from moegf.model.laws import square


@dataclass(eq=False)
class LossLaw(Law):
    factor: Floats

    name = "loss"
    explicit, slack, convex = True, False, True

    @property
    def parabola(self) -> Floats:
        return self.factor

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        flow, loss = arguments
        return loss - self.factor[at] * flow**2

    def gradient(self, arguments: Floats) -> Floats:
        return np.array([-2 * self.factor * arguments[0], np.ones(len(self))])

    def curvature(self, arguments: Floats) -> Floats:
        return np.array([-2 * self.factor, np.zeros(len(self))])

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        ends = self.factor * np.array(square.square_range(lower[0], upper[0]))
        return np.array([lower[0], ends.min(axis=0)]), np.array([upper[0], ends.max(axis=0)])

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        slope, intercept = square.square_secant(lower[0], upper[0])
        normal, offset = self._above((slope, intercept))
        return [Planes(-normal, -offset)]

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        return [self._above(square.square_tangent(near[0]))]

    def _above(self, line: square.Line) -> Planes:
        """`loss / factor >= line`, in units of the loss."""
        size = np.abs(self.factor)
        return Planes(np.array([-size * line[0], np.sign(self.factor)]), size * line[1])
