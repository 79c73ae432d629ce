"""Limits on each variable's move in place of growing weights, which can stop short of an optimum.

A limit shrinks when its variable's move reverses, and so closes in on an optimum that is no vertex.
"""

import numpy as np

from moegf.arrays import Floats
from moegf.solvers.backends.program import Program
from moegf.solvers.methods.improvements.segmented import SegmentedLp


class MoveLimitedLp(SegmentedLp):
    _limit: Floats | float = np.inf
    _last: Floats | float = 0.0
    _age = 0

    def _program(self, x: Floats) -> Program:
        program, at = super()._program(x), self._stepped
        program.lower[at] = np.maximum(program.lower[at], x[at] - self._limit)
        program.upper[at] = np.minimum(program.upper[at], x[at] + self._limit)
        return program

    def _damp(self) -> None:
        settings, move = self.settings, (self.x - self._before)[self._stepped]
        reversed_, pressing, otherwise = settings.limit_factors
        factor = np.where(np.abs(move) > 0.9 * self._limit, pressing, otherwise)
        factor = np.where(move * self._last < 0, reversed_, factor) * settings.limit_fade**self._age
        self._limit = np.maximum(self._limit * factor, settings.move_limit[1])
        self._last, self._age = move, self._age + 1

    def steer(self, cost: Floats) -> None:
        super().steer(cost)
        self._limit, self._last, self._age = self.settings.move_limit[0], 0.0, 0
