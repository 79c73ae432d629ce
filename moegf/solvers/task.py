"""What every method is given."""

from dataclasses import dataclass

from moegf.arrays import Floats
from moegf.model.problem import Problem
from moegf.solvers.options import Options
from moegf.solvers.run import Run


@dataclass(frozen=True)
class Task:
    """A method offers schedules and bounds to `run`; it returns nothing."""

    problem: Problem  # presolved
    lower: Floats  # bounds that the problem implies: tighter than its own, and finite
    upper: Floats
    start: Floats | None  # from an earlier result
    options: Options
    run: Run
