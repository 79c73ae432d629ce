"""Rows that join a subproblem only once an iterate breaks one of them."""

from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows

# New rows cost a new ordering, so those near their limits join the broken ones.
NEAR_LIMIT = 0.25  # share of a row's range
NEAR_GENERATED = 0.025  # in typical sizes, as for a row with one limit


@dataclass(frozen=True)
class LazyRows:
    """The problem's lazy rows that still wait, and its generators."""

    problem: Problem
    waiting: Rows
    known: Ints  # the ids of the rows that need not be generated

    @classmethod
    def of(cls, problem: Problem) -> "LazyRows":
        return cls(problem, problem.rows[problem.lazy], problem.rows.ids)

    def released(self, x: Floats) -> "tuple[Rows, LazyRows] | None":
        """The rows to add and those that are left, if `x` breaks any."""
        problem, waiting = self.problem, self.waiting
        broken = problem.generators and len(problem.generated(x, -1e-9, self.known))
        if not (broken or (waiting.excess(x) > 1e-9).any()):
            return None
        near, new = _near_limits(problem, waiting, x), _generated(problem, x, self.known)
        rest = LazyRows(problem, waiting[~near], np.concatenate([self.known, new.ids]))
        return Rows.stack([waiting[near], new], problem.width), rest


def with_rows_active_at(problem: Problem, x: Floats) -> Problem:
    """The problem for a start near the optimum: the rows that matter there do not wait."""
    lazy = problem.lazy.copy()
    lazy[problem.lazy] = ~_near_limits(problem, problem.rows[problem.lazy], x)
    return with_rows_generated_at(replace(problem, lazy=lazy), x)


def with_rows_generated_at(problem: Problem, x: Floats) -> Problem:
    if not problem.generators:
        return problem
    tolerance = min(source.tolerance for source in problem.generators)
    return problem.with_rows(_generated(problem, x, problem.rows.ids), tolerance, priced=True)


def _generated(problem: Problem, x: Floats, known: Ints) -> Rows:
    return problem.generated(x, NEAR_GENERATED, known)


def _near_limits(problem: Problem, rows: Rows, x: Floats) -> Flags:
    """All rows of each element that is near a limit in some step."""
    span = rows.upper - rows.lower
    near = rows.slack(x) <= np.where(np.isfinite(span), NEAR_LIMIT * span, NEAR_GENERATED)
    element = problem.elements[rows.matrix.indices[rows.matrix.indptr[:-1]]]
    return np.isin(element, element[near])
