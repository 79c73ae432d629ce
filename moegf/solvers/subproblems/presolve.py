"""Tighter bounds and fewer rows. Columns keep their places, so points need no translation."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from moegf.arrays import Floats, Ints
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows

PASSES = 6
SAFETY = 1e-9  # against rounding, by which derived bounds are widened
WORTH_ANOTHER_PASS = 0.05  # share of its range by which some bound must have moved


class Contradiction(Exception):
    """The bounds and rows admit no point."""


def prepared(problem: Problem) -> tuple[Problem, Floats, Floats]:
    """The problem as a method takes it, and its implied bounds."""
    bounds = implied_bounds(problem, PASSES)
    return simplified(_with_forced_modes(problem, *bounds)), *bounds


def implied_bounds(problem: Problem, passes: int) -> tuple[Floats, Floats]:
    """Bounds that hold at some optimum, propagated through the rows and the laws."""
    lower = np.maximum(problem.lower, np.minimum(-problem.reach, problem.upper))
    upper = np.minimum(problem.upper, np.maximum(problem.reach, problem.lower))
    binary, propagation = problem.discrete, _Propagation(problem.rows)
    for _ in range(passes):
        before = upper - lower
        for law in problem.laws:
            least, most = law.narrow(lower[law.columns], upper[law.columns])
            np.fmax.at(lower, law.columns.ravel(), least.ravel() - 1e-7)
            np.fmin.at(upper, law.columns.ravel(), most.ravel() + 1e-7)
        propagation.narrow(lower, upper)
        lower[binary], upper[binary] = np.ceil(lower[binary] - 1e-6), np.floor(upper[binary] + 1e-6)
        if (lower > upper + 1e-5).any():
            raise Contradiction
        lower = np.clip(np.minimum(lower, upper), problem.lower, problem.upper)
        upper = np.maximum(upper, lower)
        if not (upper - lower < (1 - WORTH_ANOTHER_PASS) * before - 1e-6).any():
            break
    return lower, upper


class _Propagation:
    """Each entry of a row is limited by the row's range less the extremes of the others."""

    def __init__(self, rows: Rows) -> None:
        self._rows, matrix = rows, rows.matrix
        self._row = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        matrix = self._rows.matrix
        ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
        return np.minimum(*ends), np.maximum(*ends)

    def total(self, terms: Floats) -> Floats:
        return np.asarray(np.bincount(self._row, terms, len(self._rows)), dtype=float)

    def _others(self, terms: Floats, infinity: float) -> Floats:
        endless = np.isinf(terms)
        if not endless.any():
            return self.total(terms)[self._row] - terms
        finite = np.where(endless, 0, terms)
        others = self.total(finite)[self._row] - finite
        return np.where(self.total(endless * 1.0)[self._row] > endless, infinity, others)

    def narrow(self, lower: Floats, upper: Floats) -> None:
        rows, matrix = self._rows, self._rows.matrix
        least, most = self.extremes(lower, upper)
        high = (rows.upper[self._row] + SAFETY - self._others(least, -np.inf)) / matrix.data
        low = (rows.lower[self._row] - SAFETY - self._others(most, np.inf)) / matrix.data
        np.maximum.at(lower, matrix.indices, np.minimum(low, high))
        np.minimum.at(upper, matrix.indices, np.maximum(low, high))


def _with_forced_modes(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """Fix the modes that the implied bounds decide. Other implied bounds would distort prices."""
    binary = problem.discrete
    return replace(
        problem,
        lower=np.where(binary, lower, problem.lower),
        upper=np.where(binary, upper, problem.upper),
    )


def simplified(problem: Problem) -> Problem:
    """The problem without fixed entries and needless rows."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    rows, kept = problem.rows, np.arange(len(problem.rows))
    while True:
        fixed = lower == upper
        rows = _without_columns(rows, np.where(fixed, lower, np.nan))
        counts = np.diff(rows.matrix.indptr)
        if (rows.excess(np.zeros(problem.width)) > problem.row_tolerance[kept])[counts == 0].any():
            raise Contradiction
        single = (counts == 1) & ~problem.priced[kept]
        _move_to_bounds(rows[single], lower, upper)
        rows, kept = rows[(counts > 0) & ~single], kept[(counts > 0) & ~single]
        if np.array_equal(fixed, lower == upper):
            break
    rows, distinct = _merged(rows, problem.priced[kept])
    rows, kept = _without_idle_sides(rows, lower, upper), kept[distinct]
    useful = np.isfinite(rows.lower) | np.isfinite(rows.upper)
    kept = kept[useful]
    return replace(
        problem.with_only(kept, replace(rows[useful], numbers=problem.rows.ids[kept])),
        lower=lower,
        upper=upper,
        guess=problem.guess.clip(lower, upper),
        cold=problem.cold.clip(lower, upper),
        constraints={},
    )


def _without_columns(rows: Rows, values: Floats) -> Rows:
    """Move the columns that have a value to the right-hand side."""
    known, matrix = ~np.isnan(values), rows.matrix
    constant = matrix @ np.where(known, values, 0)
    data = np.where(known[matrix.indices], 0, matrix.data)
    reduced = sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
    reduced.eliminate_zeros()
    return Rows(reduced, rows.lower - constant, rows.upper - constant)


def _move_to_bounds(singles: Rows, lower: Floats, upper: Floats) -> None:
    ends = np.array([singles.lower, singles.upper]) / singles.matrix.data
    np.maximum.at(lower, singles.matrix.indices, ends.min(axis=0))
    np.minimum.at(upper, singles.matrix.indices, ends.max(axis=0))
    _close_slivers(lower, upper)


def _close_slivers(lower: Floats, upper: Floats) -> None:
    """A range that only rounding opens or crosses is a single value."""
    width = upper - lower
    if (width < -1e-7).any():
        raise Contradiction
    sliver = width < 1e-11
    lower[sliver] = upper[sliver] = (lower[sliver] + upper[sliver]) / 2


def _merged(rows: Rows, protected: Floats) -> tuple[Rows, Ints]:
    """Join rows that are equal up to sign: two inequalities may then become one equation."""
    fingerprint = rows.matrix @ np.random.default_rng(0).uniform(1, 2, rows.matrix.shape[1])
    sign = np.where(fingerprint < 0, -1.0, 1.0)
    key = np.where(protected, -1.0 - np.arange(len(rows)), np.abs(fingerprint))
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    ends = np.array([rows.lower, rows.upper]) * sign * sign[first][group]
    lower, upper = np.full(len(first), -np.inf), np.full(len(first), np.inf)
    np.maximum.at(lower, group, ends.min(axis=0))
    np.minimum.at(upper, group, ends.max(axis=0))
    _close_slivers(lower, upper)
    order = np.argsort(first)
    return Rows(rows.matrix[first[order]], lower[order], upper[order]), first[order]


def _without_idle_sides(rows: Rows, lower: Floats, upper: Floats) -> Rows:
    """Drop the limits of inequalities that the bounds already guarantee."""
    propagation = _Propagation(rows)
    least, most = (propagation.total(terms) for terms in propagation.extremes(lower, upper))
    ranged = rows.lower < rows.upper
    return Rows(
        rows.matrix,
        np.where(ranged & (least >= rows.lower - 1e-12), -np.inf, rows.lower),
        np.where(ranged & (most <= rows.upper + 1e-12), np.inf, rows.upper),
    )
