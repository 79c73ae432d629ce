"""A pipe's mean pressure, to which its linepack is proportional."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.dataset.gas_properties import Compressibility, mean_pressure
from moegf.model.core.law import LEAST_PRESSURE, Law, Lifting, Planes


@dataclass(eq=False)
class MeanPressureLaw(Law):
    """`mean = (2/3) (a + b - a b / (a + b))`, which is convex and rises in both end pressures.

    It states no curvature. That acts on the difference of the end pressures alone, and a diagonal
    would also hold back their common level, which is how a pipe packs.
    """

    name = "linepack"
    explicit, slack, convex = True, False, True

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        a, b, mean = arguments
        return mean - mean_pressure(a, b)

    def allowance(self, arguments: Floats) -> Floats:
        return np.asarray(self.tolerance * (np.abs(arguments[2]) + LEAST_PRESSURE))

    def gradient(self, arguments: Floats) -> Floats:
        return np.array([*-mean_pressure_slopes(arguments[0], arguments[1]), np.ones(len(self))])

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return (
            np.array([lower[0], lower[1], mean_pressure(lower[0], lower[1]) - LEAST_PRESSURE]),
            np.array([upper[0], upper[1], mean_pressure(upper[0], upper[1]) + LEAST_PRESSURE]),
        )

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        """The two planes through three corners of the box, which lie above the graph."""
        planes = []
        for (a, b), (far_a, far_b) in ((lower[:2], upper[:2]), (upper[:2], lower[:2])):
            corner = mean_pressure(a, b)
            by_a = _slope(mean_pressure(far_a, b) - corner, far_a - a)
            by_b = _slope(mean_pressure(a, far_b) - corner, far_b - b)
            normal = np.array([by_a, by_b, -np.ones(len(self))])
            planes.append(Planes(normal, by_a * a + by_b * b - corner - LEAST_PRESSURE))
        return planes

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        # The function is homogeneous, so its tangents pass through the origin.
        normal = MeanPressureLaw.gradient(self, near)
        return [Planes(normal, np.full(len(self), -LEAST_PRESSURE))]

    def polyhedron(self, lower: Floats, upper: Floats, tangents: int, first: int) -> Lifting:
        """(25): a tangent at each corner of the box."""
        planes = self.envelope(lower, upper)
        for a, b in ((lower, lower), (lower, upper), (upper, lower), (upper, upper)):
            planes += self.cuts(lower, upper, np.array([a[0], b[1], a[2]]))
        return Lifting([self.rows(planes)])

    @property
    def damped(self) -> tuple[Ints, float]:
        return self.columns[:0], 1.0


@dataclass(eq=False)
class RealGasLaw(MeanPressureLaw):
    """The last argument is `g(mean) = mean / Z(mean)`, which is in proportion to the density.

    `g` rises, and is convex unless Z does too. So a line beside it turns a plane of the mean
    pressure into one of this law.
    """

    z_offset: Floats
    z_slope: Floats
    z_damping: Floats

    def _g(self, mean: Any, at: Any = ...) -> Any:
        gas = Compressibility(self.z_offset[at], self.z_slope[at], self.z_damping[at])
        return mean / gas.at(mean)

    def _g_slope(self, mean: Floats) -> Floats:
        gas = Compressibility(self.z_offset, self.z_slope, self.z_damping)
        return np.asarray((1 - self._g(mean) * gas.derivative(mean)) / gas.at(mean))

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        return arguments[2] - self._g(mean_pressure(arguments[0], arguments[1]), at)

    def gradient(self, arguments: Floats) -> Floats:
        slopes = super().gradient(arguments)
        slopes[:2] *= self._g_slope(mean_pressure(arguments[0], arguments[1]))
        return slopes

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = super().narrow(lower, upper)
        least[2], most[2] = self._g(least[2]), self._g(most[2])
        return least, most

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        return self._through_g(super().envelope(lower, upper), lower, upper, (lower + upper) / 2)

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        return self._through_g(super().cuts(lower, upper, near), lower, upper, near)

    def _through_g(
        self, planes: list[Planes], lower: Floats, upper: Floats, near: Floats
    ) -> list[Planes]:
        least, most, touch = (mean_pressure(point[0], point[1]) for point in (lower, upper, near))
        tangent, wide = self._g_slope(touch), most - least > LEAST_PRESSURE
        chord = np.where(wide, _slope(self._g(most) - self._g(least), most - least), tangent)
        moved = []
        for normal, offset in planes:
            side = normal[2]  # 1 for a floor, -1 for a ceiling
            touches = (side > 0) == (self.z_slope <= 0)
            slope, through = np.where(touches, tangent, chord), np.where(touches, touch, least)
            intercept = self._g(through) - slope * through
            moved.append(
                Planes(np.array([*normal[:2] * slope, side]), slope * offset + side * intercept)
            )
        return moved


def mean_pressure_slopes(a: Floats, b: Floats) -> Floats:
    a, b = a + LEAST_PRESSURE, b + LEAST_PRESSURE
    return np.asarray(2 / 3 * (1 - (np.array([b, a]) / (a + b)) ** 2))


def _slope(rise: Floats, run: Floats) -> Floats:
    return np.divide(rise, run, out=np.full(len(rise), 0.5), where=np.abs(run) > LEAST_PRESSURE)
