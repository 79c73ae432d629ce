"""Sparse LDL factorisations of one pattern, with an ordering that suits a horizon.

Minimum degree alone lets the eliminated regions sprawl over many steps, so that the work grows
far faster than the horizon. Cutting the horizon every few steps keeps it linear.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse

from moegf.arrays import Floats, Ints
from moegf.cores import allowed_threads
from moegf.model.core.horizon import steps_before_cuts
from moegf.solvers.backends.interior_point.condensation import Condensation, numbered

WIDEST_CUT = 150  # beyond this, dense blocks dominate and a supernodal code is faster
_SUPERNODAL_SETTINGS = {
    "ordering": "metis",
    "nd_max_imbalance": 0.4,  # lets a cut follow the narrow places: a quarter less arithmetic
    "scaling": "one_pass",  # else one huge pivot makes all ordinary ones count as zero
    "force_accept": True,
}


def _load_rslab() -> None:
    """In a thread that lasts: once the one that loaded it ends, its allocator crashes Python."""
    loaded = threading.Event()

    def load() -> None:
        with suppress(Exception):  # `_WithFallback` tells of it
            import rslab  # noqa: F401
        loaded.set()
        if threading.current_thread() is not threading.main_thread():
            threading.Event().wait()

    if threading.current_thread() is threading.main_thread():
        load()
    else:
        threading.Thread(target=load, daemon=True).start()
        loaded.wait()


_load_rslab()


class Factoriser(Protocol):
    def factorise(self, upper: sparse.csc_array) -> None: ...

    def solve(self, target: Floats) -> Floats: ...


def factoriser_for(upper: sparse.csc_array, stages: Ints) -> Factoriser:
    """`stages` gives the time step of the leading columns; the others stand for rows."""
    cuts = _cuts(upper, stages)
    if max(map(len, cuts), default=0) > WIDEST_CUT:
        return _WithFallback(upper, len(stages), cuts)
    return _Simplicial(upper, cuts)


def _cuts(upper: sparse.csc_array, stages: Ints) -> list[Ints]:
    """For every few steps, the columns through which that step acts on the next."""
    steps = int(stages.max(initial=0)) + 1
    if not (cut_after := steps_before_cuts(steps)):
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
    return [columns[stages[columns] == step] for step in cut_after]


class _WithFallback:
    """`_Condensed`, and `_Simplicial` from the moment that RSLAB is missing or fails."""

    def __init__(self, upper: sparse.csc_array, columns: int, cuts: list[Ints]) -> None:
        self._upper, self._cuts = upper, cuts
        self._factors: Factoriser
        with self._guarded():
            self._factors = _Condensed(upper, columns)

    def factorise(self, upper: sparse.csc_array) -> None:
        self._upper = upper
        if isinstance(self._factors, _Condensed):
            with self._guarded():
                self._factors.factorise(upper)
                return
        self._factors.factorise(upper)

    def solve(self, target: Floats) -> Floats:
        if isinstance(self._factors, _Condensed):
            with self._guarded():
                return self._factors.solve(target)
            self._factors.factorise(self._upper)
        return self._factors.solve(target)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:  # a panic in Rust is no `Exception`
            message = f"RSLAB failed ({error!r}), so the slower QDLDL takes its place."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            self._factors = _Simplicial(self._upper, self._cuts)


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

        lower = numbered(upper).T.tocsc()
        self._source = lower.data.astype(np.int64) - 1
        self._analysis = rslab.analyze(
            lower, path="ldlt", threads=allowed_threads(), **_SUPERNODAL_SETTINGS
        )
        self._factors: Any = None

    def factorise(self, upper: sparse.csc_array) -> None:
        self._factors = None  # frees the memory first
        self._factors = self._analysis.factor(upper.data[self._source])

    def solve(self, target: Floats) -> Floats:
        return np.asarray(self._factors.solve(target))


class _Condensed:
    """`_Supernodal`, on what a `Condensation` leaves."""

    def __init__(self, upper: sparse.csc_array, columns: int) -> None:
        self._condensation = Condensation(upper, columns)
        self._factors = _Supernodal(self._condensation.rest)

    def factorise(self, upper: sparse.csc_array) -> None:
        self._condensation.eliminate(upper)
        self._factors.factorise(self._condensation.rest)

    def solve(self, target: Floats) -> Floats:
        rest, parts = self._condensation.reduced(target)
        return self._condensation.expanded(self._factors.solve(rest), parts)
