"""A nonlinear constraint, and all that a solver may ask of it.

A new law needs `equation` and `gradient`. The rest has defaults that are always valid: overriding
them makes solves faster and bounds tighter. No solver asks what type a law is.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.algebra import Linear, Mode
from moegf.model.core.rows import Rows

LEAST_PRESSURE = 1e-9  # keeps a division by a pressure finite where the limits allow a vacuum


class Planes(NamedTuple):
    """Half-spaces `normal @ arguments >= offset`, one for each instance of a law."""

    normal: Floats  # (argument, instance)
    offset: Floats  # -inf where there is no plane


class Lifting(NamedTuple):
    """Rows that need columns of their own, with these bounds."""

    rows: list[Rows]
    lower: Floats = np.zeros(0)
    upper: Floats = np.zeros(0)


class Disjunction(Protocol):
    """Binaries that split a law into convex parts."""

    def lifting(self) -> Lifting: ...

    def violated(self, x: Floats) -> list[Rows]: ...


@dataclass(eq=False)
class Law(ABC):
    """Many instances of `h(arguments) = 0` or `h(arguments) <= 0`, in scaled variables.

    Arrays of arguments, bounds and gradients are shaped (argument, instance).
    """

    columns: Ints
    present: Flags  # (time, element): where the instances are
    tolerance: Floats
    paper_scale: Floats  # turns `h` into the paper's per-unit system
    component: str
    # The law holds while `mode.chosen` is 1; otherwise `h` may be anything in the mode's range.
    mode: Mode | None = field(default=None, kw_only=True)

    name: ClassVar[str]
    sense: ClassVar[Literal["==", "<="]] = "=="
    # `h` is the last argument less a function of the others.
    explicit: ClassVar[bool] = False
    # Its tangent can contradict the limits, so a subproblem needs priced slacks to be feasible.
    slack: ClassVar[bool] = True
    # `cuts` gives planes that touch the law at any point: tangents of a convex function.
    convex: ClassVar[bool] = False

    @classmethod
    def between(
        cls,
        component: str,
        present: Flags,
        variables: Sequence[Linear],
        *,
        mode: Mode | None = None,
        paper_scale: Floats | float = 0.0,
        **constants: Any,
    ) -> Self:
        """The law on plain variables, shaped (time, element), where `present`."""
        for variable in variables:
            if variable.weights.shape[-1] != 1 or variable.constant.any():
                raise ValueError(f"{cls.__name__} takes plain variables: give the sum one")
        constants["paper_scale"] = paper_scale
        return cls(
            columns=np.array([variable.column[present] for variable in variables]),
            present=present,
            component=component,
            mode=mode,
            **{name: _of_instances(value, present) for name, value in constants.items()},
        )

    def __len__(self) -> int:
        return self.columns.shape[1]

    @abstractmethod
    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        """`h` of the instances `at`, in arithmetic that also works on a solver's symbols."""

    @abstractmethod
    def gradient(self, arguments: Floats) -> Floats: ...

    # For the iterative methods

    @property
    def inputs(self) -> Ints:
        """The columns in which the law is nonlinear."""
        return self.columns[:-1] if self.explicit else self.columns

    @property
    def parabola(self) -> Floats | None:
        """`factor`, if the law is `y = factor x²`, which an LP holds best by cuts."""
        return None

    def slopes(self, arguments: Floats, least_flow: float) -> Floats:
        """The gradient to linearise with. Where it vanishes at zero flow, that at `least_flow`."""
        return self.gradient(arguments)

    def curvature(self, arguments: Floats) -> Floats:
        """A signed diagonal that stands for the second derivatives of `h`."""
        return np.zeros_like(arguments)

    def residual(self, x: Floats) -> Floats:
        """By how much `x` breaks each instance."""
        h = np.asarray(self.equation(x[self.columns]))
        return h if self.sense == "==" else h.clip(0)

    def allowance(self, arguments: Floats) -> Floats:
        """The largest residual that the check accepts."""
        return self.tolerance

    def violation(self, x: Floats) -> Floats:
        return np.abs(self.residual(x)) / self.allowance(x[self.columns])

    # For the relaxations and the bound

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds on the arguments that the law implies, given their present ones."""
        return lower, upper

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        """Planes that enclose the law within the bounds."""
        return []

    def cuts(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        """Planes that are valid within the bounds, and as tight as may be at the point `near`."""
        if not self.convex:
            return []
        slopes = self.gradient(near)
        return [Planes(-slopes, self.equation(near) - (slopes * near).sum(axis=0))]

    def facets(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        """The planes for a branching search, which close in on the law as the bounds do."""
        return [*self.envelope(lower, upper), *self.cuts(lower, upper, near)]

    def separating(self, lower: Floats, upper: Floats, point: Floats) -> list[Planes]:
        """Planes between `point` and the law's convex hull, where `cuts` cannot find them."""
        return []

    def polyhedron(self, lower: Floats, upper: Floats, tangents: int, first: int) -> Lifting:
        """Its part of the paper's relaxation (27). New columns begin at `first`."""
        points = (lower + share * (upper - lower) for share in np.linspace(0, 1, tangents))
        cuts = [plane for point in points for plane in self.cuts(lower, upper, point)]
        return Lifting([self.rows([*self.envelope(lower, upper), *cuts])])

    def disjunction(self, lower: Floats, upper: Floats, first: int) -> Disjunction | None:
        """Its binaries in the paper's relaxation (22). They begin at the column `first`."""
        return None

    def rows(self, planes: Iterable[Planes], chosen: Flags | bool = True) -> Rows:
        parts = []
        for normal, offset in planes:
            used = chosen & np.isfinite(offset) & np.isfinite(normal).all(axis=0)
            parts.append(Rows.of_terms(self.columns.T[used], normal.T[used], offset[used], np.inf))
        return Rows.stack(parts, int(self.columns.max(initial=0)) + 1)

    # As the paper writes it

    def divisor(self, arguments: Any) -> Any:
        """What the paper's form of the law was divided by to give `h`. It is linear."""
        return 1.0

    def undivided(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        return self.equation(arguments, at, log)

    def paper_residual(self, x: Floats) -> Floats:
        """As it counts for C_max and C_mean."""
        return np.asarray(
            np.abs(self.residual(x)) * self.divisor(x[self.columns]) * self.paper_scale
        )

    @property
    def damped(self) -> tuple[Ints, Floats | float]:
        """The columns whose steps (28a) penalises, and their size in the per-unit system."""
        return self.inputs, 1.0


def worst_violation(laws: Iterable[Law], x: Floats) -> float:
    """The worst residual of these laws, as a multiple of its tolerance."""
    return max((float(law.violation(x).max(initial=0)) for law in laws), default=0.0)


def _of_instances(value: Any, present: Flags) -> Any:
    """Numbers get an entry for each instance; anything else is passed on as it is."""
    numeric = isinstance(value, int | float | np.ndarray | np.number)
    return np.broadcast_to(value, present.shape)[present] if numeric else value


@dataclass(eq=False)
class Conditional(Law):
    """A law that holds in one mode: `h = release`, and the mode holds `release` at 0."""

    law: Law

    def __post_init__(self) -> None:
        self.__dict__.update(name=self.law.name, sense=self.law.sense)
        self.__dict__.update(convex=self.law.convex and self.law.sense == "<=")

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        return self.law.equation(arguments[:-1], at, log) - arguments[-1]

    def gradient(self, arguments: Floats) -> Floats:
        return np.vstack([self.law.gradient(arguments[:-1]), -np.ones(len(self))])

    def curvature(self, arguments: Floats) -> Floats:
        return np.vstack([self.law.curvature(arguments[:-1]), np.zeros(len(self))])

    @property
    def inputs(self) -> Ints:
        return self.law.inputs
