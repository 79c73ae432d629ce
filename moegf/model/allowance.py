"""A ceiling on the true cost, under which soft costs choose among nearly equal schedules."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.law import Law
from moegf.model.core.problem import Problem


@dataclass(eq=False)
class Allowance(Law):
    """One instance, of all priced columns. Its dual lightens the soft costs as far as is needed."""

    linear: Floats
    squared: Floats
    ceiling: float

    name, sense = "allowance", "<="

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        return (arguments * (self.linear + self.squared * arguments / 2)).sum(axis=0) - self.ceiling

    def gradient(self, arguments: Floats) -> Floats:
        return self.linear + self.squared * arguments

    def curvature(self, arguments: Floats) -> Floats:
        return self.squared


def with_allowance(soft: Problem, true: Problem, most: float) -> Problem:
    """`soft` is `true` with further costs. A descent passes `most` money only where it must."""
    free = true.lower < true.upper
    columns = np.flatnonzero(free & ((true.cost != 0) | (true.curvature != 0)))[:, None]
    ceiling = (most - true.objective(np.where(free, 0, true.lower))) / true.currency
    tolerance, one = np.full(1, np.inf), np.ones(1)
    costs = true.cost[columns], true.curvature[columns]
    law = Allowance(columns, one > 0, tolerance, one, "", *costs, ceiling)
    return replace(soft, laws=(*soft.laws, law)) if len(columns) else soft
