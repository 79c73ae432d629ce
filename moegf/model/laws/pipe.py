"""The pipe law, divided by `a + b` because that makes it nearly linear in the pressures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.laws import cone
from moegf.model.laws.base import TINY, Law, Planes
from moegf.model.laws.square import signed_root


@dataclass(frozen=True)
class PipeLaw(Law):
    """`weight_a a² - weight_b b² = resistance flow |flow|`."""

    weight_a: Floats
    weight_b: Floats
    resistance: Floats

    name = "pressure_drop"

    @property
    def inputs(self) -> Ints:
        return self.columns

    def equation(self, arguments: Any, at: Any = ...) -> Any:
        a, b, flow = arguments
        drive = self.weight_a[at] * a**2 - self.weight_b[at] * b**2
        return (drive - self.resistance[at] * flow * abs(flow)) / (a + b + TINY)

    def allowance(self, arguments: Floats) -> Floats:
        return np.asarray(self.tolerance * (arguments[0] + arguments[1] + TINY) / 2)

    def paper_residual(self, x: Floats) -> Floats:
        a, b, _ = x[self.columns]
        return np.asarray(super().paper_residual(x) * (a + b) / self.resistance)

    def gradient(self, arguments: Floats) -> Floats:
        a, b, flow = arguments
        h, by_flow = self.equation(arguments), -2 * self.resistance * np.abs(flow)
        slopes = np.array([2 * self.weight_a * a - h, -2 * self.weight_b * b - h, by_flow])
        return np.asarray(slopes / (a + b + TINY))

    def flow_curvature(self, arguments: Floats) -> Floats:
        """The second derivative of `h` in a positive flow."""
        return np.asarray(-2 * self.resistance / (arguments[0] + arguments[1] + TINY))

    def curvature(self, arguments: Floats) -> Floats:
        zero = np.zeros(len(self))
        return np.array([zero, zero, np.sign(arguments[2]) * self.flow_curvature(arguments)])

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        def implied(own: Floats, other: Floats) -> Floats:
            """Each argument rises with `own` bounds of some and `other` bounds of the rest."""
            a2, b2 = self.weight_a * own[0] ** 2, self.weight_b * own[1] ** 2
            a = (b2 + self.resistance * own[2] * np.abs(own[2])) / self.weight_a
            b = (a2 - self.resistance * other[2] * np.abs(other[2])) / self.weight_b
            flow = (a2 - self.weight_b * other[1] ** 2) / self.resistance
            return signed_root(np.array([a, b, flow]))

        return implied(lower, upper), implied(upper, lower)

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        scale = self._to_cone()
        return self._planes(cone.enclosing_normals(lower * scale, upper * scale), lower, upper)

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        return self._planes([cone.tangent_normal(near * self._to_cone())], lower, upper)

    def separating(self, lower: Floats, upper: Floats, point: Floats) -> Planes:
        """The deepest planes between `point` and the convex hull of the law within the bounds."""
        scale = self._to_cone()
        normal = cone.separating_normal(lower * scale, upper * scale, point * scale)
        return self._planes([normal], lower, upper)[0]

    def _planes(self, normals: list[Floats], lower: Floats, upper: Floats) -> list[Planes]:
        """Push each plane against the graph, which makes it valid whatever its normal."""
        scale = self._to_cone()
        surface = cone.Surface(lower * scale, upper * scale)
        return [Planes(normal * scale, surface.lowest(normal)[0] - TINY) for normal in normals]

    def _to_cone(self) -> Floats:
        return np.sqrt(np.array([self.weight_a, self.weight_b, self.resistance]))
