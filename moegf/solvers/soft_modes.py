"""Modes without binaries: each switch must lie within a shrinking distance of one of its modes.

This is Scholtes' relaxation of complementarity, for two or three alternatives. While the distance
shrinks, prices decide which mode a switch drifts to, where rounding would take the nearest.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints
from moegf.model.problem import Problem, Rows
from moegf.solvers.modes import ROUNDING, Modes

SPARE = 0.02  # by which a slack may exceed the largest distance


@dataclass
class Nearness:
    """`soft minimum of a switch's distances - limit <= 0`, shaped like a law."""

    columns: Ints  # (mode, switch): the slacks that cover the distances
    allowed: Flags
    closest: float  # a limit at which every switch is in a mode, within the tolerances
    limit: float = 2.0
    sharpness: float = 0.5  # of the soft minimum; larger values commit to a mode earlier
    stride: float = np.inf  # the most that a tangent asks for, in distances to the nearest mode

    def __len__(self) -> int:
        return self.columns.shape[1]

    def minimum(self, slacks: Floats) -> Floats:
        powers = self.allowed * np.maximum(slacks, 1e-14) ** -self.sharpness
        return np.asarray(powers.sum(axis=0) ** (-1 / self.sharpness))

    def equation(self, arguments: Floats) -> Floats:
        nearest = (self.gradient(arguments) * np.maximum(arguments, 1e-14)).max(axis=0)
        return np.minimum(self.minimum(arguments) - self.limit, self.stride * nearest)

    def gradient(self, arguments: Floats) -> Floats:
        shares = self.minimum(arguments) / np.maximum(arguments, 1e-14)
        return np.asarray(self.allowed * shares ** (self.sharpness + 1))

    def curvature(self, arguments: Floats) -> Floats:
        # The minimum is concave, so its tangent errs on the safe side and needs no damping.
        return np.zeros_like(arguments)


class SoftModes:
    """`problem` has a slack for each mode in place of the binaries, which it fixes at 0."""

    def __init__(self, original: Problem) -> None:
        modes = self.modes = Modes(original)
        allowed = modes.allowed[modes.owner]
        common = np.where(allowed, modes.floors, np.inf).min(axis=1)
        extra = modes.floors - np.maximum(common, modes.least)[:, None]
        reach = modes.worst(np.where(allowed, extra, 0))
        # A switch with a mode that asks for no more than all its modes do is always in that one.
        self._contested = np.where(modes.allowed, reach > ROUNDING, True).all(axis=1)
        self._contested &= modes.allowed.any(axis=1)
        used = modes.allowed & self._contested[:, None]
        slack = np.zeros(used.shape, dtype=np.int64)
        count = int(self._contested.sum()) * used.shape[1]
        slack[self._contested] = original.width + np.arange(count).reshape(-1, used.shape[1])
        decisive = self._contested[modes.owner] & (extra > ROUNDING).any(axis=1)
        # Where modes meet, the least distance is several times the soft minimum.
        closest = float(modes.tolerance[decisive].min(initial=1e-4)) / 20
        self.nearness = Nearness(slack[self._contested].T, used[self._contested].T, closest)

        binary = np.zeros(original.width + 1, dtype=bool)
        binary[modes.columns] = True
        kept = ~modes.in_rows
        problem = replace(
            original,
            lower=np.where(binary[:-1], 0, original.lower),
            upper=np.where(binary[:-1], 0, original.upper),
            rows=original.rows[kept],
            row_tolerance=original.row_tolerance[kept],
            lazy=original.lazy[kept],
            priced=original.priced[kept],
        )
        most = np.where(used, reach + SPARE, 0)[self._contested].ravel()
        problem = problem.with_columns(np.zeros(count), np.zeros(count), most)

        shared = np.flatnonzero((common > modes.least + ROUNDING) & np.isfinite(common))
        row, mode = np.nonzero(used[modes.owner] & (extra > ROUNDING))
        ones = np.ones((len(row), 1))
        slacks = Rows.of_terms(slack[modes.owner[row], mode][:, None], ones, 0.0, 0.0)
        hard, soft = (
            Rows.stack([Rows(modes.matrix[at], floor, floor + np.inf)], problem.width)
            for at, floor in ((shared, common[shared]), (row, modes.floors[row, mode]))
        )
        covered = sparse.csr_array(soft.matrix + Rows.stack([slacks], problem.width).matrix)
        rows = Rows.stack([hard, replace(soft, matrix=covered)], problem.width)
        self.problem = problem.with_rows(rows)

    def lifted(self, x: Floats, margin: float) -> Floats:
        """A point of the original problem, with slacks that exceed its distances by `margin`."""
        slacks = self.modes.distances(x)[self._contested].ravel() + margin
        point = np.concatenate([x[: self.problem.width - len(slacks)], slacks])
        return point.clip(self.problem.lower, self.problem.upper)

    def farthest(self, x: Floats) -> float:
        """The largest soft minimum of a switch's distances."""
        return float(self.nearness.minimum(self.lifted(x, 0)[self.nearness.columns]).max())
