"""Limits on each variable's move in an LP, which close in on an optimum that is no vertex."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats

REVERSED, PRESSING, OTHERWISE = 0.45, 1.3, 0.8  # factors on a limit, by what the variable did
FADE = 0.97  # by which all factors fall with each LP, so that the iterates come to rest
FIRST, LEAST = 0.05, 1e-4  # in typical sizes


@dataclass(frozen=True)
class MoveLimits:
    reach: Floats | float = FIRST
    last: Floats | float = 0.0
    age: int = 0

    def after(self, move: Floats) -> "MoveLimits":
        pressing = np.where(np.abs(move) > 0.9 * self.reach, PRESSING, OTHERWISE)
        factor = np.where(move * self.last < 0, REVERSED, pressing) * FADE**self.age
        return MoveLimits(np.maximum(self.reach * factor, LEAST), move, self.age + 1)
