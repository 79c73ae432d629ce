"""`sqp`: one descent on a large case, and several on a small one, which has time for them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from moegf.arrays import Floats
from moegf.solvers import bound
from moegf.solvers.loop import Loop, anticipating
from moegf.solvers.run import Run
from moegf.solvers.soft_modes import SoftModes
from moegf.solvers.sqp import Descent, QuadraticSteps
from moegf.solvers.task import LARGE, SMALL, TINY, Task

CAREFUL = (Descent(), Descent(leeway=0.3, pace=0.1, sharpness=0.5), Descent(sharpness=0.5))
# Among thousands of switches some always hold the step back, so the descent does not wait.
HASTY = Descent(haste=0.7)
# Among still more they would jam it, unless they choose while the iterate is far from its bounds.
EARLY = Descent(haste=0.7, leeway=0.2, stride=0.8)
SCATTERED = (Descent(stride=0.8), Descent(gap=0.03, inside=0.05, stride=0.8))
RESUMED = Descent(gap=3e-4, inside=3e-3, pace=0.1, haste=0.2, sharpness=0.5, stride=0.95)
AGREEMENT, DISPUTE = 1e-5, 5e-5  # shares of the cost


def plans(task: Task) -> Iterator[tuple[Floats, Descent]]:
    """The starts and descents to try, in order."""
    problem = task.problem
    if task.start is not None:
        yield task.start, RESUMED
    if problem.width > LARGE:
        yield problem.guess, EARLY
    if problem.width > SMALL:
        yield problem.guess, HASTY
    yield from ((problem.guess, descent) for descent in CAREFUL[:2])
    if problem.width <= TINY and problem.laws:
        random = np.random.default_rng(0)
        columns = np.concatenate([law.inputs.ravel() for law in problem.laws])
        for descent in SCATTERED * 2:
            yield task.scattered(problem.guess, columns, random), descent
    if problem.width <= SMALL:
        yield problem.guess, CAREFUL[2]


def descend_until_agreed(task: Task, soft: SoftModes) -> None:
    run, wanted = task.run, _descents_wanted(task, soft)
    costs: list[float] = []
    untried_proof = True
    for start, descent in plans(task):
        if _descend(soft, start, descent, run):
            costs.append(run.history[-1].cost)
            spread = np.ptp(costs) / max(abs(costs[0]), 1e-9)
            run.disputed = bool(spread > DISPUTE or len(costs) < wanted)
            if descent is RESUMED or (len(costs) >= wanted and spread <= AGREEMENT):
                return
        elif not costs:
            if untried_proof and descent is not RESUMED:
                untried_proof = False
                if not run.clock.expired and bound.proves_infeasible(task):
                    return
            soft.problem = replace(soft.problem, lazy=np.zeros_like(soft.problem.lazy))
        if run.clock.expired:
            return


def _descents_wanted(task: Task, soft: SoftModes) -> int:
    """How many must end at one cost for the search to stop."""
    if task.problem.width <= TINY and task.problem.laws:
        return 4
    return 2 if task.problem.width <= SMALL and soft.nearness else 1


def _descend(soft: SoftModes, start: Floats, descent: Descent, run: Run) -> bool:
    """Let the laws converge while the switches settle, and offer the schedule."""
    start = soft.lifted(start, descent.inside)
    problem = anticipating(soft.problem, start) if descent is RESUMED else soft.problem
    steps = QuadraticSteps(problem, start, descent, soft.nearness)

    def done() -> bool:
        schedule = soft.modes.rounded(steps.x)
        return schedule is not None and run.offer(schedule, steps)

    return Loop(problem, steps, run).converge("I", True, done)
