"""Work is counted, not timed, so that a bound repeats. A unit is about a microsecond."""

import math
from dataclasses import dataclass

from moegf.solvers.core.clock import Clock

USUAL_STEPS = 60  # of a solve; a method that counts fewer is given as much work


@dataclass
class Budget:
    allowed: float
    clock: Clock
    spent: float = 0.0

    @staticmethod
    def of_solve(steps: float, rows: int) -> float:
        """Building, checking and pricing take about as long as the usual steps."""
        return 1e5 + (max(steps, USUAL_STEPS) + USUAL_STEPS) * _newton_step(rows)

    @property
    def left(self) -> float:
        """Where only the clock limits it, what fits into the time left at the pace so far."""
        if self.clock.expired:
            return 0.0
        if self.allowed < math.inf or not self.spent:
            return max(self.allowed - self.spent, 0.0)
        return self.spent * self.clock.remaining / self.clock.elapsed

    def count_newton_step(self, rows: int) -> None:
        self.spent += _newton_step(rows)

    def count_simplex(self, pivots: int, rows: int) -> None:
        self.spent += 400 + 1.0 * rows + pivots * (10 + 0.04 * rows)

    def count_planes(self, instances: int) -> None:
        self.spent += 1500 + 4.0 * instances


def _newton_step(rows: int) -> float:
    return 1000 + 1.3 * rows
