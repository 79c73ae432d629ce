"""A lower bound on the cost of any feasible schedule, and the proof that there is none."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse

from moegf.arrays import Floats, dot
from moegf.model.laws.loss import LossLaw
from moegf.model.problem import Problem, Rows
from moegf.solvers import presolve, relaxation
from moegf.solvers.backends.interior_point import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.certificate import dual_bound
from moegf.solvers.clock import Clock
from moegf.solvers.run import Run
from moegf.solvers.task import Task

MOST_STEPS = 80
CLOSED_GAP = 1e-5
TIGHT_SECONDS = 60.0


class Bounder:
    """Works on the quick bound in a thread, from when the search first comes near an optimum."""

    def __init__(self, task: Task) -> None:
        self._task, self._clock = task, task.run.clock.within(np.inf)
        self._quick: Future[float] | None = None

    def begin(self, near: Floats) -> None:
        if self._quick is None:
            pool = ThreadPoolExecutor(1)
            self._quick = pool.submit(quick_bound, self._task, near.copy(), self._clock)
            pool.shutdown(wait=False)

    def cancel(self) -> None:
        self._clock.interrupt()

    def result(self, schedule: Floats) -> float:
        """In money; -inf if none could be had in time."""
        self.begin(schedule)
        assert self._quick is not None
        task, bound = self._task, self._quick.result()
        gap = task.problem.objective(schedule) - bound
        if task.options.bound == "tight" and gap > CLOSED_GAP * task.problem.turnover(schedule):
            bound = max(bound, _tight_bound(task, schedule))
        return bound


def _tight_bound(task: Task, schedule: Floats) -> float:
    """The bound of `micp`, as far as it gets within the time limit or the default budget."""
    from moegf.solvers.micp import micp  # loads HiGHS

    clock = task.run.clock
    budget = clock if task.options.time_limit is not None else clock.within(TIGHT_SECONDS)
    aside = Run(task.problem, budget, verify=lambda _: False)
    micp(replace(task, start=schedule, run=aside))
    return -np.inf if aside.infeasible else aside.bound


def quick_bound(task: Task, near: Floats, clock: Clock) -> float:
    """The best bound from the duals of one convex relaxation, solved while much is left to win."""
    problem = task.problem
    program = _relaxed(problem, task.lower, task.upper, near)
    best = dual_bound(program, np.zeros(len(program.rows)), task.lower, task.upper)
    ceiling = problem.objective(near) / problem.currency - problem.offset
    floor = 2e-6 * problem.turnover(near) / problem.currency
    method = InteriorPoint(program, near, gap=0.1, inside=0.1)
    while method.steps < MOST_STEPS and not clock.expired and method.step(1e-10) > 1e-6:
        best = max(best, dual_bound(program, method.duals, task.lower, task.upper))
        left = dot(method.x, program.cost + program.curvature * method.x / 2) - best
        if method.primal_error < 1e-3 and left <= max(floor, 0.02 * (ceiling - best)) < np.inf:
            break
    return problem.currency * (best + problem.offset)


def _relaxed(problem: Problem, lower: Floats, upper: Floats, near: Floats) -> Program:
    rows = problem.rows
    value = rows.matrix @ near
    matters = ~problem.lazy | (np.minimum(value - rows.lower, rows.upper - value) < 0.02)
    parts = [rows[matters]]
    for law in problem.laws:
        least, most, at = lower[law.columns], upper[law.columns], near[law.columns]
        if isinstance(law, LossLaw):
            wasteful = (law.factor < 0) | (problem.cost < 0).any()
            parts.append(relaxation.rows_of(law, law.cuts(least, most, at)))
            parts.append(relaxation.rows_of(law, law.envelope(least, most), wasteful))
        else:
            parts.append(relaxation.enclosure(law, lower, upper, near))
    confined = relaxation.confined(problem, lower, upper)
    return replace(Program.without_laws(confined), rows=Rows.stack(parts, problem.width))


def proves_infeasible(task: Task) -> bool:
    """Whether the rows of a relaxation must be broken, by duals that prove it. Tells the run."""
    problem, run = task.problem, task.run
    try:
        lower, upper = presolve.implied_bounds(problem, passes=50)
    except presolve.Contradiction:
        run.infeasible = True
        return True
    near = np.clip(problem.guess if run.latest is None else run.latest, lower, upper)
    for _ in range(3):
        program = _relaxed(replace(problem, lazy=problem.lazy & False), lower, upper, near)
        count, height = 2 * len(program.rows), sparse.eye_array(len(program.rows), format="csr")
        matrix = sparse.hstack([program.rows.matrix, height, -height], format="csr")
        elastic = Program(
            np.concatenate([np.zeros(problem.width), np.ones(count)]),
            np.zeros(problem.width + count),
            np.pad(program.lower, (0, count)),
            np.pad(program.upper, (0, count), constant_values=np.inf),
            replace(program.rows, matrix=matrix),
            program.stages,
        )
        costless = replace(program, cost=0 * program.cost, curvature=0 * program.cost)
        method = InteriorPoint(elastic, np.pad(near, (0, count)), 0.1)
        while method.steps < MOST_STEPS and not run.clock.expired and method.step(1e-11) > 1e-6:
            if dual_bound(costless, method.duals, lower, upper) > 1e-6:
                run.infeasible = True
                return True
            if method.gap < 1e-10:
                break
        near = method.x[: problem.width]
    return False
