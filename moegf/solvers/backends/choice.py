"""The LP and MILP back end that a name stands for."""

from moegf.errors import Fault, InputError
from moegf.solvers.backends.barrier import Barrier
from moegf.solvers.backends.program import Backend, Program, Solution
from moegf.solvers.clock import Clock


class Fastest:
    """HiGHS's simplex for a small LP. A large one goes to `barrier`, and to HiGHS if that fails."""

    def __init__(self) -> None:
        from moegf.solvers.backends.highs import SIMPLEX_ROWS, Highs

        self._highs, self._small = Highs(), SIMPLEX_ROWS

    def solve(self, program: Program, clock: Clock) -> Solution:
        if len(program.rows) > self._small:
            solution = Barrier().solve(program, clock)
            if solution.status != "failed":
                return solution
        return self._highs.solve(program, clock)


def backend_named(name: str | None, *, integer: bool) -> Backend:
    if name == "barrier":
        if integer:
            remedy = "Choose highs, or a MILP solver that Pyomo knows."
            raise InputError(Fault("solves no MILPs", remedy, attribute="solver", value=name))
        return Barrier()
    if name is None and not integer:
        return Fastest()
    if name in (None, "highs"):
        from moegf.solvers.backends.highs import Highs

        return Highs()
    from moegf.solvers.backends.pyomo_solver import PyomoSolver

    return PyomoSolver(str(name), integer)
