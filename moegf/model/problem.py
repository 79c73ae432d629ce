"""The optimisation problem as scaled sparse arrays."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints, dot
from moegf.model.algebra import Linear
from moegf.model.laws.base import Law


@dataclass(frozen=True)
class Rows:
    """`lower <= matrix @ x <= upper`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: Flags | Ints) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def excess(self, x: Floats) -> Floats:
        """How far each row lies outside its range."""
        value = self.matrix @ x
        return np.asarray(np.maximum(np.maximum(self.lower - value, value - self.upper), 0))

    @classmethod
    def stack(cls, parts: "list[Rows]", width: int) -> "Rows":
        matrices = [
            sparse.csr_array(
                (part.matrix.data, part.matrix.indices, part.matrix.indptr), (len(part), width)
            )
            for part in parts
        ]
        return cls(
            sparse.vstack([sparse.csr_array((0, width)), *matrices], format="csr"),
            np.concatenate([[], *(part.lower for part in parts)]),
            np.concatenate([[], *(part.upper for part in parts)]),
        )

    @classmethod
    def of_terms(
        cls, columns: Ints, weights: Floats, lower: Floats | float, upper: Floats | float
    ) -> "Rows":
        """One row for each line of `columns` and `weights`, which have the same shape."""
        count, terms = columns.shape
        matrix = sparse.csr_array(
            (weights.flatten(), columns.flatten(), np.arange(count + 1) * terms),
            (count, int(columns.max(initial=0)) + 1),
        )
        return cls(matrix, np.full(count, lower, dtype=float), np.full(count, upper, dtype=float))


@dataclass(frozen=True)
class Family:
    """Where the variables or rows of one name are, and what they were divided by."""

    component: str  # "" where the family belongs to no kind of element
    index: Ints  # (time, element), -1 where absent; one line if it spans the horizon
    size: float


@dataclass(frozen=True)
class Problem:
    """Minimise `offset + cost @ x + curvature @ x² / 2` subject to bounds, rows, laws and modes."""

    cost: Floats
    curvature: Floats
    offset: float
    currency: float  # money for one unit of the objective
    lower: Floats
    upper: Floats
    reach: Floats  # some optimum has |x| <= reach, although no limit says so
    guess: Floats  # the cold start
    rows: Rows
    row_tolerance: Floats
    lazy: Flags  # rows that seldom bind
    priced: Flags  # rows whose duals are wanted
    laws: tuple[Law, ...]
    switches: Ints  # (switch, 2) binary columns, of which at most one is 1; -1 pads
    variables: dict[str, Family] = field(default_factory=dict)
    constraints: dict[str, Family] = field(default_factory=dict)
    outputs: dict[str, Linear] = field(default_factory=dict)  # result variables, in their units

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def binary(self) -> Flags:
        flags = np.zeros(self.width, dtype=bool)
        flags[self.switches[self.switches >= 0]] = True
        return flags

    @property
    def stages(self) -> Ints:
        """The time step of each of the model's own columns."""
        steps = [np.indices(family.index.shape)[0].ravel() for family in self.variables.values()]
        return np.concatenate([np.zeros(0, dtype=np.int64), *steps])

    @property
    def elements(self) -> Ints:
        """For each of the model's own columns, the same variable's column in the first step."""
        firsts = [
            np.resize(family.index[0], family.index.size) for family in self.variables.values()
        ]
        return np.concatenate([np.zeros(0, dtype=np.int64), *firsts])

    def objective(self, x: Floats) -> float:
        """The cost in money."""
        return self.currency * (self.offset + dot(x, self.cost + self.curvature * x / 2))

    def turnover(self, x: Floats) -> float:
        """The summed sizes of the costs: a scale for them even where they cancel."""
        return self.currency * max(
            float((np.abs(self.cost * x) + self.curvature * x**2).sum()), 1e-3
        )

    def law_violation(self, x: Floats) -> float:
        """The worst residual of a law, as a multiple of its tolerance."""
        return max((float(law.violation(x).max(initial=0)) for law in self.laws), default=0.0)

    def row_violation(self, x: Floats) -> float:
        return float((self.rows.excess(x) / self.row_tolerance).max(initial=0))

    def with_modes_of(self, x: Floats) -> "Problem":
        """The continuous problem in which every binary is fixed at its value in `x`."""
        binary, modes = self.binary, np.round(x)
        lower, upper = np.where(binary, modes, self.lower), np.where(binary, modes, self.upper)
        return replace(self, lower=lower, upper=upper)

    def with_columns(self, cost: Floats, lower: Floats, upper: Floats) -> "Problem":
        """The problem with more variables at its end, which no row holds yet."""
        zeros = np.zeros(len(cost))
        return replace(
            self,
            cost=np.concatenate([self.cost, cost]),
            curvature=np.concatenate([self.curvature, zeros]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            reach=np.concatenate([self.reach, zeros + np.inf]),
            guess=np.concatenate([self.guess, np.clip(zeros, lower, upper)]),
            rows=Rows.stack([self.rows], self.width + len(cost)),
        )

    def with_rows(self, rows: Rows, tolerance: float = 1e-6) -> "Problem":
        unflagged = np.zeros(len(rows), dtype=bool)
        return replace(
            self,
            rows=Rows.stack([self.rows, rows], self.width),
            row_tolerance=np.concatenate([self.row_tolerance, np.full(len(rows), tolerance)]),
            lazy=np.concatenate([self.lazy, unflagged]),
            priced=np.concatenate([self.priced, unflagged]),
        )
