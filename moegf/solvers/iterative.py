"""The methods that run on the shared loop."""

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.pipe import PipeLaw
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.loop import Loop
from moegf.solvers.slp import LinearSteps
from moegf.solvers.sqp import QuadraticSteps
from moegf.solvers.steering import Modes
from moegf.solvers.task import Task


def sqp(task: Task) -> None:
    if task.start is None:
        steps = QuadraticSteps(task.problem, task.problem.guess)
    else:
        steps = QuadraticSteps(task.problem, task.start, gap=1e-3, inside=1e-2)
    loop = Loop(task.problem, steps, task.run)
    if _phase_one(task, loop):
        loop.steer()


def slp(task: Task) -> None:
    """Algorithm 2."""
    loop = Loop(task.problem, _linear_steps(task), task.run)
    if _phase_one(task, loop):
        loop.steer()


def smilp(task: Task) -> None:
    """Algorithm 1. Its phase II always runs, although the paper's loop would skip it."""
    steps, problem = _linear_steps(task), task.problem
    loop, modes = Loop(problem, steps, task.run), Modes(problem)
    if _phase_one(task, loop):
        steps.integer = problem.binary
        steps.steer(np.zeros(problem.width))
        loop.converge(
            "II", True, done=lambda: task.run.offer(modes.applied(steps.x, modes.nearest(steps.x)))
        )


def _phase_one(task: Task, loop: Loop) -> bool:
    """Whether to go on. An unsettled phase I still gives phase II a start."""
    settled = loop.relax(closely=task.options.continuous)
    if settled and task.options.continuous:
        task.run.relaxed = task.run.latest
    return not (task.options.continuous or task.run.clock.expired or task.run.latest is None)


def _linear_steps(task: Task) -> LinearSteps:
    options, problem = task.options, task.problem
    backend = backend_named(options.solver, integer=options.method == "smilp")
    start = task.start if task.start is not None else _cold_start(task)
    steps = LinearSteps(problem, start, backend, task.run.clock, options.parameters)
    if task.start is None and not options.cold and steps.warm_start(task.lower, task.upper):
        task.run.record("start", steps.x)
    return steps


def _cold_start(task: Task) -> Floats:
    """Pressures in the middle of their ranges and, as in the paper, a tenth of each pipe's flow."""
    x = task.problem.guess.copy()
    for law in task.problem.laws:
        if task.options.cold and isinstance(law, PipeLaw):
            x[law.columns[2]] = 0.1 * task.upper[law.columns[2]]
    return np.clip(x, task.problem.lower, task.problem.upper)
