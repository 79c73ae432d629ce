"""What a back end takes and what it gives."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.core.clock import Clock


class Basis(NamedTuple):
    """Which columns and rows are basic. As a start it may hold too many or too few."""

    columns: Flags
    rows: Flags


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + curvature @ x² / 2` within the bounds and rows."""

    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    rows: Rows
    stages: Ints  # the time step of the leading columns, which guides the ordering
    integer: Flags | None = None
    basis: Basis | None = None  # of a similar program, for a simplex method to start from
    guess: Floats | None = None  # whose integer columns may give a MILP its first solution
    # An interior-point method may stop within `gap * (1 + the cost's change from the guess)`.
    gap: float = 0.0

    def stages_of(self, columns: Ints) -> Ints:
        """Columns without a step of their own get -2, which follows and precedes none."""
        return np.append(self.stages, -2)[np.minimum(columns, len(self.stages))]

    def at_guess(self) -> "Program":
        """The LP in which the integer columns are fixed at the guess."""
        assert self.integer is not None and self.guess is not None
        whole = self.guess.round()
        lower, upper = (np.where(self.integer, whole, side) for side in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper, integer=None)

    def from_point(self, x: Floats) -> "Program":
        """The LP in the moves from `x`."""
        rows, at_x = self.rows, self.rows.matrix @ x
        moved = replace(rows, lower=rows.lower - at_x, upper=rows.upper - at_x)
        return replace(self, lower=self.lower - x, upper=self.upper - x, rows=moved, guess=None)

    @classmethod
    def without_laws(cls, problem: Problem) -> "Program":
        return cls(
            problem.cost,
            problem.curvature,
            problem.lower,
            problem.upper,
            problem.rows,
            problem.stages,
        )


@dataclass(frozen=True)
class Solution:
    """A back end's word is not proof: `infeasible` is a claim about one program, unverified."""

    status: Literal["optimal", "stopped", "infeasible", "failed"]
    x: Floats | None = None
    duals: Floats | None = None  # change of the cost with each row's limit
    bound: float = -np.inf  # of a mixed-integer program
    basis: Basis | None = None


class Backend(Protocol):
    def solve(self, program: Program, clock: Clock) -> Solution: ...
