"""Binaries that are coupled across steps or elements: a MILP on HiGHS chooses them.

The continuous method solves with the choice fixed, and what it finds goes back into the MILP: the
laws' tangents there, the rows that broke, and a cut that prices what the MILP leaves out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.backends.highs import Highs
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.core.options import Parameters
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.coupling import coupled_columns, ties
from moegf.solvers.discrete.grid import Grid
from moegf.solvers.discrete.neighbourhoods import Neighbourhoods
from moegf.solvers.discrete.remainder import Outcome, Remainder
from moegf.solvers.discrete.squares import Squares
from moegf.solvers.subproblems.lazy_rows import with_rows_generated_at
from moegf.solvers.subproblems.tangents import Tangents, slack_penalty


@dataclass(frozen=True)
class MasterSettings:
    most_rounds: int = 30
    patience: int = 3  # rounds in a row that find no cheaper schedule
    most_nodes: int = 500  # of one MILP, unless it is the whole problem and a time limit is given
    whole_up_to: int = 1500  # instances of gas laws up to which the MILP holds the gas network
    least_flow: float = 1e-2  # see `Law.slopes`
    time_share: float = 0.9  # of what is left, for one MILP: its choice must still be solved


SETTINGS = MasterSettings()

# Solves a problem whose coupled binaries are fixed or relaxed. With `True`, it searches widely.
Continuous = Callable[[Problem, Floats | None, bool], Outcome | None]


def choose(task: Task, continuous: Continuous) -> None:
    problem, run, coupled = task.problem, task.run, coupled_columns(task.problem)
    untied = replace(
        problem.with_only(~ties(problem)),
        integer=problem.integer & False,
        cost=np.where(problem.binary, 0, problem.cost),
    )
    # A MILP that is the whole problem needs no point to begin at.
    whole = not (problem.laws or problem.curvature.any() or problem.columns_of(("branch",)).any())
    relaxed = None if whole else continuous(_without_runs(untied, coupled), task.start, False)
    if relaxed is None and not whole:
        return
    if relaxed and np.isfinite(run.clock.remaining):  # at the end no time may be left for a bound
        run.near_optimum(relaxed.x[: problem.width])
    master = _Master(task, untied, relaxed)
    nearest: Outcome | None = None  # to a schedule
    idle = 0
    for _ in range(SETTINGS.most_rounds):
        if idle == SETTINGS.patience or (choice := master.next_choice()) is None:
            break
        cost = run.cost
        served = run.offer(choice) if not problem.laws else False
        if whole and served:
            master.learn(choice, None, served)
            continue
        outcome = continuous(_elastic(problem.with_fixed(coupled, choice), coupled), None, False)
        if outcome is not None:
            served |= run.offer(outcome.x)
            nearest = min(nearest or outcome, outcome, key=lambda each: each.cost)
        idle = idle + 1 if run.best and run.cost > cost - master.worthwhile else 0
        if not run.clock.expired:
            master.learn(choice, outcome, served)
    best = run.best or nearest
    if best is None or run.clock.expired or (whole and run.best):
        return
    start = best.x[: problem.width]
    for choice, point in [(start, start), *((each, None) for each in master.disputed)]:
        if outcome := continuous(problem.with_fixed(coupled, choice), point, True):
            run.offer(outcome.x, outcome.state)
        if run.best or run.clock.expired:
            return


def _without_runs(untied: Problem, coupled: Flags) -> Problem:
    """A first point needs no rows of least times, which span many steps and fill the factors."""
    entries = untied.rows.matrix.tocoo()
    stages = np.pad(untied.stages, (0, untied.width - len(untied.stages)))[entries.col]
    first, last = np.full(len(untied.rows), np.inf), np.zeros(len(untied.rows))
    np.minimum.at(first, entries.row, stages)
    np.maximum.at(last, entries.row, stages)
    return untied.with_only((last - first <= 1) | untied.balance | ~untied.holding(coupled))


def _elastic(fixed: Problem, coupled: Flags) -> Problem:
    """Where a choice has no schedule, priced slacks show which part of it is to blame."""
    rows, penalty = fixed.rows, slack_penalty(fixed) / 10  # they give way before a law does
    of_modes = fixed.holding(coupled & fixed.binary) & fixed.holding(~coupled)
    for sign, limit in ((1.0, rows.lower), (-1.0, rows.upper)):
        soft = np.flatnonzero((of_modes | fixed.balance) & np.isfinite(limit))
        fixed = fixed.with_slacks(soft, sign, np.full(len(soft), penalty))
    return fixed


class _Master:
    def __init__(self, task: Task, untied: Problem, relaxed: Outcome | None) -> None:
        self._task, problem = task, task.problem
        self._problem, self._coupled = problem, coupled_columns(problem)
        self._is_all = relaxed is None
        self._latest = x = relaxed.x[: problem.width] if relaxed else problem.guess
        self._gap = task.options.parameters.get("mip_gap", Parameters.mip_gap)
        self.worthwhile = self._gap * problem.turnover(x) if relaxed else 0.0  # a saving, in money
        self._gas_laws = [law for law in problem.laws if law.component != "branch"]
        self._remainder: Remainder | None = None
        self._kept = np.ones(problem.width, dtype=bool)
        if relaxed and sum(map(len, self._gas_laws)) > SETTINGS.whole_up_to:
            self._remainder = Remainder(problem, untied, self._coupled, x)
            self._remainder.learn(relaxed, None)
            self._kept = self._remainder.kept
        self._grid = Grid(problem, self._kept, x)
        self._squares = Squares(task, self._kept, x, self.worthwhile / problem.currency)
        states = problem.variables.get("generator_on")
        self._neighbourhoods = Neighbourhoods(states.index, not problem.laws) if states else None
        self._exhausted = False  # the MILP is the whole problem, and has had its search
        self._served: list[Floats] = []
        self._failed: list[Floats] = []
        self._excluded: list[Floats] = []
        # Choices that the MILP proposed again after they failed: one descent can miss a schedule.
        self.disputed: list[Floats] = []
        self._note(x)

    def learn(self, choice: Floats, outcome: Outcome | None, served: bool) -> None:
        (self._served if served else self._failed).append(choice)
        self._note(choice)
        if outcome is None:
            self._excluded += [choice] * (not served)
            return
        self._latest = outcome.x[: self._problem.width]
        self._note(self._latest)
        if self._remainder:
            self._remainder.learn(outcome, choice)

    def _note(self, x: Floats) -> None:
        self._problem = with_rows_generated_at(self._problem, x)
        self._grid.learn(x)
        self._squares.learn(x)

    def next_choice(self) -> Floats | None:
        """None once no choice promises to save."""
        choice = self._promising()
        if choice is None and self._neighbourhoods and not self._problem.laws:
            self._neighbourhoods = None  # without laws, a search of the whole MILP proves a bound
            choice = self._promising()
        return choice

    def _promising(self) -> Floats | None:
        run = self._task.run
        while not (run.clock.expired or self._is_proved()):
            milp, solution = self._solved(elastic=False)
            elastic = solution.status == "infeasible" and bool(self._problem.laws) and not run.best
            if elastic:  # the tangents may be to blame
                milp, solution = self._solved(elastic=True)
            if not (self._problem.laws or self._excluded):  # it is a relaxation
                empty = solution.status == "infeasible" and not run.best
                run.bound = max(run.bound, np.inf if empty else milp.currency * solution.bound)
            if solution.x is None:
                return None
            choice = self._grid.completed(np.where(milp.integer, solution.x.round(), solution.x))
            run.note("master", promise := milp.objective(solution.x))
            if promise > run.cost - self.worthwhile:
                return None
            if not self._among(choice, self._served + self._failed):
                return choice
            # Cuts know a choice once it has served. Tangents to the gas laws may not.
            linearised = self._gas_laws and not self._remainder
            if self._among(choice, self._excluded + self._served * (not linearised)):
                return None
            self._excluded.append(choice)
            self.disputed += [choice] * (not elastic)
        return None

    def _is_proved(self) -> bool:
        run = self._task.run
        closed = run.best and run.cost - run.bound <= max(
            self._gap * abs(run.cost), self.worthwhile
        )
        return bool(closed or run.infeasible or self._exhausted)

    def _among(self, choice: Floats, others: list[Floats]) -> bool:
        return any((np.abs(choice - other)[self._coupled] < 0.5).all() for other in others)

    def _solved(self, elastic: bool) -> tuple[Problem, Solution]:
        run, milp = self._task.run, self._milp(elastic)
        program = replace(Program.without_laws(milp), integer=milp.integer)
        start = np.pad(run.best.x, (0, milp.width - len(run.best.x))) if run.best else None
        start = None if start is None else start.clip(milp.lower, milp.upper)
        clock = run.clock.within(run.clock.remaining * SETTINGS.time_share)
        options: dict[str, Any] = {"mip_abs_gap": max(self.worthwhile / milp.currency, 1e-9)}
        if self._neighbourhoods and not self._neighbourhoods.covers(program):
            solution = self._neighbourhoods.search(program, start, self._gap, clock)
        else:
            endless = self._is_all and np.isfinite(clock.remaining)
            nodes: dict[str, Any] = {} if endless else {"mip_max_nodes": SETTINGS.most_nodes}
            solution = Highs(None, self._gap, **options, **nodes).solve(program, clock, start)
            self._exhausted = self._is_all
        if solution.status == "stopped" and solution.x is None and not run.best:
            first = Highs(None, self._gap, **options, mip_max_improving_sols=1)
            solution = first.solve(program, run.clock)
        run.cut_short |= clock.expired
        return milp, solution

    def _milp(self, elastic: bool) -> Problem:
        """Its leading columns are the problem's, and a column that is 1 bears the offset."""
        milp = problem = self._problem
        if self._remainder:
            milp = self._remainder.left_out_of(milp)
        milp = replace(milp, integer=problem.discrete & self._kept)
        milp = self._squares.stated_in(self._grid.eliminated_from(milp, elastic))
        if self._remainder:
            milp = self._remainder.priced_in(milp)
        else:
            tangents = Tangents(milp, self._gas_laws)
            milp = milp.with_columns(
                tangents.slack_cost, 0 * tangents.slack_cost, tangents.slack_upper
            )
            milp = milp.with_rows(tangents.rows(self._latest, SETTINGS.least_flow))
        for choice in self._excluded:  # some binary must differ
            binary = np.flatnonzero(self._coupled & (problem.upper - problem.lower == 1))
            signs = np.where(choice[binary] > problem.lower[binary] + 0.5, -1.0, 1.0)
            floor = 1 + signs @ choice[binary].round()
            milp = milp.with_rows(Rows.of_terms(binary[None], signs[None], floor, np.inf))
        one = np.ones(1)
        return replace(milp.with_columns(milp.offset * one, one, one), offset=0.0)
