"""The LP and MILP back end that a name stands for."""

from dataclasses import replace

from moegf.errors import Fault, InputError
from moegf.solvers.backends.barrier import Barrier
from moegf.solvers.backends.program import Backend, Program, Solution
from moegf.solvers.core.clock import Clock

MILP_SECONDS = 20.0  # for a large one, whose proof would take hours


class Fastest:
    """HiGHS's simplex for a small LP. A large one goes to `barrier`, and to HiGHS if that fails."""

    def __init__(self) -> None:
        from moegf.solvers.backends.highs import SIMPLEX_ROWS, Highs

        self._highs, self._small = Highs(), SIMPLEX_ROWS

    def solve(self, program: Program, clock: Clock) -> Solution:
        if len(program.rows) <= self._small:
            return self._highs.solve(program, clock)
        if program.integer is not None and program.integer.any():
            return self._improved(program, clock)
        solution = Barrier().solve(program, clock)
        return self._highs.solve(program, clock) if solution.status == "failed" else solution

    def _improved(self, milp: Program, clock: Clock) -> Solution:
        """HiGHS seldom finds a good solution of a large MILP, so it starts from the guess."""
        first = Barrier().solve(milp.at_guess(), clock)
        if first.x is None:
            return self._highs.solve(replace(milp, guess=None), clock)
        better = self._highs.solve(milp, clock.within(MILP_SECONDS), first.x)
        gains = better.x is not None and milp.cost @ better.x < milp.cost @ first.x
        return better if gains else first


def backend_named(name: str | None, *, integer: bool, centre: bool = False) -> Backend:
    """With `centre`, HiGHS gives the middle of an optimal face, as the paper's barrier does, and
    ends a MILP at the default gap of the paper's Gurobi.
    """
    if name == "barrier":
        if integer:
            remedy = "Choose highs, or a MILP solver that Pyomo knows."
            raise InputError(Fault("solves no MILPs", remedy, attribute="solver", value=name))
        return Barrier()
    if name is None:
        return Fastest()
    if name == "highs":
        from moegf.solvers.backends.highs import Highs

        return Highs(simplex_rows=0, mip_gap=1e-4) if centre else Highs()
    from moegf.solvers.backends.pyomo_solver import PyomoSolver

    return PyomoSolver(str(name), integer)
