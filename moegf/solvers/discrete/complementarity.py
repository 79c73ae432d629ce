"""Modes without binaries: each switch must lie within a shrinking distance of one of its modes.

This is Scholtes' relaxation of complementarity, for two or three alternatives. While the distance
shrinks, prices decide which mode a switch drifts to, where rounding would take the nearest.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats
from moegf.model.core.law import Law
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.discrete.modes import ROUNDING, Modes

SPARE = 0.02  # by which a slack may exceed the largest distance
LEAST_SLACK = 1e-14


@dataclass(eq=False)
class Complementarity(Law):
    """`smooth minimum of a switch's distances from its modes <= tau`.

    The arguments are slacks that cover the distances. The minimum is concave, so its tangent errs
    on the safe side and needs no curvature.
    """

    allowed: Flags  # (mode, switch)
    tau_min: float  # at which every switch is in a mode, within the tolerances
    tau: float = 2.0
    exponent: float = 0.5  # of the minimum, a negative p-norm; larger values commit earlier
    step_cap: float = np.inf  # the most that a tangent asks for, in distances to the nearest mode

    name, sense = "complementarity", "<="

    def minimum(self, slacks: Floats) -> Floats:
        powers = self.allowed * np.maximum(slacks, LEAST_SLACK) ** -self.exponent
        return np.asarray(powers.sum(axis=0) ** (-1 / self.exponent))

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Floats:
        nearest = (self.gradient(arguments) * np.maximum(arguments, LEAST_SLACK)).max(axis=0)
        return np.minimum(self.minimum(arguments) - self.tau, self.step_cap * nearest)

    def gradient(self, arguments: Floats) -> Floats:
        shares = self.minimum(arguments) / np.maximum(arguments, LEAST_SLACK)
        return np.asarray(self.allowed * shares ** (self.exponent + 1))


class RelaxedModes:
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
        self.switches = np.flatnonzero(self._contested)  # one for each instance of the law
        used = modes.allowed & self._contested[:, None]
        slack = np.zeros(used.shape, dtype=np.int64)
        count = int(self._contested.sum()) * used.shape[1]
        slack[self._contested] = original.width + np.arange(count).reshape(-1, used.shape[1])
        decisive = self._contested[modes.owner] & (extra > ROUNDING).any(axis=1)
        # Where n modes meet, the least distance is up to n^4 times the smooth minimum.
        meeting = used.sum(axis=1).max(initial=2) ** 4
        tau_min = float(modes.tolerance[decisive].min(initial=1e-4)) / (1.25 * meeting)
        slacks, none = slack[self._contested].T, np.zeros(0)
        self.law = Complementarity(
            slacks, none > 0, none, none, "", used[self._contested].T, tau_min
        )

        binary = np.zeros(original.width + 1, dtype=bool)
        binary[modes.columns] = True
        problem = replace(
            original.with_only(~modes.in_rows),
            lower=np.where(binary[:-1], 0, original.lower),
            upper=np.where(binary[:-1], 0, original.upper),
        )
        most = np.where(used, reach + SPARE, 0)[self._contested].ravel()
        problem = problem.with_columns(np.zeros(count), np.zeros(count), most)

        shared = np.flatnonzero((common > modes.least + ROUNDING) & np.isfinite(common))
        row, mode = np.nonzero(used[modes.owner] & (extra > ROUNDING))
        ones = np.ones((len(row), 1))
        cover = Rows.of_terms(slack[modes.owner[row], mode][:, None], ones, 0.0, 0.0)
        hard, soft = (
            Rows.stack([Rows(modes.matrix[at], floor, floor + np.inf)], problem.width)
            for at, floor in ((shared, common[shared]), (row, modes.floors[row, mode]))
        )
        covered = sparse.csr_array(soft.matrix + Rows.stack([cover], problem.width).matrix)
        rows = Rows.stack([hard, replace(soft, matrix=covered)], problem.width)
        self.problem = problem.with_rows(rows)

    def lifted(self, x: Floats, margin: float) -> Floats:
        """A point of the original problem, with slacks that exceed its distances by `margin`."""
        slacks = self.modes.distances(x)[self._contested].ravel() + margin
        point = np.concatenate([x[: self.problem.width - len(slacks)], slacks])
        return point.clip(self.problem.lower, self.problem.upper)

    def farthest(self, x: Floats) -> float:
        """The largest smooth minimum of a switch's distances."""
        return float(self.law.minimum(self.lifted(x, 0)[self.law.columns]).max())
