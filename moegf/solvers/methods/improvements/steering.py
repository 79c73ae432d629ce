"""Steering that presses harder before it gives way, and that tries both modes at a corner."""

import copy

import numpy as np

from moegf.arrays import Floats
from moegf.solvers.core.run import Run
from moegf.solvers.discrete.modes import Modes
from moegf.solvers.methods.algorithm1 import iterate
from moegf.solvers.methods.algorithm2 import Steering, phase_two
from moegf.solvers.methods.improvements.segmented import SegmentedLp
from moegf.solvers.subproblems.tangents import slack_penalty


class FirmSteering(Steering):
    """Begins at the nearest modes, with beta in proportion to each switch's big-M."""

    def __init__(self, modes: Modes, lp: SegmentedLp) -> None:
        settings, big_m = lp.settings, np.full(len(modes), lp.settings.least_big_m)
        np.maximum.at(big_m, modes.owner, np.ptp(modes.floors, axis=1))
        beta, period = settings.beta * big_m, settings.steering_period
        super().__init__(modes, modes.nearest(lp.x), beta, period, settings.beta_growth)
        self.beta_max = slack_penalty(lp.problem) / 10 * big_m

    def due(self, k2: int) -> bool:
        return super().due(k2 + 1)  # the first targets, too, get a whole period

    def revise(self, x: Floats) -> None:
        """Follow a switch to a nearer mode; else press harder; at the limit try another mode."""
        resisting = self.resisting(x)
        self._failures[self._each, self.targets] += resisting & (self.beta >= self.beta_max)
        nearest = (self.modes.distances(x) + 1e6 * self._failures).argmin(axis=1)
        self.targets = np.where(resisting, nearest, self.targets)
        heavier = np.minimum(self._growth * self.beta, self.beta_max)
        self.beta = np.where(resisting, heavier, self.beta)


def steer_to_schedule(lp: SegmentedLp, run: Run) -> None:
    """Phase II, and again while it saves to turn the switches that sit between two modes."""
    settings, problem, modes = lp.settings, run.problem, Modes(run.problem)
    steering, enough = FirmSteering(modes, lp), np.inf
    for _ in range(settings.most_corner_moves + 1):
        if not phase_two(lp, steering, run, settings.max_iterations):
            return
        cost, distances = problem.objective(lp.x), modes.distances(lp.x)
        distances[np.arange(len(modes)), steering.targets] = settings.corner
        turned = distances.argmin(axis=1) != steering.targets
        if not turned.any() or cost >= enough:
            return
        lp, steering.targets = copy.copy(lp), distances.argmin(axis=1)
        steering.beta = np.where(turned, steering.beta_max, steering.beta)
        lp.steer(steering.cost(lp.x))
        # One LP tells whether it is worth converging.
        enough = cost - settings.worthwhile * abs(cost)
        if not (iterate(lp, run, "II") and lp.restored_cost() < enough):
            return
