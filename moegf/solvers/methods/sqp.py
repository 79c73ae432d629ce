"""Sequential convex quadratic programming on an interior point that is never restarted.

Each subproblem has the laws' tangents and the size of the Lagrangian's diagonal. It is solved only
as far as it is worth, which is one Newton step from where the last one stopped. The modes are
complementarity conditions, whose relaxation tau falls with the duality gap.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.backends.interior_point.method import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.core.run import Run
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.complementarity import Complementarity, RelaxedModes
from moegf.solvers.discrete.modes import with_stuck_elements_turned
from moegf.solvers.subproblems import presolve
from moegf.solvers.subproblems.lazy_rows import LazyRows, with_rows_active_at
from moegf.solvers.subproblems.tangents import Tangents, slack_penalty


@dataclass(frozen=True)
class SqpSettings:
    """Gaps are duality gaps, as shares of the summed sizes of the costs."""

    # The start
    mu: float = 1.0
    bound_push: float = 0.2  # share of its range that a variable keeps from each bound
    warm: bool = False  # it is near the optimum, so the lazy rows that bind there do not wait
    least_flow: float = 0.3  # at which a pipe's slope is taken at least, in typical flows,
    least_flow_decay: float = 0.7  # falling by this share in a full step
    least_flow_min: float = 1e-6

    # The homotopy: tau follows `tau_factor * gap ** tau_power`
    tau_factor: float = 1.0
    tau_power: float = 0.75
    tau_fastest: float = 0.25  # a full step multiplies tau by no less than this
    tau_slowest: float = 1.0  # and, once the gap is below `reopened_gap`, any step by no more
    exponent: float = 0.25  # see `Complementarity`
    step_cap: float = np.inf

    # Lazy rows
    separation_gap: float = 0.5  # below it an iterate shows which rows matter
    reopened_gap: float = 0.05  # to which the iterate backs off when rows are added

    # The end
    rough_gap: float = 1e-2  # the bound can begin
    ending_gap: float = 5e-5  # tau falls as fast as it may, and drift is damped
    final_gap: float = 5e-6
    # Residuals add up along a path, so they must be tiny once, or small for some steps in a row.
    tiny_violation: float = 0.02  # in tolerances
    small_violation: float = 0.5
    polishing_steps: int = 3
    dual_error: float = 1e-2
    # Drifting between equally cheap points keeps the laws from closing: a proximal term damps it.
    proximal: tuple[float, float, float] = (1e-3, 5.0, 1e3)  # first weight, growth, greatest

    # A switch is stuck once its dual has stayed at the penalty for breaking a law.
    at_penalty: float = 0.01  # the share by which the two may differ
    stuck_steps: int = 4
    most_turns: int = 0  # of stuck switches to another mode

    # Giving up
    most_steps: int = 200
    most_final_steps: int = 30  # once the proximal weight is at its greatest
    short_step: float = 0.05
    most_short_steps: int = 15  # in a row
    most_refusals: int = 8  # of converged iterates that are no schedule, after full steps


CAREFUL = SqpSettings()
DECISIVE = SqpSettings(tau_factor=0.3, tau_fastest=0.1, exponent=0.5)
# Among thousands of switches some always hold the step back, so tau does not wait for them.
STEADY = SqpSettings(tau_slowest=0.7, most_turns=2)
# Among still more they would jam it, unless they choose while the iterate is far from its bounds.
EARLY = replace(STEADY, tau_factor=0.2, step_cap=0.8)
SCATTERED = (SqpSettings(step_cap=0.8), SqpSettings(mu=0.03, bound_push=0.05, step_cap=0.8))
RESUMED = replace(DECISIVE, mu=3e-4, bound_push=3e-3, warm=True, tau_factor=1.0, tau_slowest=0.2)
RESUMED = replace(RESUMED, step_cap=0.95)
TURNED = replace(RESUMED, mu=1e-2, bound_push=0.02, tau_slowest=0.6, most_steps=80)
FIXED_MODES = SqpSettings(mu=1e-2, bound_push=0.02)


def descend(task: Task, settings: SqpSettings, start: Floats) -> None:
    """Let the laws converge while the switches settle, and offer the schedule."""
    run = task.run
    if task.options.continuous:
        if Sqp(task.problem, start, settings).converge(run):
            run.relaxed = run.latest
        return
    problem = task.problem
    while True:
        start, stuck = _descend_with_modes(run, problem, settings, start)
        if not (len(stuck) and settings.most_turns):
            return
        try:
            problem = presolve.simplified(with_stuck_elements_turned(problem, start, stuck))
        except presolve.Contradiction:
            return
        settings = replace(TURNED, most_turns=settings.most_turns - 1)


def _descend_with_modes(
    run: Run, problem: Problem, settings: SqpSettings, start: Floats
) -> tuple[Floats, Ints]:
    """Returns the last iterate, and the switches at which it stuck."""
    relaxed = RelaxedModes(problem)
    sqp = Sqp(relaxed.problem, relaxed.lifted(start, settings.bound_push), settings, relaxed.law)
    # A row that holds a binary has no dual of its own in the relaxed problem.
    state = None if problem.priced[relaxed.modes.in_rows].any() else sqp

    def accept(x: Floats) -> bool:
        schedule = relaxed.modes.rounded(x)
        return schedule is not None and run.offer(schedule, state)

    done = sqp.converge(run, accept)
    return sqp.x[: problem.width], relaxed.switches[sqp.stuck & (not done)]


class Sqp:
    def __init__(
        self,
        problem: Problem,
        start: Floats,
        settings: SqpSettings,
        modes: Complementarity | None = None,
    ) -> None:
        problem = with_rows_active_at(problem, start) if settings.warm else problem
        self.problem, self._settings, self.x, self._modes = problem, settings, start, modes
        if modes:
            modes.tau = 2 * settings.mu**settings.tau_power
            modes.exponent, modes.step_cap = settings.exponent, settings.step_cap
        self._tangents = Tangents(problem, [*problem.laws, *filter(None, [modes])])
        self._lazy = LazyRows.of(problem)
        self.proximal, self._least_flow = 0.0, settings.least_flow * min(settings.mu, 1)
        self._law_duals = np.zeros(len(self._tangents))
        self._final_violations: list[float] = []
        self._penalty = slack_penalty(problem)
        self._steps_at_penalty = np.zeros(len(modes or ()), dtype=np.int64)
        if problem.squares:
            sizes = abs(problem.squares.matrix)
            self._square_diagonal = 2 * sizes.sum(axis=1) @ sizes
        self.frame = self._framed()
        padded = np.pad(start, (0, len(self.frame.lower) - problem.width))
        self.method = InteriorPoint(
            self.subproblem(), padded, settings.mu, settings.bound_push, projected=True
        )
        self._stand_at_iterate()

    def _framed(self) -> Program:
        """The rows and bounds of all subproblems. Slacks let laws break and balances fall short."""
        problem, tangents = self.problem, self._tangents
        linear = problem.with_only(~problem.lazy)
        linear = linear.with_columns(
            tangents.slack_cost, 0 * tangents.slack_cost, tangents.slack_upper
        )
        balances = np.flatnonzero(linear.balance)
        linear = linear.with_slacks(balances, 1.0, np.full(len(balances), self._penalty))
        self.balances = len(tangents) + balances
        rows = Rows.stack([tangents.rows(self.x, self._least_flow), linear.rows], linear.width)
        return replace(Program.without_laws(linear), rows=rows)

    def subproblem(self) -> Program:
        frame, x = self.frame, self.x
        self._tangents.rewrite(frame.rows, x, self._least_flow)
        hessian = self._tangents.hessian(x, self._law_duals, self.proximal)
        cost, curvature = frame.cost.copy(), frame.curvature.copy()
        if squares := self.problem.squares:  # their slope, and a diagonal that lies above them
            matrix, own = squares.matrix, slice(squares.matrix.shape[1])
            cost[own] += 2 * (matrix @ x[own] - squares.lower) @ matrix
            hessian[own] += self._square_diagonal
        cost[: len(x)] -= hessian * x
        curvature[: len(x)] += hessian
        return replace(frame, cost=cost, curvature=curvature)

    def converge(self, run: Run, accept: Callable[[Floats], bool] = lambda _: True) -> bool:
        """Iterate until a converged point is accepted."""
        settings, refusals, short_steps = self._settings, 0.0, 0
        self._pose(0.0)
        for length in self.method.iterate(run.clock, settings.most_steps):
            self._follow(length, run)
            short_steps = short_steps + 1 if length < settings.short_step else 0
            if short_steps == settings.most_short_steps or self._exhausted:
                break
            if settings.most_turns and self.stuck.any():
                break
            if not self._adds_rows() and self._gap <= settings.rough_gap:
                run.near_optimum(self.x[: run.problem.width])
                if self._converged:
                    if accept(self.x):
                        return True
                    # A short step leaves residuals that the next ones may remove.
                    if (refusals := refusals + length**2) > settings.most_refusals:
                        break
            self._pose(length)
        return False

    def _stand_at_iterate(self) -> None:
        self.x = self.method.x[: self.problem.width]
        size = max(self.problem.turnover(self.x) / self.problem.currency, 1.0)
        self._mu_per_gap = size / max(self.method.pairs, 1000)

    @property
    def _gap(self) -> float:
        return self.method.mu / self._mu_per_gap

    def _pose(self, length: float) -> None:
        """Lower tau and mu together: an iterate that hugs its bounds cannot follow a moving one."""
        modes, settings, gap = self._modes, self._settings, self._gap
        least_gap = settings.final_gap / 10
        if modes:
            wanted = settings.tau_factor * gap**settings.tau_power * (not self._ending)
            tau = min(
                max(wanted, modes.tau_min, modes.tau * settings.tau_fastest**length), modes.tau
            )
            if gap < settings.reopened_gap:
                tau = max(min(tau, modes.tau * settings.tau_slowest), modes.tau_min)
            modes.tau = tau
            if tau > max(5 * modes.tau_min, 1e-5):
                matching = (tau / settings.tau_factor) ** (1 / settings.tau_power)
                least_gap = max(least_gap, min(gap, matching / 10))
        self.method.mu_min = least_gap * self._mu_per_gap
        self.method.projected = gap > settings.final_gap  # what is put back breaks the rows
        self.method.update(self.subproblem())

    @property
    def _ending(self) -> bool:
        return self._gap < self._settings.ending_gap

    def _follow(self, length: float, run: Run) -> None:
        """Move the point of linearisation to where a step of this length has led."""
        settings, seen = self._settings, self._final_violations
        self._stand_at_iterate()
        self._law_duals = self.method.duals[: len(self._tangents)]
        of_modes = self._law_duals[len(self._tangents) - len(self._steps_at_penalty) :]
        pressed = np.abs(of_modes / self._penalty + 1) < settings.at_penalty
        self._steps_at_penalty = (self._steps_at_penalty + 1) * pressed
        decay = 1 - settings.least_flow_decay * length
        self._least_flow = max(self._least_flow * decay, settings.least_flow_min)
        run.record("I", self.x)
        if self._ending:
            seen.append(run.log.history[-1].violation)
            # A short step leaves its share of a residual without any drift.
            if len(seen) > 1 and seen[-1] > max(0.1, (1.3 - length) * seen[-2]):
                first, growth, greatest = settings.proximal
                self.proximal = min(max(growth * self.proximal, first), greatest)

    def _adds_rows(self) -> bool:
        found = self._gap < self._settings.separation_gap and self._lazy.released(self.x)
        if found:
            rows, self._lazy = found
            stacked = Rows.stack([self.frame.rows, rows], len(self.frame.lower))
            self.frame = replace(self.frame, rows=stacked)
            self.method.reopen(self._settings.reopened_gap * self._mu_per_gap)
            self.method.add_rows(self.subproblem())
        return bool(found)

    @property
    def stuck(self) -> Flags:
        return self._steps_at_penalty >= self._settings.stuck_steps

    @property
    def _converged(self) -> bool:
        settings = self._settings
        if self._gap > settings.final_gap:
            return False
        latest = self._final_violations[-settings.polishing_steps :]
        if latest[-1] < settings.tiny_violation and self.method.dual_error < settings.dual_error:
            return True
        return len(latest) == settings.polishing_steps and max(latest) < settings.small_violation

    @property
    def _exhausted(self) -> bool:
        long = len(self._final_violations) > self._settings.most_final_steps
        return long and self.proximal >= self._settings.proximal[-1]
