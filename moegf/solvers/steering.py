"""Phase II: draw each relaxed binary towards a chosen mode by a cost, and revise the choice."""

import os
import numpy as np

from moegf.arrays import Flags, Floats
from moegf.solvers.modes import PATTERNS, Modes
def P(n, d): return float(os.environ.get(n, d))

GROWTH = P("GW", 10.0)


class Steering:
    def __init__(self, modes: Modes, x: Floats, weight: float, heaviest: float) -> None:
        self.modes, self._width = modes, len(x)
        self._heaviest = heaviest
        self.chosen = modes.nearest(x)
        self.weights = np.full(len(modes), weight)
        self._failures = np.zeros((len(modes), len(PATTERNS)))
        self._give = modes.worst(np.ptp(modes.floors, axis=1, keepdims=True) + 0 * modes.floors)[:, 0].clip(1e-2)

    @property
    def cost(self) -> Floats:
        """The paper's `beta |z - I|`, with beta in proportion to the switch's big-M."""
        cost = np.zeros(self._width + 1)
        pull = (self.weights * self._give)[:, None]
        cost[self.modes.columns] = pull * (1 - 2 * PATTERNS[self.chosen])
        return cost[:-1]

    def applied(self, x: Floats) -> Floats:
        return self.modes.applied(x, self.chosen)

    def resisting(self, x: Floats, noise: float) -> Flags:
        """Switches that stay outside their mode although the iterates have settled."""
        return self.modes.violations(x)[np.arange(len(self.chosen)), self.chosen] > 0.5

    def revise(self, x: Floats, resisting: Flags) -> None:
        """Follow a switch to a nearer mode; else press harder; at the limit try another mode."""
        each = np.arange(len(self.chosen))
        stuck = resisting & (self.weights >= self._heaviest)
        self._failures[each, self.chosen] += stuck
        distances = self.modes.distances(x) + 1e6 * self._failures
        self.chosen = np.where(resisting, distances.argmin(axis=1), self.chosen)
        heavier = np.minimum(GROWTH * self.weights, self._heaviest)
        self.weights = np.where(resisting, heavier, self.weights)

    def cornered(self, x: Floats, noise: float) -> np.ndarray:
        """For each switch another mode that the point satisfies too, or its own."""
        distances = self.modes.distances(x)
        distances[np.arange(len(self.chosen)), self.chosen] = noise
        return np.asarray(distances.argmin(axis=1))
