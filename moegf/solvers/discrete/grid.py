"""The grid in the master: loss factors and shift factors in place of flows, losses and angles.

With the losses on their tangents, the injections decide all else in an island. What remains of it
in a step is one balance, and the limits that some point has come near.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.subproblems.lazy_rows import NEAR_GENERATED
from moegf.solvers.subproblems.tangents import Tangents, slack_penalty

NEGLIGIBLE = 1e-9  # a factor that is rounding error
BURNING = 1e-4  # a surplus beyond the losses, in typical flows


class _Island(NamedTuple):
    """In one step. Its equations but for one balance determine its columns."""

    columns: Ints
    equations: Ints
    balance: int


class Grid:
    def __init__(self, problem: Problem, kept: Flags, first: Floats) -> None:
        own = problem.columns_of(("branch",))
        if angles := problem.variables.get("bus_angle"):
            own[angles.index] = True
        self._own = own = own & kept & (problem.lower < problem.upper)
        self.laws = tuple(law for law in problem.laws if law.component == "branch")
        self._tangents, self._width = Tangents(problem, self.laws), problem.width
        stated = problem.holding(own) & (problem.rows.lower == problem.rows.upper)
        self._stated = problem.rows[stated]
        self._equations = self._equations_at(first)
        is_balance = np.pad(problem.balance[stated], (0, len(self._tangents)))
        self._islands = self._found(problem, is_balance)
        self._eliminated = np.zeros(problem.width, dtype=bool)
        self._lossy = np.zeros(len(self._islands), dtype=bool)
        for number, island in enumerate(self._islands):
            self._eliminated[island.columns] = True
            self._lossy[number] = island.equations.max() >= len(self._stated)
        # Losses lie above their tangents, so all points' balances are cuts, unless burning pays.
        self._exact = ~self._lossy
        self._balances: list[Rows] = []
        self._points: list[Floats] = []
        self._factors: list[Any] = []

    def __len__(self) -> int:
        return len(self._islands)

    def _equations_at(self, x: Floats) -> Rows:
        tangents = self._tangents.rows(x, 0.0)
        tangents = replace(tangents, matrix=tangents.matrix[:, : self._width])
        return Rows.stack([self._stated, tangents], self._width)

    def _found(self, problem: Problem, is_balance: Flags) -> list[_Island]:
        """Those with costs, laws or equations that `extend` gave them stay as they are."""
        columns = np.flatnonzero(self._own)
        pattern = self._equations.matrix[:, columns]
        part = connected_components(sparse.block_array([[None, pattern.T], [pattern, None]]))[1]
        of_column, of_row = part[: len(columns)], part[len(columns) :]
        needed = (problem.cost != 0) | (problem.curvature != 0)
        for law in problem.laws:
            needed[law.columns] |= law not in self.laws
        islands = []
        for number in np.unique(of_column):
            own, rows = columns[of_column == number], np.flatnonzero(of_row == number)
            if len(rows) == len(own) + 1 and is_balance[rows].any() and not needed[own].any():
                balance = int(rows[is_balance[rows]][0])
                island = _Island(own, rows[rows != balance], balance)
                islands += [island] * (self._factorised(island) is not None)
        return islands

    def _factorised(self, island: _Island) -> Any:
        try:
            return splu(self._equations.matrix[island.equations][:, island.columns].tocsc())
        except RuntimeError:  # singular
            return None

    def learn(self, x: Floats) -> None:
        """Take the tangents at `x`, and watch the limits that are near there."""
        self._points.append(x)
        if self.laws or not self._factors:
            self._equations = self._equations_at(x)
            self._factors = [self._factorised(island) for island in self._islands]
            balances = np.array([island.balance for island in self._islands], dtype=np.int64)
            self._balances.append(self._in_injections(self._equations[balances]))

    def completed(self, x: Floats) -> Floats:
        """A point of the master with the grid's columns. Notes where it throws power away."""
        x = x[: self._width] * ~self._eliminated
        rest = self._equations.lower - self._equations.matrix @ x
        for island, factors in zip(self._islands, self._factors, strict=True):
            x[island.columns] = factors.solve(rest[island.equations])
        beyond = np.zeros(self._width)  # the tangents
        for law in self.laws:
            beyond[law.columns[-1]] = np.abs(law.residual(x))
        surplus = self._balances[-1].matrix @ x - self._balances[-1].lower
        lost = np.array([beyond[island.columns].sum() for island in self._islands])
        self._exact |= surplus > 2 * lost + BURNING
        return x

    def _in_injections(self, rows: Rows) -> Rows:
        """The rows, less the multiples of the equations that clear the islands' columns."""
        by_column, entries = rows.matrix.tocsc(), [(np.zeros(0), *np.zeros((2, 0), dtype=np.int64))]
        for island, factors in zip(self._islands, self._factors, strict=True):
            part = by_column[:, island.columns]
            if len(held := np.unique(part.indices)):
                weights = factors.solve(part.tocsr()[held].toarray().T, "T")
                equation, row = np.nonzero(np.abs(weights) > NEGLIGIBLE**1.5)
                entries.append((weights[equation, row], held[row], island.equations[equation]))
        weight, row, equation = map(np.concatenate, zip(*entries, strict=True))
        multiples = sparse.csr_array((weight, (row, equation)), (len(rows), len(self._equations)))
        matrix = sparse.csr_array(rows.matrix - multiples @ self._equations.matrix)
        matrix.data[self._eliminated[matrix.indices] | (np.abs(matrix.data) < NEGLIGIBLE)] = 0
        matrix.eliminate_zeros()
        constant = multiples @ self._equations.lower
        return Rows(matrix, rows.lower - constant, rows.upper - constant)

    def eliminated_from(self, milp: Problem, elastic: bool) -> Problem:
        """If `elastic`, the islands' rows may break at a price."""
        gone = self._eliminated
        touched, stated = milp.holding(gone), milp.rows.lower == milp.rows.upper
        ones = np.ones((gone.sum(), 1))
        bounds = Rows.of_terms(
            np.flatnonzero(gone)[:, None], ones, milp.lower[gone], milp.upper[gone]
        )
        limits = Rows.stack([bounds, milp.rows[touched & ~stated]], self._width)
        near = np.any([limits.slack(x) < NEAR_GENERATED for x in self._points], axis=0)
        cuts = [replace(each, upper=each.upper + np.inf)[~self._exact] for each in self._balances]
        rows = [self._in_injections(limits[near]), self._balances[-1][self._exact], *cuts]

        tangents = self._equations[np.arange(len(self._stated), len(self._equations))]
        staying = (abs(tangents.matrix) @ self._own > 0) & (abs(tangents.matrix) @ gone == 0)
        lower, upper = np.where(gone, 0, milp.lower), np.where(gone, 0, milp.upper)
        milp = replace(milp.with_only(~touched), lower=lower, upper=upper)
        first = len(milp.rows)
        milp = milp.with_rows(Rows.stack([*rows, tangents[staying]], self._width))
        soft = np.arange(first, len(milp.rows) if elastic else first)
        prices = np.full(len(soft), slack_penalty(milp))
        return milp.with_slacks(soft, 1.0, prices).with_slacks(soft, -1.0, prices)
