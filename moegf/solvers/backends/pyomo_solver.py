"""Any LP or MILP solver that Pyomo knows, as a back end."""

import io
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr.numeric_expr import LinearExpression

from moegf.dataset.spelling import did_you_mean
from moegf.errors import Fault, InputError
from moegf.model.core.rows import Rows
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.core.clock import Clock

_Ending = pyo.TerminationCondition


class PyomoSolver:
    """Tries the solver on a tiny program first, so that a missing one is not a failed LP."""

    def __init__(self, name: str, integer: bool) -> None:
        known = [entry for entry in pyo.SolverFactory if not entry.startswith("_")]
        if name not in known:
            remedy = did_you_mean(name, known) or "Choose one such as cbc, glpk, gurobi or scip."
            raise _refusal(name, "is no solver that Pyomo knows", remedy)
        # Without the solver's own program, its Python package may do.
        installed = [n for n in (name, f"{name}_direct") if n in known and _is_installed(n)]
        if not installed:
            raise _refusal(name, "is not installed", "Install it, and put its program on the PATH.")
        self._name, self._with_duals = installed[0], True
        with suppress(Exception):
            if self._passes_trial(False) and (not integer or self._passes_trial(True)):
                return
        self._with_duals = False  # some refuse to solve when asked for them
        problem = f"solves no {'MILPs' if integer else 'LPs'}"
        try:
            if self._passes_trial(integer):
                return
        except Exception as error:
            problem += f" ({' '.join(str(error).split())})"
        raise _refusal(name, problem, "Check its licence, or choose another solver.")

    def _passes_trial(self, integer: bool) -> bool:
        """The least `x` in [0, 2] that is at least 1/2."""
        one, at_least = np.ones(1), Rows.of_terms(np.zeros((1, 1), int), np.ones((1, 1)), 0.5, 3)
        trial = Program(one, 0 * one, 0 * one, 2 * one, at_least, np.zeros(1, int))
        x = self._solved(replace(trial, integer=np.array([integer])), Clock()).x
        return x is not None and abs(x[0] - (1 if integer else 0.5)) < 1e-4

    def solve(self, program: Program, clock: Clock) -> Solution:
        try:
            return self._solved(program, clock)
        except Exception:  # each of Pyomo's interfaces fails in its own way
            return Solution("stopped" if clock.expired else "failed")

    def _solved(self, program: Program, clock: Clock) -> Solution:
        model = _stated(program)
        if self._with_duals and (program.integer is None or not program.integer.any()):
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        limit = {"timelimit": math.ceil(clock.remaining) or 1} if clock.remaining < 1e9 else {}
        with LoggingIntercept(io.StringIO(), "pyomo"):
            results = pyo.SolverFactory(self._name).solve(model, load_solutions=False, **limit)
            ending = results.solver.termination_condition
            if ending == _Ending.infeasible:
                return Solution("infeasible")
            if ending not in (_Ending.optimal, _Ending.locallyOptimal, _Ending.globallyOptimal):
                return Solution("stopped" if ending == _Ending.maxTimeLimit else "failed")
            model.solutions.load_from(results)
        x = np.array([variable.value for variable in model.x.values()], dtype=float)
        if not hasattr(model, "dual"):
            return Solution("optimal", x)
        duals = np.zeros(len(program.rows))
        for row, constraint in model.rows.items():
            duals[row] = model.dual.get(constraint, 0.0)
        return Solution("optimal", x, duals)


def _refusal(name: str, problem: str, remedy: str) -> InputError:
    return InputError(Fault(problem, remedy, attribute="solver", value=name))


def _is_installed(name: str) -> bool:
    with LoggingIntercept(io.StringIO(), "pyomo"), suppress(Exception):
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    return False


def _stated(program: Program) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(program.cost)))
    x = list(model.x.values())
    for variable, lower, upper in zip(
        x, program.lower.tolist(), program.upper.tolist(), strict=True
    ):
        variable.bounds = lower, upper
        variable.value = min(max(0.0, lower), upper)  # stays where no row or cost holds it
    for column in () if program.integer is None else np.flatnonzero(program.integer):
        x[column].domain = pyo.Integers

    def linear(columns: Any, weights: Any) -> Any:
        terms = zip(columns.tolist(), weights.tolist(), strict=True)
        return LinearExpression([weight * x[column] for column, weight in terms if weight])

    rows, matrix = program.rows, program.rows.matrix
    relations = {}
    for row in np.flatnonzero(np.isfinite(rows.lower) | np.isfinite(rows.upper)).tolist():
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if matrix.data[entries].any():
            body = linear(matrix.indices[entries], matrix.data[entries])
            lower, upper = float(rows.lower[row]), float(rows.upper[row])
            relations[row] = (body, lower) if lower == upper else (lower, body, upper)
    model.rows = pyo.Constraint(list(relations), rule=relations)
    model.cost = pyo.Objective(expr=linear(np.arange(len(x)), program.cost))
    return model
