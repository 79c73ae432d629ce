"""The modes of the switches that are still free, as conditions on the continuous variables."""

import numpy as np
from scipy import sparse

from moegf.arrays import Floats, Ints
from moegf.model.core.problem import Problem

PATTERNS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])  # the binaries in each mode
ROUNDING = 1e-9


class Modes:
    """A switch is in a mode where `matrix @ x >= floors[:, mode]` holds in all its rows.

    No row may hold the binaries of two switches: the master takes those.
    """

    def __init__(self, problem: Problem) -> None:
        self._width = problem.width
        # The padding of `switches`, -1, finds a binary that is fixed at 0.
        lower, upper = (np.append(bound, 0) for bound in (problem.lower, problem.upper))
        self.columns = problem.switches[(lower < upper)[problem.switches].any(axis=1)]
        owners = np.full(problem.width + 1, -1)
        owners[self.columns] = np.arange(len(self))[:, None]
        entries = problem.rows.matrix.tocoo()
        binary = owners[entries.col] >= 0
        owner = np.full(len(problem.rows), -1)
        owner[entries.row[binary]] = owners[entries.col[binary]]
        self.in_rows = owner >= 0  # of the problem

        limits = np.array([problem.rows.lower, -problem.rows.upper])
        side, row = np.nonzero(np.isfinite(limits) & self.in_rows)
        signed = sparse.diags_array(1.0 - 2 * side) @ problem.rows.matrix[row]
        self.owner, self.tolerance = owner[row], problem.row_tolerance[row]
        zero = np.zeros(problem.width)
        taken = [signed @ self.applied(zero, mode) for mode in range(len(PATTERNS))]
        self.floors = (limits[side, row] - np.array(taken)).T
        self.matrix = sparse.csr_array(signed @ sparse.diags_array(1.0 * (owners[:-1] < 0)))
        self.matrix.eliminate_zeros()

        rising, falling = self.matrix.maximum(0), self.matrix.minimum(0)
        self.least = rising @ problem.lower + falling @ problem.upper
        most = rising @ problem.upper + falling @ problem.lower
        low, high = lower[self.columns][:, None], upper[self.columns][:, None]
        self.allowed = ((low <= PATTERNS + ROUNDING) & (high >= PATTERNS - ROUNDING)).all(axis=2)
        self.allowed &= self.worst(self.floors - most[:, None]) <= ROUNDING

    def __len__(self) -> int:
        return len(self.columns)

    def worst(self, excess: Floats) -> Floats:
        """From (row, mode) to (switch, mode): the largest excess, or 0."""
        worst = np.zeros((len(PATTERNS), len(self)))
        for mode, each in enumerate(worst):
            np.maximum.at(each, self.owner, excess[:, mode])
        return worst.T

    def applied(self, x: Floats, modes: Ints | int) -> Floats:
        padded = np.append(x[: self._width], 0)
        padded[self.columns] = PATTERNS[modes]
        return padded[:-1]

    def chosen(self, x: Floats) -> Ints:
        """The modes that the binaries of `x` name."""
        binaries = np.append(x[: self._width], 0)[self.columns].round()
        return np.asarray((binaries[:, None] == PATTERNS).all(axis=2).argmax(axis=1))

    def _excess(self, x: Floats) -> Floats:
        return np.asarray(self.floors - (self.matrix @ x[: self._width])[:, None])

    def distances(self, x: Floats) -> Floats:
        """How far each switch is from each mode; infinite where it is not allowed."""
        return np.where(self.allowed, self.worst(self._excess(x)), np.inf)

    def violations(self, x: Floats) -> Floats:
        """The same as multiples of the tolerances."""
        return np.where(self.allowed, self.worst(self._excess(x) / self.tolerance[:, None]), np.inf)

    def nearest(self, x: Floats) -> Ints:
        """Where the rows do not tell modes apart, the binaries' own values do."""
        doubt = np.abs(np.append(x[: self._width], 0)[self.columns][:, None] - PATTERNS).sum(axis=2)
        return np.asarray((self.distances(x) + ROUNDING * doubt).argmin(axis=1))

    def rounded(self, x: Floats) -> Floats | None:
        """`x` with the binaries of modes that it satisfies, if every switch is in one."""
        violations = self.violations(x)
        if not (violations.min(axis=1) < 0.5).all():
            return None
        return self.applied(x, violations.argmin(axis=1))


def with_stuck_elements_turned(problem: Problem, x: Floats, stuck: Ints) -> Problem:
    """Each `stuck` switch lies between two modes. Its element takes the farther, in every step.

    The nearer one has been tried, and linepack keeps a single step from turning.
    """
    modes = Modes(problem)
    violations = modes.violations(x)
    element, wanted = problem.elements[modes.columns[:, 0]], np.full(problem.width, -1)
    wanted[element[stuck]] = violations[stuck].argsort(axis=1)[:, 1]
    mode = wanted[element]
    fixed = np.zeros(problem.width + 1, dtype=bool)
    fixed[modes.columns[(mode >= 0) & modes.allowed[np.arange(len(modes)), mode]]] = True
    return problem.with_fixed(fixed[:-1], modes.applied(x, mode))
