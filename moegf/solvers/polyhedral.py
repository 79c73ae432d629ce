"""The paper's polyhedral relaxation: one LP, whose cost no schedule can undercut."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats
from moegf.model.problem import Problem, Rows
from moegf.solvers import relaxation
from moegf.solvers.backends.highs import Highs
from moegf.solvers.backends.program import Program
from moegf.solvers.certificate import dual_bound
from moegf.solvers.task import Task

FOLDS = 14  # a square is then met within 4^-15 = 9.3e-10 of its squared range
WIDEST = 100.0  # typical sizes from zero, beyond which a square follows its tangent


def polyhedral(task: Task) -> None:
    tangents, run = task.options.parameters.tangents, task.run
    enclosed = relaxation.polyhedral(task.problem, task.lower, task.upper, tangents)
    linear = with_lifted_costs(enclosed, task.lower, task.upper)
    solution = Highs("ipx").solve(Program.without_laws(linear), run.clock)
    if solution.duals is not None:
        run.bound = proven_bound(task, linear, solution.duals)
    if solution.x is not None:
        run.record("relaxed", solution.x)
        run.relaxed = run.latest


def proven_bound(task: Task, relaxed: Problem, duals: Floats) -> float:
    """In money, from any duals of a convex problem that relaxes the task's."""
    lower, upper, own = relaxed.lower.copy(), relaxed.upper.copy(), slice(task.problem.width)
    for bound, implied in ((lower, task.lower), (upper, task.upper)):
        bound[own] = np.where(np.isfinite(bound[own]), bound[own], implied)
    least = dual_bound(Program.without_laws(relaxed), duals, lower, upper)
    return relaxed.currency * (least + relaxed.offset)


def with_lifted_costs(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """The problem with a lifted polyhedron just below each quadratic cost.

    On [0, w], `t² = w t - (w/2) f1 - (w/4) f2 - ...`, where each `f` is the one before, folded at
    the middle of its range. As the cost wants each fold large, two rows state it; and `n` folds
    do the work of 2^n tangents.
    """
    squared = np.flatnonzero(problem.curvature)
    factor, count = problem.curvature[squared] / 2, len(squared)
    least, most = lower[squared], upper[squared]
    first, last = np.clip(-WIDEST, least, most), np.clip(WIDEST, least, most)
    spans = (last - first) / 2.0 ** np.arange(FOLDS + 1)[:, None]

    # The new columns: t, its folds, and the parts of the variable below and above t's range.
    new = problem.width + np.arange((FOLDS + 3) * count).reshape(FOLDS + 3, count)
    slopes = np.vstack([first + last, -spans[1:], -2 * first, 2 * last])
    ceilings = np.vstack([spans, first - least, most - last])
    constant = factor @ (first**2 - spans[-1] ** 2 / 4)
    linear = replace(problem, curvature=np.zeros(problem.width), offset=problem.offset + constant)
    linear = linear.with_columns((factor * slopes).ravel(), np.zeros(new.size), ceilings.ravel())

    parts = np.column_stack([squared, new[0], new[-2], new[-1]])
    folds = np.column_stack([new[1 : FOLDS + 1].ravel(), new[:FOLDS].ravel()])
    rows = [
        Rows.of_terms(parts, np.tile([1.0, -1, 1, -1], (count, 1)), first, first),
        Rows.of_terms(folds, np.tile([1.0, -1], (len(folds), 1)), -np.inf, 0.0),
        Rows.of_terms(folds, np.ones(folds.shape), -np.inf, spans[:-1].ravel()),
    ]
    return linear.with_rows(Rows.stack(rows, linear.width))
