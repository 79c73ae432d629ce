"""Costs on expressions, added to a problem that is already built."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.core.algebra import Linear
from moegf.model.core.horizon import steps_before_cuts
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows


class SoftTerms:
    """Each term is a new column, and a row that ties it to its expression. `x` grows along."""

    def __init__(self, problem: Problem, x: Floats, weight: float) -> None:
        self.problem, self.x, self._weight = problem, x, weight

    def squared(self, expression: Linear, factor: Floats) -> None:
        self._add(expression, 0.0, factor, -np.inf)

    def squared_moves(self, move: Linear, factor: Floats) -> None:
        """Of a change since the step before. Across a cut of the horizon a row would widen it."""
        problem, across = self.problem, np.zeros(move.shape, dtype=bool)
        across[(np.array(steps_before_cuts(len(across)), dtype=int) + 1) % len(across)] = True
        low, high = move.span(problem.lower, problem.upper)
        term = (move * np.sqrt(self._weight * factor))[across & (high > low)]
        rows = Rows.of_terms(term.columns, term.weights, -term.constant, -term.constant)
        squares = Rows.stack([*filter(None, [problem.squares]), rows], problem.width)
        self.problem = replace(problem, squares=squares)
        self.squared(move, factor * ~across)

    def squared_columns(self, columns: Ints, factor: Floats) -> None:
        curvature = self.problem.curvature.copy()
        curvature[columns] += 2 * self._weight * factor
        self.problem = replace(self.problem, curvature=curvature)

    def excess(self, expression: Linear, linear: Floats | float, squared: Floats | float) -> None:
        """Of the positive part."""
        self._add(expression, linear, squared, 0.0)

    def _add(
        self, expression: Linear, linear: Floats | float, squared: Floats | float, least: float
    ) -> None:
        problem = self.problem
        low, high = expression.span(problem.lower, problem.upper)
        used = (high > np.maximum(low, least)) & (linear + squared > 0)
        # In a cycle of one step a move is a column less itself.
        used &= (np.ptp(expression.columns, axis=-1) > 0) | (expression.weights.sum(axis=-1) != 0)
        if not (count := int(used.sum())):
            return
        term = expression[used]
        cost, curvature = (
            self._weight * np.broadcast_to(factor, used.shape)[used] for factor in (linear, squared)
        )
        wider = problem.with_columns(cost, np.full(count, least), np.full(count, np.inf))
        wider = replace(wider, curvature=np.concatenate([problem.curvature, 2 * curvature]))
        columns = np.column_stack([term.columns, problem.width + np.arange(count)])
        weights = np.column_stack([term.weights, -np.ones(count)])
        rows = Rows.of_terms(
            columns, weights, -term.constant + (-np.inf if least == 0 else 0), -term.constant
        )
        rows.matrix.sum_duplicates()
        rows.matrix.eliminate_zeros()
        self.problem = wider.with_rows(rows, tolerance=np.inf)
        self.x = np.concatenate([self.x, term.value(self.x).clip(least)])
