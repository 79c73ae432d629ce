"""HiGHS, for linear and mixed-integer linear programs."""

from typing import Any

import highspy
import numpy as np

from moegf.arrays import Floats
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.clock import Clock

ALGORITHMS = ("hipo", "ipx", "simplex")
# The rows up to which each algorithm is the fastest. Simplex from the last basis gains little, as
# thousands of segments change between LPs.
SIMPLEX_ROWS, IPX_ROWS = 2_500, 20_000
_Status = highspy.HighsModelStatus


class _QuietHighs(highspy.Highs):
    """The constructor prints a banner when it enables callbacks, before any option can be set."""

    def enableCallbacks(self) -> None:
        self.silent()
        super().enableCallbacks()


class Highs:
    """Solves each program afresh, and tries the next algorithm when one fails or stalls."""

    def __init__(self, algorithm: str | None = None, mip_gap: float = 1e-5, **options: Any) -> None:
        self._algorithm = algorithm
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
            return self._run(program, clock, {}, start)
        interior = self._algorithm or ("ipx" if len(program.rows) <= IPX_ROWS else "hipo")
        first = "simplex" if len(program.rows) <= SIMPLEX_ROWS else interior
        algorithms = sorted(ALGORITHMS, key=lambda name: name != first)
        for algorithm in algorithms:
            # Now and then an interior-point run stalls for many times its usual duration.
            last = algorithm == algorithms[-1]
            usual = None if last else self._longest
            budget = clock.within(np.inf if usual is None else 5 + 10 * usual)
            solution = self._run(program, budget, {"solver": algorithm, "run_crossover": "off"})
            if solution.status == "optimal":
                self._longest = max(self._longest or 0.0, budget.elapsed)
            if solution.status in ("optimal", "infeasible") or clock.expired:
                break
        return solution

    def _run(
        self, program: Program, clock: Clock, options: dict[str, Any], start: Floats | None = None
    ) -> Solution:
        highs = _QuietHighs()
        for name, value in {"output_flag": False, **options, **self._options}.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", clock.remaining)
        highs.passModel(_as_lp(program))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

        def stop_if_asked(event: Any) -> None:
            if clock.expired:
                event.interrupt()

        # Python handles Ctrl-C only while it runs, which these calls let it do.
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            callback.subscribe(stop_if_asked)
        highs.run()
        return _solution_of(highs, program)


def _as_lp(program: Program) -> highspy.HighsLp:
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


def _solution_of(highs: highspy.Highs, program: Program) -> Solution:
    status, found, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Solution("infeasible")
    mixed = program.integer is not None and program.integer.any()
    x = np.array(found.col_value) if found.value_valid else None
    duals = np.array(found.row_dual) if found.dual_valid else None
    bound = info.mip_dual_bound if mixed and info.valid else -np.inf
    if status in (_Status.kTimeLimit, _Status.kInterrupt):
        return Solution("stopped", x if mixed else None, duals, bound)
    # Without crossover a good solution is often called unknown; the rows tell.
    usable = status == _Status.kUnknown and x is not None and _is_close(program, x, info)
    if status == _Status.kOptimal or usable:
        return Solution("optimal", x, duals, bound)
    return Solution("failed")


def _is_close(program: Program, x: Floats, info: Any) -> bool:
    feasible = program.rows.excess(x).max(initial=0) < 1e-6
    return bool(feasible and abs(info.primal_dual_objective_error) < 1e-4)
