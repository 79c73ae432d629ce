"""General-purpose solvers on the exact problem: the yardsticks of the other methods."""

import importlib.util
import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from moegf.arrays import Floats
from moegf.errors import Fault, InputError
from moegf.model.core.problem import Problem
from moegf.solvers.backends import subprocesses
from moegf.solvers.core.run import Run
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.modes import Modes
from moegf.solvers.subproblems import presolve


@dataclass(frozen=True)
class NlpSettings:
    # After each rounding that fails, the cost of a binary that leaves it, in typical prices
    pulls: tuple[float, ...] = (1.0, 10.0, 10.0, 100.0, 100.0, 1e3)
    in_mode: float = 1e-4  # the distance from a mode that counts as none, in typical sizes


SETTINGS = NlpSettings()
_SEARCHES = {"scip": ("scip", "pyscipopt"), "bonmin": ("ipopt", "casadi")}  # back end, package


def nlp(task: Task) -> None:
    """IPOPT with relaxed modes, then again with the modes rounded."""
    _require("casadi", "nlp")
    problem, run, modes = task.problem, task.run, Modes(task.problem)
    start = problem.guess if task.start is None else task.start
    rounding = len(modes) > 0 and not task.options.continuous
    x, converged = _solved(problem, start, run, "I", rough=rounding)
    if task.options.continuous:
        run.relaxed = x if converged else None
        return
    chosen = modes.nearest(x)
    if not rounding or run.clock.expired:
        run.offer(modes.applied(x, chosen))
        return
    if _offer_with_modes(problem, modes.applied(x, chosen), run) or not converged:
        return
    # The rounding has no schedule: draw the binaries to it, and turn those that resist.
    resisted, each = np.zeros(modes.allowed.shape), np.arange(len(modes))
    for pull in SETTINGS.pulls:
        cost = problem.cost + pull * problem.binary * (1 - 2 * modes.applied(x, chosen))
        x, _ = _solved(replace(problem, cost=cost), x, run, "II", rough=True)
        distances = modes.distances(x)
        resisted[each, chosen] += distances[each, chosen] > SETTINGS.in_mode
        stay = distances[each, chosen] <= SETTINGS.in_mode
        chosen = np.where(stay, chosen, (distances + 1e3 * resisted).argmin(axis=1))
        if run.clock.expired or _offer_with_modes(problem, modes.applied(x, chosen), run):
            return


def _solved(
    problem: Problem, start: Floats, run: Run, phase: str, rough: bool
) -> tuple[Floats, bool]:
    from moegf.solvers.backends.ipopt import solve_continuous

    return solve_continuous(problem, start, run.clock, partial(run.record, phase), rough)


def _offer_with_modes(problem: Problem, x: Floats, run: Run) -> bool:
    try:
        # Fixed modes leave idle and double rows, which would slow IPOPT down.
        fixed = presolve.simplified(problem.with_fixed(problem.binary, x))
    except presolve.Contradiction:
        return False
    return run.offer(_solved(fixed, x, run, "II", rough=False)[0])


def minlp(task: Task) -> None:
    """Branch and bound on the exact problem: global by SCIP, or local by Bonmin."""
    solver, run = task.options.solver or "scip", task.run
    if solver not in _SEARCHES:
        remedy = f"Choose {' or '.join(_SEARCHES)} for the method minlp."
        raise InputError(Fault("is not a valid option", remedy, attribute="solver", value=solver))
    backend, package = _SEARCHES[solver]
    _require(package, "minlp")
    problem = task.problem
    if solver == "scip":  # spatial branching needs finite ranges
        problem = replace(problem, lower=task.lower, upper=task.upper)
    found = subprocesses.findings(
        f"{subprocesses.__package__}.{backend}", problem, task.start, run.clock
    )
    try:
        for x, bound in found:
            if x is not None:
                x = np.where(problem.discrete, np.round(x), x)
                if run.latest is None or not np.array_equal(x, run.latest):
                    run.record("search", x)
                    run.offer(x)
            if bound < np.inf or run.best is None:
                run.bound = max(run.bound, bound)
    except subprocesses.SearchError as error:
        warnings.warn(f"{solver} stopped: {error}", RuntimeWarning, stacklevel=2)


def _require(package: str, method: str) -> None:
    if importlib.util.find_spec(package) is None:
        remedy = "Install the extra moegf[reference]: in a clone, pip install '.[reference]'"
        fault = Fault(f"needs the package {package}", remedy, attribute="method", value=method)
        raise InputError(fault)
