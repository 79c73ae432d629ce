"""Binaries that are coupled across steps or elements: a MILP on HiGHS chooses them.

The continuous method solves with the choice fixed, and what it finds goes back into the MILP: the
laws' tangents there, the rows that broke, and a cut that prices what the MILP leaves out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Flags, Floats, Ints, dot
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.backends.highs import Highs
from moegf.solvers.backends.program import Program
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.modes import PATTERNS, Modes
from moegf.solvers.subproblems import relaxation
from moegf.solvers.subproblems.lazy_rows import with_rows_generated_at
from moegf.solvers.subproblems.tangents import Tangents, slack_penalty


@dataclass(frozen=True)
class MasterSettings:
    gap: float = 2e-5  # share of the costs that a choice must promise to save
    most_rounds: int = 15
    most_nodes: int = 2000  # of one MILP that holds tangents or cuts, and so proves nothing
    whole_up_to: int = 1500  # instances of laws up to which the MILP holds the whole network
    cost_tangents: int = 6  # to each quadratic cost, besides those at the points found
    least_flow: float = 1e-2  # see `Law.slopes`
    mode_price: float = 1e-2  # first guess of a move to another mode, in typical prices and sizes
    in_mode: float = 1e-4  # the distance from a mode that counts as none


SETTINGS = MasterSettings()


class Outcome(NamedTuple):
    """What the continuous method found. `duals` gives those of the rows with these ids."""

    x: Floats
    cost: float  # in money, with the penalties of any slacks
    duals: Callable[[Ints], Floats | None]


# Solves a problem whose coupled binaries are fixed or relaxed. With `True`, it offers the schedule.
Continuous = Callable[[Problem, Floats | None, bool], Outcome | None]


def coupled_columns(problem: Problem) -> Flags:
    """Integers, and the binaries of switches that have a cost or share a row with another."""
    switch = _switch_of(problem)
    tied = np.isin(np.arange(problem.width), problem.rows[_ties(problem)].matrix.indices)
    coupled = problem.binary & (tied | (problem.cost != 0))
    return (problem.integer | np.isin(switch, switch[coupled])) & (problem.lower < problem.upper)


def _switch_of(problem: Problem) -> Ints:
    """For each column a number that only the binaries of one switch share."""
    switch = np.arange(problem.width + 1)
    switch[problem.switches[:, 1]] = problem.switches[:, 0]
    return switch[:-1]


def _ties(problem: Problem) -> Flags:
    """The rows that hold a switch's binary, and a discrete column that is not of that switch."""
    entries, switch = problem.rows.matrix.tocoo(), _switch_of(problem)
    discrete, binary = problem.discrete[entries.col], problem.binary[entries.col]
    owner = np.full(len(problem.rows), -1)
    owner[entries.row[binary]] = switch[entries.col[binary]]
    foreign = discrete & (owner[entries.row] >= 0) & (owner[entries.row] != switch[entries.col])
    return np.isin(np.arange(len(problem.rows)), entries.row[foreign])


def choose(task: Task, continuous: Continuous) -> None:
    problem, run = task.problem, task.run
    untied = replace(problem.with_only(~_ties(problem)), integer=problem.integer & False)
    if (outcome := continuous(untied, task.start, False)) is None:
        return
    master = _Master(task, untied, outcome)
    for _ in range(SETTINGS.most_rounds):
        if (choice := master.next_choice()) is None:
            return
        fixed = problem.with_fixed(master.coupled, choice)
        outcome = continuous(fixed, None, True) or continuous(
            _elastic(fixed, master.coupled), None, False
        )
        if run.clock.expired:
            return
        master.learn(choice, outcome)


def _elastic(fixed: Problem, coupled: Flags) -> Problem:
    """Where a choice has no schedule, priced slacks in its rows show which part is to blame."""
    rows = fixed.rows
    mixed = (abs(rows.matrix) @ coupled > 0) & (abs(rows.matrix) @ ~coupled > 0)
    penalty = slack_penalty(fixed) / 10  # gives way before a law or a balance does
    for sign, limit in ((1.0, rows.lower), (-1.0, rows.upper)):
        soft = np.flatnonzero(mixed & np.isfinite(limit))
        fixed = fixed.with_slacks(soft, sign, np.full(len(soft), penalty))
    return fixed


class _Master:
    def __init__(self, task: Task, untied: Problem, first: Outcome) -> None:
        self._task, self._problem = task, task.problem
        self.coupled = coupled_columns(task.problem)
        self._whole = sum(map(len, task.problem.laws)) <= SETTINGS.whole_up_to
        self._modes = modes = Modes(untied)
        self._kept = np.ones(untied.width, dtype=bool) if self._whole else self._neighbourhood()
        # Without the modes' rows, a price for the distance from each mode stands for them.
        self._priced = self.coupled[modes.columns[:, 0]] & (not self._whole)
        self._distances = self._distances_at(first.x)
        self._prices = SETTINGS.mode_price * self._distances
        self._points: list[Floats] = []
        self._cuts: list[
            tuple[Floats, float]
        ] = []  # the rest costs at least `slopes @ x + constant`
        self._tried: list[Floats] = []
        self._excluded: list[Floats] = []
        self._add(first, 0.0)

    def _neighbourhood(self) -> Flags:
        """The columns that linear rows join to the coupled ones, short of the networks."""
        problem = self._problem
        network = np.zeros(problem.width, dtype=bool)
        for law in problem.laws:
            network[law.columns] = True
        pattern = abs(problem.rows.matrix)
        added = np.arange(problem.width) >= len(problem.stages)
        of_modes = (pattern @ problem.binary > 0) & (pattern @ added == 0) & ~_ties(problem)
        joining = (pattern @ network == 0) & ~problem.balance & ~of_modes
        graph = sparse.block_array([[None, pattern[joining].T], [pattern[joining], None]])
        part = connected_components(graph, directed=False)[1][: problem.width]
        return np.isin(part, part[self.coupled])

    def _distances_at(self, x: Floats) -> Floats:
        distances = np.nan_to_num(self._modes.distances(x), posinf=1 / SETTINGS.mode_price)
        return np.asarray(distances * (distances > SETTINGS.in_mode) * self._priced[:, None])

    def _chosen(self, choice: Floats) -> Flags:
        binaries = np.append(choice, 0)[self._modes.columns].round()
        return np.asarray((binaries[:, None] == PATTERNS).all(axis=2))

    def learn(self, choice: Floats, outcome: Outcome | None) -> None:
        self._tried.append(choice)
        if outcome is None:
            self._excluded.append(choice)
            return
        # What the cuts did not foresee is put down to the modes that resisted, or else moved.
        chosen, x = self._chosen(choice), outcome.x[: self._problem.width]
        blame = chosen * self._distances_at(x)
        blame = blame if blame.any() else chosen * self._distances
        if blame.any() and self._cuts:
            foreseen = max(dot(slopes, x) + constant for slopes, constant in self._cuts)
            surprise = self._rest(outcome) - foreseen - self._prices[chosen].sum()
            self._prices += max(surprise, 0) * blame / blame.sum()
        self._add(outcome, self._prices[chosen].sum())

    def _rest(self, outcome: Outcome) -> float:
        """The cost of the columns that the MILP leaves out."""
        own = outcome.x[: self._problem.width] * self._kept
        return (outcome.cost - self._problem.objective(own)) / self._problem.currency

    def _add(self, outcome: Outcome, of_modes: float) -> None:
        x = outcome.x[: self._problem.width]
        self._points.append(x)
        self._problem = with_rows_generated_at(self._problem, x)
        linking = self._problem.rows[abs(self._problem.rows.matrix) @ ~self._kept > 0]
        if not self._whole and (duals := outcome.duals(linking.ids)) is not None:
            slopes = -(duals @ linking.matrix) * (self._kept & ~self._problem.binary)
            self._cuts.append((slopes, self._rest(outcome) - of_modes - dot(slopes, x)))

    def next_choice(self) -> Floats | None:
        """None once no choice promises to save."""
        problem, run = self._problem, self._task.run
        while not run.clock.expired:
            milp, integer = self._milp()
            exact = self._whole and not (problem.laws or self._excluded)
            nodes = {} if exact else {"mip_max_nodes": SETTINGS.most_nodes}
            program = replace(Program.without_laws(milp), integer=integer)
            solution = Highs(None, SETTINGS.gap, **nodes).solve(program, run.clock)
            if exact and solution.status == "infeasible" and run.best is None:
                run.bound = np.inf
            if solution.x is None:
                return None
            if exact:
                run.bound = max(run.bound, milp.currency * (solution.bound + milp.offset))
            choice, promise = solution.x[: problem.width], milp.objective(solution.x)
            run.note("master", promise)
            if run.best and promise > run.best.cost - SETTINGS.gap * problem.turnover(run.best.x):
                return None
            if not any(self._same(choice, tried) for tried in self._tried):
                return choice
            if not self._whole or any(self._same(choice, bad) for bad in self._excluded):
                return None
            self._excluded.append(choice)
        return None

    def _same(self, first: Floats, second: Floats) -> bool:
        return bool(np.abs(first - second)[self.coupled].max(initial=0) < 0.5)

    def _milp(self) -> tuple[Problem, Flags]:
        task, problem, kept = self._task, self._problem, self._kept
        milp = self._linearised() if self._whole else self._reduced()
        for choice in self._excluded:  # some binary must differ
            binary = np.flatnonzero(self.coupled & (problem.upper - problem.lower == 1))
            signs = np.where(choice[binary] > problem.lower[binary] + 0.5, -1.0, 1.0)
            floor = 1 + signs @ choice[binary].round()
            milp = milp.with_rows(Rows.of_terms(binary[None], signs[None], floor, np.inf))
        milp = relaxation.with_cost_tangents(
            milp, task.lower, task.upper, SETTINGS.cost_tangents, self._points
        )
        return milp, np.pad(problem.discrete & kept, (0, milp.width - problem.width))

    def _linearised(self) -> Problem:
        """The whole problem, with the laws' tangents at the last point."""
        problem = self._problem
        tangents = Tangents(problem, problem.laws)
        milp = problem.with_columns(
            tangents.slack_cost, 0 * tangents.slack_cost, tangents.slack_upper
        )
        return milp.with_rows(tangents.rows(self._points[-1], SETTINGS.least_flow))

    def _reduced(self) -> Problem:
        """The kept columns and their own rows, and one column for the cost of all the rest."""
        problem, kept = self._problem, self._kept
        cost = np.append(problem.cost * kept, 0)
        cost[self._modes.columns] += self._prices[:, 1:] - self._prices[:, :1]
        milp = replace(
            problem.with_only(abs(problem.rows.matrix) @ ~kept == 0),
            cost=cost[:-1],
            curvature=problem.curvature * kept,
            offset=problem.offset + self._prices[:, 0].sum(),
            lower=np.where(kept, problem.lower, 0),
            upper=np.where(kept, problem.upper, 0),
        )
        free = np.full(1, np.inf if self._cuts else 0.0)
        milp = milp.with_columns(np.ones(1), -free, free)
        for slopes, constant in self._cuts:
            cut = sparse.csr_array(np.append(-slopes, 1)[None])
            milp = milp.with_rows(Rows(cut, np.array([constant]), np.array([np.inf])))
        return milp
