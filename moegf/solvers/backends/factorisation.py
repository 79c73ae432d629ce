"""Sparse LDL factorisations of one pattern, with an ordering that suits a horizon.

Minimum degree alone lets the eliminated regions sprawl over many steps, so that the work grows
far faster than the horizon. Cutting the horizon every few steps keeps it linear.
"""

from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse

from moegf.arrays import Floats, Ints

STEPS_BETWEEN_CUTS = 3
WIDEST_CUT = 150  # beyond this, dense blocks dominate and a supernodal code is faster
# A rough dissection takes half the time of the default one and leaves 4 % more fill.
_SUPERNODAL_SETTINGS = {
    "ordering": "metis",
    "nd_init_trials": 2,
    "nd_fm_passes": 3,
    "nd_move_limit": 100,
    "nd_leaf_size": 2000,
    "scaling": "one_pass",  # else one huge pivot makes all ordinary ones count as zero
    "force_accept": True,
}


class Factoriser(Protocol):
    def factorise(self, upper: sparse.csc_array) -> None: ...

    def solve(self, target: Floats) -> Floats: ...


def factoriser_for(upper: sparse.csc_array, stages: Ints) -> Factoriser:
    """`stages` gives the time step of the leading columns; the others stand for rows."""
    cuts = _cuts(upper, stages)
    if max(map(len, cuts), default=0) > WIDEST_CUT:
        return _Supernodal(upper)
    return _Simplicial(upper, cuts)


def _cuts(upper: sparse.csc_array, stages: Ints) -> list[Ints]:
    """For every few steps, the columns through which that step acts on the next."""
    steps = int(stages.max(initial=0)) + 1
    if steps < 2 * STEPS_BETWEEN_CUTS:
        return []
    entries = upper.tocoo()
    staged = (entries.row < len(stages)) & (entries.col >= len(stages))
    column, row = entries.row[staged], entries.col[staged]
    column, row = column[stages[column] >= 0], row[stages[column] >= 0]
    stage = stages[column]
    first, last = np.full(upper.shape[0], steps), np.zeros(upper.shape[0], dtype=np.int64)
    np.minimum.at(first, row, stage)
    np.maximum.at(last, row, stage)
    # Rows over many steps, such as a cap, are few, and no cut could avoid them.
    wide = np.zeros(upper.shape[0], dtype=bool)
    wide[row[(stage > first[row]) & (stage < last[row])]] = True
    following = (stage + 1) % steps
    linking = ~wide[row] & ((following == first[row]) | (following == last[row]))
    columns = np.unique(column[linking])
    cut_after = range(steps - 1, STEPS_BETWEEN_CUTS - 2, -STEPS_BETWEEN_CUTS)
    return [columns[stages[columns] == step] for step in cut_after]


class _Simplicial:
    """QDLDL. It takes no ordering, but puts a cut last if explicit zeros join its columns."""

    def __init__(self, upper: sparse.csc_array, cuts: list[Ints]) -> None:
        entries = upper.tocoo()
        pairs = [cut[np.array(np.triu_indices(len(cut), 1))] for cut in cuts]
        row, column = np.hstack([np.array([entries.row, entries.col]), *pairs])
        numbers = np.minimum(np.arange(len(row)), upper.nnz) + 1.0
        self._padded = sparse.csc_array((numbers, (row, column)), upper.shape)
        self._source = self._padded.data.astype(np.int64) - 1
        # The constructor leaks its factor if a pivot is zero, so it is given the identity.
        pattern = self._padded.tocoo()
        self._padded.data[:] = pattern.row == pattern.col
        self._solver = qdldl.Solver(self._padded, upper=True) if upper.nnz else None

    def factorise(self, upper: sparse.csc_array) -> None:
        self._padded.data[:] = np.append(upper.data, 0.0)[self._source]
        if self._solver is not None:
            self._solver.update(self._padded, upper=True)

    def solve(self, target: Floats) -> Floats:
        return target if self._solver is None else np.asarray(self._solver.solve(target))


class _Supernodal:
    """RSLAB, with nested dissection."""

    def __init__(self, upper: sparse.csc_array) -> None:
        import rslab

        numbered = sparse.csc_array((np.arange(1.0, upper.nnz + 1), upper.indices, upper.indptr))
        lower = numbered.T.tocsc()
        self._source = lower.data.astype(np.int64) - 1
        self._analysis = rslab.analyze(lower, path="ldlt", **_SUPERNODAL_SETTINGS)
        self._factors: Any = None

    def factorise(self, upper: sparse.csc_array) -> None:
        self._factors = None  # frees the memory first
        self._factors = self._analysis.factor(upper.data[self._source])

    def solve(self, target: Floats) -> Floats:
        return np.asarray(self._factors.solve(target))
