"""A lower bound on the cost of any feasible schedule, and the proof that there is none."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from moegf.arrays import Floats
from moegf.model.laws.loss import LossLaw
from moegf.model.problem import Problem, Rows
from moegf.solvers import presolve, relaxation
from moegf.solvers.backends.barrier import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.certificate import dual_bound
from moegf.solvers.clock import Clock
from moegf.solvers.task import Task

MOST_STEPS = 80


def lower_bound(task: Task, near: Floats, clock: Clock) -> float:
    """In money; -inf if none could be had in time."""
    problem = task.problem
    program = _relaxed(problem, task.lower, task.upper, near)
    ceiling = problem.objective(near) / problem.currency - problem.offset
    floor = 2e-6 * problem.turnover(near) / problem.currency
    bound, _ = _solve(program, near, task.lower, task.upper, clock, ceiling, floor)
    return problem.currency * (bound + problem.offset)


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


def _solve(
    program: Program,
    start: Floats,
    lower: Floats,
    upper: Floats,
    clock: Clock,
    ceiling: float,
    floor: float,
) -> tuple[float, Floats]:
    """The best bound from any iterate's duals. It stops once little of the gap could be won."""
    method, best = InteriorPoint(program, start, 0.1, 0.1), -np.inf
    while method.steps < MOST_STEPS and not clock.expired and method.step(1e-10) > 1e-6:
        best = max(best, dual_bound(program, method.duals, lower, upper))
        x = method.x
        cost = x @ (program.cost + program.curvature * x / 2)
        enough = max(floor, 0.05 * (ceiling - best))
        if ceiling - best <= floor or (
            method.primal_error < 1e-3 and cost - best <= enough < np.inf
        ):
            break
    return best, method.x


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
