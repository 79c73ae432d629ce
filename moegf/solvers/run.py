"""What a method shares with whoever called it: the clock, the history and the best schedule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.problem import Problem
from moegf.solvers.clock import Clock

NEGLIGIBLE = 1e-6  # a saving that may come from the tolerances alone


@dataclass(frozen=True)
class Iteration:
    number: int
    phase: str
    cost: float
    violation: float  # the worst residual of a law, as a multiple of its tolerance
    seconds: float


Progress = Callable[[Iteration], None]


class Run:
    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        verify: Callable[[Floats], bool],
        progress: Progress | None = None,
    ) -> None:
        self.problem, self.clock = problem, clock
        self._verify, self._progress = verify, progress
        self.method = ""  # the one that `auto` came to
        self.infeasible = False  # proved
        self.disputed = False  # local optima were found that differ in cost
        self.history: list[Iteration] = []
        self.latest: Floats | None = None
        self.best: Floats | None = None  # the cheapest schedule that has passed `verify`
        self.state: Any = None  # what the method knew at `best`, from which pricing can resume
        self.relaxed: Floats | None = None  # the optimum of a relaxation, if that was asked for
        self.approaching: Callable[[Floats], None] | None = None  # told of iterates near the end
        self.bound = -np.inf  # in money

    def record(self, phase: str, x: Floats) -> None:
        x = self.latest = x[: self.problem.width]
        cost, violation = self.problem.objective(x), self.problem.law_violation(x)
        self.note(phase, cost, violation)

    def note(self, phase: str, cost: float, violation: float = np.nan) -> None:
        iteration = Iteration(len(self.history) + 1, phase, cost, violation, self.clock.elapsed)
        self.history.append(iteration)
        if self._progress:
            self._progress(iteration)

    def offer(self, x: Floats, state: Any = None) -> bool:
        """Whether `x` is a feasible schedule. It is kept if it is the cheapest so far."""
        problem = self.problem
        x = np.clip(x[: problem.width], problem.lower, problem.upper)
        if not (problem.row_violation(x) <= 1 and self._verify(x)):
            return False
        margin = NEGLIGIBLE * problem.turnover(x)
        if self.best is None or problem.objective(x) < problem.objective(self.best) - margin:
            self.best, self.state = x, state
        return True
