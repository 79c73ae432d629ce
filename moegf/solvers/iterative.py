"""The methods that run on the shared loop."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.pipe import PipeLaw
from moegf.model.problem import Problem
from moegf.solvers import bound
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.loop import Loop
from moegf.solvers.modes import Modes
from moegf.solvers.run import Run
from moegf.solvers.slp import LinearSteps
from moegf.solvers.soft_modes import Nearness, SoftModes
from moegf.solvers.sqp import Descent, QuadraticSteps
from moegf.solvers.steering import Steering
from moegf.solvers.task import Task

DESCENTS = (Descent(), Descent(leeway=0.3, pace=0.1, sharpness=0.5), Descent(sharpness=0.5))
RESUMED = Descent(gap=1e-5, inside=1e-3, pace=0.1)
SMALL = 8_000  # columns, up to which all descents take about a second together
AGREEMENT = 1e-5
CONTESTED = 3e-4
WIDEST, NARROWEST, NARROWING = 0.1, 2e-3, 0.6


def sqp(task: Task) -> None:
    """Descend once; again if that fails, or on a small case until two descents agree."""
    problem, run = task.problem, task.run
    plans = [(problem.guess, descent) for descent in DESCENTS]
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
            costs.append(problem.objective(run.latest))
            agreed = len(costs) > 1 and np.ptp(costs) <= AGREEMENT * abs(costs[0])
            if agreed or descent is RESUMED or problem.width > SMALL or not soft.nearness:
                return
        elif not costs:
            if descent is DESCENTS[0] and not run.clock.expired and bound.proves_infeasible(task):
                return
            soft.problem = replace(soft.problem, lazy=np.zeros_like(soft.problem.lazy))
        if run.clock.expired:
            return


def _descend(soft: SoftModes, start: Floats, descent: Descent, run: Run) -> bool:
    """Let the laws converge while the switches settle, and offer the schedule."""
    steps = QuadraticSteps(soft.problem, soft.lifted(start, descent.inside), descent, soft.nearness)

    def done() -> bool:
        schedule = soft.modes.rounded(steps.x)
        return schedule is not None and run.offer(schedule, steps)

    return Loop(soft.problem, steps, run).converge("I", True, done)


def slp(task: Task) -> None:
    """Algorithm 2. Where its modes cost much more than phase I, others are sought."""
    problem, run = task.problem, task.run
    loop = Loop(problem, _first_steps(task), run)
    if not _phase_one(task, loop):
        return
    relaxed, steering = copy.copy(loop), Steering(problem, loop, run)
    steering.settle()

    def contested() -> bool:
        least = problem.objective(relaxed.steps.x)
        return steering.cost > least + CONTESTED * abs(least) and not run.clock.expired

    if contested() and (start := _narrowed(task, relaxed.steps.x)) is not None:
        second = Steering(problem, Loop(problem, _linear_steps(task, problem, start), run), run)
        second.settle()
        steering = min(steering, second, key=lambda each: each.cost)
    if contested() and problem.width <= SMALL and np.isfinite(steering.cost):
        steering.try_single_switches()


def _narrowed(task: Task, x: Floats) -> Floats | None:
    """A point near modes, reached by LPs that allow less and less distance from them."""
    soft = SoftModes(task.problem)
    nearness = soft.nearness
    if not (nearness and soft.modes.independent):
        return None
    steps = _linear_steps(task, soft.problem, soft.lifted(x, 0), nearness)
    loop = Loop(soft.problem, steps, task.run)
    nearness.limit = WIDEST
    while nearness.limit > NARROWEST:
        # The margin blurs the minimum, so that a tangent leaves room towards every near mode.
        steps.x = soft.lifted(steps.x, 3 * nearness.limit)
        steps.steer(np.zeros(soft.problem.width))
        if not loop.advance("II"):
            return None
        farthest = nearness.minimum(soft.lifted(steps.x, 0)[nearness.columns]).max()
        nearness.limit = NARROWING * np.clip(farthest, nearness.limit / 3, nearness.limit)
    return steps.x[: task.problem.width]


def smilp(task: Task) -> None:
    """Algorithm 1. Its phase II always runs, although the paper's loop would skip it."""
    steps, problem = _first_steps(task), task.problem
    loop, modes = Loop(problem, steps, task.run), Modes(problem)
    if _phase_one(task, loop):
        steps.integer = problem.binary
        steps.steer(np.zeros(problem.width))
        loop.converge(
            "II", True, done=lambda: task.run.offer(modes.applied(steps.x, modes.nearest(steps.x)))
        )


def _phase_one(task: Task, loop: Loop[Any]) -> bool:
    """Solve with the binaries anywhere between 0 and 1. Returns whether to go on."""
    settled = loop.converge("I", closely=task.options.continuous)
    if settled and task.options.continuous:
        task.run.relaxed = task.run.latest
    # An unsettled phase I still gives phase II a start.
    return not (task.options.continuous or task.run.clock.expired or task.run.latest is None)


def _linear_steps(
    task: Task, problem: Problem, start: Floats, nearness: Nearness | None = None
) -> LinearSteps:
    options = task.options
    backend = backend_named(options.solver, integer=options.method == "smilp")
    return LinearSteps(problem, start, backend, task.run.clock, options.parameters, nearness)


def _first_steps(task: Task) -> LinearSteps:
    steps = _linear_steps(
        task, task.problem, _cold_start(task) if task.start is None else task.start
    )
    if task.start is None and not task.options.cold and steps.warm_start(task.lower, task.upper):
        task.run.record("start", steps.x)
    return steps


def _cold_start(task: Task) -> Floats:
    """Pressures in the middle of their ranges and, as in the paper, a tenth of each pipe's flow."""
    x = task.problem.guess.copy()
    for law in task.problem.laws:
        if task.options.cold and isinstance(law, PipeLaw):
            x[law.columns[2]] = 0.1 * task.upper[law.columns[2]]
    return np.clip(x, task.problem.lower, task.problem.upper)
