"""A pipe's mean pressure, to which its linepack is proportional."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.base import TINY, Law, Planes


def mean_pressure(a: Any, b: Any) -> Any:
    """Convex, and rising in both end pressures."""
    return 2 / 3 * (a + b - a * b / (a + b + TINY))


@dataclass(frozen=True)
class MeanPressureLaw(Law):
    name = "linepack"

    def equation(self, arguments: Any, at: Any = ...) -> Any:
        a, b, mean = arguments
        return mean - mean_pressure(a, b)

    def allowance(self, arguments: Floats) -> Floats:
        return np.asarray(self.tolerance * (np.abs(arguments[2]) + TINY))

    def gradient(self, arguments: Floats) -> Floats:
        a, b = arguments[0] + TINY, arguments[1] + TINY
        by_a, by_b = 1 - (b / (a + b)) ** 2, 1 - (a / (a + b)) ** 2
        return np.array([-2 / 3 * by_a, -2 / 3 * by_b, np.ones(len(self))])

    def curvature(self, arguments: Floats) -> Floats:
        # Left out: it acts on the difference of the end pressures alone, and a diagonal would
        # also hold back their common level, which is how a pipe packs.
        return np.zeros_like(arguments)

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return (
            np.array([lower[0], lower[1], mean_pressure(lower[0], lower[1]) - TINY]),
            np.array([upper[0], upper[1], mean_pressure(upper[0], upper[1]) + TINY]),
        )

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        """The two planes through three corners of the box, which lie above the graph."""
        planes = []
        for (a, b), (far_a, far_b) in ((lower[:2], upper[:2]), (upper[:2], lower[:2])):
            corner = mean_pressure(a, b)
            by_a = _slope(mean_pressure(far_a, b) - corner, far_a - a)
            by_b = _slope(mean_pressure(a, far_b) - corner, far_b - b)
            normal = np.array([by_a, by_b, -np.ones(len(self))])
            planes.append(Planes(normal, by_a * a + by_b * b - corner - TINY))
        return planes

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        # The function is homogeneous, so its tangents pass through the origin.
        return [Planes(self.gradient(near), np.full(len(self), -TINY))]


def _slope(rise: Floats, run: Floats) -> Floats:
    return np.divide(rise, run, out=np.full(len(rise), 0.5), where=np.abs(run) > TINY)
