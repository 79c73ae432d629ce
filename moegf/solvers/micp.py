"""The paper's mixed-integer convex relaxation, by outer approximation on HiGHS.

Every LP and MILP on the way relaxes the case, so the bound is valid whenever the search stops.
"""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats
from moegf.model.laws.base import Law, Planes
from moegf.model.laws.linepack import MeanPressureLaw
from moegf.model.laws.loss import LossLaw
from moegf.model.laws.pipe import PipeLaw
from moegf.model.problem import Problem, Rows
from moegf.solvers import relaxation
from moegf.solvers.backends.highs import Highs
from moegf.solvers.backends.interior_point import InteriorPoint
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.directions import Directions
from moegf.solvers.polyhedral import proven_bound
from moegf.solvers.task import Task

GAP = 1e-5  # share of the costs between the bound and the best point of the relaxation
MOST_ROUNDS = 30  # of cuts for one convex problem
MOST_MASTERS = 100
MOST_STEPS = 60  # of the interior-point method
ACCURACY = 1e-5  # of the rows, in typical sizes
COST_TANGENTS = 4  # to each quadratic cost, besides those at the convex problems' optima
IDLE = 1e-3  # room beyond which a cut is dropped once its convex problem is solved


def micp(task: Task) -> None:
    """If stopped early, the point is that of the relaxation without binaries."""
    run, outer = task.run, _OuterApproximation(task)
    outer.relax()
    best, ceiling = None, np.inf
    for _ in range(MOST_MASTERS):
        master = outer.master(best)
        if master.status == "infeasible" and best is None:
            run.relaxed, run.infeasible = None, True
        if master.status != "optimal" or master.x is None:
            return
        found = outer.convex(master.x)
        if found is not None and (cost := outer.problem.objective(found)) < ceiling:
            best, ceiling = found, cost
        if best is not None and ceiling - run.bound <= GAP * outer.problem.turnover(best):
            run.relaxed = best[: task.problem.width]
            return


class _OuterApproximation:
    def __init__(self, task: Task) -> None:
        self._task, self._run = task, task.run
        lower, upper = task.lower, task.upper
        problem = relaxation.confined(task.problem, lower, upper)
        near = task.problem.guess if task.start is None else task.start
        self._convex: list[Law] = []
        self._pipes: list[Directions] = []
        self._optima: list[Floats] = []
        rows = []
        for law in task.problem.laws:
            rows.append(relaxation.enclosure(law, lower, upper, near))
            if isinstance(law, PipeLaw):
                pipes = Directions(law, lower, upper, problem.width)
                problem = problem.with_columns(np.zeros(len(law)), pipes.lower, pipes.upper)
                self._pipes.append(pipes)
                rows += pipes.first_rows()
            if isinstance(law, LossLaw | MeanPressureLaw):
                self._convex.append(law)
        self.problem = problem.with_rows(Rows.stack(rows, problem.width))
        self._integer = problem.binary & (not task.options.continuous)
        self._integer[task.problem.width :] = True

    def _violated(self, x: Floats) -> Rows:
        task = self._task
        rows = [cuts for pipes in self._pipes for cuts in pipes.violated(x)]
        for law in self._convex:
            (cut,) = law.cuts(task.lower[law.columns], task.upper[law.columns], x[law.columns])
            rows.append(_broken(law, cut, x))
        return Rows.stack(rows, len(x))

    def _outside_hull(self, x: Floats) -> list[Rows]:
        """Planes between `x` and the pipe laws' convex hulls, which spare much branching."""
        task, rows = self._task, []
        for law in task.problem.laws:
            if isinstance(law, PipeLaw):
                box = task.lower[law.columns], task.upper[law.columns]
                rows.append(_broken(law, law.separating(*box, x[law.columns]), x))
        return rows

    def relax(self) -> None:
        """Cut without binaries for as long as that raises the bound."""
        run, x = self._run, self.problem.guess
        for _ in range(MOST_ROUNDS):
            before = run.bound
            x, bound, feasible = self._optimum(self.problem, x)
            run.bound = max(before, bound)
            if not feasible:
                return
            run.relaxed = run.latest
            self._optima[:] = [x]
            if run.bound - before <= GAP * self.problem.turnover(x):
                return
            cuts = Rows.stack([self._violated(x), *self._outside_hull(x)], len(x))
            self.problem = self.problem.with_rows(cuts)

    def convex(self, choice: Floats) -> Floats | None:
        """The optimum with the binaries of `choice`, if there is one. Keeps its cuts."""
        self._optima.append(choice)
        self.problem = self.problem.with_rows(self._violated(choice))
        problem = replace(
            self.problem,
            lower=np.where(self._integer, np.round(choice), self.problem.lower),
            upper=np.where(self._integer, np.round(choice), self.problem.upper),
        )
        x, found = choice, None
        for _ in range(MOST_ROUNDS):
            x, _, feasible = self._optimum(problem, x)
            if not feasible:
                break
            if not len(cuts := self._violated(x)):
                found = x
                break
            problem = problem.with_rows(cuts)
        cuts = problem.rows[np.arange(len(self.problem.rows), len(problem.rows))]
        if found is not None:
            self._optima.append(found)
            cuts = cuts[cuts.matrix @ found - cuts.lower < IDLE]
        self.problem = self.problem.with_rows(cuts)
        return found

    def _optimum(self, problem: Problem, start: Floats) -> tuple[Floats, float, bool]:
        """The point, the bound on its cost, and whether it meets the rows."""
        method, bound = InteriorPoint(Program.without_laws(problem), start, 0.1), -np.inf
        while method.steps < MOST_STEPS and not self._run.clock.expired:
            if not method.step(1e-10) > 1e-8:
                break
            bound = max(bound, proven_bound(self._task, problem, method.duals))
            gap = problem.objective(method.x) - bound
            if method.primal_error < ACCURACY and gap < GAP / 100 * problem.turnover(method.x):
                break
        feasible = method.primal_error < ACCURACY and not self._run.clock.expired
        if feasible:
            self._run.record("convex", method.x)
        return method.x, bound, feasible

    def master(self, start: Floats | None) -> Solution:
        """The MILP of the cuts so far, whose optimum or unfinished search gives a bound."""
        task, run, width = self._task, self._run, self.problem.width
        linear, costs = relaxation.with_linear_costs(self.problem)
        tangents = [
            relaxation.spread_tangents(costs, task.lower, task.upper, COST_TANGENTS),
            relaxation.rows_of(costs, (costs.tangent(x[costs.columns[0]]) for x in self._optima)),
        ]
        linear = linear.with_rows(Rows.stack(tangents, linear.width))
        if start is not None:
            start = np.concatenate([start, costs.factor * start[costs.columns[0]] ** 2])
        integer = np.pad(self._integer, (0, len(costs)))
        program = replace(Program.without_laws(linear), integer=integer)
        solution = Highs("ipx", GAP / 4).solve(program, run.clock, start)
        if solution.status == "infeasible":  # presolve claims that wrongly now and then
            solution = Highs("ipx", GAP / 4, presolve="off").solve(program, run.clock, start)
        if solution.x is not None and not integer.any():  # an LP has a point only if optimal
            solution = replace(solution, bound=float(program.cost @ solution.x))
        run.bound = max(run.bound, linear.currency * (solution.bound + linear.offset))
        if solution.x is None:
            return solution
        run.record("MILP", solution.x)
        return replace(solution, x=solution.x[:width])


def _broken(law: Law, planes: Planes, x: Floats) -> Rows:
    arguments = x[law.columns]
    depth = planes.offset - (planes.normal * arguments).sum(axis=0)
    return relaxation.rows_of(law, [planes], depth > law.allowance(arguments) / 2)
