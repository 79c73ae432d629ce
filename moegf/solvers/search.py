"""Phase II of `slp`, and on a small case the search for cheaper local optima."""

import copy

import numpy as np

from moegf.arrays import Floats
from moegf.solvers import bound
from moegf.solvers.loop import Loop, anticipating
from moegf.solvers.modes import PATTERNS, Modes
from moegf.solvers.narrowing import Narrowing
from moegf.solvers.options import Parameters
from moegf.solvers.slp import LinearSteps
from moegf.solvers.steering import Steering
from moegf.solvers.task import SMALL, Task

# Shares of the cost
WORTH_SEEKING = 3e-4
SAME = 1e-4
HOPELESS = 1e-3  # above the best schedule, before the modes have added their part

FRUITLESS_RESTARTS, MOST_RESTARTS = 5, 10
MOST_SWITCHINGS = 12
MOST_ROUNDS, LEEWAY = 3, 0.04
# Pace and sharpness, for relaxed optima that recur: from those only the modes can differ.
OTHER_NARROWINGS = ((0.8, 0.25), (0.75, 1.0), (0.4, 0.25))
PULL, LPS_PULLED = 3.0, 3
LIGHT = 0.01  # of the usual step weight, which would hold a new start where it is


class Search:
    def __init__(self, task: Task, relaxed: Loop[LinearSteps]) -> None:
        """`relaxed` stands at the end of phase I."""
        self._task, self._problem, self._run = task, task.problem, task.run
        self._relaxed, self._small = relaxed, task.problem.width <= SMALL
        self._narrowing = Narrowing(task.problem, task.run, 0.6 if self._small else 0.35)
        self._other_narrowings = list(OTHER_NARROWINGS)
        self._random = np.random.default_rng(0)
        self._best: Steering | None = None
        self._relaxed_costs = [task.problem.objective(relaxed.steps.x)]

    def conclude(self, floor: float) -> None:
        """Offer schedules to the run. None costs much less than `floor`."""
        narrowed = self._narrowing.from_(self._relaxed.steps)
        self._settle(narrowed or self._relaxed)
        if narrowed and (self._run.best is None or self._contested):
            self._settle(self._relaxed)
        hurried = self._task.options.parameters.max_iterations < Parameters.max_iterations
        if hurried or self._task.start is not None or not self._exceeds(floor):
            return
        if self._run.best is None and bound.proves_infeasible(self._task):
            return
        self._restart()
        if self._best and self._contested:
            self._switch_elements()
        for _ in range(MOST_ROUNDS):
            if self._best and self._contested:
                self._best.try_single_switches()
            if not (self._loosen(LEEWAY) | self._loosen(0)):
                return

    @property
    def _cost(self) -> float:
        return self._best.cost if self._best else np.inf

    @property
    def _point(self) -> Floats:
        return self._relaxed.steps.x if self._run.best is None else self._run.best

    def _exceeds(self, cost: float) -> bool:
        """Whether the best schedule costs so much more that the search should go on."""
        wanted = self._small and not self._run.clock.expired
        return wanted and self._cost - cost >= WORTH_SEEKING * abs(self._cost) and self._cost > cost

    @property
    def _contested(self) -> bool:
        return self._exceeds(min(self._relaxed_costs))

    def _settle(self, loop: Loop[LinearSteps]) -> bool:
        """Steer to a schedule. Returns whether that saved."""
        steering, before = Steering(self._problem, loop, self._run), self._cost
        steering.settle()
        if steering.cost < before:
            self._best = steering
        return steering.cost < before - SAME * abs(steering.cost) if self._best else False

    def _loop_at(self, x: Floats) -> Loop[LinearSteps]:
        form = anticipating(self._problem, x)
        return Loop(form, self._relaxed.steps.afresh(form, x, LIGHT), self._run)

    def _pursue(self, relaxed: Loop[LinearSteps]) -> bool:
        """Finish a phase I, and go on if it ends somewhere cheap. Returns whether that saved."""
        relaxed.converge("I", closely=False)
        cost = self._problem.objective(relaxed.steps.x)
        known = np.abs(np.array(self._relaxed_costs) - cost).min() < SAME * abs(cost)
        self._relaxed_costs.append(cost)
        if self._best and cost > self._cost + HOPELESS * abs(cost):
            return False
        narrowing = self._narrowing
        if self._best and known:
            if not (self._other_narrowings and self._contested):
                return False
            narrowing = Narrowing(self._problem, self._run, *self._other_narrowings.pop())
        return self._settle(narrowing.from_(relaxed.steps) or relaxed)

    def _loosen(self, leeway: float) -> bool:
        """Go on from the best schedule with leeway from its modes, or else with move limits."""
        if self._best is None or (leeway and not self._contested):
            return False
        loop = self._loop_at(self._point)
        if not leeway:
            loop.steps.limit_moves()
        return self._settle(self._narrowing.from_(loop.steps, leeway) or loop)

    def _restart(self) -> None:
        """Begin again with random pressures and flows, which the pipe law makes matter."""
        task, columns, fruitless = self._task, self._relaxed.steps.stepped, 0
        for _ in range(MOST_RESTARTS if len(columns) else 0):
            loop = self._loop_at(task.scattered(self._point, columns, self._random))
            fruitless = 0 if loop.advance("I") and self._pursue(loop) else fruitless + 1
            if fruitless == FRUITLESS_RESTARTS:
                return

    def _switch_elements(self) -> None:
        """Draw an element to one mode in all steps, and let the others find theirs again."""
        modes = Modes(self._problem)
        element = self._problem.elements[modes.columns[:, 0]]
        trials = [
            (own, mode)
            for own in (element == each for each in np.unique(element))
            for mode in np.flatnonzero(modes.allowed[own].any(axis=0))
        ]
        for trial in self._random.permutation(len(trials))[:MOST_SWITCHINGS]:
            (own, mode), x = trials[trial], self._point
            if (modes.violations(x)[own, mode] < 1).all() or not self._contested:
                continue
            pull = np.zeros(len(x) + 1)
            pull[modes.columns[own]] = PULL * (1 - 2 * PATTERNS[mode])
            loop = self._loop_at(x)
            loop.steps.steer(pull[:-1])
            if not all(loop.advance("II") for _ in range(LPS_PULLED)):
                continue
            released = copy.copy(loop)
            if self._problem.objective(loop.steps.x) < self._cost + HOPELESS * abs(self._cost):
                self._settle(loop)
            released.steps.steer(np.zeros(len(x)))
            self._pursue(released)
