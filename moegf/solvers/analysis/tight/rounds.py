"""Raises a bound in rounds that narrow ranges or branch, and then solve the relaxation again.

Only schedules that are no dearer than the one in hand matter, so all others may be cut off.
"""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.solvers.analysis.tight.blocks import Block, box_of
from moegf.solvers.analysis.tight.branching import Forest
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.horizon import Horizon
from moegf.solvers.analysis.tight.joints import joint_bound
from moegf.solvers.analysis.tight.ranges import narrowed
from moegf.solvers.core.task import Task


@dataclass(frozen=True)
class TightSettings:
    solves: float = 12.0  # the work allowed, over that of the solve
    closed_gap: float = 1e-4  # share of the cost
    carried: float = 0.99  # share of the gap whose ranges are narrowed
    narrowing: float = 0.25  # share of the work that one round may spend on it
    branching: float = 0.4  # the work of a round's trees, as a share of all before them
    focuses: tuple[float, ...] = (0.4, 0.2)  # at which the rounds price their blocks, in turn
    stalled: float = 0.1  # branching that closes less of the gap doubles the blocks
    negligible: float = 0.02  # share of the gap that the trees may leave
    last_round: float = 2.0  # begins when the work left is less than this times that spent
    last_trees: float = 0.3  # share of the work left that they get, before the joints
    gain: float = 0.6  # share of each block's gap that the joints try to close


SETTINGS = TightSettings()


def tight_bound(task: Task, schedule: Floats, known: float) -> float:
    """In money, and at least the `known` bound. A time limit takes the place of the budget."""
    run, cost = task.run, task.problem.objective(schedule)
    if cost - known <= SETTINGS.closed_gap * abs(cost):
        return known
    steps = sum(attempt.work for attempt in run.log.attempts)
    usual = SETTINGS.solves * Budget.of_solve(steps, len(task.problem.rows))
    clock = run.clock.within(np.inf)  # begins now, so that it tells the pace of this work
    budget = Budget(usual if task.options.time_limit is None else np.inf, clock)
    return max(known, Rounds(task, schedule, budget, usual).bound())


class Rounds:
    def __init__(self, task: Task, schedule: Floats, budget: Budget, usual: float) -> None:
        """Narrowing takes its share of the `usual` work, even where the budget has no end."""
        self._problem, self._budget, self._usual = task.problem, budget, usual
        self._horizon = Horizon(task, schedule, budget)
        self._closed = SETTINGS.closed_gap * abs(self._horizon.ceiling + self._problem.offset)
        self._length, self._shift = 1, 0  # of the blocks, in steps
        self._focuses = cycle(SETTINGS.focuses)
        self._savings: Floats | None = None  # in the last trees
        self._joint_gap = np.inf
        self._exhausted = False

    @property
    def _gap(self) -> float:
        return max(min(self._horizon.gap, self._joint_gap), 0.0)

    @property
    def _worth_going_on(self) -> bool:
        return self._gap > self._closed and self._budget.left > 0 and not self._exhausted

    def bound(self) -> float:
        """In money."""
        horizon = self._horizon
        horizon.solve()
        horizon.solve()  # with the cuts at the first optimum
        while self._worth_going_on:
            self._narrow()
            if self._worth_going_on:
                self._branch()
        return self._problem.currency * (horizon.ceiling - self._gap + self._problem.offset)

    def _solve_again(self) -> None:
        if self._worth_going_on:
            self._horizon.solve()

    def _carriers(self) -> Ints:
        """The inputs of the laws that carry most of the gap, in the order of their shares."""
        savings = self._horizon.savings() if self._savings is None else self._savings
        order = np.argsort(-savings, kind="stable")
        before = np.cumsum(savings[order]) - savings[order]
        inputs = self._horizon.enclosure.inputs[order[before < SETTINGS.carried * savings.sum()]]
        return inputs.ravel()[np.sort(np.unique(inputs, return_index=True)[1])]

    def _narrow(self) -> None:
        horizon, budget = self._horizon, self._budget
        blocks = horizon.blocks(horizon.steps // self._length)
        bounds = np.array([block.bound for block in blocks])
        cutoffs = bounds + horizon.ceiling - bounds.sum()
        work = SETTINGS.narrowing * min(budget.left, self._usual)
        blocks = narrowed(blocks, cutoffs, self._carriers(), horizon.enclosure, budget, work)
        horizon.confine(*box_of(blocks))
        self._solve_again()

    def _branch(self) -> None:
        horizon, budget, gap = self._horizon, self._budget, self._horizon.gap
        whole = self._length > horizon.steps.max()
        last = budget.left < SETTINGS.last_round * budget.spent
        part = (horizon.steps + (0 if whole else self._shift)) // self._length
        # A poor schedule gives poor duals, so longer blocks try the relaxation's own.
        focused = not whole and (last or self._length == 1)
        blocks = horizon.blocks(part, next(self._focuses) if focused else 1.0)
        negligible = SETTINGS.negligible * gap / len(blocks)
        enough = [b.cost_at(horizon.schedule) - self._closed / 2 / len(blocks) for b in blocks]
        before, work = [block.bound for block in blocks], SETTINGS.branching * budget.spent
        if last:
            work = budget.left * (1 if whole else SETTINGS.last_trees)
        forest = Forest(blocks, horizon.enclosure, horizon.discrete, budget)
        finished = forest.grow(horizon.x, enough, negligible, budget.spent + work)
        self._savings = forest.savings
        horizon.learn(
            sum(block.bound for block in blocks),
            [b for b, old in zip(blocks, before, strict=True) if b.bound > old + negligible],
        )
        self._solve_again()
        stalled = horizon.gap > (1 - SETTINGS.stalled) * gap
        if focused and (last or stalled) and self._worth_going_on:
            self._join(blocks, enough, negligible, budget.left if last else budget.spent)
        self._shift = self._length // 2 - self._shift  # so that the next blocks span these joints
        if stalled:
            self._exhausted = whole and finished
            self._length, self._shift = self._length if whole else 2 * self._length, 0

    def _join(
        self, blocks: list[Block], enough: list[float], negligible: float, work: float
    ) -> None:
        horizon = self._horizon
        gains = SETTINGS.gain * (np.array(enough) - [block.bound for block in blocks]).clip(0)
        bound = joint_bound(
            horizon, blocks, gains, self._carriers(), negligible, self._budget, work
        )
        self._joint_gap = min(self._joint_gap, horizon.ceiling - bound)
