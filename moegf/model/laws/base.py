"""What every nonlinear law offers to the methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.algebra import Linear

TINY = 1e-9  # keeps a division by a pressure finite where the limits allow a vacuum


class Planes(NamedTuple):
    """Half-spaces `normal @ arguments >= offset`, one for each instance of a law."""

    normal: Floats  # (argument, instance)
    offset: Floats  # -inf where there is no plane


@dataclass(frozen=True)
class Law(ABC):
    """Many instances of one equation `h(arguments) = 0`, in scaled variables.

    Arrays of arguments, bounds and gradients are shaped (argument, instance).
    """

    columns: Ints
    present: Flags  # (time, element): where the instances are
    tolerance: Floats
    paper_scale: Floats
    component: str

    name: ClassVar[str]
    default_component: ClassVar[str] = "pipe"

    @classmethod
    def between(
        cls, present: Flags, variables: Sequence[Linear], component: str = "", **constants: Any
    ) -> Self:
        return cls(
            columns=np.array([variable.column[present] for variable in variables]),
            present=present,
            component=component or cls.default_component,
            **{name: np.broadcast_to(c, present.shape)[present] for name, c in constants.items()},
        )

    def __len__(self) -> int:
        return self.columns.shape[1]

    @property
    def inputs(self) -> Ints:
        """The columns in which the law is nonlinear."""
        return self.columns[:-1]

    @abstractmethod
    def equation(self, arguments: Any, at: Any = ...) -> Any:
        """`h` of the instances `at`, in plain arithmetic that also works on symbols."""

    @abstractmethod
    def gradient(self, arguments: Floats) -> Floats: ...

    @abstractmethod
    def curvature(self, arguments: Floats) -> Floats:
        """A signed diagonal that stands for the second derivatives of `h`."""

    @abstractmethod
    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds on the arguments that the law implies, given their present ones."""

    @abstractmethod
    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        """Planes that enclose the law's graph within the bounds."""

    @abstractmethod
    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        """Planes that are valid within the bounds, and as tight as may be at the point `near`."""

    def residual(self, x: Floats) -> Floats:
        return np.asarray(self.equation(x[self.columns]))

    def allowance(self, arguments: Floats) -> Floats:
        """The largest `|h|` that the check accepts."""
        return self.tolerance

    def violation(self, x: Floats) -> Floats:
        return np.abs(self.residual(x)) / self.allowance(x[self.columns])

    def paper_residual(self, x: Floats) -> Floats:
        """`|h|` as the paper measures it for C_max and C_mean."""
        return np.abs(self.residual(x)) * self.paper_scale
