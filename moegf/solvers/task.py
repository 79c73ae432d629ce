"""What every method is given."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.problem import Problem
from moegf.solvers.options import Options
from moegf.solvers.run import Run

# Columns of a problem. The fewer, the more widely a method can afford to search.
TINY, SMALL, LARGE = 4_000, 8_000, 30_000


@dataclass(frozen=True)
class Task:
    """A method offers schedules and bounds to `run`; it returns nothing."""

    problem: Problem  # presolved
    lower: Floats  # bounds that the problem implies: tighter than its own, and finite
    upper: Floats
    start: Floats | None  # from an earlier result
    options: Options
    run: Run

    def scattered(self, x: Floats, columns: Ints, random: np.random.Generator) -> Floats:
        """`x` with `columns` at random in their ranges, and alike in all steps of an element."""
        x = x.copy()
        share = random.uniform(size=len(x))[self.problem.elements[columns]]
        x[columns] = self.lower[columns] + share * (self.upper - self.lower)[columns]
        return x
