"""SCIP's spatial branch and bound, which proves a global optimum if given the time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt as scip

from moegf.arrays import Floats
from moegf.model.core.problem import Problem
from moegf.solvers.backends.exact import GAP, Finding, accuracy_needed
from moegf.solvers.core.clock import Clock

_EVENT = scip.SCIP_EVENTTYPE


def search(
    problem: Problem, start: Floats | None, clock: Clock, tell: Callable[[Finding], None]
) -> None:
    model, x, squares = _stated(problem)
    if start is not None:
        given = model.createSol()
        values = [*start, *start[problem.curvature != 0] ** 2]
        for variable, value in zip([*x, *squares], values, strict=True):
            given[variable] = value
        model.addSol(given)

    def report(with_schedule: bool) -> None:
        best = model.getBestSol() if with_schedule else None
        bound = model.getDualbound()
        tell(
            Finding(
                None if best is None else np.array([model.getSolVal(best, v) for v in x]),
                problem.currency * bound if abs(bound) < model.infinity() else -np.inf,
            )
        )

    model.attachEventHandlerCallback(
        lambda _, event: report(event.getType() == _EVENT.BESTSOLFOUND),
        [_EVENT.BESTSOLFOUND, _EVENT.DUALBOUNDIMPROVED],
    )
    model.setParams(
        {
            "limits/gap": GAP,
            "limits/time": min(clock.remaining, 1e9),
            "numerics/feastol": accuracy_needed(problem),
            "misc/catchctrlc": False,
        }
    )
    model.optimizeNogil()
    if model.getStatus() == "infeasible":
        tell(Finding(bound=np.inf))
    else:
        report(model.getNSols() > 0)


def _stated(problem: Problem) -> tuple[Any, list[Any], list[Any]]:
    """The model, its variables, and those that stand for the squares in the cost."""
    model = scip.Model()
    model.hideOutput()
    columns = zip(problem.lower, problem.upper, problem.cost, problem.discrete, strict=True)
    x = [
        model.addVar(lb=lower, ub=upper, obj=cost, vtype="I" if whole else "C")
        for lower, upper, cost, whole in columns
    ]
    model.addObjoffset(problem.offset)
    squares = []
    for column in np.flatnonzero(problem.curvature):
        squares.append(model.addVar(obj=problem.curvature[column] / 2))
        model.addCons(x[column] ** 2 <= squares[-1])
    rows, matrix = problem.rows, problem.rows.matrix
    for row, entries in enumerate(map(slice, matrix.indptr, matrix.indptr[1:])):
        terms = zip(matrix.data[entries].tolist(), matrix.indices[entries], strict=True)
        body = scip.quicksum(weight * x[column] for weight, column in terms)
        model.addCons(scip.ExprCons(body, rows.lower[row], rows.upper[row]))
    for law in problem.laws:
        for at, arguments in enumerate(law.columns.T):
            # SCIP relaxes a law far more tightly without its divisor.
            h = law.undivided([x[column] for column in arguments], at, scip.log)
            model.addCons(h == 0 if law.sense == "==" else h <= 0)
    return model, x, squares
