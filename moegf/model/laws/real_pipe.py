"""The pipe law with a compressibility and a friction that follow the pressure and the flow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.gas_properties import Compressibility, mean_pressure
from moegf.model.core.law import LEAST_PRESSURE, Law, Lifting, Planes
from moegf.model.laws import cone
from moegf.model.laws.friction import Friction
from moegf.model.laws.linepack import mean_pressure_slopes
from moegf.model.laws.pipe import PipeLaw

_GRID = 0.5 ** np.arange(0.0, 12.5, 0.5)[:, None]  # shares of the largest flow


@dataclass(eq=False)
class RealPipeLaw(PipeLaw):
    """`w a² - (w + e) b² = ideal Z drag(flow) flow |flow|`, where `e = climb / Z`.

    The fixed law that it inherits is a typical one. That gives the curvature, and the normals of
    the planes, which then give way by as much as the two laws can differ.
    """

    ideal: Floats  # the resistance at Z = 1 and a drag of 1
    climb: Floats  # at Z = 1
    z_offset: Floats
    z_slope: Floats
    z_damping: Floats
    friction: Friction

    def _gas(self, at: Any = ...) -> Compressibility:
        return Compressibility(self.z_offset[at], self.z_slope[at], self.z_damping[at])

    def undivided(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        a, b, flow = arguments
        z = self._gas(at).at(mean_pressure(a, b))
        climb = self.climb[at] / z
        drive = _weight(climb) * (a**2 - b**2) - climb * b**2
        return drive - self.ideal[at] * z * flow * self.friction.drag_times(abs(flow), at, log)

    def gradient(self, arguments: Floats) -> Floats:
        a, b, flow = arguments
        gas, mean, squares = self._gas(), mean_pressure(a, b), a**2 - b**2
        z, (drag, growth) = gas.at(mean), self.friction.with_slope(np.abs(flow))
        climb, loss, total = self.climb / z, self.ideal * flow * drag, a + b + LEAST_PRESSURE
        weight = _weight(climb)
        h = (weight * squares - climb * b**2 - z * loss) / total
        by_z = climb / z * (b**2 - _weight_slope(climb) * squares) - loss
        by_a, by_b = by_z * gas.derivative(mean) * mean_pressure_slopes(a, b)
        by_ends = 2 * weight * a + by_a - h, by_b - 2 * (weight + climb) * b - h
        return np.asarray(np.array([*by_ends, -self.ideal * z * growth]) / total)

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        scales, excess = self._band(lower, upper)
        least, most = cone.implied(*_on_cone(lower, upper, scales, excess))
        least[2] = np.where(least[2] > 0, (least[2] - excess).clip(0), least[2])
        most[2] = np.where(most[2] < 0, (most[2] + excess).clip(None, 0), most[2])
        return (least / scales).min(axis=0), (most / scales).max(axis=0)

    def polyhedron(self, lower: Floats, upper: Floats, tangents: int, first: int) -> Lifting:
        return Law.polyhedron(self, lower, upper, tangents, first)

    def facets(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        """Their fixed law is the one in the middle of the bounds, so that they close in."""
        scales, excess = self._band(lower, upper)
        middle = scales.mean(axis=0)
        normals = cone.facet_normals(lower * middle, upper * middle, near * middle)
        return _giving_way(normals, lower, upper, middle, scales, excess)

    def _planes(self, normals: list[Floats], lower: Floats, upper: Floats) -> list[Planes]:
        return _giving_way(normals, lower, upper, self._to_cone(), *self._band(lower, upper))

    def _band(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Within the bounds a point of the law, times a scale between these two, lies on the cone.

        Slow flows meet more friction, and may lie further from zero by `excess`.
        """
        z = self._gas().at(np.array([mean_pressure(end[0], end[1]) for end in (lower, upper)]))
        climb, fastest = self.climb / z, np.maximum(-lower[2], upper[2]).clip(LEAST_PRESSURE)
        flows, weight = _GRID * fastest, _weight(climb)
        root = np.sqrt(self.friction.drag_times(flows) / flows)  # it never rises with the flow
        slower = np.maximum(((root[1:] - root[0]) * flows[:-1]).max(axis=0), root[-1] * flows[-1])
        squares = np.array([1 + 0 * z, 1 + climb / weight, self.ideal * z / weight])
        scales = np.sqrt(self.weight_a * squares).swapaxes(0, 1)
        excess = np.where(root[-1] > root[0] * (1 + 1e-12), slower, 0) * scales[:, 2].max(axis=0)
        scales[:, 2] *= root[0]
        return scales, excess


def _giving_way(
    normals: list[Floats],
    lower: Floats,
    upper: Floats,
    fixed: Floats,
    scales: Floats,
    excess: Floats,
) -> list[Planes]:
    """Planes of the law with the `fixed` scale, moved to hold for every scale of the band."""
    offsets = cone.supports(*_on_cone(lower, upper, scales, excess), normals)
    errors = np.concatenate([(scales - fixed) * end for end in (lower, upper)])
    planes = []
    for normal, offset in zip(normals, offsets, strict=True):
        give = (normal * errors).max(axis=0).sum(axis=0) + np.abs(normal[2]) * excess
        planes.append(Planes(normal * fixed, offset - give - LEAST_PRESSURE))
    return planes


def _on_cone(lower: Floats, upper: Floats, scales: Floats, excess: Floats) -> tuple[Floats, Floats]:
    least, most = (lower * scales).min(axis=0), (upper * scales).max(axis=0)
    least[2] -= excess * (lower[2] < 0)
    most[2] += excess * (upper[2] > 0)
    return least, most


def _weight(e: Any) -> Any:
    """`e / (exp(e) - 1)` by its series, which needs no case for level pipes."""
    square = e * e
    return 1 - e / 2 + square * (1 / 12 - square * (1 / 720 - square / 30240))


def _weight_slope(e: Floats) -> Floats:
    square = e * e
    return -1 / 2 + e * (1 / 6 - square * (1 / 180 - square / 5040))
