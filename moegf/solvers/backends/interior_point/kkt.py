"""The Newton system of the interior-point method, factorised again and again on one pattern."""

import numpy as np
from scipy import sparse

from moegf.arrays import Floats, Ints
from moegf.solvers.backends.interior_point.factorisation import factoriser_for

REFINEMENTS = 3


class NewtonSystem:
    """Solves `D dx - A' dy = g` and `A dx + damping dy = r`.

    The columns after those that `stages` lists have one entry at most, as slacks do, and are
    eliminated by hand. The rest is quasi-definite, so any ordering factorises it without
    pivoting, and the ordering and the symbolic factorisation are computed once.
    """

    def __init__(self, matrix: sparse.csr_array, stages: Ints) -> None:
        core, height = self._core, self._height = len(stages), matrix.shape[0]
        row = np.repeat(np.arange(height), np.diff(matrix.indptr))
        in_core = matrix.indices < core
        self._core_entries, self._lone_entries = np.flatnonzero(in_core), np.flatnonzero(~in_core)
        self._lone_rows = row[~in_core]
        self._lone_columns = matrix.indices[~in_core].astype(np.int64)

        # The upper triangle by columns is the lower one by rows: A's rows, each with a diagonal.
        counts = np.concatenate([np.zeros(core, int), np.bincount(row[in_core], None, height)])
        starts = np.concatenate([[0], np.cumsum(counts + 1)])
        self._diagonal = starts[1:] - 1
        self._off_diagonal = np.delete(np.arange(starts[-1]), self._diagonal)
        indices = np.empty(starts[-1], dtype=np.int64)
        indices[self._diagonal] = np.arange(len(counts))
        indices[self._off_diagonal] = matrix.indices[in_core]
        shape = (len(counts), len(counts))
        self._upper = sparse.csc_array((np.zeros(starts[-1]), indices, starts), shape)
        self._lower = self._upper.T  # shares the data
        self._factors = factoriser_for(self._upper, stages)
        self.set_matrix(matrix)

    def set_matrix(self, matrix: sparse.csr_array) -> None:
        self._upper.data[self._off_diagonal] = matrix.data[self._core_entries]
        self._lone_weights = matrix.data[self._lone_entries]

    def factorise(self, diagonal: Floats, damping: float) -> None:
        self._inverse = 1 / diagonal
        self._lone_ratio = self._lone_weights * self._inverse[self._lone_columns]
        folded = np.bincount(self._lone_rows, self._lone_ratio * self._lone_weights, self._height)
        self._pivots = np.concatenate([diagonal[: self._core], -folded - damping])
        self._upper.data[self._diagonal] = self._pivots
        self._factors.factorise(self._upper)

    def solve(self, g: Floats, r: Floats, accuracy: float = np.inf) -> tuple[Floats, Floats, float]:
        """`dx`, `dy` and their residual, which is measured only if an `accuracy` is asked for."""
        folded = np.bincount(
            self._lone_rows, self._lone_ratio * g[self._lone_columns], self._height
        )
        target = np.concatenate([g[: self._core], r - folded])
        solution, error = self._factors.solve(target), np.nan
        if accuracy < np.inf:
            solution, error = self._refined(solution, target, accuracy)
        dy = -solution[self._core :]
        dx = g * self._inverse
        dx[: self._core] = solution[: self._core]
        dx[self._lone_columns] += self._lone_ratio * dy[self._lone_rows]
        return dx, dy, error

    def _refined(self, solution: Floats, target: Floats, accuracy: float) -> tuple[Floats, float]:
        best, least = solution, np.inf
        for attempt in range(REFINEMENTS + 1):
            product = self._upper @ solution + self._lower @ solution - self._pivots * solution
            residual = target - product
            error = float(np.abs(residual).max(initial=0))
            if not error < least:
                break
            best, least = solution, error
            if error <= accuracy or attempt == REFINEMENTS:
                break
            solution = solution + self._factors.solve(residual)
        return best, least


class MergedSystem(NewtonSystem):
    """Factorises equal columns as one, for a matrix that stays as it is.

    A piecewise-linear term has a column for each segment, and every one would widen the factor.
    """

    def __init__(self, matrix: sparse.csr_array, stages: Ints) -> None:
        core = len(stages)
        fingerprints = np.random.default_rng(0).uniform(1, 2, matrix.shape[0]) @ matrix[:, :core]
        _, first, group = np.unique(fingerprints, return_index=True, return_inverse=True)
        leader = np.concatenate([first[group], np.arange(core, matrix.shape[1])])
        unlike = sparse.coo_array(matrix != matrix[:, leader]).col
        leader[unlike] = unlike
        leaders, self._group = np.unique(leader, return_inverse=True)
        super().__init__(matrix[:, leaders], stages[leaders[leaders < core]])

    def factorise(self, diagonal: Floats, damping: float) -> None:
        self._give = 1 / diagonal
        total = np.bincount(self._group, self._give)
        self._share = self._give / total[self._group]
        super().factorise(1 / total, damping)

    def solve(self, g: Floats, r: Floats, accuracy: float = np.inf) -> tuple[Floats, Floats, float]:
        mean = np.asarray(np.bincount(self._group, self._share * g), float)
        together, dy, error = super().solve(mean, r, accuracy)
        dx = self._give * (g - mean[self._group])
        dx += self._share * (together - np.bincount(self._group, dx))[self._group]
        return dx, dy, error
