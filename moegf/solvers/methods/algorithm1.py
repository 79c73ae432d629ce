"""Algorithm 1 of the paper, the iterative MILP-based method. Comments give its line numbers.

`Lp` is problem (28) as published, and `--paper` runs it. The improved `smilp` and `slp` run the
same phases on a subproblem of their own. "Mend" marks what the printed method cannot do without.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.model.core.law import Law
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.backends.program import Program
from moegf.solvers.core.run import Run
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.modes import Modes
from moegf.solvers.subproblems import relaxation
from moegf.solvers.subproblems.tangents import slack_penalty

LP_WORK = 10.0  # an LP takes about as long as this many Newton steps


@dataclass(frozen=True)
class PaperSettings:
    """Line 1, with the values of section VII: in money, and per unit of 100 MW, 100 m³/s, 1 MPa."""

    sigma: float  # a tenth of the greatest cost coefficient of a generator
    beta: float  # a tenth of the greatest cost of a supply
    epsilon: float = 1e-4
    alpha: float = 0.1
    alpha_max: float = 1000.0
    gamma: float = 10.0
    max_iterations: int = 40  # K
    steering_period: int = 2  # K_f
    tangents: int = 10  # l

    @classmethod
    def of(cls, problem: Problem, given: Mapping[str, Any]) -> "PaperSettings":
        def dearest(name: str, per_unit: float) -> float:
            columns = problem.variables[name].index
            c1, c2 = problem.cost[columns] / per_unit, problem.curvature[columns] / 2 / per_unit**2
            # Mend: where nothing has a positive price, a typical one stands in.
            return problem.currency * (float(np.maximum(c1, c2).max(initial=0)) or 1 / per_unit)

        sigma = 0.1 * dearest("generator_p", problem.units.power.per_unit)
        beta = 0.1 * dearest("supply_flow", problem.units.flow.per_unit)
        return replace(cls(sigma, beta), **given)


class Subproblem(Protocol):
    """Problem (28) at the iterate `x`, and all that it remembers of earlier ones."""

    x: Floats
    integer: Flags | None  # the columns of (29c)

    def solve(self) -> bool:
        """Line 3. False if the solver fails."""

    def update(self) -> None:
        """Lines 4 to 13."""

    def converged(self, final: bool) -> bool:
        """Line 2. A phase that is not the `final` one may stop sooner."""

    def steer(self, cost: Floats) -> None:
        """Set the second term of (30a)."""


def algorithm1(task: Task) -> None:
    settings = PaperSettings.of(task.problem, task.options.parameters)
    lp = Lp(task, settings)  # line 1
    if phase_one(lp, task, settings.max_iterations):
        phase_two(lp, task.run, settings.max_iterations)


def phase_one(lp: Subproblem, task: Task, most: int) -> bool:
    """Lines 2 to 15: LPs, with the binaries between 0 and 1. Returns whether phase II follows."""
    run, final = task.run, task.options.continuous
    for _ in range(most):
        if not iterate(lp, run, "I"):
            break
        if lp.converged(final):
            run.relaxed = run.latest if final else None
            break
    return not (final or run.clock.expired or run.latest is None)


def phase_two(lp: Subproblem, run: Run, most: int) -> None:
    """Lines 16 to 20: MILPs (29). Mend: as printed, the condition is false on entry."""
    lp.integer = run.problem.discrete
    for _ in range(most):
        if not iterate(lp, run, "II"):
            return
        # Mend: epsilon can be laxer than the check, which has the last word.
        if lp.converged(True) and run.offer(np.where(lp.integer, np.round(lp.x), lp.x)):
            return


def iterate(lp: Subproblem, run: Run, phase: str) -> bool:
    """Lines 3 to 14."""
    if run.clock.expired or not lp.solve():
        return False
    lp.update()
    run.record(phase, lp.x, LP_WORK)
    if lp.converged(False):
        run.near_optimum(lp.x[: run.problem.width])
    return True


class Lp:
    """Problem (28) as published."""

    def __init__(self, task: Task, settings: PaperSettings) -> None:
        problem = self._problem = task.problem
        self._settings, self._clock = settings, task.run.clock
        integer = task.options.method == "smilp"
        self._backend = backend_named(task.options.solver or "highs", integer=integer, centre=True)
        self.integer: Flags | None = None
        self._steering = np.zeros(problem.width)
        # The cost (27a) and the rows (28b), to which (28d) adds the cuts of the sets I_i
        self._linear = relaxation.with_lifted_costs(problem, task.lower, task.upper)
        self._sigma = {law: np.full(len(law), settings.sigma) for law in problem.laws}
        # The laws of one element in one step share their alpha.
        self._alpha = {
            law.component: np.full(law.present.shape, settings.alpha) for law in problem.laws
        }
        self.x = self._before = problem.cold if task.start is None else task.start
        if task.start is None and not task.options.cold:  # the warm start: problem (27)
            enclosed = relaxation.polyhedral(problem, task.lower, task.upper, settings.tangents)
            if self._move(relaxation.with_lifted_costs(enclosed, task.lower, task.upper)):
                task.run.record("start", self.x)

    def solve(self) -> bool:
        lp, currency = self._linear, self._problem.currency
        lp = replace(lp, cost=lp.cost + np.pad(self._steering, (0, lp.width - len(self.x))))
        for law in self._problem.laws:
            tangents = len(lp.rows) + np.arange(len(law))
            lp = lp.with_rows(_tangents(law, self.x))  # (28c), (28f)
            if law.parabola is not None:  # (28e), at both ends of a branch
                sigma = 2 * self._sigma[law] * law.paper_scale / currency
                lp = lp.with_slacks(tangents, -np.sign(law.parabola), sigma)
                continue
            for sign in (1, -1) if law.slack else ():  # Mend: (28f) can contradict (28b)
                lp = lp.with_slacks(tangents, sign, np.full(len(law), slack_penalty(self._problem)))
            damped, per_unit = law.damped
            alpha = self._alpha[law.component][law.present] * per_unit / currency
            for phi in damped:  # alpha |phi - phi^(k)| of (28a)
                steps, at = len(lp.rows) + np.arange(len(law)), self.x[phi]
                lp = lp.with_rows(Rows.of_terms(phi[:, None], np.ones((len(law), 1)), at, at))
                lp = lp.with_slacks(steps, 1, alpha).with_slacks(steps, -1, alpha)
        return self._move(lp)

    def _move(self, lp: Problem) -> bool:
        problem, program = self._problem, Program.without_laws(lp)
        if self.integer is not None:
            modes, padding = Modes(problem), (0, lp.width - problem.width)
            guess = np.pad(modes.applied(self.x, modes.nearest(self.x)), padding)
            program = replace(program, integer=np.pad(self.integer, padding), guess=guess)
        x = self._backend.solve(program, self._clock).x
        if x is not None:
            self._before, self.x = self.x, x[: problem.width].clip(problem.lower, problem.upper)
        return x is not None

    def update(self) -> None:
        settings, x, before = self._settings, self.x, self._before
        stalled = {name: np.zeros(alpha.shape, dtype=bool) for name, alpha in self._alpha.items()}
        for law in self._problem.laws:
            unmet = self._unmet(law)
            if law.parabola is not None:
                # Lines 4 to 8. Mend: (28d) is printed with the sign that cuts the curve off.
                below = np.sign(law.parabola) * law.residual(x) < 0
                cuts = law.cuts(x[law.columns], x[law.columns], before[law.columns])
                self._linear = self._linear.with_rows(law.rows(cuts, below))
                # Mend: at a negative price it pays to burn energy in r, unless sigma grows.
                self._sigma[law][unmet & ~below] *= settings.gamma
            else:  # line 10
                worse = law.paper_residual(x) >= law.paper_residual(before)
                stalled[law.component][law.present] |= worse & unmet
        for name, alpha in self._alpha.items():  # line 11
            alpha[stalled[name]] = np.minimum(
                settings.alpha_max, settings.gamma * alpha[stalled[name]]
            )

    def _unmet(self, law: Law) -> Flags:
        return (law.paper_residual(self.x) > self._settings.epsilon) | (law.violation(self.x) > 1)

    def converged(self, final: bool) -> bool:
        return not any(self._unmet(law).any() for law in self._problem.laws)

    def steer(self, cost: Floats) -> None:
        self._steering = cost


def _tangents(law: Law, x: Floats) -> Rows:
    """`h(x^(k)) + grad h(x^(k)) (x - x^(k)) = 0` of the law in the paper's form."""
    at = x[law.columns]
    h, unit = law.equation(at), np.eye(len(at))
    of_divisor = np.broadcast_to(law.divisor(unit) - law.divisor(0 * unit), len(at))
    slopes = law.gradient(at) + of_divisor[:, None] * h / law.divisor(at)
    target = (slopes * at).sum(axis=0) - h
    return Rows.of_terms(law.columns.T, slopes.T, target if law.sense == "==" else -np.inf, target)
