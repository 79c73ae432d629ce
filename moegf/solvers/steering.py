"""Phase II of Algorithm 2: draw each relaxed binary to a chosen mode by a cost, and revise."""

import copy

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.problem import Problem
from moegf.solvers.loop import Loop
from moegf.solvers.modes import PATTERNS, Modes
from moegf.solvers.run import Run
from moegf.solvers.slp import LinearSteps

GROWTH = 10.0
MOST_REVISIONS = 12
MOST_IMPROVEMENTS = 4
MOST_TRIALS = 60  # of single switches in another mode
FAILURES_AN_ELEMENT = 12
WORTHWHILE = 2e-5  # share of the cost that a change of modes must save to be pursued
CORNER = 1e-4  # a switch this near to a second mode is in both


class Steering:
    def __init__(self, problem: Problem, loop: Loop[LinearSteps], run: Run) -> None:
        self._problem, self._loop, self._run = problem, loop, run
        modes = self._modes = Modes(problem)
        self._each = np.arange(len(modes))
        self._chosen = modes.nearest(loop.steps.x)
        self._weights = np.full(len(modes), loop.steps.first_weight)
        self._big_m = np.full(len(modes), 1e-2)
        np.maximum.at(self._big_m, modes.owner, np.ptp(modes.floors, axis=1))
        self.cost = np.inf  # of the last schedule

    def settle(self) -> None:
        """Find a schedule, then move the switches that sit between two modes to the other."""
        if not self._hold():
            return
        for _ in range(MOST_IMPROVEMENTS):
            distances = self._modes.distances(self._loop.steps.x)
            distances[self._each, self._chosen] = CORNER
            other = distances.argmin(axis=1)
            if np.array_equal(other, self._chosen) or not self._gains(other):
                return

    def try_single_switches(self) -> None:
        """Try each switch that presses against its mode in the nearest other, hardest first."""
        tried = np.zeros(len(self._modes), dtype=bool)
        element = self._problem.elements[self._modes.columns[:, 0]]
        for _ in range(MOST_TRIALS if len(tried) else 0):
            steps = self._loop.steps
            distances = self._modes.distances(steps.x)
            distances[self._each, self._chosen] = np.inf
            slopes = np.append(steps.reduced_cost - self._pull(), 0)[self._modes.columns]
            change = PATTERNS[distances.argmin(axis=1)] - PATTERNS[self._chosen]
            hope = -(slopes * change).sum(axis=1) * (~tried & np.isfinite(distances.min(axis=1)))
            switch = int(hope.argmax())
            if hope[switch] * self._problem.currency <= WORTHWHILE * abs(self.cost):
                return
            tried[switch] = True
            other = self._chosen.copy()
            other[switch] = distances[switch].argmin()
            if self._gains(other):
                tried[:] = self._each == switch
            same = element == element[switch]
            tried[same] |= tried[same].sum() >= FAILURES_AN_ELEMENT
            if self._run.clock.expired:
                return

    def _gains(self, other: Ints) -> bool:
        """Move to the `other` modes if that saves. One LP tells whether it is worth converging."""
        loop = self._loop
        before = copy.copy(loop), self._chosen, self._weights, self.cost
        enough = self.cost - WORTHWHILE * abs(self.cost)
        self._weights = np.where(other != self._chosen, loop.steps.heaviest_weight, self._weights)
        self._chosen = other
        loop.steps.steer(self._pull())
        promising = loop.advance("II") and self._problem.objective(loop.steps.x) < enough
        if promising and self._hold(steered=True) and self.cost < enough:
            return True
        self._loop, self._chosen, self._weights, self.cost = before
        return False

    def _hold(self, steered: bool = False) -> bool:
        """Converge with every switch in its mode, and offer the schedule."""
        steps = self._loop.steps
        failures = np.zeros((len(self._modes), len(PATTERNS)))
        for revision in range(MOST_REVISIONS):
            if len(self._modes) and (revision or not steered):
                steps.steer(self._pull())
            if self._loop.converge("II", True, self._offer, lambda: self._resisting().any()):
                self.cost = self._problem.objective(steps.x)
                return True
            resisting = self._resisting()
            if self._run.clock.expired or not resisting.any():
                break
            # Follow a switch to a nearer mode; else press harder; at the limit try another mode.
            failures[self._each, self._chosen] += resisting & (
                self._weights >= steps.heaviest_weight
            )
            nearest = (self._modes.distances(steps.x) + 1e6 * failures).argmin(axis=1)
            self._chosen = np.where(resisting, nearest, self._chosen)
            heavier = np.minimum(GROWTH * self._weights, steps.heaviest_weight)
            self._weights = np.where(resisting, heavier, self._weights)
        return False

    def _pull(self) -> Floats:
        """The paper's `beta |z - I|`, with beta in proportion to the switch's big-M."""
        cost = np.zeros(self._problem.width + 1)
        signs = 1 - 2 * PATTERNS[self._chosen]
        cost[self._modes.columns] = (self._weights * self._big_m)[:, None] * signs
        return cost[:-1]

    def _resisting(self) -> Flags:
        return self._modes.violations(self._loop.steps.x)[self._each, self._chosen] > 0.5

    def _offer(self) -> bool:
        schedule = self._modes.applied(self._loop.steps.x, self._chosen)
        return not self._resisting().any() and self._run.offer(schedule)
