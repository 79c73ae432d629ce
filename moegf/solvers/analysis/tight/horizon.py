"""The linear relaxation of the whole horizon, which keeps what the rounds find."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Floats, Ints, dot
from moegf.model.core.rows import Rows
from moegf.solvers.analysis.tight.blocks import Block, split
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.enclosure import Enclosure
from moegf.solvers.backends.certificate import dual_bound
from moegf.solvers.backends.interior_point.method import InteriorPoint
from moegf.solvers.backends.program import Program
from moegf.solvers.core.task import Task
from moegf.solvers.subproblems import presolve, relaxation
from moegf.solvers.subproblems.lazy_rows import with_rows_generated_at


@dataclass(frozen=True)
class HorizonSettings:
    most_steps: int = 60  # of the interior point
    mu: float = 0.1
    mu_min: float = 1e-10
    left_of_gap: float = 0.005  # at which it stops
    primal_error: float = 1e-5
    cost_tangents: int = 4  # evenly spaced, and at as many of the last optima
    idle_plane: float = 1e-3  # slack beyond which a plane is dropped,
    idle_bound: float = 0.05  # or a block's bound
    passes: int = 3  # of bound propagation


SETTINGS = HorizonSettings()


class Horizon:
    """Each quadratic cost has a further column, above its tangents. Costs are scaled."""

    program: Program  # its rows end with the blocks' bounds and then the planes

    def __init__(self, task: Task, schedule: Floats, budget: Budget) -> None:
        problem = self._problem = with_rows_generated_at(task.problem, schedule)
        self._lower, self._upper, self._budget = task.lower, task.upper, budget
        self._squared = squared = np.flatnonzero(problem.curvature)
        stages = Program.without_laws(problem).stages_of(np.arange(problem.width))
        self._stages = np.concatenate([stages, stages[squared]])
        self.steps = self._stages.clip(0)
        self.discrete = np.pad(problem.discrete, (0, len(squared)))
        self.enclosure = Enclosure(problem.laws, budget)
        self.x = self.schedule = self._lifted(schedule)
        self.ceiling = problem.objective(schedule) / problem.currency - problem.offset
        self._best = -np.inf
        self._planes, self._learnt = self.enclosure.none, Rows.stack([], len(self.x))
        self._optima: list[Floats] = []

    @property
    def gap(self) -> float:
        return max(self.ceiling - self._best, 0.0)

    def _lifted(self, x: Floats) -> Floats:
        x = x[: self._problem.width]
        return np.concatenate([x, (self._problem.curvature * x**2 / 2)[self._squared]])

    def solve(self) -> None:
        """Within the present ranges, and with cuts at the last optimum."""
        program, best = self._posed(), -np.inf
        # The interior point needs more room than the ranges leave, but they hold for the bound.
        widest = self._lifted(np.maximum(-self._lower, self._upper))[self._problem.width :]
        lower, upper = np.pad(self._lower, (0, len(widest))), np.append(self._upper, widest)
        self.program = replace(program, lower=lower, upper=upper)
        method = InteriorPoint(program, self._lifted(self.x), SETTINGS.mu)
        method.mu_min, self._duals = SETTINGS.mu_min, np.zeros(len(program.rows))
        for _ in method.iterate(self._budget.clock, SETTINGS.most_steps):
            self._budget.count_newton_step(len(program.rows))
            if (bound := dual_bound(program, method.duals, lower, upper)) > best:
                best, self._duals = bound, method.duals
            near = dot(program.cost, method.x) - best < SETTINGS.left_of_gap * (self.ceiling - best)
            if best >= self.ceiling or (near and method.primal_error < SETTINGS.primal_error):
                break
        self._best, self.x = max(self._best, best), method.x.clip(lower, upper)
        self._optima = [self.x, *self._optima][: SETTINGS.cost_tangents]

    def _posed(self) -> Program:
        enclosure, box, x = self.enclosure, (self._lower, self._upper), self.x
        near = x[: self._problem.width], self.schedule[: self._problem.width]
        self._learnt = self._learnt[self._learnt.slack(x) < SETTINGS.idle_bound]
        kept = self._planes.only(self._planes.depth(x) > -SETTINGS.idle_plane)
        self._planes = kept.joined(*(enclosure.facets(*box, point) for point in near)).distinct()
        points, confined = [self.schedule, *self._optima], relaxation.confined(self._problem, *box)
        linear = relaxation.with_cost_tangents(confined, *box, SETTINGS.cost_tangents, points)
        rows = Rows.stack([linear.rows, self._learnt, self._planes.rows()], linear.width)
        self._first_learnt = len(linear.rows)
        return replace(Program.without_laws(linear), rows=rows, stages=self._stages)

    def blocks(self, part: Ints, focus: float = 1.0) -> list[Block]:
        """Of the last relaxation, priced at this `focus`. `part` gives the block of each column."""
        row, planes = np.arange(len(self._duals)), self._planes
        learnt = (row >= self._first_learnt) & (row < len(row) - len(planes.offset))
        duals = self._duals if focus == 1 else self._focused_duals(focus)
        return split(self.program, planes, learnt, self.enclosure.columns, duals, part)

    def _focused_duals(self, focus: float) -> Floats:
        """Those of the model's rows, if the laws' inputs had this share of their ranges.

        A tree encloses the laws far more closely than the relaxation does, and so does a small box
        around the schedule. Its duals suit the trees better, and any duals give a valid bound.
        """
        inner, x, at = copy(self), self.schedule[: self._problem.width], self.enclosure.inputs
        inner._lower, inner._upper = self._lower.copy(), self._upper.copy()
        for end in (inner._lower, inner._upper):
            end[at] = x[at] + focus * (end[at] - x[at])
        inner._planes, inner._learnt = self.enclosure.none, Rows.stack([], len(self.x))
        inner.x = self.schedule
        inner.solve()
        inner.solve()
        own = len(self._problem.rows)
        return np.pad(inner._duals[:own], (0, len(self._duals) - own))

    def savings(self) -> Floats:
        """About what the last optimum saves by breaking each instance of a law."""
        planes, enclosure = self._planes, self.enclosure
        pressed = self._duals[len(self._duals) - len(planes.offset) :].clip(0)
        return np.bincount(planes.instance, pressed, enclosure.count) * enclosure.distances(self.x)

    def confine(self, lower: Floats, upper: Floats) -> None:
        """Take narrower ranges, and what follows from them."""
        width = self._problem.width
        within = replace(self._problem, lower=lower[:width], upper=upper[:width])
        try:
            self._lower, self._upper = presolve.implied_bounds(within, SETTINGS.passes)
        except presolve.Contradiction:  # nothing is cheaper than the schedule
            self._best = self.ceiling

    def learn(self, bound: float, blocks: list[Block]) -> None:
        """Take a bound on the whole, and those of some blocks as rows."""
        self._best = max(self._best, bound)
        if self.gap:
            self._learnt = Rows.stack([self._learnt, *(b.as_row() for b in blocks)], len(self.x))
