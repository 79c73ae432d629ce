"""Geometry of the surface `A² - B² = Q|Q|` within a box: two circular cones that meet at Q = 0.

Points and normals are shaped (3, instance), in the order A, B, Q.
"""

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.square import TOUCH, signed_root

_SLACK = 1e-10  # points this far outside the box still count, which errs on the safe side
_MIRROR = np.array([[1.0], [1.0], [-1.0]])


def _mirrored(points: Floats) -> Floats:
    """Swapping the ends and reversing the flow maps one cone on the other."""
    return points[[1, 0, 2]] * _MIRROR


def _root(square: Floats) -> Floats:
    """NaN where there is no root, beyond rounding."""
    return np.sqrt(np.where(square > -_SLACK, np.abs(square), np.nan))


class _ForwardCone:
    """`A² = B² + Q²` with `Q >= 0`, within a box."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.ends = np.array([np.maximum(lower, 0), upper]).transpose(1, 0, 2)
        a, b, q = self.ends
        first, second = [0, 0, 1, 1], [0, 1, 0, 1]
        corners = [
            (a[first], b[second], _root(a[first] ** 2 - b[second] ** 2)),
            (a[first], _root(a[first] ** 2 - q[second] ** 2), q[second]),
            (np.hypot(b[first], q[second]), b[first], q[second]),
        ]
        self.corners = self._inside(np.concatenate(corners, axis=1))

    def candidates(self, normal: Floats) -> Floats:
        """Where a linear function can be least: a cone is ruled, so on a face of the box."""
        (a, b, q), (by_a, by_b, by_q) = self.ends, normal
        with np.errstate(divide="ignore", invalid="ignore"):
            across = np.hypot(by_b, by_q)
            q_at_b = -b * by_q * np.sign(by_a) / np.sqrt(by_a**2 - by_q**2)
            b_at_q = -q * by_b * np.sign(by_a) / np.sqrt(by_a**2 - by_b**2)
            stationary = [
                (a, -a * by_b / across, -a * by_q / across),
                (np.hypot(b, q_at_b), b, q_at_b),
                (np.hypot(b_at_q, q), b_at_q, q),
            ]
        return np.concatenate([self.corners, self._inside(np.concatenate(stationary, 1))], axis=1)

    def _inside(self, points: Floats) -> Floats:
        within = (points >= self.ends[:, :1] - _SLACK) & (points <= self.ends[:, 1:] + _SLACK)
        return np.where(within.all(axis=0), points, np.nan)


class Surface:
    def __init__(self, lower: Floats, upper: Floats) -> None:
        mirrored = np.array([_mirrored(lower), _mirrored(upper)])
        self._forward = _ForwardCone(lower, upper)
        self._backward = _ForwardCone(mirrored.min(axis=0), mirrored.max(axis=0))

    def lowest(self, normal: Floats) -> tuple[Floats, Floats]:
        """The least `normal @ point` on the surface, and the point. -inf if the box misses it."""
        backward = self._backward.candidates(_mirrored(normal))[[1, 0, 2]] * _MIRROR[:, None]
        points = np.concatenate([self._forward.candidates(normal), backward], axis=1)
        values = np.einsum("dci,di->ci", points, normal)
        values[np.isnan(values)] = np.inf
        best, instance = values.argmin(axis=0), np.arange(normal.shape[1])
        least = values[best, instance]
        return np.where(np.isfinite(least), least, -np.inf), points[:, best, instance]


def supports(lower: Floats, upper: Floats, normals: list[Floats]) -> Floats:
    """The least value of each normal on the surface, shaped (normal, instance)."""
    surface = Surface(np.tile(lower, len(normals)), np.tile(upper, len(normals)))
    return surface.lowest(np.hstack(normals))[0].reshape(len(normals), -1)


def implied(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds on each coordinate that those on the other two imply."""

    def end(own: Floats, other: Floats) -> Floats:
        (a, b, q), (_, other_b, other_q) = own * np.abs(own), other * np.abs(other)
        return signed_root(np.array([b + q, a - other_q, a - other_b]))

    return end(lower, upper), end(upper, lower)


def tangent_normal(point: Floats) -> Floats:
    """The inward normal of the cone on which the flow has the point's direction."""
    a, b, q = point
    forward = q >= 0
    downstream = np.where(forward, b, a)
    length = np.maximum(np.hypot(downstream, q), _SLACK)
    slope = -downstream / length
    return np.array([np.where(forward, 1, slope), np.where(forward, slope, 1), -q / length])


def enclosing_normals(lower: Floats, upper: Floats) -> list[Floats]:
    """For each direction, a tangent that limits the flow which a pressure drop can drive.

    Where the flow cannot take a direction, that plane becomes the chord which limits the drop.
    """
    a, b, _ = (lower + upper) / 2
    normals = []
    for sign, most, least in ((1, upper[2], lower[2]), (-1, -lower[2], -upper[2])):
        flow = np.where(most > 0, np.maximum(0.6 * most, (most + least) / 2), (most + least) / 2)
        normal = tangent_normal(np.array([a, b, sign * flow]))
        normals.append(np.where(most > 0, normal, -normal))
    return normals


def facet_normals(lower: Floats, upper: Floats, near: Floats) -> list[Floats]:
    """A tangent, and for each direction two planes that limit the drop which a flow can explain.

    These pass through three of four points: the slowest and the fastest flow, each at the lowest
    and at the highest pressures. A reverse flow counts only as far as the chord touches its cone.
    """
    mirrored = np.array([_mirrored(lower), _mirrored(upper)])
    backward = _chords(mirrored.min(axis=0), mirrored.max(axis=0))
    return [*_chords(lower, upper), *map(_mirrored, backward), tangent_normal(near)]


def _chords(lower: Floats, upper: Floats) -> list[Floats]:
    flow = np.array([np.clip(TOUCH * upper[2], lower[2], upper[2]), upper[2]])
    drive, ends = flow * np.abs(flow), np.array([lower, upper])[:, :, None]
    b = np.sqrt((ends[:, 0] ** 2 - drive).clip(0)).clip(lower[1], upper[1])  # (level, flow, ...)
    a = np.sqrt((b**2 + drive).clip(_SLACK))
    normals = []
    for end in (0, 1):  # the plane that holds both levels of this flow
        by_b = b[:, end].sum(axis=0) / a[:, end].sum(axis=0)
        rise = a[0, 1] - a[1, 0] - by_b * (b[0, 1] - b[1, 0])
        by_flow = rise / np.maximum(flow[1] - flow[0], 1e-6)
        normals.append(np.array([-np.ones(len(rise)), by_b, by_flow]))
    return normals


def separating_normal(lower: Floats, upper: Floats, point: Floats, rounds: int = 25) -> Floats:
    """The direction from `point` to the nearest point of the surface's hull, by Frank-Wolfe.

    Distance is measured in the drop A - B, the level A + B and the flow, each over its range,
    because the surface is far thinner in the first than in the others.
    """
    surface = Surface(lower, upper)
    flow = np.maximum(np.maximum(-lower[2], upper[2]), _SLACK)
    level = upper[0] + upper[1]
    spans = np.array([flow**2 / level, level, flow])

    def to_metric(offset: Floats) -> Floats:
        return np.array([offset[0] - offset[1], offset[0] + offset[1], offset[2]]) / spans

    def to_normal(direction: Floats) -> Floats:
        by_drop, by_level, by_flow = direction / spans
        normal = np.array([by_level + by_drop, by_level - by_drop, by_flow])
        return np.asarray(normal / np.maximum(np.abs(normal).max(axis=0), 1e-300))

    best = tangent_normal(point)
    nearest = np.nan_to_num(to_metric(surface.lowest(best)[1] - point))
    deepest = np.zeros(point.shape[1])
    for _ in range(rounds):
        normal = to_normal(nearest)
        vertex = np.nan_to_num(to_metric(surface.lowest(normal)[1] - point))
        depth = (vertex * nearest).sum(axis=0) / np.maximum(np.linalg.norm(nearest, axis=0), _SLACK)
        best, deepest = np.where(depth > deepest, normal, best), np.maximum(depth, deepest)
        edge = vertex - nearest
        step = -(nearest * edge).sum(axis=0) / np.maximum((edge**2).sum(axis=0), 1e-300)
        nearest = nearest + step.clip(0, 1) * edge
    return best
