"""The paper's polyhedral relaxation (27): one LP, whose cost no schedule can undercut."""

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.problem import Problem
from moegf.solvers.backends.certificate import dual_bound
from moegf.solvers.backends.highs import Highs
from moegf.solvers.backends.program import Program
from moegf.solvers.core.options import Parameters
from moegf.solvers.core.task import Task
from moegf.solvers.subproblems import relaxation


def polyhedral(task: Task) -> None:
    tangents, run = Parameters(**task.options.parameters).tangents, task.run
    enclosed = relaxation.polyhedral(task.problem, task.lower, task.upper, tangents)
    linear = relaxation.with_lifted_costs(enclosed, task.lower, task.upper)
    solution = Highs("ipx").solve(Program.without_laws(linear), run.clock)
    if solution.duals is not None:
        run.bound = proven_bound(task, linear, solution.duals)
    if solution.x is not None:
        run.record("relaxed", solution.x)
        run.relaxed = run.latest


def proven_bound(task: Task, relaxed: Problem, duals: Floats) -> float:
    """In money, from any duals of a convex problem that relaxes the task's."""
    lower, upper, own = relaxed.lower.copy(), relaxed.upper.copy(), slice(task.problem.width)
    for bound, implied in ((lower, task.lower), (upper, task.upper)):
        bound[own] = np.where(np.isfinite(bound[own]), bound[own], implied)
    least = dual_bound(Program.without_laws(relaxed), duals, lower, upper)
    return relaxed.currency * (least + relaxed.offset)
