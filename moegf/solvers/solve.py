"""`moegf.solve`: from a case to a checked result."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset import variations
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath
from moegf.dataset.normalise import as_dataset, case_of, is_result
from moegf.dataset.values import with_values
from moegf.dataset.view import View
from moegf.errors import Fault, InputError
from moegf.model.core.problem import Problem
from moegf.model.formulate import formulate
from moegf.solvers import strategy
from moegf.solvers.analysis import result
from moegf.solvers.analysis.bound import Bounder
from moegf.solvers.analysis.diagnosis import endless_saving, explain
from moegf.solvers.analysis.prices import Marginals, marginals_at, prices_of
from moegf.solvers.core.clock import Clock
from moegf.solvers.core.options import CALM_BY_DEFAULT, Options
from moegf.solvers.core.run import Log, Progress, Run
from moegf.solvers.core.task import Task
from moegf.solvers.subproblems import presolve
from moegf.validation.outcomes import outcomes_of

if TYPE_CHECKING:
    from moegf.model.pyomo.extension import Extension


def solve(
    case: xr.Dataset | StrPath,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    bound: str = "quick",
    start: xr.Dataset | StrPath = "warm",
    continuous: bool = False,
    prices: bool = True,
    shed: bool = False,
    lossless: bool = False,
    secure: bool = False,
    solver: str | None = None,
    paper: bool = False,
    search: bool | None = None,
    smoothing: float | None = None,
    transient: bool = False,
    extend: Callable[[Any], object] | None = None,
    progress: Progress | None = None,
    **parameters: float | None,
) -> xr.Dataset:
    """Schedule the case, and return it with the result variables and the attribute `status`.

    Bad input raises `InputError`. A case without a schedule does not raise, nor does the first
    Ctrl-C: the status and the attribute `explanation` tell. docs/methods.md has the options.
    """
    named = start is None or (isinstance(start, str) and start in ("warm", "cold"))
    options = Options(
        method=method,
        time_limit=time_limit,
        bound=bound,
        cold=isinstance(start, str) and start == "cold",
        continuous=continuous,
        prices=prices,
        solver=solver,
        paper=paper,
        transient=transient,
        search=named if search is None else search,
        smoothing=float(method in CALM_BY_DEFAULT and not paper)
        if smoothing is None
        else smoothing,
        parameters={name: value for name, value in parameters.items() if value is not None},
    )
    data = case_of(as_dataset(case))
    data = variations.varied(data, shed=shed, lossless=lossless, secure=secure)
    require_valid(data)
    earlier, clock = None if named else _earlier_result(start), Clock(time_limit)
    with clock.catching_signals():
        return _Solve(View(data), options, clock, extend, Log(progress)).result(earlier)


def _earlier_result(start: xr.Dataset | StrPath) -> xr.Dataset:
    earlier = as_dataset(start)
    if not is_result(earlier):
        file = "" if isinstance(start, xr.Dataset) else str(start)
        raise InputError(Fault("the start is not a result", "Give warm, cold or a result.", file))
    return earlier


class _Solve:
    def __init__(
        self,
        case: View,
        options: Options,
        clock: Clock,
        extend: Callable[[Any], object] | None,
        log: Log,
    ) -> None:
        self._case, self._full = case, formulate(case)
        self._extension: Extension | None = None
        if extend:
            from moegf.model.pyomo import extension

            self._extension = extension.Extension(case, self._full, extend)
            self._full = self._extension.problem
        self._schedules = result.Schedules(case, self._full)
        try:
            (problem, lower, upper), proven = presolve.prepared(self._full), -np.inf
        except presolve.Contradiction:
            (problem, lower, upper), proven = (
                (self._full, self._full.lower, self._full.upper),
                np.inf,
            )
        self._run = Run(problem, clock, self._schedules.passes_check, log, bound=proven)
        self._task = Task(problem, lower, upper, None, options, self._run)
        self._remarks, self._values = self._run.remarks, self._run.findings

    def result(self, earlier: xr.Dataset | None) -> xr.Dataset:
        run, marginals = self._run, None
        unbounded = "" if run.infeasible else endless_saving(self._case, self._task)
        if unbounded:
            self._remarks.append(unbounded)
        elif not run.infeasible:
            marginals = self._search(earlier)
        status = result.status_of(run)
        x = None if status == "infeasible" else result.point_to_show(run)
        solved = self._schedules.at(x)
        if status not in ("infeasible", "not_converged"):
            self._remarks += result.remarks_on(run, solved, stopped=run.cut_short)
        elif not unbounded:
            diagnosis = explain(self._case, run, self._solve_elastic, bool(self._extension))
            self._remarks += diagnosis.lines
            self._values |= diagnosis.values
        if self._extension and x is not None:
            solved = with_values(solved, self._extension.costs(x))
            solved = self._extension.loaded(solved, x, marginals.of_rows if marginals else None)
        totals = result.totals_of(View(solved), self._full, run, x)
        attrs = {
            "method": run.best.method if run.best else self._task.options.method,
            "status": "interrupted" if run.clock.interrupted else status,
        }
        if self._remarks:
            attrs["explanation"] = "\n".join(self._remarks)
        solved = with_values(solved, totals | self._values)
        return with_values(solved, outcomes_of(View(solved)) if run.best else {}).assign_attrs(
            attrs
        )

    def _search(self, earlier: xr.Dataset | None) -> Marginals | None:
        """Find a schedule, its prices and its bound."""
        task, run, options = self._task, self._run, self._task.options
        if earlier is not None:
            start = result.point_of(self._case, self._full, earlier)
            task = replace(task, start=start.clip(task.problem.lower, task.problem.upper))
        marginals = None
        with Bounder(task) as bounder:
            strategy.follow(task)
            if run.best and options.prices and not run.clock.expired:
                run.note("prices", run.cost)
                if marginals := marginals_at(self._full, run.problem, run.best, run.clock):
                    self._values |= prices_of(self._case, self._full, marginals)
                else:
                    self._remarks.append("No prices could be computed.")
            if run.best and self._case.size("junction"):
                strategy.refine(task, self._case, lambda x: View(self._schedules.at(x)))
            run.cut_short |= run.clock.expired  # the tight bound may use up the time that is left
            if run.best and options.bound != "off":
                run.note("bound", run.cost)
                run.bound = max(run.bound, bounder.result(run.best.x))
        return marginals

    def _solve_elastic(self, problem: Problem) -> Floats | None:
        small = problem.width <= strategy.SMALL
        options = replace(
            self._task.options, method="auto" if small else "sqp", solver=None, paper=False
        )
        options = replace(options, continuous=False, cold=False, search=True, parameters={})
        aside = Run(problem, self._run.clock)  # with a log of its own
        run = strategy.solved_aside(replace(self._task, options=options, run=aside), problem)
        return run.best.x if run and run.best else None
