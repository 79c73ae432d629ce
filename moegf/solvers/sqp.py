"""Sequential convex quadratic programming on an interior point that is never restarted.

Each subproblem has the laws' tangents and a convex stand-in for the Lagrangian's curvature. It is
solved only as far as it is worth, which is one Newton step from where the last one stopped.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from moegf.arrays import Floats
from moegf.model.problem import Problem, Rows
from moegf.solvers.backends.interior_point import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.clock import Clock
from moegf.solvers.soft_modes import Nearness
from moegf.solvers.tangents import Tangents, slack_penalty

# Duality gaps, as shares of the summed sizes of the costs
FORMED_GAP = 0.5
REOPENED_GAP = 0.05
ROUGH_GAP = 1e-2
CLOSE_GAP = 5e-6

NEARNESS_POWER = 0.75  # the distance allowed from a mode is the gap to this power
MOST_SHORT_STEPS = 15
POLISHING_STEPS = 3
MOST_PRICING_STEPS, DAMPED_STEPS, PATIENCE = 60, 2, 6
PRICING_GAP, UNDELIVERED = 1e-8, 1e-7


@dataclass(frozen=True)
class Descent:
    """How far inside its bounds a descent begins, and how it closes in on the modes."""

    gap: float = 1.0
    inside: float = 0.2
    leeway: float = 1.0  # the distance allowed from a mode, over the gap's power
    pace: float = 0.25  # the most by which that distance shrinks in a full step
    haste: float = 1.0  # the least by which it shrinks in any step
    sharpness: float = 0.25
    stride: float = np.inf  # see `Nearness`


class QuadraticSteps:
    most_iterations = 200

    def __init__(
        self, problem: Problem, start: Floats, descent: Descent, nearness: Nearness | None = None
    ) -> None:
        self._problem, self._descent, self.x = problem, descent, start
        self._nearness: Nearness | None = None
        if nearness:
            limit = 2 * descent.gap**NEARNESS_POWER
            self._nearness = replace(
                nearness, limit=limit, sharpness=descent.sharpness, stride=descent.stride
            )
        self._tangents = Tangents(problem, [*problem.laws, *filter(None, [self._nearness])])
        self.penalty = slack_penalty(problem)
        self._proximity, self._least_flow = 0.0, 0.3 * min(descent.gap, 1)
        self._law_duals = np.zeros(len(self._tangents))
        self._frame = self._framed(start)
        padded = np.pad(start, (0, len(self._frame.lower) - problem.width))
        self._method = InteriorPoint(
            self._subproblem(), padded, descent.gap, descent.inside, bold=True
        )
        self.x = self._method.x[: problem.width]
        self._violations: list[float] = []
        self._length, self._short = 0.0, 0

    def _framed(self, start: Floats) -> Program:
        """The rows and bounds of all subproblems. Slacks let laws break and balances fall short."""
        problem, tangents = self._problem, self._tangents
        linear = problem.rows[~problem.lazy]
        balances = np.flatnonzero(problem.priced[~problem.lazy])
        shortfalls = sparse.eye_array(len(linear), format="csc")[:, balances]
        gap = sparse.csr_array((len(linear), 2 * len(tangents)))
        matrix = sparse.hstack([linear.matrix, gap, shortfalls.tocsr()], format="csr")
        parts = [tangents.rows(start, self._least_flow), replace(linear, matrix=matrix)]
        self._balances = len(tangents) + balances
        padding, none = (0, matrix.shape[1] - problem.width), np.zeros(len(balances))
        return Program(
            np.concatenate([problem.cost, tangents.slack_cost, none + self.penalty]),
            np.pad(problem.curvature, padding),
            np.pad(problem.lower, padding),
            np.concatenate([problem.upper, tangents.slack_upper, none + np.inf]),
            Rows.stack(parts, matrix.shape[1]),
            problem.stages,
        )

    def _subproblem(self) -> Program:
        frame, x = self._frame, self.x
        self._tangents.rewrite(frame.rows, x, self._least_flow)
        bend = self._tangents.bend(x, self._law_duals, self._proximity)
        cost, curvature = frame.cost.copy(), frame.curvature.copy()
        cost[: len(x)] -= bend * x
        curvature[: len(x)] += bend
        return replace(frame, cost=cost, curvature=curvature)

    @property
    def _gap_unit(self) -> float:
        """The interior point's mean gap at which the total equals the size of the costs."""
        size = max(self._problem.turnover(self.x) / self._problem.currency, 1.0)
        return size / max(self._method.pairs, 1000)

    @property
    def _gap(self) -> float:
        return self._method.gap / self._gap_unit

    def advance(self) -> bool:
        least_gap = self._gap_unit * self._draw_nearer()
        self._method.update(self._subproblem())
        self._step(least_gap)
        self._violation = self._problem.law_violation(self.x)
        if self._gap < 10 * CLOSE_GAP:
            self._damp_if_stalled()
        self._short = self._short + 1 if self._length < 0.05 else 0
        exhausted = self._proximity >= 1e3 and len(self._violations) > 30
        return self._length > 0 and self._short < MOST_SHORT_STEPS and not exhausted

    def _draw_nearer(self) -> float:
        """Shrink the distance allowed from the modes. Returns the least gap to aim at.

        The two fall together: an iterate that hugs its bounds cannot follow a moving limit.
        """
        nearness, descent = self._nearness, self._descent
        gap, least_gap = self._gap, CLOSE_GAP / 10
        if nearness is None:
            return least_gap
        wanted = max(
            descent.leeway * gap**NEARNESS_POWER * (gap >= 10 * CLOSE_GAP), nearness.closest
        )
        before = nearness.limit
        nearness.limit = min(max(wanted, before * descent.pace**self._length), before)
        if gap < REOPENED_GAP:
            nearness.limit = max(min(nearness.limit, before * descent.haste), nearness.closest)
        if nearness.limit <= max(5 * nearness.closest, 1e-5):
            return least_gap
        return max(
            least_gap, min(gap, 0.1 * (nearness.limit / descent.leeway) ** (1 / NEARNESS_POWER))
        )

    def _step(self, least_gap: float) -> None:
        method = self._method
        self._length = method.step(least_gap)
        self.x = method.x[: self._problem.width]
        self._law_duals = method.duals[: len(self._tangents)]
        self._least_flow = max(self._least_flow * (1 - 0.7 * self._length), 1e-6)

    def _damp_if_stalled(self) -> None:
        """Near the end, drifting between equally cheap points only keeps the laws from closing."""
        if self._violations and self._violation > max(0.1, 0.3 * self._violations[-1]):
            self._proximity = min(max(5 * self._proximity, 1e-3), 1e3)
        self._violations.append(self._violation)

    def settled(self, closely: bool) -> bool:
        if not closely:
            return self._gap <= ROUGH_GAP
        # Residuals add up along a path, so a few more steps are spent on making them tiny.
        latest = self._violations[-POLISHING_STEPS:]
        polished = len(latest) == POLISHING_STEPS and max(latest) < 0.5
        exact = polished or (self._violation < 0.02 and self._method.dual_error < 1e-2)
        return exact and self._gap <= CLOSE_GAP

    @property
    def formed(self) -> bool:
        return self._gap < FORMED_GAP

    def enforce(self, rows: Rows) -> None:
        self._frame = replace(
            self._frame, rows=Rows.stack([self._frame.rows, rows], len(self._frame.lower))
        )
        self._method.reopen(REOPENED_GAP * self._gap_unit)
        self._method = self._method.with_more_rows(self._subproblem())

    def marginal_costs(self, extra_demand: float, clock: Clock) -> tuple[Floats, Floats] | None:
        """The duals of the balances and the reduced costs, with a little more demand everywhere.

        At a kink that picks the cost of more, where an interior point would give any value
        between that and the saving from less.
        """
        rows, method = self._frame.rows, self._method
        rows.lower[self._balances] += extra_demand
        rows.upper[self._balances] += extra_demand
        # The subproblem stays at the schedule: if it moved along, the duals would never settle.
        method.update(self._subproblem())
        self._proximity, calm = 0.0, 0
        undamped = self._subproblem()
        for step in range(MOST_PRICING_STEPS):
            # Damping saves steps where the duals are all but right, and would bias any others.
            if step == DAMPED_STEPS:
                method.update(undamped)
            self._step(PRICING_GAP / 5)
            if clock.expired or not self._length:
                return None
            if method.gap >= PRICING_GAP or method.dual_error >= 1e-3:
                continue
            # Where no more can be delivered, a row stays short while its dual creeps upwards.
            short = np.abs(method.primal_residual) > UNDELIVERED
            calm += self._length > 0.99
            if calm > PATIENCE or not short.any():
                duals = np.where(short, np.nan, method.duals)
                slope = self._problem.cost + self._problem.curvature * self.x
                return duals[self._balances], slope - (duals @ rows.matrix)[: self._problem.width]
        return None
