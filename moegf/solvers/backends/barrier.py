"""moegf's interior-point method as a back end for whole programs."""

import numpy as np

from moegf.solvers.backends.interior_point import InteriorPoint
from moegf.solvers.backends.kkt import MergedSystem
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.clock import Clock

GAP, USABLE_GAP = 1e-7, 1e-5
MOST_STEPS = 120


class Barrier:
    def solve(self, program: Program, clock: Clock) -> Solution:
        middle = np.where(np.isfinite(program.lower) & np.isfinite(program.upper), 0.5, 0)
        start = middle * (np.nan_to_num(program.lower) + np.nan_to_num(program.upper))
        method = InteriorPoint(program, start, gap=1.0, system=MergedSystem)
        while method.steps < MOST_STEPS and not clock.expired:
            if method.step(GAP / 10) < 1e-8:
                break
            if method.gap <= GAP and method.primal_error < 1e-7 and method.dual_error < 1e-5:
                return Solution("optimal", method.x, method.duals)
        if method.gap <= USABLE_GAP and method.primal_error < 1e-4:
            return Solution("stopped", method.x, method.duals)
        return Solution("stopped" if clock.expired else "failed")
