"""The methods that run on the shared loop."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.pipe import PipeLaw
from moegf.solvers import descents
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.loop import Loop, anticipating
from moegf.solvers.search import Search
from moegf.solvers.slp import LinearSteps
from moegf.solvers.soft_modes import SoftModes
from moegf.solvers.sqp import QuadraticSteps
from moegf.solvers.task import SMALL, Task


def sqp(task: Task) -> None:
    problem, run = task.problem, task.run
    if task.options.continuous:
        _phase_one(task, Loop(problem, QuadraticSteps(problem, *next(descents.plans(task))), run))
        return
    soft = SoftModes(problem)
    if soft.modes.independent:
        descents.descend_until_agreed(task, soft)
    else:
        run.method = "smilp"
        smilp(replace(task, options=replace(task.options, method="smilp")))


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

    if not _phase_one(task, loop):
        return
    if problem.width > SMALL:  # MILPs of this size need a schedule to start from
        Search(task, copy.copy(loop)).conclude(-np.inf)
        if task.run.best is not None:
            form = anticipating(problem, task.run.best)
            steps = steps.moved(form, task.run.best)
            steps.expect_short_moves()
            loop = Loop(form, steps, task.run)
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
