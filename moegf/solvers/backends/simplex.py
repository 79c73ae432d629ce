"""An LP that stays in HiGHS while it changes a little, and whose answers are checked by duality."""

from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from moegf.arrays import Floats, Ints, dot
from moegf.solvers.backends.certificate import ROUNDING, dual_bound
from moegf.solvers.backends.highs import QuietHighs, as_lp
from moegf.solvers.backends.program import Program
from moegf.solvers.core.clock import Clock

_DUAL, _PRIMAL = 1, 4
PIVOTS_A_ROW = 10  # beyond which it has stalled


class Proof(NamedTuple):
    bound: float  # inf if there is no point, -inf if nothing was proved
    x: Floats | None  # None unless optimal
    duals: Floats  # of the program's rows, then of the added ones
    pivots: int


class Simplex:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock, self._highs = program, clock, QuietHighs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)  # the model is scaled
        self._highs.setOptionValue("primal_simplex_bound_perturbation_multiplier", 0.0)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._highs.setOptionValue("simplex_iteration_limit", PIVOTS_A_ROW * len(program.rows) + 99)
        self._highs.passModel(as_lp(program))
        self._transpose = program.rows.matrix.T
        self._all = np.arange(len(program.cost), dtype=np.int32)
        self._columns: Ints = np.zeros((0, 1), dtype=np.int64)
        self._weights, self._floors = np.zeros((0, 1)), np.zeros(0)

    @property
    def height(self) -> int:
        return len(self._program.rows) + len(self._floors)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def set_cost(self, cost: Floats) -> None:
        self._program = replace(self._program, cost=cost)
        self._highs.changeColsCost(len(cost), self._all, cost)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._program = replace(self._program, lower=lower, upper=upper)
        self._highs.changeColsBounds(len(lower), self._all, lower, upper)
        self._highs.setOptionValue("simplex_strategy", _DUAL)

    def set_added_rows(
        self, columns: Ints, weights: Floats, floors: Floats, basis: Any, known: int
    ) -> None:
        """`weights @ x[columns] >= floors`, of which `basis` covers the first `known`."""
        old = np.arange(len(self._program.rows), self.height, dtype=np.int32)
        self._highs.deleteRows(len(old), old)
        self._columns, self._weights, self._floors = columns, weights, floors
        self._append(slice(known))
        if basis is not None:
            self._highs.setBasis(basis)
        self._append(slice(known, None))

    def _append(self, part: slice) -> None:
        weights, floors = self._weights[part], self._floors[part]
        used = weights != 0
        starts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        entries = int(used.sum()), starts, self._columns[part][used], weights[used]
        self._highs.addRows(len(floors), floors, np.full(len(floors), np.inf), *entries)

    def solve(self) -> Proof:
        highs, cost = self._highs, self._program.cost
        highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.remaining)
        highs.run()
        status, found = highs.getModelStatus(), highs.getSolution()
        pivots, duals = max(int(highs.getInfoValue("simplex_iteration_count")[1]), 0), np.zeros(0)
        if status == highspy.HighsModelStatus.kInfeasible:
            ray = np.asarray(highs.getDualRay()[2])  # type: ignore[attr-defined]
            proved = len(ray) == self.height and self._certified(0 * cost, ray) > 0
            return Proof(np.inf if proved else -np.inf, None, duals, pivots)
        if status != highspy.HighsModelStatus.kOptimal:
            return Proof(-np.inf, None, duals, pivots)
        duals = np.array(found.row_dual)
        return Proof(self._certified(cost, duals), np.array(found.col_value), duals, pivots)

    def _certified(self, cost: Floats, duals: Floats) -> float:
        program = self._program
        own, added = duals[: len(program.rows)], duals[len(program.rows) :].clip(0)
        pull = np.bincount(self._columns.ravel(), (self._weights.T * added).T.ravel(), len(cost))
        rest = dual_bound(
            replace(program, cost=cost - pull), own, program.lower, program.upper, self._transpose
        )
        return rest + dot(added, self._floors - ROUNDING * np.abs(self._floors))
