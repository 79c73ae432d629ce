"""The laws of a problem as one list of instances, with the planes that enclose them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.law import Law
from moegf.model.core.rows import Rows
from moegf.solvers.analysis.tight.budget import Budget

FLATTEST = 1e-3  # curvature, so that a law which states none is split in its widest range


class Cuts(NamedTuple):
    """`weights @ x[columns] >= offset`, a line each. Sparse matrices would slow a small node."""

    columns: Ints
    weights: Floats
    offset: Floats
    instance: Ints

    def only(self, chosen: Flags | Ints) -> "Cuts":
        return Cuts(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def joined(self, *others: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(self, *others, strict=True)))

    def distinct(self) -> "Cuts":
        """The tightest of those that are parallel."""
        order = np.argsort(-self.offset, kind="stable")
        keys = np.column_stack([self.instance, self.weights.round(6)])[order]
        return self.only(np.sort(order[np.unique(keys, axis=0, return_index=True)[1]]))

    def depth(self, x: Floats) -> Floats:
        """By how much `x` breaks each."""
        return np.asarray(self.offset - (self.weights * x[self.columns]).sum(axis=1))

    def rows(self) -> Rows:
        rows = Rows.of_terms(self.columns, self.weights, self.offset, np.inf)
        rows.matrix.eliminate_zeros()
        return rows


class Enclosure:
    def __init__(self, laws: Sequence[Law], budget: Budget) -> None:
        self._laws, self._budget = laws, budget
        self._arity = max((len(law.columns) for law in laws), default=1)
        self._firsts = np.cumsum([0, *map(len, laws)])
        self.count = int(self._firsts[-1])
        empty = np.zeros((0, self._arity), dtype=np.int64)
        self.none = Cuts(empty, np.zeros(empty.shape), np.zeros(0), np.zeros(0, dtype=np.int64))
        self.columns = np.vstack([empty, *(self._padded(law.columns, "edge") for law in laws)])
        self.inputs = np.vstack([empty, *(self._padded(law.inputs, "edge") for law in laws)])

    def _padded(self, values: np.ndarray, mode: str = "constant") -> np.ndarray:
        """(argument, instance) becomes (instance, the most arguments of any law)."""
        padded = np.zeros((values.shape[1], self._arity), dtype=values.dtype)
        padded[:, : len(values)] = values.T
        if mode == "edge":
            padded[:, len(values) :] = values[-1][:, None]
        return padded

    def facets(self, lower: Floats, upper: Floats, near: Floats) -> Cuts:
        """Planes that hold within the bounds, with normals of length 1."""
        self._budget.count_planes(self.count)
        near, parts = near.clip(lower, upper), []
        for law, first in zip(self._laws, self._firsts, strict=False):
            at, instance = law.columns, first + np.arange(len(law))
            for normal, offset in law.facets(lower[at], upper[at], near[at]):
                parts.append(Cuts(self.columns[instance], self._padded(normal), offset, instance))
        cuts = self.none.joined(*parts)
        size = np.linalg.norm(cuts.weights, axis=1)
        usable = np.isfinite(cuts.offset + size) & (size > 0)
        cuts, size = cuts.only(usable), size[usable]
        return cuts._replace(weights=cuts.weights / size[:, None], offset=cuts.offset / size)

    def distances(self, x: Floats) -> Floats:
        """About how far `x` lies from each instance."""
        parts = [
            np.abs(law.residual(x)) / np.linalg.norm(law.gradient(x[law.columns]), axis=0)
            for law in self._laws
        ]
        return np.nan_to_num(np.concatenate([[], *parts]), posinf=0)

    def most_bent(self, lower: Floats, upper: Floats, x: Floats) -> Ints:
        """For each instance, the column over whose range it departs most from a plane."""
        parts = [np.zeros(0, dtype=np.int64)]
        for law in self._laws:
            bend = np.abs(law.curvature(x[law.columns]))[: len(law.inputs)] + FLATTEST
            choice = (bend * (upper[law.inputs] - lower[law.inputs]) ** 2).argmax(axis=0)
            parts.append(law.inputs[choice, np.arange(len(law))])
        return np.concatenate(parts)
