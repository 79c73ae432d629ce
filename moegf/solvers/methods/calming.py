"""From the cheapest schedule to a calm one that costs hardly more."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.model.allowance import with_allowance
from moegf.model.calm import spikes_of, with_calming, without_excursions
from moegf.model.core.problem import Problem
from moegf.solvers.core.run import NEGLIGIBLE, Run
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.coupling import coupled_columns
from moegf.solvers.discrete.modes import Modes
from moegf.solvers.methods import sqp
from moegf.solvers.subproblems import presolve


@dataclass(frozen=True)
class CalmingSettings:
    budget: float = 2e-4  # share of the objective
    # Shares of it, the second once spikes are held down. The rest is room for the tolerances.
    aims: tuple[float, float] = (0.45, 0.9)
    firmness: float = 30.0  # spikes that a descent has left weigh so many times more
    near_spike: float = 0.6  # share of a spike's size, from which a move would be the next one
    most_descents: int = 3


SETTINGS = CalmingSettings()
# No prices are taken at its end, so that may come sooner.
DESCENT = replace(sqp.RESUMED, tau_slowest=0.6, ending_gap=2.5e-4, most_steps=80)


def calm(task: Task, case: View, held: tuple[str, ...]) -> None:
    """Descend again with the costs of unrest and a ceiling on the true cost, and then with firmer
    costs on the spikes that are left.

    The `held` components stay as they were. So do the modes, where choosing them anew fails or
    leads to a dearer optimum.
    """
    run, problem, scale = task.run, task.run.problem, task.options.smoothing
    assert run.best is not None
    cheapest, fixed = run.best, coupled_columns(problem)
    budget = max(scale * SETTINGS.budget * abs(run.cost), NEGLIGIBLE * problem.turnover(cheapest.x))
    movable = problem.with_held(held, cheapest.x) if held else problem
    spikes, fewest = spikes_of(case, problem, cheapest.x), np.inf

    def firmer(pressed: Floats, calmed: Floats) -> Floats:
        near = spikes_of(case, problem, calmed, SETTINGS.near_spike)
        return np.where(near != 0, SETTINGS.firmness * near, pressed)

    # An earlier result shows where spikes had to be held down.
    pressed = spikes if task.start is None else firmer(spikes, task.start)

    def with_costs(problem: Problem, x: Floats) -> tuple[Problem, Floats]:
        start = without_excursions(case, problem, x, spikes)
        calmed, start = with_calming(case, problem, start, scale, pressed)
        aim = SETTINGS.aims[bool((np.abs(pressed) > 1).any())]
        return with_allowance(calmed, problem, cheapest.cost + aim * budget), start

    for _ in range(SETTINGS.most_descents):
        x = descend_from_best(task, movable.with_fixed(fixed, run.best.x), with_costs)
        if x is None or (cost := problem.objective(x)) > cheapest.cost + budget:
            if fewest < np.inf or run.clock.expired or fixed[problem.discrete].all():
                return
            fixed = problem.discrete
            continue
        left = spikes_of(case, problem, x)
        if np.count_nonzero(left) < fewest:
            run.best = cheapest._replace(x=x, cost=cost)
            run.attempts[-1].cost, fewest = cost, int(np.count_nonzero(left))
        if not left[left * pressed < SETTINGS.firmness].any():
            return
        spikes = np.where(left != 0, left, spikes)
        pressed = firmer(SETTINGS.firmness * np.sign(pressed), x)


def descend_from_best(
    task: Task, problem: Problem, with_costs: Callable[[Problem, Floats], tuple[Problem, Floats]]
) -> Floats | None:
    """A schedule of a narrower problem than the task's, with further costs."""
    run, width = task.run, task.run.problem.width
    assert run.best is not None
    try:
        problem = presolve.simplified(problem)
    except presolve.Contradiction:
        return None
    problem, start = with_costs(problem, run.best.x)
    aside = Run(problem, run.clock, lambda x: run.verify(x[:width]), run.log)
    aside.attempts, aside.phase = [replace(run.attempts[-1])], run.attempts[-1].stage
    sqp.descend(replace(task, problem=problem, run=aside), DESCENT, start)
    return aside.best.x[:width] if aside.best else None


def settle_modes(run: Run) -> None:
    """Of the modes that the schedule meets, close each station that may, then change least."""
    assert run.best is not None
    problem, x = run.problem, run.best.x
    modes = Modes(problem.with_fixed(coupled_columns(problem), x))
    if not len(modes):
        return
    met = modes.violations(x) < 0.5
    met[np.arange(len(modes)), modes.chosen(x)] = True
    met[met[:, 2], :2] = False  # the third mode is a station's closed one
    # Viterbi's recursion, on a grid of steps and elements
    step, element = problem.stages[modes.columns[:, 0]], problem.elements[modes.columns[:, 0]]
    firsts, element = np.unique(element, return_inverse=True)
    grid = np.ones((step.max() + 1, len(firsts), 3), dtype=bool)
    grid[step, element] = met
    changes, other = np.where(grid, 0.0, np.inf), 1 - np.eye(3)
    for t in range(1, len(grid)):
        changes[t] += (changes[t - 1][:, None, :] + other).min(axis=2)
    path = np.zeros(grid.shape[:2], dtype=np.int64)
    path[-1] = changes[-1].argmin(axis=1)
    for t in reversed(range(len(grid) - 1)):
        path[t] = (changes[t] + other[path[t + 1]]).argmin(axis=1)
    settled = modes.applied(x, path[step, element])
    if problem.row_violation(settled) <= 1 and run.verify(settled):
        run.best = run.best._replace(x=settled)
