"""Phase II: draw each relaxed binary towards a chosen mode by a cost, and revise the choice."""

import os
import numpy as np

from moegf.arrays import Flags, Floats
from moegf.model.problem import Problem
def P(n, d): return float(os.environ.get(n, d))

PATTERNS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])  # the binaries in each mode
GROWTH = 10.0


class Modes:
    """How far a point is from each mode of each switch that is still free."""

    def __init__(self, problem: Problem) -> None:
        # The padding of `switches`, -1, finds a binary that is fixed at 0.
        lower, upper = (np.append(bound, 0) for bound in (problem.lower, problem.upper))
        self.columns = problem.switches[(lower < upper)[problem.switches].any(axis=1)]
        low, high = lower[self.columns][:, None], upper[self.columns][:, None]
        self._allowed = ((low <= PATTERNS) & (high >= PATTERNS)).all(axis=2)

        owner = np.full(problem.width + 1, -1)
        owner[self.columns] = np.arange(len(self.columns))[:, None]
        entries = problem.rows.matrix.tocoo()
        of_switch = owner[entries.col] >= 0
        rows, first = np.unique(entries.row[of_switch], return_index=True)
        self._rows, self._tolerance = problem.rows[rows], problem.row_tolerance[rows]
        self._owner = owner[entries.col[of_switch][first]]
        self._rigid = (np.bincount(entries.row, ~of_switch, len(problem.rows)) == 0)[rows]
        # What a row gives way when a binary does: its big-M.
        self.give = np.full(len(self.columns), 1e-2)
        np.maximum.at(self.give, owner[entries.col[of_switch]], np.abs(entries.data[of_switch]))

    def __len__(self) -> int:
        return len(self.columns)

    def applied(self, x: Floats, modes: np.ndarray | int) -> Floats:
        padded = np.append(x, 0)
        padded[self.columns] = PATTERNS[modes]
        return padded[:-1]

    def distances(self, x: Floats) -> Floats:
        """The summed excess of each switch's rows in each mode; infinite if it is not allowed."""
        distances = np.empty((len(self), len(PATTERNS)))
        for mode in range(len(PATTERNS)):
            excess = self._rows.excess(self.applied(x, mode))
            excess[self._rigid & (excess > 1e-6)] = np.inf
            distances[:, mode] = np.bincount(self._owner, excess, len(self))
        return np.where(self._allowed, distances, np.inf)

    def violations(self, x: Floats, modes: np.ndarray) -> Floats:
        """Each switch's worst row in its given mode, as a multiple of the tolerance."""
        worst = np.zeros(len(self))
        np.maximum.at(worst, self._owner, self._rows.excess(self.applied(x, modes)) / self._tolerance)
        return worst

    def nearest(self, x: Floats) -> np.ndarray:
        """Where the rows do not tell modes apart, the binaries' own values do."""
        doubt = np.abs(np.append(x, 0)[self.columns][:, None] - PATTERNS).sum(axis=2)
        return np.asarray((self.distances(x) + 1e-9 * doubt).argmin(axis=1))


class Steering:
    def __init__(self, modes: Modes, x: Floats, weight: float, heaviest: float) -> None:
        self.modes, self._width = modes, len(x)
        self._heaviest = heaviest
        self.chosen = modes.nearest(x)
        self.weights = np.full(len(modes), weight)
        self._failures = np.zeros((len(modes), len(PATTERNS)))

    @property
    def cost(self) -> Floats:
        """The paper's `beta |z - I|`, with beta in proportion to the switch's big-M."""
        cost = np.zeros(self._width + 1)
        pull = (self.weights * self.modes.give)[:, None]
        cost[self.modes.columns] = pull * (1 - 2 * PATTERNS[self.chosen])
        return cost[:-1]

    def applied(self, x: Floats) -> Floats:
        return self.modes.applied(x, self.chosen)

    def resisting(self, x: Floats, noise: float) -> Flags:
        """Switches that stay outside their mode although the iterates have settled."""
        distance = self.modes.distances(x)[np.arange(len(self.chosen)), self.chosen]
        return (self.modes.violations(x, self.chosen) > 0.5) & (distance > noise / self.weights)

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
