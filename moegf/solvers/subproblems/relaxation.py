"""Linear relaxations: the laws give way to planes that every feasible schedule satisfies."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.law import Law, Lifting
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows

NARROWEST = 1e-4  # interior-point methods need some space between bounds
FOLDS = 14  # a square is then met within 4^-15 = 9.3e-10 of its squared range
WIDEST = 100.0  # typical sizes from zero, beyond which a square follows its tangent


def enclosure(law: Law, lower: Floats, upper: Floats, near: Floats) -> Rows:
    """The law's envelope and its cuts at a point, with no columns added."""
    least, most = lower[law.columns], upper[law.columns]
    return law.rows([*law.envelope(least, most), *law.cuts(least, most, near[law.columns])])


def confined(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """The problem without its laws, whose arguments get their implied bounds instead."""
    argument = np.zeros(problem.width, dtype=bool)
    for law in problem.laws:
        argument[law.columns] = True
    return replace(
        problem,
        lower=np.where(argument, np.maximum(lower - NARROWEST, problem.lower), problem.lower),
        upper=np.where(argument, np.minimum(upper + NARROWEST, problem.upper), problem.upper),
        laws=(),
    )


def polyhedral(problem: Problem, lower: Floats, upper: Floats, tangents: int) -> Problem:
    """The paper's relaxation (27), but for its costs."""
    relaxed = confined(problem, lower, upper)
    for law in problem.laws:
        box = lower[law.columns], upper[law.columns]
        relaxed = relaxed.with_lifting(law.polyhedron(*box, tangents, relaxed.width))
    return relaxed


def with_cost_tangents(
    problem: Problem, lower: Floats, upper: Floats, spread: int, points: list[Floats]
) -> Problem:
    """A column for each quadratic cost, above its tangents at even spaces and at `points`."""
    squared = np.flatnonzero(problem.curvature)
    factor, count = problem.curvature[squared] / 2, len(squared)
    first, last = (np.clip(end, lower[squared], upper[squared]) for end in (-WIDEST, WIDEST))
    columns = np.column_stack([squared, problem.width + np.arange(count)])
    rows = [
        Rows.of_terms(columns, np.c_[-2 * factor * at, np.ones(count)], -factor * at**2, np.inf)
        for at in [*np.linspace(first, last, spread), *(x[squared] for x in points)]
    ]
    linear = replace(problem, curvature=np.zeros(problem.width))
    linear = linear.with_columns(np.ones(count), np.zeros(count), np.full(count, np.inf))
    return linear.with_lifting(Lifting(rows))


def with_lifted_costs(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """The problem with a lifted polyhedron just below each quadratic cost, as in (26).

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
