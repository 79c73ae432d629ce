"""The methods that run on the shared loop."""

from dataclasses import replace
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.pipe import PipeLaw
from moegf.solvers import bound
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.loop import Loop, anticipating
from moegf.solvers.run import Run
from moegf.solvers.search import SEARCHED_WIDTH, Search
from moegf.solvers.slp import LinearSteps
from moegf.solvers.soft_modes import SoftModes
from moegf.solvers.sqp import Descent, QuadraticSteps
from moegf.solvers.task import Task

DESCENTS = (Descent(), Descent(leeway=0.3, pace=0.1, sharpness=0.5), Descent(sharpness=0.5))
# Among thousands of switches some always hold the step back, so the descent does not wait.
HASTY = Descent(haste=0.7)
EARLY = Descent(haste=0.7, leeway=0.2, stride=0.8)
VAST_WIDTH = 30_000
RESUMED = Descent(gap=3e-4, inside=3e-3, pace=0.1, haste=0.2, sharpness=0.5, stride=0.95)
AGREEMENT = 1e-5  # share of the cost


def sqp(task: Task) -> None:
    """Descend once; again if that fails, or on a small case until two descents agree."""
    problem, run = task.problem, task.run
    descents = DESCENTS if problem.width <= SEARCHED_WIDTH else (HASTY, *DESCENTS[:2])
    if problem.width > VAST_WIDTH:
        descents = (EARLY, *descents)
    plans = [(problem.guess, descent) for descent in descents]
    if task.start is not None:
        plans.insert(0, (task.start, RESUMED))
    if task.options.continuous:
        _phase_one(task, Loop(problem, QuadraticSteps(problem, *plans[0]), run))
        return
    soft = SoftModes(problem)
    if not soft.modes.independent:
        run.method = "smilp"
        smilp(replace(task, options=replace(task.options, method="smilp")))
        return
    costs: list[float] = []
    for start, descent in plans:
        if _descend(soft, start, descent, run):
            costs.append(run.history[-1].cost)
            agreed = len(costs) > 1 and np.ptp(costs) <= AGREEMENT * abs(costs[0])
            if agreed or descent is RESUMED or problem.width > SEARCHED_WIDTH or not soft.nearness:
                return
        elif not costs:
            if descent is descents[0] and not run.clock.expired and bound.proves_infeasible(task):
                return
            soft.problem = replace(soft.problem, lazy=np.zeros_like(soft.problem.lazy))
        if run.clock.expired:
            return


def _descend(soft: SoftModes, start: Floats, descent: Descent, run: Run) -> bool:
    """Let the laws converge while the switches settle, and offer the schedule."""
    start = soft.lifted(start, descent.inside)
    problem = anticipating(soft.problem, start) if descent is RESUMED else soft.problem
    steps = QuadraticSteps(problem, start, descent, soft.nearness)

    def done() -> bool:
        schedule = soft.modes.rounded(steps.x)
        return schedule is not None and run.offer(schedule, steps)

    return Loop(problem, steps, run).converge("I", True, done)


def slp(task: Task) -> None:
    """Algorithm 2."""
    relaxed = Loop(task.problem, _first_steps(task), task.run)
    from_relaxation = task.start is None and not task.options.cold
    floor = task.problem.objective(relaxed.steps.x) if from_relaxation else -np.inf
    if _phase_one(task, relaxed):
        Search(task, relaxed).conclude(floor)


def smilp(task: Task) -> None:
    """Algorithm 1. Its phase II always runs, although the paper's loop would skip it."""
    steps, problem = _first_steps(task), task.problem
    loop = Loop(problem, steps, task.run)

    def done() -> bool:
        return task.run.offer(np.where(problem.binary, np.round(steps.x), steps.x))

    if _phase_one(task, loop):
        steps.integer = problem.binary
        steps.steer(np.zeros(problem.width))
        loop.converge("II", True, done)


def _phase_one(task: Task, loop: Loop[Any]) -> bool:
    """Solve with the binaries anywhere between 0 and 1. Returns whether to go on."""
    settled = loop.converge("I", closely=task.options.continuous)
    if settled and task.options.continuous:
        task.run.relaxed = task.run.latest
    # An unsettled phase I still gives phase II a start.
    return not (task.options.continuous or task.run.clock.expired or task.run.latest is None)


def _first_steps(task: Task) -> LinearSteps:
    options = task.options
    backend = backend_named(options.solver, integer=options.method == "smilp")
    start = _cold_start(task) if task.start is None else task.start
    steps = LinearSteps(task.problem, start, backend, task.run.clock, options.parameters)
    if task.start is not None:
        steps.expect_short_moves()
    elif not task.options.cold and steps.warm_start(task.lower, task.upper):
        task.run.record("start", steps.x)
    return steps


def _cold_start(task: Task) -> Floats:
    """Pressures in the middle of their ranges and, as in the paper, a tenth of each pipe's flow."""
    x = task.problem.guess.copy()
    for law in task.problem.laws:
        if task.options.cold and isinstance(law, PipeLaw):
            x[law.columns[2]] = 0.1 * task.upper[law.columns[2]]
    return np.clip(x, task.problem.lower, task.problem.upper)
