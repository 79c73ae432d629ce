"""The pipe law, divided by `a + b` because that makes it nearly linear in the pressures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.core.law import LEAST_PRESSURE, Law, Lifting, Planes
from moegf.model.core.rows import Rows
from moegf.model.laws import cone, square
from moegf.model.laws.directions import Directions


@dataclass(eq=False)
class PipeLaw(Law):
    """`weight_a a² - weight_b b² = resistance flow |flow|`."""

    weight_a: Floats
    weight_b: Floats
    resistance: Floats

    name = "pressure_drop"

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        return self.undivided(arguments, at, log) / self.divisor(arguments)

    def undivided(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        a, b, flow = arguments
        drive = self.weight_a[at] * a**2 - self.weight_b[at] * b**2
        return drive - self.resistance[at] * flow * abs(flow)

    def divisor(self, arguments: Any) -> Any:
        return arguments[0] + arguments[1] + LEAST_PRESSURE

    @property
    def damped(self) -> tuple[Ints, Floats]:
        return self.columns[2:], np.sqrt(self.paper_scale * self.resistance)

    def allowance(self, arguments: Floats) -> Floats:
        return np.asarray(self.tolerance * (arguments[0] + arguments[1] + LEAST_PRESSURE) / 2)

    def gradient(self, arguments: Floats) -> Floats:
        a, b, flow = arguments
        h, by_flow = self.equation(arguments), -2 * self.resistance * np.abs(flow)
        slopes = np.array([2 * self.weight_a * a - h, -2 * self.weight_b * b - h, by_flow])
        return np.asarray(slopes / (a + b + LEAST_PRESSURE))

    def slopes(self, arguments: Floats, least_flow: float) -> Floats:
        """The slope of `q|q|` vanishes at zero, where a tangent would let any flow pass freely."""
        slopes = self.gradient(arguments)
        slopes[2] = np.minimum(slopes[2], least_flow * self.flow_curvature(arguments))
        return slopes

    def flow_curvature(self, arguments: Floats) -> Floats:
        """The second derivative of `h` in a positive flow."""
        return np.asarray(-2 * self.resistance / (arguments[0] + arguments[1] + LEAST_PRESSURE))

    def curvature(self, arguments: Floats) -> Floats:
        zero = np.zeros(len(self))
        return np.array([zero, zero, np.sign(arguments[2]) * self.flow_curvature(arguments)])

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        scale = self._to_cone()
        least, most = cone.implied(lower * scale, upper * scale)
        return least / scale, most / scale

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        scale = self._to_cone()
        return self._planes(cone.enclosing_normals(lower * scale, upper * scale), lower, upper)

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        return self._planes([cone.tangent_normal(near * self._to_cone())], lower, upper)

    def separating(self, lower: Floats, upper: Floats, point: Floats) -> list[Planes]:
        scale = self._to_cone()
        normal = cone.separating_normal(lower * scale, upper * scale, point * scale)
        return self._planes([normal], lower, upper)

    def facets(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        scale = self._to_cone()
        normals = cone.facet_normals(lower * scale, upper * scale, near * scale)
        return self._planes(normals, lower, upper)

    def disjunction(self, lower: Floats, upper: Floats, first: int) -> Directions:
        return Directions(self, lower, upper, first)

    def polyhedron(self, lower: Floats, upper: Floats, tangents: int, first: int) -> Lifting:
        """(27e): a column for each squared pressure (23), whose difference lies within (24)."""
        pressures, at, end = np.unique(self.columns[:2], return_index=True, return_inverse=True)
        squares, ones = first + np.arange(len(pressures)), np.ones(len(pressures))
        least, most = lower[:2].ravel()[at], upper[:2].ravel()[at]
        rows = [_beside(square.square_secant(least, most), -1, pressures, squares, ones)]
        for tangent in square.square_tangents(least, most, tangents):
            rows.append(_beside(tangent, 1, pressures, squares, ones))
        ends, drive = squares[end.reshape(2, -1)], np.array([self.weight_a, -self.weight_b])
        for side, envelope in ((1, square.below_signed_square), (-1, square.above_signed_square)):
            for slope, intercept in envelope(lower[2], upper[2]):
                line = self.resistance * slope, self.resistance * intercept
                rows.append(_beside(line, side, self.columns[2], ends, drive))
        return Lifting(rows, least**2, most**2)

    def _planes(self, normals: list[Floats], lower: Floats, upper: Floats) -> list[Planes]:
        """Push each plane against the graph, which makes it valid whatever its normal."""
        scale = self._to_cone()
        offsets = cone.supports(lower * scale, upper * scale, normals) - LEAST_PRESSURE
        return [Planes(normal * scale, at) for normal, at in zip(normals, offsets, strict=True)]

    def _to_cone(self) -> Floats:
        return np.sqrt(np.array([self.weight_a, self.weight_b, self.resistance]))


def _beside(line: square.Line, side: float, x: Ints, columns: Ints, weights: Floats) -> Rows:
    """`side (weights @ columns - slope x - intercept) >= 0`"""
    all_weights = side * np.vstack([weights, -line[0]])
    return Rows.of_terms(np.vstack([columns, x]).T, all_weights.T, side * line[1], np.inf)
