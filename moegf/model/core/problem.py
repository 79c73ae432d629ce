"""The optimisation problem as scaled sparse arrays."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints, dot
from moegf.model.core.algebra import Linear
from moegf.model.core.law import Law, Lifting, worst_violation
from moegf.model.core.rows import RowGenerator, Rows
from moegf.model.core.units import Units

GENERATED = 2**40  # the ids of each generator's rows begin at a multiple of this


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
    units: Units
    lower: Floats
    upper: Floats
    reach: Floats  # some optimum has |x| <= reach, although no limit says so
    guess: Floats  # the middle of each range, where a search may begin
    cold: Floats  # the paper's cold start
    integer: Flags  # whole numbers other than the switches' binaries
    rows: Rows
    row_tolerance: Floats
    lazy: Flags  # rows that seldom bind
    priced: Flags  # rows whose duals are wanted
    balance: Flags  # the priced rows that balance a bus or junction
    laws: tuple[Law, ...]
    switches: Ints  # (switch, 2) binary columns, of which at most one is 1; -1 pads
    bus_balances: Ints  # the ids of their rows
    generators: tuple[RowGenerator, ...] = ()
    # Soft costs outside `objective`, for `sqp` alone: each row's squared distance from its floor.
    squares: Rows | None = None
    variables: dict[str, Family] = field(default_factory=dict)
    constraints: dict[str, Family] = field(default_factory=dict)
    outputs: dict[str, Linear] = field(default_factory=dict)  # result variables, in their units
    parameters: frozenset[str] = frozenset()  # the fixed variables that stand for the case's data

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def binary(self) -> Flags:
        flags = np.zeros(self.width, dtype=bool)
        flags[self.switches[self.switches >= 0]] = True
        return flags

    @property
    def discrete(self) -> Flags:
        return self.binary | self.integer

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

    def variable(self, name: str) -> Linear:
        """A result's variable, or one of the model's own, in its unit."""
        if name in self.outputs:
            return self.outputs[name]
        index, size = self.variables[name].index, self.variables[name].size
        return Linear(np.full((*index.shape, 1), size), index[..., None], np.zeros(index.shape))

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
        return worst_violation(self.laws, x)

    def row_violation(self, x: Floats) -> float:
        """The same of a row, whether it has been generated or not."""
        if any(len(source.within(x, -source.tolerance)) for source in self.generators):
            return np.inf
        return float((self.rows.excess(x) / self.row_tolerance).max(initial=0))

    def generated(self, x: Floats, margin: float, known: Ints) -> Rows:
        """The generators' rows with less than `margin` of slack at `x`, but for `known` ids."""
        parts = []
        for number, source in enumerate(self.generators, start=1):
            ids = np.setdiff1d(number * GENERATED + source.telling(x, margin), known)
            parts.append(replace(source.rows(ids % GENERATED), numbers=ids))
        return Rows.stack(parts, self.width)

    def columns_of(self, components: tuple[str, ...]) -> Flags:
        own = np.zeros(self.width, dtype=bool)
        for family in self.variables.values():
            own[family.index] = family.component in components
        return own

    def holding(self, columns: Flags) -> Flags:
        """The rows that hold any of these columns."""
        return np.asarray(abs(self.rows.matrix)[:, : len(columns)] @ columns > 0)

    def with_fixed(self, columns: Flags, x: Floats) -> "Problem":
        """The problem in which these discrete columns have their rounded values in `x`."""
        whole = np.round(x[: self.width])
        lower, upper = np.where(columns, whole, self.lower), np.where(columns, whole, self.upper)
        return replace(self, lower=lower, upper=upper)

    def with_held(self, components: tuple[str, ...], x: Floats) -> "Problem":
        """The problem in which these components stay as in the schedule `x`.

        What constrains them alone is left out, and so are the rows that are yet to be generated.
        """
        held = self.columns_of(components)
        lower, upper = np.where(held, x, self.lower), np.where(held, x, self.upper)
        return replace(
            self.with_only(self.holding(lower < upper)),
            lower=lower,
            upper=upper,
            laws=tuple(law for law in self.laws if not held[law.columns].all()),
            generators=(),
        )

    def with_columns(
        self, cost: Floats, lower: Floats, upper: Floats, integer: Flags | bool = False
    ) -> "Problem":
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
            cold=np.concatenate([self.cold, np.clip(zeros, lower, upper)]),
            integer=np.concatenate([self.integer, np.broadcast_to(integer, len(cost))]),
            rows=Rows.stack([self.rows], self.width + len(cost)),
        )

    def with_rows(self, rows: Rows, tolerance: float = 1e-6, priced: bool = False) -> "Problem":
        unflagged = np.zeros(len(rows), dtype=bool)
        return replace(
            self,
            rows=Rows.stack([self.rows, rows], self.width),
            row_tolerance=np.concatenate([self.row_tolerance, np.full(len(rows), tolerance)]),
            lazy=np.concatenate([self.lazy, unflagged]),
            priced=np.concatenate([self.priced, unflagged | priced]),
            balance=np.concatenate([self.balance, unflagged]),
        )

    def with_only(self, kept: Flags | Ints, rows: Rows | None = None) -> "Problem":
        """The problem with some of its rows, or with `rows` in their places."""
        return replace(
            self,
            rows=self.rows[kept] if rows is None else rows,
            row_tolerance=self.row_tolerance[kept],
            lazy=self.lazy[kept],
            priced=self.priced[kept],
            balance=self.balance[kept],
        )

    def with_lifting(self, lifting: Lifting, integer: bool = False) -> "Problem":
        rows, lower, upper = lifting
        wider = self.with_columns(np.zeros(len(lower)), lower, upper, integer)
        return wider.with_rows(Rows.stack(rows, wider.width))

    def with_slacks(self, rows: Ints, sign: Floats | float, cost: Floats) -> "Problem":
        """A priced column for each of these rows, to pass its floor (1) or its ceiling (-1)."""
        count = len(rows)
        entries = np.broadcast_to(sign, count), (rows, self.width + np.arange(count))
        wider = self.with_columns(cost, np.zeros(count), np.full(count, np.inf))
        matrix = wider.rows.matrix + sparse.csr_array(entries, wider.rows.matrix.shape)
        return replace(wider, rows=replace(wider.rows, matrix=matrix))
