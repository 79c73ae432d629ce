"""The LP and MILP back end that a name stands for."""

from moegf.errors import Fault, InputError
from moegf.solvers.backends.barrier import Barrier
from moegf.solvers.backends.program import Backend


def backend_named(name: str | None, *, integer: bool) -> Backend:
    if name == "barrier":
        if integer:
            remedy = "Choose highs, or a MILP solver that Pyomo knows."
            raise InputError(Fault("solves no MILPs", remedy, attribute="solver", value=name))
        return Barrier()
    if name in (None, "highs"):
        from moegf.solvers.backends.highs import Highs

        return Highs()
    from moegf.solvers.backends.pyomo_solver import PyomoSolver

    return PyomoSolver(str(name), integer)
