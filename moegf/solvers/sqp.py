"""Sequential convex quadratic programming on an interior point that is never restarted.

Each subproblem has the laws' tangents and a convex stand-in for the Lagrangian's curvature. It is
solved only as far as it is worth, which is one Newton step from where the last one stopped.
"""

import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from moegf.arrays import Floats
from moegf.model.problem import Problem, Rows
from moegf.solvers.backends.barrier import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.steering import P
from moegf.solvers.tangents import Tangents, slack_penalty

# Duality gaps, as shares of the summed sizes of the costs
FORMED_GAP = P("FG", 0.5)
ROUGH_GAP = P("RG", 5e-3)
CLOSE_GAP = P("CG", 5e-6)


class QuadraticSteps:
    most_iterations = 150

    def __init__(self, problem: Problem, start: Floats, gap: float = P("G0", 1.0), inside: float = 0.2) -> None:
        self._problem, self.x = problem, start
        self._tangents = Tangents(problem)
        self._cost = problem.cost
        self.penalty = slack_penalty(problem)
        self.first_weight, self.heaviest_weight = P("W0", 3.0), self.penalty / 10
        self._proximity, self._least_flow = 0.0, P("LF", 0.3) * min(gap, 1)
        self._law_duals = np.zeros(len(self._tangents))
        self._frame = self._framed(start)
        slacks = np.zeros(len(self._frame.lower) - problem.width)
        self._method = InteriorPoint(self._subproblem(), np.concatenate([start, slacks]), gap, inside)
        self.x = self._method.x[: problem.width]
        self._violations: list[float] = []
        self._short = 0

    def __copy__(self) -> "QuadraticSteps":
        twin = object.__new__(QuadraticSteps)
        twin.__dict__.update(self.__dict__, _method=copy.copy(self._method), _violations=[])
        return twin

    def _framed(self, start: Floats) -> Program:
        """The rows and bounds of all subproblems. Slacks let laws break and balances fall short."""
        problem, laws = self._problem, len(self._tangents)
        linear = problem.rows[~problem.lazy]
        balances = np.flatnonzero(problem.priced[~problem.lazy])
        shortfalls = sparse.eye_array(len(linear), format="csc")[:, balances]
        gap = sparse.csr_array((len(linear), 2 * laws))
        matrix = sparse.hstack([linear.matrix, gap, shortfalls.tocsr()], format="csr")
        parts = [self._tangents.rows(start, self._least_flow), replace(linear, matrix=matrix)]
        self._balances = laws + balances
        slacks = np.zeros(2 * laws + len(balances))
        return Program(
            slacks,
            slacks,
            np.concatenate([problem.lower, slacks]),
            np.concatenate([problem.upper, slacks + np.inf]),
            Rows.stack(parts, matrix.shape[1]),
            problem.stages,
        )

    def _subproblem(self) -> Program:
        problem, x = self._problem, self.x
        slacks = np.zeros(len(self._frame.lower) - problem.width)
        self._tangents.rewrite(self._frame.rows, x, self._least_flow)
        bend = self._tangents.bend(x, self._law_duals, self._proximity)
        return replace(
            self._frame,
            cost=np.concatenate([self._cost - bend * x, slacks + self.penalty]),
            curvature=np.concatenate([problem.curvature + bend, slacks]),
        )

    @property
    def _gap_unit(self) -> float:
        """The interior point's mean gap at which the total equals the size of the costs."""
        size = max(self._problem.turnover(self.x) / self._problem.currency, 1.0)
        return size / max(self._method.pairs, 1000)

    @property
    def _gap(self) -> float:
        return self._method.gap / self._gap_unit

    def advance(self, least_gap: float | None = None) -> bool:
        method = self._method
        least_gap = least_gap or self._gap_unit * CLOSE_GAP / P("LG", 10)
        method.update(self._subproblem())
        length = method.step(least_gap)
        whole = method.x
        self.x = whole[: self._problem.width]
        self._law_duals = method.duals[: len(self._tangents)]
        self._least_flow = max(self._least_flow * (1 - 0.7 * length), 1e-6)
        self._violation = self._problem.law_violation(self.x)
        self._slack = float(whole[self._problem.width :].max(initial=0))
        self._short = self._short + 1 if length < 0.05 else 0
        if P("V", 0):
            print(f"{method.steps} len {length:.2f} gap {self._gap:.1e} pe {method.primal_error:.1e} de {method.dual_error:.1e} viol {self._violation:.1e} slack {self._slack:.0e} {self._problem.objective(self.x):.2f} prox {self._proximity:.0e} reg {method._regularisation:.0e} rows {len(method.duals)}")
        if self._gap < P("PG", 10) * CLOSE_GAP:
            self._violations.append(self._violation)
            if len(self._violations) > 3 and self._violation > max(0.3, 0.5 * min(self._violations[-4:-1])):
                self._proximity = min(max(3 * self._proximity, 1e-4), 1e3)
        return length > 0 and self._short < 15 and not (self._proximity >= 1e3 and len(self._violations) > 30)

    def settled(self, closely: bool) -> bool:
        method = self._method
        if not closely:
            return self._gap <= ROUGH_GAP and method.dual_error < 0.1 and method.primal_error < 0.1
        return self._gap <= CLOSE_GAP and self._violation < 0.5 and method.dual_error < P("DE", 1e-2)

    @property
    def formed(self) -> bool:
        return self._gap < FORMED_GAP

    @property
    def noise(self) -> float:
        return 100 * self._method.gap

    def steer(self, cost: Floats) -> None:
        if P("V", 0): print("steer", (np.abs(self._cost - self._problem.cost - cost) > 1e-9).sum())
        self._cost = self._problem.cost + cost
        self._proximity, self._violations = 0.0, []
        self._method.update(self._subproblem())
        self._method.reopen(P("RO", 0.05) * self._gap_unit)
        self._method.absorb_dual_residual()

    def enforce(self, rows: Rows) -> None:
        self._frame = replace(
            self._frame, rows=Rows.stack([self._frame.rows, rows], len(self._frame.lower))
        )
        self._method.reopen(P("RO2", 0.05) * self._gap_unit)
        self._method = self._method.with_more_rows(self._subproblem())

    def marginal_costs(self, extra_demand: float, clock) -> tuple[Floats, Floats] | None:
        """The duals of the balances and the reduced costs, with a little more demand everywhere.

        At a kink that picks the cost of more, where an interior point would give any value
        between that and the saving from less.
        """
        rows, method = self._frame.rows, self._method
        lower, upper = rows.lower.copy(), rows.upper.copy()
        lower[self._balances] += extra_demand
        upper[self._balances] += extra_demand
        self._frame = replace(self._frame, rows=Rows(rows.matrix, lower, upper))
        fine = 1e-3 * extra_demand
        for _ in range(40):
            if clock.expired or not self.advance(fine / 5):
                return None
            if method.gap < fine and method.primal_error < 0.01 * extra_demand and method.dual_error < 1e-3:
                slope = self._problem.cost + self._problem.curvature * self.x
                reduced = slope - (method.duals @ rows.matrix)[: self._problem.width]
                return method.duals[self._balances], reduced
        return None
