"""What every method is given."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.problem import Problem
from moegf.solvers.core.options import Options
from moegf.solvers.core.run import Run


@dataclass(frozen=True)
class Task:
    """A method offers schedules and bounds to `run`; it returns nothing."""

    problem: Problem  # presolved
    lower: Floats  # bounds that the problem implies: tighter than its own, and finite
    upper: Floats
    start: Floats | None  # from an earlier result
    options: Options
    run: Run

    def scattered(self, x: Floats, random: np.random.Generator) -> Floats:
        """`x` with the laws' inputs at random in their ranges, and alike in all steps."""
        x, columns = x.copy(), np.concatenate([law.inputs.ravel() for law in self.problem.laws])
        share = random.uniform(size=len(x))[self.problem.elements[columns]]
        x[columns] = self.lower[columns] + share * (self.upper - self.lower)[columns]
        return x
