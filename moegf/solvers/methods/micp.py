"""The paper's mixed-integer convex relaxation (22), by outer approximation on HiGHS.

Every LP and MILP on the way relaxes the case, so the bound is valid whenever the search stops.
"""

from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.law import Disjunction, Law, Planes
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.backends.highs import Highs
from moegf.solvers.backends.interior_point.method import InteriorPoint
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.core.task import Task
from moegf.solvers.methods.polyhedral import proven_bound
from moegf.solvers.subproblems import relaxation


@dataclass(frozen=True)
class MicpSettings:
    gap: float = 1e-5  # share of the costs between the bound and the relaxation's best point
    most_masters: int = 100
    most_rounds: int = 30  # of cuts for one convex problem
    most_steps: int = 60  # of the interior-point method,
    mu: float = 0.1  # which begins at this
    mu_min: float = 1e-10
    accuracy: float = 1e-5  # of the rows, in typical sizes
    cost_tangents: int = 4  # to each quadratic cost, besides those at the convex problems' optima
    idle: float = 1e-3  # slack beyond which a cut is dropped once its convex problem is solved


SETTINGS = MicpSettings()


def micp(task: Task) -> None:
    """If stopped early, the point is that of the relaxation without binaries."""
    run, outer = task.run, _OuterApproximation(task)
    outer.relax()
    best, ceiling = None, np.inf
    for _ in range(SETTINGS.most_masters):
        master = outer.master(best)
        if master.status == "infeasible" and best is None:
            run.relaxed, run.bound = None, np.inf
        if master.status != "optimal" or master.x is None:
            return
        found = outer.convex(master.x)
        if found is not None and (cost := outer.problem.objective(found)) < ceiling:
            best, ceiling = found, cost
        if best is not None and ceiling - run.bound <= SETTINGS.gap * outer.problem.turnover(best):
            run.relaxed = best[: task.problem.width]
            return


class _OuterApproximation:
    def __init__(self, task: Task) -> None:
        self._task, self._run = task, task.run
        lower, upper = task.lower, task.upper
        problem = relaxation.confined(task.problem, lower, upper)
        near = task.problem.guess if task.start is None else task.start
        self._disjunctions: list[Disjunction] = []
        self._optima: list[Floats] = []
        for law in task.problem.laws:
            problem = problem.with_rows(relaxation.enclosure(law, lower, upper, near))
            if parts := law.disjunction(*self._box(law), problem.width):
                problem = problem.with_lifting(parts.lifting(), integer=True)
                self._disjunctions.append(parts)
        self.problem = problem
        self._integer = problem.discrete
        self._integer[: task.problem.width] &= not task.options.continuous

    def _box(self, law: Law) -> tuple[Floats, Floats]:
        return self._task.lower[law.columns], self._task.upper[law.columns]

    def _violated(self, x: Floats, hulls: bool = False) -> Rows:
        """Cuts that `x` breaks. Those of the laws' convex `hulls` spare much branching."""
        rows = [cuts for parts in self._disjunctions for cuts in parts.violated(x)]
        for law in self._task.problem.laws:
            planes = law.cuts(*self._box(law), x[law.columns]) if law.convex else []
            planes += law.separating(*self._box(law), x[law.columns]) if hulls else []
            rows += (_broken(law, plane, x) for plane in planes)
        return Rows.stack(rows, len(x))

    def relax(self) -> None:
        """Cut without binaries for as long as that raises the bound."""
        run, x = self._run, self.problem.guess
        for _ in range(SETTINGS.most_rounds):
            before = run.bound
            x, bound, feasible = self._optimum(self.problem, x)
            run.bound = max(before, bound)
            if not feasible:
                return
            run.relaxed = run.latest
            self._optima[:] = [x]
            if run.bound - before <= SETTINGS.gap * self.problem.turnover(x):
                return
            self.problem = self.problem.with_rows(self._violated(x, hulls=True))

    def convex(self, choice: Floats) -> Floats | None:
        """The optimum with the binaries of `choice`, if there is one. Keeps its cuts."""
        self._optima.append(choice)
        self.problem = self.problem.with_rows(self._violated(choice))
        problem = self.problem.with_fixed(self._integer, choice)
        x, found = choice, None
        for _ in range(SETTINGS.most_rounds):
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
            cuts = cuts[cuts.matrix @ found - cuts.lower < SETTINGS.idle]
        self.problem = self.problem.with_rows(cuts)
        return found

    def _optimum(self, problem: Problem, start: Floats) -> tuple[Floats, float, bool]:
        """The point, the bound on its cost, and whether it meets the rows."""
        method, bound = InteriorPoint(Program.without_laws(problem), start, SETTINGS.mu), -np.inf
        method.mu_min = SETTINGS.mu_min
        for _ in method.iterate(self._run.clock, SETTINGS.most_steps):
            bound = max(bound, proven_bound(self._task, problem, method.duals))
            gap = problem.objective(method.x) - bound
            if (
                method.primal_error < SETTINGS.accuracy
                and gap < SETTINGS.gap / 100 * problem.turnover(method.x)
            ):
                break
        feasible = method.primal_error < SETTINGS.accuracy and not self._run.clock.expired
        if feasible:
            self._run.record("convex", method.x)
        return method.x, bound, feasible

    def master(self, start: Floats | None) -> Solution:
        """The MILP of the cuts so far, whose optimum or unfinished search gives a bound."""
        task, run, width = self._task, self._run, self.problem.width
        linear = relaxation.with_cost_tangents(
            self.problem, task.lower, task.upper, SETTINGS.cost_tangents, self._optima
        )
        if start is not None:
            curvature = self.problem.curvature
            start = np.concatenate([start, (curvature * start**2 / 2)[curvature != 0]])
        integer = np.pad(self._integer, (0, linear.width - width))
        program = replace(Program.without_laws(linear), integer=integer)
        solution = Highs("ipx", SETTINGS.gap / 4).solve(program, run.clock, start)
        if solution.status == "infeasible":  # presolve claims that wrongly now and then
            solution = Highs("ipx", SETTINGS.gap / 4, presolve="off").solve(
                program, run.clock, start
            )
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
    return law.rows([planes], depth > law.allowance(arguments) / 2)
