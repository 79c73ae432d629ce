"""Linear constraints as a sparse matrix, and those that are built only when needed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Rows:
    """`lower <= matrix @ x <= upper`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    numbers: Ints | None = None  # see `ids`

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: Flags | Ints) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen], self.ids[chosen])

    @property
    def ids(self) -> Ints:
        """What leads from a subproblem's row back to the model's; -1 for a solver's own."""
        return np.full(len(self), -1) if self.numbers is None else self.numbers

    def excess(self, x: Floats) -> Floats:
        """How far each row lies outside its range."""
        return np.maximum(-self.slack(x), 0)

    def slack(self, x: Floats) -> Floats:
        """How far each row lies inside its range."""
        value = self.matrix @ x[: self.matrix.shape[1]]
        return np.asarray(np.minimum(value - self.lower, self.upper - value))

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
            np.concatenate([np.zeros(0, dtype=np.int64), *(part.ids for part in parts)]),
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


class RowGenerator(ABC):
    """A family of rows too large to build, of which few bind. A key, from 0, names each."""

    name: str
    size: float  # by which its rows are divided
    tolerance: float  # of a divided row

    @abstractmethod
    def within(self, x: Floats, margin: float) -> Ints:
        """The keys of the rows that have less than `margin` of slack at `x`."""

    def telling(self, x: Floats, margin: float) -> Ints:
        """Those of them that are worth adding, which include the one that is broken most."""
        return self.within(x, margin)

    @abstractmethod
    def rows(self, keys: Ints) -> Rows: ...
