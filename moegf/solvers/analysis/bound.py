"""A lower bound on the cost of any feasible schedule, and the proof that there is none."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Floats, dot
from moegf.cores import allowed_threads
from moegf.model.core.problem import Problem
from moegf.solvers.backends.certificate import dual_bound
from moegf.solvers.backends.interior_point.method import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.core.clock import Clock
from moegf.solvers.core.run import Run
from moegf.solvers.core.task import Task
from moegf.solvers.subproblems import presolve, relaxation
from moegf.solvers.subproblems.lazy_rows import with_rows_generated_at


@dataclass(frozen=True)
class BoundSettings:
    most_steps: int = 80  # of the interior point on one relaxation
    mu: float = 0.1
    bound_push: float = 0.1
    mu_min: float = 1e-10
    lazy_slack: float = 0.02  # a lazy row with more slack at the schedule is left out
    # The quick bound stops when little is left to win, as a share of the gap or of the costs.
    left_of_gap: float = 0.02
    left_of_costs: float = 4e-7  # so that a closed gap shows as 0.0000 %
    primal_error: float = 1e-3
    closed_gap: float = 1e-5  # a method that proves this needs no other bound
    # The proof that there is no schedule
    proof_passes: int = 50  # of bound propagation
    proof_rounds: int = 3  # of cuts
    proof_margin: float = 1e-6  # by which the rows must be broken in all


SETTINGS = BoundSettings()


class Bounder:
    """Works on the quick bound in a thread, from when the search first comes near an optimum."""

    def __init__(self, task: Task) -> None:
        self._task, self._clock = task, task.run.clock.within(np.inf)
        self._quick: Future[float] | None = None

    def __enter__(self) -> "Bounder":
        if self._task.options.bound != "off" and not self._task.options.continuous:
            self._task.run.near_optimum = self.begin
        return self

    def __exit__(self, *_: object) -> None:
        self._task.run.near_optimum = Run.near_optimum  # a cycle would keep the memory for long
        self._clock.interrupt()

    def begin(self, near: Floats) -> None:
        if self._quick is None:
            pool = ThreadPoolExecutor(1)
            self._quick = pool.submit(quick_bound, self._task, near.copy(), self._clock)
            pool.shutdown(wait=allowed_threads() == 1)

    def result(self, schedule: Floats) -> float:
        """In money; -inf if none could be had in time."""
        run = self._task.run
        if run.cost - run.bound <= SETTINGS.closed_gap * run.problem.turnover(schedule):
            return run.bound
        linear = not (run.problem.laws or run.problem.curvature.any())
        if linear and run.bound > -np.inf and self._task.options.bound == "quick":
            return run.bound  # that of a MILP, which the quick bound would only relax
        self.begin(schedule)
        assert self._quick is not None
        bound = max(run.bound, self._quick.result())
        if self._task.options.bound == "tight" and not run.clock.expired:
            from moegf.solvers.analysis.tight.rounds import tight_bound  # loads HiGHS

            return tight_bound(self._task, schedule, bound)
        return bound


def quick_bound(task: Task, near: Floats, clock: Clock) -> float:
    """The best bound from the duals of one convex relaxation, solved while much is left to win."""
    problem = task.problem
    program = Program.without_laws(_relaxed(problem, task.lower, task.upper, near))
    best = dual_bound(program, np.zeros(len(program.rows)), task.lower, task.upper)
    ceiling = problem.objective(near) / problem.currency - problem.offset
    floor = SETTINGS.left_of_costs * problem.turnover(near) / problem.currency
    method = InteriorPoint(program, near, SETTINGS.mu, SETTINGS.bound_push)
    method.mu_min = SETTINGS.mu_min
    for _ in method.iterate(clock, SETTINGS.most_steps):
        best = max(best, dual_bound(program, method.duals, task.lower, task.upper))
        left = dot(method.x, program.cost + program.curvature * method.x / 2) - best
        enough = max(floor, SETTINGS.left_of_gap * (ceiling - best))
        if method.primal_error < SETTINGS.primal_error and left <= enough < np.inf:
            break
    return problem.currency * (best + problem.offset)


def _relaxed(problem: Problem, lower: Floats, upper: Floats, near: Floats) -> Problem:
    relaxed = problem.with_only(~problem.lazy | (problem.rows.slack(near) < SETTINGS.lazy_slack))
    relaxed = with_rows_generated_at(relaxed, near)
    for law in problem.laws:
        least, most = lower[law.columns], upper[law.columns]
        # Nothing presses a loss against its ceiling unless burning energy pays.
        pressed = True if law.parabola is None else (law.parabola < 0) | (problem.cost < 0).any()
        relaxed = relaxed.with_rows(law.rows(law.envelope(least, most), pressed))
        relaxed = relaxed.with_rows(law.rows(law.cuts(least, most, near[law.columns])))
    return relaxation.confined(relaxed, lower, upper)


def prove_infeasible(task: Task) -> None:
    """Tell the run if the rows of a relaxation must be broken, by duals that prove it."""
    problem, run = replace(task.problem, lazy=task.problem.lazy & False), task.run
    try:
        lower, upper = presolve.implied_bounds(problem, SETTINGS.proof_passes)
    except presolve.Contradiction:
        run.bound = np.inf
        return
    near = np.clip(problem.guess if run.latest is None else run.latest, lower, upper)
    for _ in range(SETTINGS.proof_rounds):
        relaxed = _relaxed(problem, lower, upper, near)
        costless = replace(relaxed, cost=0 * relaxed.cost, curvature=0 * relaxed.cost)
        rows, ones = np.arange(len(relaxed.rows)), np.ones(len(relaxed.rows))
        elastic = costless.with_slacks(rows, 1.0, ones).with_slacks(rows, -1.0, ones)
        start, program = np.pad(near, (0, 2 * len(rows))), Program.without_laws(costless)
        method = InteriorPoint(Program.without_laws(elastic), start, SETTINGS.mu)
        method.mu_min = SETTINGS.mu_min / 10
        for _ in method.iterate(run.clock, SETTINGS.most_steps):
            if dual_bound(program, method.duals, lower, upper) > SETTINGS.proof_margin:
                run.bound = np.inf
                return
            if method.mu < SETTINGS.mu_min:
                break
        near = method.x[: problem.width]
