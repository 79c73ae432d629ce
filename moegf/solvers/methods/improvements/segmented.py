"""Problem (28) in a form that is quicker to solve, and that suits any size and currency.

Cuts and step penalties are segments of a variable, not rows. Five cuts surround the iterate,
instead of piling up. Steps in all of a law's inputs are penalised, and lazy rows wait.
"""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.core.law import Law, worst_violation
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.backends.program import Backend, Basis, Program, Solution
from moegf.solvers.core.clock import Clock
from moegf.solvers.core.task import Task
from moegf.solvers.methods.improvements.holding import HeldGrid
from moegf.solvers.methods.improvements.settings import SlpSettings
from moegf.solvers.subproblems import relaxation
from moegf.solvers.subproblems.lazy_rows import LazyRows, with_rows_active_at
from moegf.solvers.subproblems.piecewise import Dependants, Segments, Substitution
from moegf.solvers.subproblems.tangents import Tangents, slack_penalty


class _Squares:
    """Terms `factor x²`, each replaced by its cuts around the iterate: costs, or those of a law."""

    def __init__(self, problem: Problem, law: Law | None, settings: SlpSettings) -> None:
        self.law, self._ladder = law, np.array(settings.ladder)[:, None]
        accuracy: Floats | float = settings.cost_accuracy
        self.columns: Ints = np.flatnonzero(problem.curvature)
        self.factor = problem.curvature[self.columns] / 2
        if law and law.parabola is not None:
            self.columns, self.factor = law.columns[0], law.parabola
            accuracy = settings.epsilon * law.tolerance
        # A square is met worst half way between its outer cuts.
        self.finest = np.sqrt(accuracy / np.abs(self.factor)) / (np.diff(settings.ladder).max() / 2)
        self.spacing = np.maximum(self.finest, settings.first_spacing)
        self.sigma = np.full(len(self.columns), settings.sigma)

    def segments(self, x: Floats) -> Segments:
        touch = x[self.columns] + self._ladder * self.spacing
        breaks, slopes = (touch[1:] + touch[:-1]) / 2, 2 * self.factor * touch
        if self.law is None:
            return Segments(self.columns, breaks, slopes)
        # The paper's slack r is the loss above the newest tangent, the middle one.
        slack = (slopes - slopes[len(slopes) // 2]) * np.sign(self.factor)
        return Segments(self.columns, breaks, self.sigma * slack, self.law.columns[1], slopes)

    def follow(self, move: Floats, movable: Flags) -> None:
        wanted = np.abs(move[self.columns]) / self._ladder.max()
        spacing = np.maximum(np.maximum(wanted, self.spacing / 3), self.finest)
        self.spacing = np.where(movable[self.columns], spacing, self.spacing)


class SegmentedLp:
    def __init__(
        self,
        problem: Problem,
        start: Floats,
        backend: Backend,
        clock: Clock,
        settings: SlpSettings,
        modes: Law | None = None,
    ) -> None:
        self.problem, self.settings, self._backend, self._clock = problem, settings, backend, clock
        self.x = self._before = start
        self._squares = [_Squares(problem, None, settings)]
        self._substituted: list[Law] = []
        expanded, taken = [], problem.curvature != 0  # a column has one set of segments at most
        for law in problem.laws:
            if law.slack or not law.explicit or taken[law.columns].any():
                expanded.append(law)
            elif law.parabola is None:
                self._substituted.append(law)
                taken[law.columns[-1]] = True
            else:
                self._squares.append(_Squares(problem, law, settings))
                taken[law.columns] = True
        self._expanded, self._damped = expanded, [*expanded, *self._substituted]
        inputs = np.concatenate([np.zeros(0, int), *(law.inputs.ravel() for law in self._damped)])
        self._stepped = np.unique(inputs[~taken[inputs]])
        self._tangents = Tangents(problem, [*expanded, *filter(None, [modes])])
        self._alpha = np.full(problem.width, settings.alpha)
        self._rows, self._lazy = problem.rows[~problem.lazy], LazyRows.of(problem)
        self._steering = np.zeros(problem.width)
        self._least_flow, self._gain, self._complete = settings.least_flow[0], np.inf, True
        self._basis: Basis | None = None
        self._grid: HeldGrid | None = None  # that the next LP may hold
        self._held: HeldGrid | None = None  # that the last one did
        self._modes, self._reduced_cost = modes, np.zeros(0)
        self.integer: Flags | None = None

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _squares=[*map(copy.copy, self._squares)])
        return twin

    @classmethod
    def near(cls, task: Task, x: Floats, settings: SlpSettings) -> Self:
        """An LP that remembers nothing, at a point that may be near an optimum."""
        backend = backend_named(task.options.solver, integer=task.options.method == "smilp")
        return cls(with_rows_active_at(task.problem, x), x, backend, task.run.clock, settings)

    def moved(self, problem: Problem, x: Floats, modes: Law | None = None) -> "SegmentedLp":
        """An LP on another form of the problem that keeps the cuts' spacing and sigma."""
        form = with_rows_active_at(problem, x)
        lp = SegmentedLp(form, x, self._backend, self._clock, self.settings, modes)
        lp._squares, lp._least_flow = [*map(copy.copy, self._squares)], self._least_flow
        lp._grid = self._grid if modes else None  # the binaries return only in a whole LP
        return lp

    def expect_short_moves(self) -> None:
        """For a start near the optimum: cut finely around it."""
        self._least_flow = self.settings.least_flow[1]
        for squares in self._squares:
            squares.spacing = np.minimum(squares.spacing, 3 * squares.finest)

    def price_modes(self, price: float) -> None:
        """Set the cost of lying further from the modes than their law allows."""
        assert self._modes is not None
        count = len(self._tangents)
        self._tangents.slack_cost[count - len(self._modes) : count] = price

    def warm_start(self, lower: Floats, upper: Floats) -> bool:
        """Move to the optimum of a relaxation that is smaller than (27)."""
        planes = [relaxation.enclosure(law, lower, upper, self.x) for law in self._damped]
        rows = Rows.stack([self._rows, *planes], self.problem.width)
        program = replace(Program.without_laws(self.problem), rows=rows, gap=self._gap())
        x = self._on_curves()
        segments = [squares.segments(x) for squares in self._squares]
        return self._move(program, Substitution(program, x, segments, [])) is not None

    def _gap(self) -> float:
        """An LP need not be solved more finely than the gains that end the method."""
        problem, settings, steering = self.problem, self.settings, self._steering
        to_gain = steering @ self.x - steering.clip(max=0).sum()  # by the binaries, at most
        enough = settings.final_gain * problem.turnover(self.x) / problem.currency
        return min(float(enough / (1 + to_gain)), settings.rough_gain)

    def _may_hold(self, grid: HeldGrid) -> bool:
        settings = self.settings
        if self._modes:  # the narrowing only chooses them
            return grid.promise < settings.rough_gain
        met = worst_violation(grid.laws, self.x) <= settings.epsilon
        met = met and self.problem.row_violation(self.x) <= 1
        return met and grid.promise < settings.held_gain and self.integer is None

    def _moves_in(self, law: Law | None) -> bool:
        return not (self._held and law in self._held.laws)

    def _on_curves(self) -> Floats:
        x = self.x.copy()
        for law in filter(None, (squares.law for squares in self._squares)):
            x[law.columns[1]] -= law.residual(x)
        return x

    def solve(self) -> bool:
        settings = self.settings
        for _ in range(settings.most_failures):
            held = self._grid if self._grid and self._may_hold(self._grid) else None
            if bool(held) != bool(self._held):
                self._basis = None
            self._held = held
            program, moves = self._posed()
            if solution := self._move(program, moves):
                self._basis = solution.basis and moves.basis(solution.basis)
                return True
            if self._clock.expired:
                break
            # A failed LP says nothing of the case: pose a better-conditioned one.
            self._grid = None
            self._least_flow = 10 * self._least_flow
            self._alpha = np.minimum(settings.gamma * self._alpha, settings.alpha_max)
        return False

    def _program(self, x: Floats) -> Program:
        problem, slacks = self.problem, np.zeros(2 * len(self._tangents))
        width = problem.width + len(slacks)
        return Program(
            np.concatenate([problem.cost + self._steering, self._tangents.slack_cost]),
            np.zeros(width),
            np.concatenate([problem.lower, slacks]),
            np.concatenate([problem.upper, self._tangents.slack_upper]),
            Rows.stack([self._tangents.rows(x, self._least_flow), self._rows], width),
            problem.stages,
            None if self.integer is None else np.pad(self.integer, (0, len(slacks))),
            self._basis,
            gap=self._gap(),
        )

    def _posed(self) -> tuple[Program, Substitution]:
        x, stepped = self._on_curves(), self._stepped
        program = self._program(x)
        if self._held:
            program = self._held.restrict(program, self.x)
        segments = [squares.segments(x) for squares in self._squares if self._moves_in(squares.law)]
        segments.append(
            Segments(stepped, x[None, stepped], np.outer([-1, 1], self._alpha[stepped]))
        )
        dependants = [
            Dependants(
                law.columns[-1],
                x[law.columns[-1]] - law.residual(x),
                law.inputs,
                -law.gradient(x[law.columns])[:-1],
            )
            for law in filter(self._moves_in, self._substituted)
        ]
        return program, Substitution(
            program, np.pad(x, (0, len(program.cost) - len(x))), segments, dependants
        )

    def _move(self, program: Program, moves: Substitution) -> Solution | None:
        problem, solution = self.problem, self._backend.solve(moves.program, self._clock)
        if solution.x is None:
            return None
        x = np.clip(moves.point(solution.x)[: problem.width], problem.lower, problem.upper)
        self._before, self.x = self.x, x
        duals = np.zeros(len(program.rows)) if solution.duals is None else solution.duals
        duals = duals[: len(program.rows)]
        self._reduced_cost = program.cost - duals @ program.rows.matrix
        for squares in self._squares:
            squares.follow(x - self._before, program.lower < program.upper)
            if squares.law and self._moves_in(squares.law):
                self._tune_sigma(squares, squares.law, self._reduced_cost)
        if self._held:
            self._grid = self._held.repriced(problem, x, self._reduced_cost)
        elif solution.basis is None and solution.duals is not None:
            self._grid = HeldGrid.after(problem, program, x, duals)
        else:  # from a basis, a grid that has settled costs the simplex method little
            self._grid = None
        return solution

    def _tune_sigma(self, squares: _Squares, law: Law, worth: Floats) -> None:
        """Loss above the curve burns energy, which pays where its price is below `-sigma`."""
        side, settings = np.sign(squares.factor), self.settings
        burning = side * law.residual(self.x) > settings.epsilon * law.tolerance
        tempted = side * worth[law.columns[1]] < -squares.sigma / 2
        grown = np.minimum(settings.gamma * squares.sigma, 10 * slack_penalty(self.problem))
        squares.sigma = np.where(burning | tempted, grown, squares.sigma)

    def _damp(self) -> None:
        settings, x, before = self.settings, self.x, self._before
        stalled = np.zeros(len(x), dtype=bool)
        for law in self._damped:
            violation = law.violation(x)
            worse = violation >= settings.progress * law.violation(before)
            stalled[law.inputs[:, worse & (violation > settings.epsilon)]] = True
        grown = np.minimum(settings.gamma * self._alpha, settings.alpha_max)
        self._alpha = np.where(stalled, grown, self._alpha)

    def update(self) -> None:
        problem, settings, x, before = self.problem, self.settings, self.x, self._before
        self._damp()
        self._least_flow = max(self._least_flow / 4, settings.least_flow[1])
        self._gain = abs(problem.objective(x) - problem.objective(before)) / problem.turnover(x)
        self._complete = not (found := self._lazy.released(x))
        if found:
            (rows, self._lazy), self._grid = found, None
            self._rows = Rows.stack([self._rows, rows], problem.width)
            if self._basis:
                basic = np.pad(self._basis.rows, (0, len(rows)), constant_values=True)
                self._basis = self._basis._replace(rows=basic)

    def converged(self, final: bool) -> bool:
        violation, settings = self.problem.law_violation(self.x), self.settings
        if final:
            met = violation <= settings.epsilon and self._gain < settings.final_gain
        else:
            met = violation <= settings.rough_violation or self._gain < settings.rough_gain
        wrongly_held = self._held and self._grid and not self._may_hold(self._grid)
        return met and self._complete and not wrongly_held

    def restored_cost(self) -> float:
        """The iterate's cost, and at the last LP's prices that of meeting the laws again."""
        problem, x, worth = self.problem, self.x, self._reduced_cost
        # The reduced cost of a tangent's surplus holds the tangent's dual.
        duals = worth[problem.width :] - self._tangents.slack_cost
        residuals = np.concatenate([np.zeros(0), *(law.residual(x) for law in self._expanded)])
        saved = duals[: len(residuals)] @ residuals + sum(
            worth[law.columns[-1]] @ law.residual(x)
            for law in problem.laws
            if law not in self._expanded
        )
        return float(problem.objective(x) - problem.currency * saved)

    def steer(self, cost: Floats) -> None:
        if self._grid and (cost != self._steering)[self._grid.columns].any():
            self._grid = None
        self._steering = cost
        self._alpha = np.maximum(self._alpha / self.settings.gamma, self.settings.alpha)
