"""Other local optima of `slp`, sought from the best schedule so far. The seed is fixed."""

import copy

import numpy as np

from moegf.arrays import Floats
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.modes import PATTERNS, Modes
from moegf.solvers.methods.algorithm1 import iterate, phase_one
from moegf.solvers.methods.improvements.move_limits import MoveLimitedLp
from moegf.solvers.methods.improvements.narrowing import narrowed
from moegf.solvers.methods.improvements.segmented import SegmentedLp
from moegf.solvers.methods.improvements.settings import SlpSettings
from moegf.solvers.methods.improvements.steering import steer_to_schedule


def restart(task: Task, settings: SlpSettings) -> None:
    """Begin again with random pressures and flows, which the pipe law makes matter."""
    run, random, fruitless = task.run, np.random.default_rng(0), 0
    known = [task.problem.objective(run.landmarks["I"])]
    for _ in range(settings.most_restarts):
        before = run.cost
        x = task.scattered(run.best.x if run.best else run.landmarks["I"], random)
        _pursue(task, _light(task, settings, x), known)
        fruitless = 0 if run.cost + settings.same * abs(run.cost) < before else fruitless + 1
        if fruitless == settings.fruitless_restarts or not run.may_search:
            return


def switch_elements(task: Task, settings: SlpSettings) -> None:
    """Draw an element to one mode in all steps, and let the others find theirs again."""
    problem, run, modes = task.problem, task.run, Modes(task.problem)
    element, known = problem.elements[modes.columns[:, 0]], [problem.objective(run.landmarks["I"])]
    trials = [
        (own, mode)
        for own in (element == each for each in np.unique(element))
        for mode in np.flatnonzero(modes.allowed[own].any(axis=0))
    ]
    for trial in np.random.default_rng(0).permutation(len(trials))[: settings.most_switchings]:
        own, mode = trials[trial]
        if not run.may_search:
            return
        if run.best is None or (modes.violations(run.best.x)[own, mode] < 1).all():
            continue
        pull, lp = np.zeros(problem.width + 1), _light(task, settings, run.best.x)
        pull[modes.columns[own]] = settings.pull * (1 - 2 * PATTERNS[mode])
        lp.steer(pull[:-1])
        if all(iterate(lp, run, "II") for _ in range(settings.lps_pulled)):
            if problem.objective(lp.x) < run.cost + settings.hopeless * abs(run.cost):
                steer_to_schedule(copy.copy(lp), run)
            lp.steer(np.zeros(problem.width))
            _pursue(task, lp, known)


def polish(task: Task, settings: SlpSettings) -> None:
    assert task.run.best is not None
    lp = _light(task, settings, task.run.best.x, MoveLimitedLp)
    lp.expect_short_moves()
    steer_to_schedule(lp, task.run)


def _light(
    task: Task, settings: SlpSettings, x: Floats, kind: type[SegmentedLp] = SegmentedLp
) -> SegmentedLp:
    return kind.near(task, x, settings.lightened())


def _pursue(task: Task, lp: SegmentedLp, known: list[float]) -> None:
    """Run phase I, and phase II if that ends somewhere cheap and new."""
    run, settings = task.run, lp.settings
    if not phase_one(lp, task, settings.max_iterations):
        return
    cost = task.problem.objective(lp.x)
    new = np.abs(np.array(known) - cost).min() >= settings.same * abs(cost)
    known.append(cost)
    if run.best is None or (new and cost <= run.cost + settings.hopeless * abs(cost)):
        steer_to_schedule(narrowed(lp, run), run)
