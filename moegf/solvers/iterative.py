"""The methods that run on the shared loop."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.pipe import PipeLaw
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.loop import Loop
from moegf.solvers.modes import Modes
from moegf.solvers.slp import LinearSteps
from moegf.solvers.soft_modes import SoftModes
from moegf.solvers.sqp import COLD, WARM, QuadraticSteps
from moegf.solvers.task import Task


def sqp(task: Task) -> None:
    """One descent, along which the laws converge and the switches settle in their modes."""
    problem, run = task.problem, task.run
    start, opening = (problem.guess, COLD) if task.start is None else (task.start, WARM)
    if task.options.continuous:
        _phase_one(task, Loop(problem, QuadraticSteps(problem, start, opening), run))
        return
    soft = SoftModes(problem)
    if not soft.modes.independent:
        run.method = "smilp"
        smilp(replace(task, options=replace(task.options, method="smilp")))
        return
    steps = QuadraticSteps(soft.problem, soft.lifted(start, opening.inside), opening, soft.nearness)

    def done() -> bool:
        schedule = soft.modes.rounded(steps.x)
        return schedule is not None and run.offer(schedule, steps)

    Loop(soft.problem, steps, run).converge("I", True, done)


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
