"""Algorithm 2 of the paper, the iterative LP-based method. Comments give its line numbers.

Phase I and the LP are those of Algorithm 1. Phase II solves no MILP: a cost steers each binary z
to a parameter I, which is turned where z resists. The improved `slp` runs the same phase II with a
`Steering` of its own. "Mend" marks what the printed method cannot do without.
"""

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.schema import STATIONS
from moegf.model.core.problem import Problem
from moegf.solvers.core.run import Run
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.modes import PATTERNS, Modes
from moegf.solvers.methods.algorithm1 import Lp, PaperSettings, Subproblem, iterate, phase_one


def algorithm2(task: Task) -> None:
    problem, settings = task.problem, PaperSettings.of(task.problem, task.options.parameters)
    lp = Lp(task, settings)  # line 1
    if phase_one(lp, task, settings.max_iterations):  # line 2
        modes = Modes(problem)
        targets = by_direction(problem, modes, lp.x)
        beta = settings.beta / problem.currency
        steering = Steering(modes, targets, beta, settings.steering_period, settings.gamma)
        phase_two(lp, steering, task.run, settings.max_iterations)


def by_direction(problem: Problem, modes: Modes, x: Floats) -> Ints:
    """Lines 3 to 9: a station is to be active where its flow is positive, else bypassed.

    Elements that the paper lacks, and stations that may not take that mode, take the nearest.
    """
    forward = np.full(problem.width, -1)
    for kind in STATIONS:
        flow = problem.outputs[f"{kind}_flow"].value(x)
        forward[problem.variables[f"{kind}_active"].index] = flow > problem.units.flow.tolerance
    wanted = forward[modes.columns[:, 0]]
    possible = (wanted >= 0) & modes.allowed[np.arange(len(modes)), wanted]
    return np.where(possible, wanted, modes.nearest(x))


def phase_two(lp: Subproblem, steering: "Steering", run: Run, most: int) -> bool:
    """Lines 10 to 27. Returns whether they end at a schedule."""
    lp.steer(steering.cost(lp.x))
    for k2 in range(most):  # line 10
        if not iterate(lp, run, "II"):  # line 11. Mend: the cuts and alpha go on being updated
            return False
        # Line 12. Mend: the new iterate is tested, not the old, and it must pass the check.
        integral = not steering.resisting(lp.x).any()
        if integral and lp.converged(True) and run.offer(steering.applied(lp.x)):
            return True  # line 13
        if not integral and steering.due(k2):  # line 15
            steering.revise(lp.x)
            lp.steer(steering.cost(lp.x))
    return False


class Steering:
    """The parameters I, as the mode that each switch is steered to, and their weights beta."""

    def __init__(
        self, modes: Modes, targets: Ints, beta: Floats | float, period: int, growth: float
    ) -> None:
        self.modes, self.targets, self.period, self._growth = modes, targets, period, growth
        self.beta = np.broadcast_to(beta, len(modes))
        self._each = np.arange(len(modes))
        self._failures = np.zeros((len(modes), len(PATTERNS)))  # how often each mode was resisted

    def cost(self, x: Floats) -> Floats:
        """`beta |z - I|` of (30a), which is linear as z lies between 0 and 1."""
        cost = np.zeros(len(x) + 1)
        cost[self.modes.columns] = self.beta[:, None] * (1 - 2 * PATTERNS[self.targets])
        return cost[:-1]

    def resisting(self, x: Floats) -> Flags:
        """Where z differs from I: the pressures and flows do not allow it to be I."""
        return self.modes.violations(x)[self._each, self.targets] > 0.5

    def applied(self, x: Floats) -> Floats:
        return self.modes.applied(x, self.targets)

    def due(self, k2: int) -> bool:
        return k2 % self.period == 0

    def revise(self, x: Floats) -> None:
        """Lines 16 to 22: turn I where z resists. Of two other modes it takes the nearer."""
        distances, resisting = self.modes.distances(x), self.resisting(x)
        distances[self._each, self.targets] = np.finfo(float).max
        self._failures[self._each, self.targets] += resisting
        self.targets = np.where(resisting, distances.argmin(axis=1), self.targets)
        # Mend: where a fraction saves more than beta, I would turn for ever, unless beta grows.
        again = resisting & (self._failures[self._each, self.targets] > 0)
        self.beta = np.where(again, self._growth * self.beta, self.beta)
