"""Linear relaxations: the laws give way to planes that every feasible schedule satisfies."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.laws import square
from moegf.model.laws.base import Law, Planes
from moegf.model.laws.linepack import MeanPressureLaw
from moegf.model.laws.loss import LossLaw
from moegf.model.laws.pipe import PipeLaw
from moegf.model.problem import Problem, Rows

NARROWEST = 1e-4  # interior-point methods need some room between bounds


def rows_of(law: Law, planes: Iterable[Planes], chosen: Flags | bool = True) -> Rows:
    parts = []
    for normal, offset in planes:
        used = chosen & np.isfinite(offset) & np.isfinite(normal).all(axis=0)
        parts.append(Rows.of_terms(law.columns.T[used], normal.T[used], offset[used], np.inf))
    return Rows.stack(parts, int(law.columns.max(initial=0)) + 1)


def enclosure(law: Law, lower: Floats, upper: Floats, near: Floats) -> Rows:
    """The law's envelope and its cuts at a point, with no columns added."""
    least, most = lower[law.columns], upper[law.columns]
    return rows_of(law, [*law.envelope(least, most), *law.cuts(least, most, near[law.columns])])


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


def with_linear_costs(problem: Problem) -> tuple[Problem, LossLaw]:
    """Give each quadratic cost a column, and return the parabola that it must lie above."""
    squared = np.flatnonzero(problem.curvature)
    count = len(squared)
    parabola = LossLaw(
        columns=np.array([squared, problem.width + np.arange(count)]),
        present=np.ones((1, count), dtype=bool),
        tolerance=np.full(count, 1e-6),
        paper_scale=np.zeros(count),
        component="",
        factor=problem.curvature[squared] / 2,
    )
    linear = replace(problem, curvature=np.zeros(problem.width))
    return linear.with_columns(np.ones(count), np.zeros(count), np.full(count, np.inf)), parabola


def spread_tangents(law: LossLaw, lower: Floats, upper: Floats, count: int) -> Rows:
    """Tangents at even spaces; an endless range is covered to a hundred typical sizes."""
    least, most = lower[law.columns[0]], upper[law.columns[0]]
    least = np.where(np.isfinite(least), least, np.minimum(most, 0) - 100)
    most = np.where(np.isfinite(most), most, np.maximum(least, 0) + 100)
    shares = np.linspace(0, 1, count)
    return rows_of(law, (law.tangent(least + share * (most - least)) for share in shares))


def polyhedral(problem: Problem, lower: Floats, upper: Floats, tangents: int) -> Problem:
    """The paper's relaxation (12), with envelopes of x², x|x| and the mean pressure."""
    relaxed = confined(problem, lower, upper)
    for law in problem.laws:
        if isinstance(law, PipeLaw):
            relaxed = _with_squared_pipe_law(relaxed, law, lower, upper, tangents)
            continue
        least, most = lower[law.columns], upper[law.columns]
        parts = [rows_of(law, law.envelope(least, most))]
        if isinstance(law, LossLaw):
            parts.append(spread_tangents(law, lower, upper, tangents))
        if isinstance(law, MeanPressureLaw):
            for a, b in ((least, least), (least, most), (most, least), (most, most)):
                parts.append(rows_of(law, law.cuts(least, most, np.array([a[0], b[1], a[2]]))))
        relaxed = relaxed.with_rows(Rows.stack(parts, relaxed.width))
    return relaxed


def _with_squared_pipe_law(
    relaxed: Problem, law: PipeLaw, lower: Floats, upper: Floats, tangents: int
) -> Problem:
    """A column stands for each squared pressure; their difference lies in the flow's envelope."""
    pressures, end = np.unique(law.columns[:2], return_inverse=True)
    squares = relaxed.width + np.arange(len(pressures))
    least, most = lower[pressures], upper[pressures]
    relaxed = relaxed.with_columns(np.zeros(len(pressures)), least**2, most**2)

    def lines(columns: Ints, weights: Floats, x: Ints, line: square.Line, side: float) -> Rows:
        """`side (weights @ columns - slope x - intercept) >= 0`"""
        all_weights = side * np.vstack([weights, -line[0]])
        return Rows.of_terms(np.vstack([columns, x]).T, all_weights.T, side * line[1], np.inf)

    ones = np.ones(len(pressures))
    parts = [lines(squares, ones, pressures, square.square_secant(least, most), -1)]
    for tangent in square.square_tangents(least, most, tangents):
        parts.append(lines(squares, ones, pressures, tangent, 1))
    ends, flow = squares[end.reshape(2, -1)], law.columns[2]
    drive = np.array([law.weight_a, -law.weight_b])
    for side, envelope in ((1, square.below_signed_square), (-1, square.above_signed_square)):
        for slope, intercept in envelope(lower[flow], upper[flow]):
            line = law.resistance * slope, law.resistance * intercept
            parts.append(lines(ends, drive, flow, line, side))
    return relaxed.with_rows(Rows.stack(parts, relaxed.width))
