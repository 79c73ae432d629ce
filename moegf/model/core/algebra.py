"""Arrays of affine expressions, so that a constraint family is written once for all elements."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from moegf.arrays import Flags, Floats, Ints

Numbers = Floats | Flags | float


@dataclass(frozen=True)
class Linear:
    """`constant + sum(weights * x[columns])`, usually shaped (time, element).

    The last axis of `weights` and `columns` runs over the terms of one expression.
    """

    weights: Floats
    columns: Ints
    constant: Floats

    __array_ufunc__ = None  # makes `array * linear` call our method, not NumPy's

    @classmethod
    def of(cls, constant: Floats | Flags) -> "Linear":
        """Numbers, in a place where other cases have variables."""
        none = np.zeros((*constant.shape, 0), dtype=np.int64)
        return cls(none.astype(float), none, constant.astype(float))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def __getitem__(self, index: Any) -> "Linear":
        return Linear(self.weights[index], self.columns[index], self.constant[index])

    def __add__(self, other: "Linear | Numbers") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.weights, self.columns, self.constant + other)
        return Linear(
            np.concatenate([self.weights, other.weights], axis=-1),
            np.concatenate([self.columns, other.columns], axis=-1),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Numbers) -> "Linear":
        array = np.asarray(factor, dtype=np.float64)
        return Linear(self.weights * array[..., None], self.columns, self.constant * array)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Linear | Numbers") -> "Linear":
        return self + (-other if isinstance(other, Linear) else -np.asarray(other, dtype=float))

    def __rsub__(self, other: Numbers) -> "Linear":
        return -self + other

    def __truediv__(self, divisor: Numbers) -> "Linear":
        return self * (1.0 / divisor)

    __radd__ = __add__
    __rmul__ = __mul__

    def at(self, elements: Ints) -> "Linear":
        return self[:, elements]

    def previous(self, initial: Floats) -> "Linear":
        """The step before. The first step takes `initial`, or the last step where that is NaN."""
        before = self[np.roll(np.arange(self.shape[0]), 1)]
        given = ~np.isnan(initial)
        before.weights[0, given] = 0
        before.constant[0, given] = initial[given]
        return before

    @property
    def column(self) -> Ints:
        """The columns of an expression that is a plain variable."""
        return self.columns[..., 0]

    def value(self, x: Floats) -> Floats:
        return np.asarray(self.constant + (self.weights * x[self.columns]).sum(axis=-1))

    def span(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and greatest value over a box of the variables."""
        rising, used = self.weights > 0, self.weights != 0
        low, high = np.where(used, lower[self.columns], 0), np.where(used, upper[self.columns], 0)
        least = (self.weights * np.where(rising, low, high)).sum(axis=-1)
        greatest = (self.weights * np.where(rising, high, low)).sum(axis=-1)
        return self.constant + least, self.constant + greatest


class Mode(NamedTuple):
    """The range of a quantity while `chosen` is 1."""

    chosen: Linear
    lower: Numbers
    upper: Numbers
