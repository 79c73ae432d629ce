"""What the solvers of the exact, nonlinear problem share."""

from typing import NamedTuple

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.problem import Problem

GAP = 1e-5  # share of the cost at which a branch and bound stops


class Finding(NamedTuple):
    """What a search tells on its way."""

    x: Floats | None = None
    bound: float = -np.inf  # in money; infinite if no schedule exists


def accuracy_needed(problem: Problem) -> float:
    """A residual at which every row and law passes the check."""
    tolerances = [problem.row_tolerance, *(law.tolerance for law in problem.laws)]
    return float(np.clip(np.concatenate(tolerances).min(initial=1) / 2, 1e-9, 1e-6))
