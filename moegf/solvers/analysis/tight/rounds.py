"""Raises a bound in rounds that narrow ranges or branch, and then solve the relaxation again.

Only schedules that are no dearer than the one in hand matter, so all others may be cut off.
"""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.solvers.analysis.tight.branching import Forest
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.horizon import Horizon
from moegf.solvers.analysis.tight.ranges import narrowed
from moegf.solvers.core.task import Task


@dataclass(frozen=True)
class TightSettings:
    solves: float = 12.0  # the work allowed, over that of the solve
    closed_gap: float = 1e-4  # share of the cost
    carried: float = 0.999  # share of the gap whose ranges are narrowed
    narrowing: float = 0.25  # its share of the work
    branching: float = 0.5  # the work of a round, as a share of all before it
    stalled: float = 0.05  # branching that closes less of the gap doubles the blocks
    negligible: float = 0.02  # share of the gap that the trees may leave


SETTINGS = TightSettings()


def tight_bound(task: Task, schedule: Floats, known: float) -> float:
    """In money, and at least the `known` bound. A time limit takes the place of the budget."""
    run, cost = task.run, task.problem.objective(schedule)
    if cost - known <= SETTINGS.closed_gap * abs(cost):
        return known
    steps = sum(attempt.work for attempt in run.log.attempts)
    usual = SETTINGS.solves * Budget.of_solve(steps, len(task.problem.rows))
    budget = Budget(usual if task.options.time_limit is None else np.inf, run.clock)
    return max(known, Rounds(task, schedule, budget, usual).bound())


class Rounds:
    def __init__(self, task: Task, schedule: Floats, budget: Budget, usual: float) -> None:
        """Narrowing takes its share of the `usual` work, even where the budget has no end."""
        self._problem, self._budget, self._usual = task.problem, budget, usual
        self._horizon = Horizon(task, schedule, budget)
        self._closed = SETTINGS.closed_gap * abs(self._horizon.ceiling + self._problem.offset)
        self._length, self._shift = 1, 0  # of the blocks, in steps
        self._savings = np.zeros(self._horizon.enclosure.count)  # in the last trees
        self._exhausted = False

    @property
    def _worth_going_on(self) -> bool:
        return self._horizon.gap > self._closed and self._budget.left > 0 and not self._exhausted

    def bound(self) -> float:
        """In money."""
        horizon, budget = self._horizon, self._budget
        horizon.solve()
        horizon.solve()  # with the cuts at the first optimum
        narrowing = 0.0
        while self._worth_going_on:
            if narrowing <= SETTINGS.narrowing * (before := budget.spent):
                self._narrow()
                narrowing += budget.spent - before
            if self._worth_going_on:
                self._branch()
        return self._problem.currency * (horizon.ceiling - horizon.gap + self._problem.offset)

    def _solve_again(self) -> None:
        if self._worth_going_on:
            self._horizon.solve()

    def _carriers(self) -> Ints:
        """The inputs of the laws that carry most of the gap, in the order of their shares."""
        savings = np.array([self._horizon.savings(), self._savings])
        shares = (savings / savings.sum(axis=1, keepdims=True).clip(1e-300)).sum(axis=0)
        order = np.argsort(-shares, kind="stable")
        before = np.cumsum(shares[order]) - shares[order]
        inputs = self._horizon.enclosure.inputs[order[before < SETTINGS.carried * shares.sum()]]
        return inputs.ravel()[np.sort(np.unique(inputs, return_index=True)[1])]

    def _narrow(self) -> None:
        horizon, budget, part = self._horizon, self._budget, self._horizon.steps // self._length
        blocks, carriers = horizon.blocks(part), self._carriers()
        room = horizon.ceiling - sum(block.bound for block in blocks)
        lower, upper, share = horizon.program.lower.copy(), horizon.program.upper.copy(), 0.0
        spent, allowed = budget.spent, SETTINGS.narrowing * min(budget.left, self._usual)
        for number, block in enumerate(blocks):
            if len(columns := carriers[part[carriers] == number]) and budget.left:
                share += len(columns) / len(carriers)
                until, at = spent + share * allowed, block.columns
                least, most = narrowed(block, columns, block.bound + room, budget, until)
                lower[at], upper[at] = np.maximum(lower[at], least), np.minimum(upper[at], most)
        horizon.confine(lower, upper)
        self._solve_again()

    def _branch(self) -> None:
        horizon, budget = self._horizon, self._budget
        whole = self._length > horizon.steps.max()
        part = (horizon.steps + (0 if whole else self._shift)) // self._length
        blocks, gap = horizon.blocks(part), horizon.gap
        negligible = SETTINGS.negligible * gap / len(blocks)
        enough = [b.cost_at(horizon.schedule) - self._closed / 2 / len(blocks) for b in blocks]
        work, before = SETTINGS.branching * budget.spent, [block.bound for block in blocks]
        until = np.inf if 2 * work > budget.left else budget.spent + work
        forest = Forest(blocks, part, horizon.enclosure, horizon.discrete, budget)
        finished = forest.grow(horizon.x, enough, negligible, until)
        self._savings = forest.savings
        horizon.learn(
            sum(block.bound for block in blocks),
            [b for b, old in zip(blocks, before, strict=True) if b.bound > old + negligible],
        )
        self._solve_again()
        self._shift = self._length // 2 - self._shift  # so that the next blocks span these joints
        if horizon.gap > (1 - SETTINGS.stalled) * gap:
            self._exhausted = whole and finished
            self._length, self._shift = self._length if whole else 2 * self._length, 0
