"""The iteration that `slp`, `smilp` and `sqp` share."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.model.problem import Problem, Rows
from moegf.solvers.run import Run

MOST_REFUSALS = 8  # of settled iterates that are no schedule
NEAR_LIMIT = 0.25  # a lazy row joins the violated ones if this share of its range is left


class Steps(Protocol):
    """A way to get from one iterate to the next."""

    x: Floats
    most_iterations: int  # for one convergence

    def advance(self) -> bool:
        """Solve one subproblem. False if the method can get no further."""

    def settled(self, closely: bool) -> bool:
        """Whether the iterates have stopped gaining, roughly or closely."""

    @property
    def formed(self) -> bool:
        """Whether the iterate already shows which limits matter."""

    def enforce(self, rows: Rows) -> None: ...


AnySteps = TypeVar("AnySteps", bound=Steps)


class Loop(Generic[AnySteps]):
    def __init__(self, problem: Problem, steps: AnySteps, run: Run) -> None:
        self._problem, self.steps, self._run = problem, steps, run
        self._waiting = problem.rows[problem.lazy]
        self._complete = True  # the iterate satisfies the rows that wait

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, steps=copy.copy(self.steps))
        return twin

    def advance(self, phase: str) -> bool:
        if self._run.clock.expired or not self.steps.advance():
            return False
        self._run.record(phase, self.steps.x)
        self._complete = not (self.steps.formed and self._enforce_violated_rows())
        if self._run.approaching and self._complete and self.steps.settled(False):
            self._run.approaching(self.steps.x[: self._run.problem.width])
        return True

    def converge(
        self,
        phase: str,
        closely: bool,
        done: Callable[[], bool] = lambda: True,
        give_way: Callable[[], object] = lambda: False,
    ) -> bool:
        """Iterate until settled and `done`, or until roughly settled and told to `give_way`."""
        refusals = 0
        for _ in range(self.steps.most_iterations):
            if refusals > MOST_REFUSALS or not self.advance(phase):
                break
            if self._complete and self.steps.settled(closely):
                if done():
                    return True
                refusals += 1
            if self._complete and self.steps.settled(False) and give_way():
                break
        return False

    def _enforce_violated_rows(self) -> bool:
        rows = self._waiting
        if not (rows.excess(self.steps.x) > 1e-9).any():
            return False
        near = _near_limits(self._problem, rows, self.steps.x)
        self.steps.enforce(rows[near])
        self._waiting = rows[~near]
        return True


def anticipating(problem: Problem, x: Floats) -> Problem:
    """The problem for a start near the optimum: the lazy rows that matter there do not wait."""
    lazy = problem.lazy.copy()
    lazy[problem.lazy] = ~_near_limits(problem, problem.rows[problem.lazy], x)
    return replace(problem, lazy=lazy)


def _near_limits(problem: Problem, rows: Rows, x: Floats) -> Flags:
    """All rows of each element that is near a limit in some step, as new rows cost time."""
    value, span = rows.matrix @ x, rows.upper - rows.lower
    room = np.minimum(value - rows.lower, rows.upper - value)
    near = room <= NEAR_LIMIT * np.where(np.isfinite(span), span, 0.1)
    element = problem.elements[rows.matrix.indices[rows.matrix.indptr[:-1]]]
    return np.isin(element, element[near])
