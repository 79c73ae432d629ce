"""The laws' first-order expansions, as rows with slacks that keep a subproblem feasible."""

from collections.abc import Iterator, Sequence

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.law import Law
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows


def slack_penalty(problem: Problem) -> float:
    """A cost of breaking a law that no price in the case should reach."""
    return max(1e3, 30 * float(np.abs(problem.cost).max(initial=0)))


class Tangents:
    """Rows `h(x) + slopes (new - x) = surplus - deficit`.

    All surpluses, then all deficits, follow the problem's own columns.
    """

    def __init__(self, problem: Problem, laws: Sequence[Law]) -> None:
        self._laws, self._width = laws, problem.width
        self._starts = np.cumsum([0, *map(len, laws)])
        cost = np.full((2, len(self)), slack_penalty(problem))
        most = np.full((2, len(self)), np.inf)
        for law, part in self._parts():
            if not law.slack:
                most[:, part] = 0
            if law.sense == "<=":
                cost[1, part], most[1, part] = 0, np.inf
        self.slack_cost, self.slack_upper = cost.ravel(), most.ravel()

    def __len__(self) -> int:
        return int(self._starts[-1])

    def _parts(self) -> Iterator[tuple[Law, slice]]:
        for law, start in zip(self._laws, self._starts, strict=False):
            yield law, slice(start, start + len(law))

    def rows(self, x: Floats, least_flow: float) -> Rows:
        blocks = []
        for law, part in self._parts():
            surplus = self._width + np.arange(part.start, part.stop)
            columns = np.vstack([law.columns, surplus, surplus + len(self)])
            weights, target = _expansion(law, x, least_flow)
            blocks.append(Rows.of_terms(columns.T, weights, target, target))
        return Rows.stack(blocks, self._width + 2 * len(self))

    def rewrite(self, rows: Rows, x: Floats, least_flow: float) -> None:
        """Expand at `x` in place, in `rows` that begin with the tangents."""
        starts = rows.matrix.indptr
        for law, part in self._parts():
            weights, target = _expansion(law, x, least_flow)
            rows.matrix.data[starts[part.start] : starts[part.stop]] = weights.ravel()
            rows.lower[part] = rows.upper[part] = target

    def hessian(self, x: Floats, duals: Floats, proximity: float) -> Floats:
        """The size of the Lagrangian's diagonal, plus `proximity` for each law."""
        diagonal = np.zeros(self._width)
        for law, part in self._parts():
            second = np.abs(duals[part] * law.curvature(x[law.columns])) + proximity
            diagonal += np.bincount(law.columns.ravel(), second.ravel(), self._width)
        return diagonal


def _expansion(law: Law, x: Floats, least_flow: float) -> tuple[Floats, Floats]:
    """Each row's weights and right-hand side."""
    arguments = x[law.columns]
    weights = np.empty((len(law), len(arguments) + 2))
    slopes = law.slopes(arguments, least_flow)
    weights[:, :-2], weights[:, -2], weights[:, -1] = slopes.T, -1, 1
    return weights, (slopes * arguments).sum(axis=0) - law.equation(arguments)
