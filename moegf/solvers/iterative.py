"""The methods that run on the shared loop."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.pipe import PipeLaw
from moegf.solvers import bound
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.loop import Loop
from moegf.solvers.modes import Modes
from moegf.solvers.run import Run
from moegf.solvers.slp import LinearSteps
from moegf.solvers.soft_modes import SoftModes
from moegf.solvers.sqp import Descent, QuadraticSteps
from moegf.solvers.task import Task


DESCENTS = (Descent(), Descent(leeway=0.3, pace=0.1), Descent(sharpness=0.25, pace=0.1))
RESUMED = Descent(gap=1e-3, inside=1e-2, pace=0.1)
SMALL = 8_000  # columns, up to which all descents take about a second together
AGREEMENT = 1e-5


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
