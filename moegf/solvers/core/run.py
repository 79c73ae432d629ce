"""What a method shares with whoever called it: the clock, the history and the best schedule."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.core.problem import Problem
from moegf.solvers.core.clock import Clock

NEGLIGIBLE = 1e-6  # a saving that may come from the tolerances alone
SEARCH_BUDGET = 40  # times the work of the first attempt


@dataclass(frozen=True)
class Iteration:
    number: int
    phase: str
    cost: float
    violation: float  # the worst residual of a law, as a multiple of its tolerance
    seconds: float


Progress = Callable[[Iteration], None]


@dataclass
class Attempt:
    """One stage of the strategy that was run."""

    stage: str
    method: str
    reason: str
    cost: float = np.inf  # of its cheapest schedule
    seconds: float = 0.0
    work: float = 0.0


@dataclass
class Log:
    """Of a whole solve, which may take several runs."""

    progress: Progress | None = None
    history: list[Iteration] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)


class Schedule(NamedTuple):
    x: Floats
    cost: float
    method: str
    state: Any = None  # what the method knew there, from which pricing can resume


@dataclass
class Run:
    """The search for a schedule of one problem."""

    problem: Problem
    clock: Clock
    verify: Callable[[Floats], bool] = lambda _: True  # besides the problem's rows and laws
    log: Log = field(default_factory=Log)
    near_optimum: Callable[[Floats], None] = lambda _: None  # told of iterates near the end
    attempts: list[Attempt] = field(default_factory=list)
    landmarks: dict[str, Floats] = field(default_factory=dict)  # where `slp`'s phases ended
    phase: str = ""  # under which it records all its iterations, if given
    latest: Floats | None = None
    best: Schedule | None = None  # the cheapest that has passed `verify`
    relaxed: Floats | None = None  # the optimum of a relaxation, if that was asked for
    remarks: list[str] = field(default_factory=list)  # for the result's explanation
    findings: dict[str, Any] = field(default_factory=dict)  # result variables
    refuted: Ints | None = None  # the columns of a pressure zone that has no schedule by itself
    cut_short: bool = False  # the search for a schedule gave way to the time limit
    bound: float = -np.inf  # in money; infinite once it is proved that there is no schedule

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def infeasible(self) -> bool:
        return self.bound == np.inf

    @property
    def may_search(self) -> bool:
        """Whether the budget of work allows a look for another optimum."""
        work = [attempt.work for attempt in self.attempts if attempt.work]
        return not self.clock.expired and sum(work) <= SEARCH_BUDGET * sum(work[:1])

    def record(self, phase: str, x: Floats, work: float = 1.0) -> None:
        """`work` counts in Newton steps, so that budgets repeat where seconds would not."""
        x = self.latest = x[: self.problem.width]
        if self.attempts:
            self.attempts[-1].work += work
        self.note(self.phase or phase, self.problem.objective(x), self.problem.law_violation(x))

    def note(self, phase: str, cost: float, violation: float = np.nan) -> None:
        history = self.log.history
        history.append(Iteration(len(history) + 1, phase, cost, violation, self.clock.elapsed))
        if self.log.progress:
            self.log.progress(history[-1])

    def offer(self, x: Floats, state: Any = None) -> bool:
        """Whether `x` is a feasible schedule. It is kept if it is the cheapest so far."""
        problem = self.problem
        x = np.clip(x[: problem.width], problem.lower, problem.upper)
        if not (problem.row_violation(x) <= 1 and problem.law_violation(x) <= 1 and self.verify(x)):
            return False
        attempt, cost = self.attempts[-1], problem.objective(x)
        attempt.cost = min(attempt.cost, cost)
        if cost < self.cost - NEGLIGIBLE * problem.turnover(x):
            self.best = Schedule(x, cost, attempt.method, state)
        return True
