"""`slp` and `smilp`: the phases of the paper's algorithms, wrapped in the improvements."""

import numpy as np

from moegf.solvers.backends.choice import backend_named
from moegf.solvers.core.task import Task
from moegf.solvers.methods import algorithm1
from moegf.solvers.methods.improvements.narrowing import narrowed
from moegf.solvers.methods.improvements.segmented import SegmentedLp
from moegf.solvers.methods.improvements.settings import SlpSettings
from moegf.solvers.methods.improvements.steering import steer_to_schedule


def slp(task: Task, settings: SlpSettings) -> None:
    if lp := _phase_one(task, settings):
        steer_to_schedule(narrowed(lp, task.run), task.run)


def slp_without_narrowing(task: Task, settings: SlpSettings) -> None:
    steer_to_schedule(SegmentedLp.near(task, task.run.landmarks["I"], settings), task.run)


def smilp(task: Task, settings: SlpSettings) -> None:
    """Where an earlier stage has found a schedule, the MILPs begin there."""
    if task.run.best is None:
        lp = _phase_one(task, settings)
    else:
        lp = SegmentedLp.near(task, task.run.best.x, settings)
        lp.expect_short_moves()
    if lp:
        lp.steer(np.zeros(task.problem.width))
        algorithm1.phase_two(lp, task.run, settings.max_iterations)


def _phase_one(task: Task, settings: SlpSettings) -> SegmentedLp | None:
    problem, options, run = task.problem, task.options, task.run
    backend = backend_named(options.solver, integer=options.method == "smilp")
    start = (
        task.start if task.start is not None else problem.cold if options.cold else problem.guess
    )
    lp = SegmentedLp(problem, start, backend, run.clock, settings)
    if task.start is not None:
        lp.expect_short_moves()
    elif not options.cold and lp.warm_start(task.lower, task.upper):
        run.record("start", lp.x, algorithm1.LP_WORK)
        run.landmarks["start"] = lp.x
    if not algorithm1.phase_one(lp, task, settings.max_iterations):
        return None
    run.landmarks["I"] = lp.x
    return lp
