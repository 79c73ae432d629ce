"""HiGHS, for linear and mixed-integer linear programs."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from moegf.arrays import Floats, Ints
from moegf.solvers.backends.program import Basis, Program, Solution
from moegf.solvers.core.clock import Clock

ALGORITHMS = ("hipo", "ipx", "simplex")
# The rows up to which each algorithm is the fastest. On more rows even the last basis gains little,
# as thousands of segments change between LPs.
SIMPLEX_ROWS, IPX_ROWS = 2_500, 20_000
_FROM_BASIS = {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
_Status = highspy.HighsModelStatus


class QuietHighs(highspy.Highs):
    """The constructor prints a banner when it enables callbacks, before any option can be set."""

    def enableCallbacks(self) -> None:
        self.silent()
        super().enableCallbacks()

    def run(self) -> highspy.HighsStatus:
        """On one thread, where HiGHS would take half the machine's."""
        self.setOptionValue("threads", 1)
        status = super().run()
        if self.getModelStatus() == _Status.kNotset:  # the caller's own HiGHS has set up a pool
            self.setOptionValue("threads", 0)
            status = super().run()
        return status


class Highs:
    """Tries the next algorithm when one fails or stalls."""

    def __init__(
        self,
        algorithm: str | None = None,
        mip_gap: float = 1e-5,
        simplex_rows: int = SIMPLEX_ROWS,
        **options: Any,
    ) -> None:
        self._algorithm, self._simplex_rows = algorithm, simplex_rows
        self._options = {
            "mip_rel_gap": mip_gap,
            "hipo_system": "normaleq",
            "hipo_ordering": "metis",
            "parallel": "off",
            **options,
        }
        self._longest: float | None = None

    def solve(self, program: Program, clock: Clock, start: Floats | None = None) -> Solution:
        if program.integer is not None and program.integer.any():
            if start is None and program.guess is not None:  # HiGHS is slow to find its first
                start = self.solve(program.at_guess(), clock).x
            return self._run(program, clock, {}, start)
        if program.basis and len(program.rows) <= self._simplex_rows:
            solution = self._run(program, self._budget(clock), _FROM_BASIS)
            if solution.status == "optimal":
                return solution
        program = replace(program, basis=None)
        if program.gap and len(program.rows) > self._simplex_rows:
            solution = self._within_gap(program, self._budget(clock))
            if solution.status == "optimal" or clock.expired:
                return solution
        interior = self._algorithm or ("ipx" if len(program.rows) <= IPX_ROWS else "hipo")
        first = "simplex" if len(program.rows) <= self._simplex_rows else interior
        algorithms = sorted(ALGORITHMS, key=lambda name: name != first)
        for algorithm in algorithms:
            budget = clock.within(np.inf) if algorithm == algorithms[-1] else self._budget(clock)
            solution = self._run(program, budget, {"solver": algorithm, "run_crossover": "off"})
            if solution.status == "optimal":
                self._longest = max(self._longest or 0.0, budget.elapsed)
            if solution.status in ("optimal", "infeasible") or clock.expired:
                break
        return solution

    def _within_gap(self, program: Program, clock: Clock) -> Solution:
        """HiPO's gap is a share of its objective, so that has to count from the guess."""
        assert program.guess is not None
        options = {
            "solver": "hipo",
            "run_crossover": "off",
            "hipo_block_size": 32,  # a network's factor has small dense blocks
            "ipm_optimality_tolerance": program.gap,
            "optimality_tolerance": program.gap,
            "primal_residual_tolerance": 1e-10,  # a share of the largest limit
        }
        solution = self._run(program.from_point(program.guess), clock, options)
        if solution.x is None:
            return solution
        self._longest = max(self._longest or 0.0, clock.elapsed)
        x = program.guess + solution.x
        # HiPO may call a point optimal whose rows a schedule's check would refuse.
        return replace(solution, x=x) if _meets_rows(program, x) else Solution("failed")

    def _budget(self, clock: Clock) -> Clock:
        """Now and then a run stalls for many times its usual duration."""
        return clock.within(np.inf if self._longest is None else 5 + 10 * self._longest)

    def _run(
        self, program: Program, clock: Clock, options: dict[str, Any], start: Floats | None = None
    ) -> Solution:
        highs = QuietHighs()
        for name, value in {"output_flag": False, **options, **self._options}.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", clock.remaining)
        highs.passModel(as_lp(program))
        if program.basis:
            highs.setBasis(_as_basis(program, program.basis))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

        def stop_if_asked(event: Any) -> None:
            if clock.expired:
                event.interrupt()

        # Python handles Ctrl-C only while it runs, which these calls let it do.
        callbacks = [highs.cbIpmInterrupt, highs.cbMipInterrupt]
        if len(program.rows) > SIMPLEX_ROWS:  # a call for each pivot would slow a small LP
            callbacks.append(highs.cbSimplexInterrupt)
        for callback in callbacks:
            callback.subscribe(stop_if_asked)
        highs.run()
        return _solution_of(highs, program)


class HeldLp:
    """A program without its integers, which is solved from the last basis as bounds change."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = replace(program, integer=None), clock
        self._highs = QuietHighs()
        self._highs.setOptionValue("time_limit", clock.remaining)  # of all its runs together
        self._highs.passModel(as_lp(self._program))
        self._highs.cbSimplexInterrupt.subscribe(self._stop_if_asked)

    def _stop_if_asked(self, event: Any) -> None:
        if self._clock.expired:
            event.interrupt()

    def bound(self, columns: Ints, lower: float, upper: float) -> None:
        for column in columns.tolist():
            self._highs.changeColBounds(column, lower, upper)

    def solved(self) -> Solution:
        if self._clock.expired:
            return Solution("stopped")
        self._highs.run()
        return _solution_of(self._highs, self._program)


def as_lp(program: Program) -> highspy.HighsLp:
    lp, matrix = highspy.HighsLp(), program.rows.matrix
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.cost, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.rows.lower, program.rows.upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if program.integer is not None and program.integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[flag] for flag in program.integer.tolist()]
    return lp


def _as_basis(program: Program, basis: Basis) -> highspy.HighsBasis:
    """What is not basic rests at its bound nearest to zero, where a move begins."""
    status = highspy.HighsBasisStatus
    kinds = np.array([status.kLower, status.kUpper, status.kBasic], dtype=object)
    given = highspy.HighsBasis()
    given.col_status, given.row_status = (
        kinds[np.where(basic, 2, np.abs(upper) < np.abs(lower))].tolist()
        for basic, lower, upper in (
            (basis.columns, program.lower, program.upper),
            (basis.rows, program.rows.lower, program.rows.upper),
        )
    )
    given.alien = True  # HiGHS completes or trims it
    return given


def _basis_of(highs: Any, program: Program) -> Basis:
    basic, width = highs.getBasicVariables()[1], len(program.cost)
    flags = np.zeros(width + len(program.rows), dtype=bool)
    flags[np.where(basic < 0, width - 1 - basic, basic)] = True
    return Basis(flags[:width], flags[width:])


def _solution_of(highs: highspy.Highs, program: Program) -> Solution:
    status, found, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Solution("infeasible")
    mixed = program.integer is not None and program.integer.any()
    x = np.array(found.col_value) if found.value_valid else None
    duals = np.array(found.row_dual) if found.dual_valid else None
    bound = info.mip_dual_bound if mixed and info.valid else -np.inf
    if status in (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit):
        return Solution("stopped", x if mixed else None, duals, bound)
    # Without crossover a good solution is often called unknown; the rows tell.
    usable = status == _Status.kUnknown and x is not None and _is_close(program, x, info)
    if status == _Status.kOptimal or usable:
        basis = _basis_of(highs, program) if info.basis_validity and not mixed else None
        return Solution("optimal", x, duals, bound, basis)
    return Solution("failed")


def _meets_rows(program: Program, x: Floats) -> bool:
    return bool(program.rows.excess(x).max(initial=0) < 1e-6)


def _is_close(program: Program, x: Floats, info: Any) -> bool:
    error = abs(info.primal_dual_objective_error)
    return _meets_rows(program, x) and bool(error < max(1e-4, program.gap))
