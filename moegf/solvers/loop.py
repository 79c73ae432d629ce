"""The iteration that `slp`, `smilp` and `sqp` share: phase I, then the modes in phase II."""

import copy
from collections.abc import Callable
from typing import Protocol

import numpy as np

from moegf.arrays import Floats
from moegf.model.problem import Problem, Rows
from moegf.solvers.run import Run
from moegf.solvers.steering import Modes, Steering, P

MOST_REVISIONS = 12
MOST_REFUSALS = 8  # of settled iterates that are no schedule
MOST_IMPROVEMENTS = 4
WORTHWHILE = 1e-5  # share of the cost that a change of modes must save to be pursued
NEAR_LIMIT = 0.25  # a lazy row joins the violated ones if this share of its range is left


class Steps(Protocol):
    """A way to get from one iterate to the next."""

    x: Floats
    most_iterations: int  # for one convergence
    first_weight: float  # of the steering
    heaviest_weight: float

    def advance(self) -> bool:
        """Solve one subproblem. False if the method can get no further."""

    def settled(self, closely: bool) -> bool:
        """Whether the iterates have stopped gaining, roughly or closely."""

    @property
    def formed(self) -> bool:
        """Whether the iterate already shows which limits matter."""

    @property
    def noise(self) -> float:
        """How far from a limit an iterate may lie that a unit of cost presses against it."""

    def steer(self, cost: Floats) -> None: ...

    def enforce(self, rows: Rows) -> None: ...


class Loop:
    def __init__(self, problem: Problem, steps: Steps, run: Run) -> None:
        self._problem, self._steps, self._run = problem, steps, run
        self._waiting = problem.rows[problem.lazy]
        self._modes = Modes(problem)

    def relax(self, closely: bool) -> bool:
        """Phase I: the problem with its binaries anywhere between 0 and 1."""
        return self.converge("I", closely)

    def steer(self) -> None:
        """Phase II of Algorithm 2, then other modes where those are free to try."""
        steps = self._steps
        steering = Steering(self._modes, steps.x, steps.first_weight, steps.heaviest_weight)
        if not self._hold(steering):
            return
        for _ in range(int(P("IMP", MOST_IMPROVEMENTS))):
            cost, other = self._problem.objective(steps.x), steering.cornered(steps.x, P("CN", 1e-4))
            if np.array_equal(other, steering.chosen):
                return
            steering.chosen = other
            if not self._hold(steering):
                return
            if self._problem.objective(steps.x) > cost - WORTHWHILE * abs(cost):
                return

    def _hold(self, steering: Steering) -> bool:
        """Converge with every switch in its mode, and offer the schedule."""
        steps = self._steps

        def resisted() -> bool:
            return bool(steering.resisting(steps.x, steps.noise).any())

        def done() -> bool:
            held = not resisted()
            return held and self._run.offer(steering.applied(steps.x), copy.copy(steps))

        for _ in range(MOST_REVISIONS):
            if len(self._modes):
                steps.steer(steering.cost)
            if self.converge("II", closely=True, done=done, give_way=resisted):
                return True
            resisting = steering.resisting(steps.x, steps.noise)
            if self._run.clock.expired or not resisting.any():
                break
            steering.revise(steps.x, resisting)
        return False

    def converge(
        self,
        phase: str,
        closely: bool,
        done: Callable[[], bool] = lambda: True,
        give_way: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Iterate until settled and `done`, or until roughly settled and told to `give_way`."""
        steps, refusals = self._steps, 0
        for _ in range(steps.most_iterations):
            if self._run.clock.expired or not steps.advance():
                return False
            self._run.record(phase, steps.x)
            if steps.formed and self._enforce_violated_rows():
                continue
            if steps.settled(closely):
                if done():
                    return True
                refusals += 1
                if refusals > MOST_REFUSALS:
                    return False
            if steps.settled(False) and give_way():
                return False
        return False

    def _enforce_violated_rows(self) -> bool:
        rows = self._waiting
        value = rows.matrix @ self._steps.x
        room = np.minimum(value - rows.lower, rows.upper - value)
        if not (room < -1e-9).any():
            return False
        span = rows.upper - rows.lower
        near = room < NEAR_LIMIT * np.where(np.isfinite(span), span, 0.1)
        near |= room < 0
        # An element that is near a limit once is likely to be so again, and new rows cost time.
        element = self._problem.elements[rows.matrix.indices[rows.matrix.indptr[:-1]]]
        near = np.isin(element, element[near])
        self._steps.enforce(rows[near])
        self._waiting = rows[~near]
        return True
