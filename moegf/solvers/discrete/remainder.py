"""What the master leaves out of a large problem, above all the gas network.

One column stands for its cost, above a cut from the duals of each solve, as in Benders' method.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Flags, Floats, Ints, dot
from moegf.dataset.schema import GAS_COMPONENTS, GRID_COMPONENTS
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.discrete.coupling import ties
from moegf.solvers.discrete.modes import PATTERNS, Modes

MODE_PRICE = 1e-2  # first guess of a move to another mode, in typical prices and sizes
IN_MODE = 1e-4  # the distance from a mode that counts as none


class Outcome(NamedTuple):
    """What the continuous method found. `duals` gives those of the rows with these ids."""

    x: Floats
    cost: float  # in money, with the penalties of any slacks
    state: Any
    duals: Callable[[Ints], Floats | None]


class Remainder:
    def __init__(self, problem: Problem, untied: Problem, coupled: Flags, first: Floats) -> None:
        self._problem, self._power = (
            problem,
            problem.columns_of(GRID_COMPONENTS),
        )
        self.kept = self._neighbourhood(coupled)
        # Without the modes' rows, a price for the distance from each mode stands for them.
        self._modes = Modes(untied)
        columns = self._modes.columns[:, 0]
        self._priced = coupled[columns] & ~self._power[columns]
        self._distances = self._distances_at(first)
        self._prices = MODE_PRICE * self._distances
        self._cuts: list[tuple[Floats, float]] = []  # it costs at least `slopes @ x + constant`
        self._latest = first

    def _neighbourhood(self, coupled: Flags) -> Flags:
        """The columns that linear rows join to the coupled ones, short of the gas network."""
        problem, power = self._problem, self._power
        network = np.zeros(problem.width, dtype=bool)
        for law in problem.laws:
            network[law.columns] = True
        added = np.arange(problem.width) >= len(problem.stages)
        of_modes = problem.holding(problem.binary) & ~problem.holding(added) & ~ties(problem)
        gas = problem.columns_of(GAS_COMPONENTS) & ~coupled
        joining = ~problem.holding(network & ~power) & ~problem.balance & ~of_modes
        joining &= ~(problem.holding(power) & problem.holding(gas))
        # The power side is kept whole or not at all.
        pattern = sparse.vstack([problem.rows.matrix[joining], sparse.csr_array(1.0 * power[None])])
        graph = sparse.block_array([[None, pattern.T], [pattern, None]])
        part = connected_components(graph, directed=False)[1][: problem.width]
        return np.isin(part, part[coupled])

    def _held(self, problem: Problem) -> Flags:
        """The master's rows. In a bus's balance, electric compressors draw what they last drew."""
        buses = problem.balance & np.isin(problem.rows.ids, problem.bus_balances)
        return ~problem.holding(~self.kept) | (buses & self.kept[self._power].all())

    def _distances_at(self, x: Floats) -> Floats:
        distances = np.nan_to_num(self._modes.distances(x), posinf=1 / MODE_PRICE)
        return np.asarray(distances * (distances > IN_MODE) * self._priced[:, None])

    def learn(self, outcome: Outcome, choice: Floats | None) -> None:
        problem = self._problem
        x = self._latest = outcome.x[: problem.width]
        cost = (outcome.cost - problem.objective(x * self.kept)) / problem.currency
        if choice is not None:
            cost -= self._cost_of_modes(choice, x, cost)
        linking = problem.holding(~self.kept)
        rows, held = problem.rows[linking], self._held(problem)[linking]
        if (duals := outcome.duals(rows.ids)) is not None:
            slopes = np.where(
                self.kept, -(duals * ~held) @ rows.matrix, (duals * held) @ rows.matrix
            )
            slopes[problem.binary] = 0
            self._cuts.append((slopes, cost - dot(slopes, x)))

    def _cost_of_modes(self, choice: Floats, x: Floats, cost: float) -> float:
        """What the cuts did not foresee is put down to the modes that resisted, or else moved."""
        binaries = np.append(choice, 0)[self._modes.columns].round()
        chosen = (binaries[:, None] == PATTERNS).all(axis=2)
        blame = chosen * self._distances_at(x)
        blame = blame if blame.any() else chosen * self._distances
        if blame.any() and self._cuts:
            foreseen = max(dot(slopes, x) + constant for slopes, constant in self._cuts)
            surprise = cost - foreseen - self._prices[chosen].sum()
            self._prices += max(surprise, 0) * blame / blame.sum()
        return float(self._prices[chosen].sum())

    def left_out_of(self, problem: Problem) -> Problem:
        """The kept columns and their own rows."""
        cost = np.append(problem.cost * self.kept, 0)
        cost[self._modes.columns] += self._prices[:, 1:] - self._prices[:, :1]
        return replace(
            problem.with_only(self._held(problem)),
            cost=cost[:-1],
            curvature=problem.curvature * self.kept,
            offset=problem.offset + self._prices[:, 0].sum(),
            lower=np.where(self.kept, problem.lower, self._latest),
            upper=np.where(self.kept, problem.upper, self._latest),
        )

    def priced_in(self, milp: Problem) -> Problem:
        free = np.full(1, np.inf if self._cuts else 0.0)
        milp = milp.with_columns(np.ones(1), -free, free)
        for slopes, constant in self._cuts:
            cut = np.pad(-slopes, (0, milp.width - len(slopes)))
            cut[-1] = 1
            floor = np.array([constant])
            milp = milp.with_rows(Rows(sparse.csr_array(cut[None]), floor, floor + np.inf))
        return milp
