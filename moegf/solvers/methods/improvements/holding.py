"""LPs of the gas network alone, while the grid stays where the last whole LP left it.

The grid is most of an LP's columns, and it settles long before the gas network does. The duals
tell when it would pay to move it again.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from moegf.arrays import Flags, Floats, Ints, dot
from moegf.dataset.schema import GRID_COMPONENTS
from moegf.model.core.law import Law
from moegf.model.core.problem import Problem
from moegf.solvers.backends.program import Program


@dataclass(frozen=True)
class HeldGrid:
    columns: Ints
    laws: tuple[Law, ...]  # those on the grid alone
    paid: Floats  # for each column, by the grid's own rows in the whole LP
    promise: float = np.inf  # the share of the costs that moving the grid might save

    @classmethod
    def after(cls, problem: Problem, whole: Program, x: Floats, duals: Floats) -> Self | None:
        """The grid as that LP left it. None unless there is a grid, and a law beyond it."""
        grid = problem.columns_of(GRID_COMPONENTS)
        laws = tuple(law for law in problem.laws if grid[law.columns].all())
        if not grid.any() or len(laws) == len(problem.laws):
            return None
        columns, matrix = np.flatnonzero(grid), whole.rows.matrix
        shared = _rows_left(whole, columns)
        held = cls(columns, laws, ((duals * ~shared) @ matrix)[columns])
        return held.repriced(problem, x, whole.cost - (duals * shared) @ matrix)

    def repriced(self, problem: Problem, x: Floats, reduced_cost: Floats) -> Self:
        """At the reduced costs of a held LP, each column moves by itself, up to a typical size."""
        at, curvature = self.columns, problem.curvature[self.columns]
        slope = reduced_cost[at] + curvature * x[at] - self.paid
        move = -slope / np.maximum(curvature, np.abs(slope) + 1e-12)
        move = move.clip(problem.lower[at] - x[at], problem.upper[at] - x[at])
        for law in self.laws:  # its columns cannot move by themselves
            move[np.isin(at, law.columns)] = 0
        saving = -dot(move, slope + curvature * move / 2)
        return replace(self, promise=problem.currency * saving / problem.turnover(x))

    def restrict(self, program: Program, x: Floats) -> Program:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self.columns] = upper[self.columns] = x[self.columns]
        rows = program.rows[_rows_left(program, self.columns)]
        return replace(program, lower=lower, upper=upper, rows=rows)


def _rows_left(program: Program, held: Ints) -> Flags:
    free = program.lower < program.upper
    free[held] = False
    return np.asarray(abs(program.rows.matrix) @ free > 0)
