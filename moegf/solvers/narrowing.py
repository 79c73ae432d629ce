"""From relaxed binaries to a start for the steering, by LPs that allow less and less leeway."""

import numpy as np

from moegf.model.problem import Problem
from moegf.solvers.loop import Loop, anticipating
from moegf.solvers.run import Run
from moegf.solvers.slp import LinearSteps
from moegf.solvers.soft_modes import SoftModes

WIDEST, NARROWEST = 0.1, 2e-3  # distances from the modes, in typical sizes


class Narrowing:
    def __init__(self, problem: Problem, run: Run, pace: float, sharpness: float = 0.5) -> None:
        """`pace` is the share of the distance from the modes that each LP leaves."""
        self._problem, self._run, self._pace = problem, run, pace
        self._soft = SoftModes(problem)
        self._soft.nearness.sharpness = sharpness

    def from_(self, relaxed: LinearSteps, least_leeway: float = 0.0) -> Loop[LinearSteps] | None:
        """The loop to steer. None if there is nothing to narrow or an LP fails."""
        problem, soft, nearness = self._problem, self._soft, self._soft.nearness
        if not (nearness and soft.modes.independent):
            return None
        leeway = max(min(WIDEST, soft.farthest(relaxed.x)), least_leeway)
        if leeway < NARROWEST:
            return None
        x = soft.lifted(relaxed.x, 0)
        form = anticipating(soft.problem, x)
        loop = Loop(form, relaxed.moved(form, x, nearness), self._run)
        steps, nearness.limit = loop.steps, leeway
        while nearness.limit > NARROWEST:
            # The margin blurs the minimum, so that a tangent leaves room towards every near mode.
            steps.x = soft.lifted(steps.x, 3 * nearness.limit)
            steps.steer(np.zeros(form.width))
            if not loop.advance("II"):
                return None
            reached = np.clip(soft.farthest(steps.x), nearness.limit / 3, nearness.limit)
            nearness.limit = reached * self._pace
        x = steps.x[: problem.width]
        form = anticipating(problem, x)
        return Loop(form, steps.moved(form, x), self._run)
