"""The paper's iteration: one LP on the laws' tangents, with loss cuts and step penalties."""

import copy
from dataclasses import replace

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.model.laws.linepack import MeanPressureLaw
from moegf.model.laws.loss import LossLaw
from moegf.model.problem import Problem, Rows
from moegf.solvers import relaxation
from moegf.solvers.backends.program import Backend, Basis, Program
from moegf.solvers.clock import Clock
from moegf.solvers.move_limits import MoveLimits
from moegf.solvers.options import Parameters
from moegf.solvers.piecewise import Dependants, Segments, Substitution
from moegf.solvers.soft_modes import Nearness
from moegf.solvers.tangents import Tangents, slack_penalty

# Where a square's cuts touch it, in spacings from the iterate. One of them is the last iterate.
LADDER = np.array([-6.0, -1, 0, 1, 6])[:, None]
SPACINGS_PER_MOVE = 6
ROUGH_VIOLATION = 100.0  # in tolerances
ROUGH_GAIN, CLOSE_GAIN = 1e-3, 2e-5  # of an iteration, as shares of the costs
LEAST_FLOW = 1e-3  # typical flows; at less, a slack moves gas through an idle pipe cheaply
MOST_FAILURES = 3  # of LPs in a row


class _Squares:
    """Terms `factor x²`, each replaced by its cuts around the iterate."""

    def __init__(self, columns: Ints, factor: Floats, accuracy: Floats | float) -> None:
        self.columns, self.factor = columns, factor
        self.finest = (
            np.sqrt(accuracy / np.abs(factor)) / 2.5
        )  # half the way between the outer cuts
        self.spacing = np.maximum(self.finest, 0.15)

    def cuts(self, x: Floats) -> tuple[Floats, Floats]:
        """Where one cut gives way to the next, and the slope of each."""
        touch = x[self.columns] + LADDER * self.spacing
        return (touch[1:] + touch[:-1]) / 2, 2 * self.factor * touch

    def follow(self, move: Floats) -> None:
        wanted = np.abs(move[self.columns]) / SPACINGS_PER_MOVE
        self.spacing = np.maximum(np.maximum(wanted, self.spacing / 3), self.finest)


class LinearSteps:
    formed = True

    def __init__(
        self,
        problem: Problem,
        start: Floats,
        backend: Backend,
        clock: Clock,
        given: Parameters,
        nearness: Nearness | None = None,
    ) -> None:
        self._problem, self._backend, self._clock, self._given = problem, backend, clock, given
        self.x = start
        self._loss = next((law for law in problem.laws if isinstance(law, LossLaw)), None)
        self._mean = [law for law in problem.laws if isinstance(law, MeanPressureLaw)]
        self._gas = [law for law in problem.laws if law is not self._loss]
        expanded = [law for law in self._gas if not isinstance(law, MeanPressureLaw)]
        self._tangents = Tangents(problem, [*expanded, *filter(None, [nearness])])
        squared = np.flatnonzero(problem.curvature)
        self._squares = [_Squares(squared, problem.curvature[squared] / 2, 1e-5)]
        if loss := self._loss:
            self._squares.append(
                _Squares(loss.columns[0], loss.factor, given.epsilon * loss.tolerance)
            )
        self._sigma = np.full(len(self._loss or ()), given.sigma)
        self.stepped = np.unique(
            np.concatenate([np.zeros(0, int), *(law.inputs.ravel() for law in self._gas)])
        )
        self._alpha = np.full(problem.width, given.alpha)
        self._rows = problem.rows[~problem.lazy]
        self._steering = self.reduced_cost = np.zeros(problem.width)
        self._penalty = slack_penalty(problem)
        self._least_flow, self._gain, self._since_steered = 0.1, np.inf, 0
        self._basis: Basis | None = None
        self._limits: MoveLimits | None = None
        self.integer: Flags | None = None
        self.most_iterations = given.max_iterations
        self.first_weight, self.heaviest_weight = given.beta, self._penalty / 10

    def __copy__(self) -> "LinearSteps":
        twin = object.__new__(LinearSteps)
        twin.__dict__.update(self.__dict__, _squares=[*map(copy.copy, self._squares)])
        return twin

    def moved(
        self, problem: Problem, start: Floats, nearness: Nearness | None = None
    ) -> "LinearSteps":
        """Steps on another form of the problem that keep the cuts' spacing and the loss weights."""
        steps = LinearSteps(problem, start, self._backend, self._clock, self._given, nearness)
        steps._squares, steps._sigma = [*map(copy.copy, self._squares)], self._sigma
        steps._least_flow = self._least_flow
        return steps

    def afresh(self, problem: Problem, start: Floats, lighter: float) -> "LinearSteps":
        """Steps that remember nothing, and begin with step weights `lighter` times the usual."""
        given = replace(self._given, alpha=lighter * self._given.alpha)
        return LinearSteps(problem, start, self._backend, self._clock, given)

    def expect_short_moves(self) -> None:
        """For a start near the optimum: cut finely around it."""
        self._least_flow = 1e-3
        for squares in self._squares:
            squares.spacing = np.minimum(squares.spacing, 3 * squares.finest)

    def limit_moves(self) -> None:
        """Hold the steps by limits. Growing weights can stop them well short of an optimum."""
        self._limits = MoveLimits()
        self.expect_short_moves()

    def _square_segments(self, x: Floats) -> list[Segments]:
        costs = self._squares[0]
        segments = [Segments(costs.columns, *costs.cuts(x))]
        if self._loss:
            breaks, slopes = self._squares[1].cuts(x)
            # The paper's slack r is the loss above the newest tangent, the middle one.
            slack = (slopes - slopes[len(slopes) // 2]) * np.sign(self._loss.factor)
            flow, loss = self._loss.columns
            segments.append(Segments(flow, breaks, self._sigma * slack, loss, slopes))
        return segments

    def _on_curve(self, x: Floats) -> Floats:
        x = x.copy()
        if self._loss:
            x[self._loss.columns[1]] -= self._loss.residual(x)
        return x

    def warm_start(self, lower: Floats, upper: Floats) -> bool:
        """Move to the optimum of a polyhedral relaxation of the gas laws."""
        planes = [relaxation.enclosure(law, lower, upper, self.x) for law in self._gas]
        rows = Rows.stack([self._rows, *planes], self._problem.width)
        program = replace(Program.without_laws(self._problem), rows=rows)
        x = self._on_curve(self.x)
        return self._take(Substitution(program, x, self._square_segments(x), []), program, False)

    def advance(self) -> bool:
        for _ in range(MOST_FAILURES):
            if self._take(*self._subproblem()):
                return True
            if self._clock.expired:
                break
            # A failed LP says nothing of the case: pose a better-conditioned one.
            self._limits = None
            self._least_flow = max(10 * self._least_flow, 0.01)
            self._alpha = np.minimum(self._given.gamma * self._alpha, self._given.alpha_max)
        return False

    def _subproblem(self) -> tuple[Substitution, Program]:
        problem, x, stepped = self._problem, self._on_curve(self.x), self.stepped
        slacks = np.zeros(2 * len(self._tangents))
        width = problem.width + len(slacks)
        program = Program(
            np.concatenate([problem.cost + self._steering, self._tangents.slack_cost]),
            np.zeros(width),
            np.concatenate([problem.lower, slacks]),
            np.concatenate([problem.upper, self._tangents.slack_upper]),
            Rows.stack([self._tangents.rows(x, self._least_flow), self._rows], width),
            problem.stages,
            None if self.integer is None else np.pad(self.integer, (0, len(slacks))),
            self._basis,
        )
        if limits := self._limits:
            program.lower[stepped] = np.maximum(program.lower[stepped], x[stepped] - limits.reach)
            program.upper[stepped] = np.minimum(program.upper[stepped], x[stepped] + limits.reach)
        steps = Segments(stepped, x[None, stepped], np.outer([-1, 1], self._alpha[stepped]))
        means = [
            Dependants(
                law.columns[2],
                x[law.columns[2]] - law.residual(x),
                law.inputs,
                -law.gradient(x[law.columns])[:2],
            )
            for law in self._mean
        ]
        segments = [*self._square_segments(x), steps]
        return Substitution(program, np.concatenate([x, slacks]), segments, means), program

    def _take(self, moves: Substitution, program: Program, tune: bool = True) -> bool:
        solution = self._backend.solve(moves.program, self._clock)
        if solution.x is None:
            return False
        problem, before = self._problem, self.x
        self.x = np.clip(moves.point(solution.x)[: problem.width], problem.lower, problem.upper)
        for squares in self._squares:
            squares.follow(self.x - before)
        duals = np.zeros(len(program.rows)) if solution.duals is None else solution.duals
        reduced = program.cost - duals[: len(program.rows)] @ program.rows.matrix
        self.reduced_cost = reduced[: problem.width]
        self._tune_sigma(self.reduced_cost)
        if tune:
            self._basis = solution.basis and moves.basis(solution.basis)
            if self._limits:
                self._limits = self._limits.after((self.x - before)[self.stepped])
            else:
                self._tune_alpha(before)
            self._least_flow = max(self._least_flow / 4, LEAST_FLOW)
            self._since_steered += 1
            change = abs(problem.objective(self.x) - problem.objective(before))
            self._gain = change / problem.turnover(self.x)
        return True

    def _tune_sigma(self, worth: Floats) -> None:
        """Loss above the curve burns energy, which pays where its price is below `-sigma`."""
        if loss := self._loss:
            side = np.sign(loss.factor)
            burning = side * loss.residual(self.x) > self._given.epsilon * loss.tolerance
            tempted = side * worth[loss.columns[1]] < -self._sigma / 2
            grown = np.minimum(self._given.gamma * self._sigma, 10 * self._penalty)
            self._sigma = np.where(burning | tempted, grown, self._sigma)

    def _tune_alpha(self, before: Floats) -> None:
        given, stalled = self._given, np.zeros(len(before), dtype=bool)
        for law in self._gas:
            violation = law.violation(self.x)
            worse = (violation > given.epsilon) & (violation >= 0.5 * law.violation(before))
            stalled[law.inputs[:, worse]] = True
        grown = np.minimum(given.gamma * self._alpha, given.alpha_max)
        self._alpha = np.where(stalled, grown, self._alpha)

    def settled(self, closely: bool) -> bool:
        violation = self._problem.law_violation(self.x)
        if closely:
            return violation <= self._given.epsilon and self._gain < CLOSE_GAIN
        if self._steering.any():
            return self._since_steered >= self._given.steering_period
        return violation <= ROUGH_VIOLATION or self._gain < ROUGH_GAIN

    def steer(self, cost: Floats) -> None:
        self._steering, self._since_steered = cost, 0
        self._limits = self._limits and MoveLimits()
        self._alpha = np.maximum(self._alpha / self._given.gamma, self._given.alpha)

    def enforce(self, rows: Rows) -> None:
        self._rows = Rows.stack([self._rows, rows], self._problem.width)
        if self._basis:
            basic = np.pad(self._basis.rows, (0, len(rows)), constant_values=True)
            self._basis = self._basis._replace(rows=basic)
