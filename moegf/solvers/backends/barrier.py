"""moegf's interior-point method as a back end for whole programs."""

from dataclasses import dataclass

import numpy as np

from moegf.solvers.backends.interior_point.kkt import MergedSystem
from moegf.solvers.backends.interior_point.method import InteriorPoint
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.core.clock import Clock


@dataclass(frozen=True)
class Barrier:
    most_steps: int = 120
    # mu, and the primal and dual residuals
    optimal: tuple[float, float, float] = (1e-7, 1e-7, 1e-5)
    usable: tuple[float, float, float] = (1e-5, 1e-4, np.inf)

    def solve(self, program: Program, clock: Clock) -> Solution:
        middle = np.where(np.isfinite(program.lower) & np.isfinite(program.upper), 0.5, 0)
        start = middle * (np.nan_to_num(program.lower) + np.nan_to_num(program.upper))
        method = InteriorPoint(program, start, mu=1.0, system=MergedSystem)
        method.mu_min = self.optimal[0] / 10

        def within(mu: float, primal: float, dual: float) -> bool:
            return method.mu <= mu and method.primal_error < primal and method.dual_error < dual

        if any(within(*self.optimal) for _ in method.iterate(clock, self.most_steps)):
            return Solution("optimal", method.x, method.duals)
        if within(*self.usable):
            return Solution("stopped", method.x, method.duals)
        return Solution("stopped" if clock.expired else "failed")
