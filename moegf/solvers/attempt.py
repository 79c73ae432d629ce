"""One pass over a case: model it, search for a schedule, and say what was found."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.model.formulate import formulate
from moegf.model.problem import Problem
from moegf.solvers import bound, presolve, result
from moegf.solvers.clock import Clock
from moegf.solvers.options import Options
from moegf.solvers.prices import prices_of
from moegf.solvers.run import Iteration, Progress, Run
from moegf.solvers.task import Task
from moegf.validation.check import cost_of, residuals_of

_PRICES = ("bus_price", "junction_price")


class Attempt:
    def __init__(
        self,
        data: xr.Dataset,
        options: Options,
        clock: Clock,
        extend: Callable[[Any], object] | None,
        progress: Progress | None,
        history: list[Iteration] | None = None,
    ) -> None:
        self._case, self._options, self._clock = View(data), options, clock
        self._extend, self._progress = extend, progress
        self.remarks: list[str] = []
        self._full = problem = formulate(self._case)
        if extend:
            from moegf.model.extension import extended

            self._full = problem = extended(self._case, problem, extend)
        self._bounds: tuple[Floats, Floats] | None
        try:
            problem, self._kept, self._bounds = presolve.prepared(problem)
        except presolve.Contradiction:
            self._bounds = None
        self._schedules = _Schedules(self._case, self._full)
        self._run = Run(problem, clock, self._schedules.passes_check, progress)
        self._run.history = history or []
        self._run.infeasible = self._bounds is None

    def successor(self, data: xr.Dataset) -> "Attempt":
        """An attempt on a changed case that goes on with this one's history."""
        history = self._run.history
        return Attempt(data, self._options, self._clock, self._extend, self._progress, history)

    def discard(self) -> None:
        """Stop working on the bound, once a successor has a schedule."""
        self._bounder.cancel()

    @property
    def found(self) -> bool:
        return self._run.best is not None

    def schedule(self) -> xr.Dataset:
        return self._schedules.at(self._run.best)

    def search(self, method: Callable[[Task], None], earlier: xr.Dataset | None) -> None:
        if self._bounds is None:
            return
        problem, start = self._run.problem, None
        if earlier is not None:
            start = result.point_of(self._case, self._full, earlier)
            start = start.clip(problem.lower, problem.upper)
        self._task = Task(problem, *self._bounds, start, self._options, self._run)
        self._bounder = bound.Bounder(self._task)
        if self._options.bound != "off" and not self._options.continuous:
            self._run.approaching = self._bounder.begin
        try:
            method(self._task)
        finally:
            self._run.approaching = None  # a cycle would keep each solve's memory for long
            if not self.found:
                self._bounder.cancel()

    def conclude(self) -> xr.Dataset:
        run, case = self._run, self._case
        stopped = self._clock.expired
        if run.best is not None:
            extras = self._prices_and_bound(run.best)
        else:
            extras = {}
            if run.relaxed is None and not (stopped or run.infeasible or run.method):
                bound.proves_infeasible(self._task)
        status = self._status(stopped)
        x = next((x for x in (run.best, run.relaxed, run.latest) if x is not None), None)
        x = None if status == "infeasible" or x is None else x[: self._full.width]
        solved = self._schedules.at(x)
        extras |= self._explain(status, stopped, solved)

        objective = np.nan if x is None else cost_of(View(solved))
        # A schedule within the tolerances may cost a hair less than any exact one.
        floor = min(run.bound, objective) if run.best is not None else run.bound
        floor = floor if np.isfinite(floor) and not run.infeasible else np.nan
        gap = 0.0 if objective == floor else (objective - floor) / max(abs(objective), 1e-9)
        values: dict[str, Any] = {
            **{name: np.full((case.steps, case.size(name[:-6])), np.nan) for name in _PRICES},
            **extras,
            **({} if x is None else result.paper_violations(self._full, x)),
            **result.history_of(run.history),
            "objective": objective,
            "lower_bound": floor,
            "gap": gap if run.best is not None else np.nan,
            "solve_seconds": self._clock.elapsed,
        }
        status = "interrupted" if self._clock.interrupted else status
        attrs = {"method": run.method or self._options.method, "status": status}
        if self.remarks:
            attrs["explanation"] = "\n".join(self.remarks)
        return result.with_values(solved, values).assign_attrs(attrs)

    def _prices_and_bound(self, x: Floats) -> dict[str, Floats]:
        run, options, prices = self._run, self._options, {}
        if options.prices and not self._clock.expired:
            run.note("prices", run.problem.objective(x))
            prices = prices_of(self._case, self._full, self._kept, run)
            if not prices:
                self.remarks.append("No prices could be computed.")
        if options.bound != "off":
            run.note("bound", run.problem.objective(x))
            run.bound = max(run.bound, self._bounder.result(x))
        return prices

    def _status(self, stopped: bool) -> str:
        run = self._run
        if self._clock.interrupted:
            return "interrupted"
        if run.best is not None:
            return "feasible"
        if run.infeasible:
            return "infeasible"
        if run.relaxed is not None:
            return "relaxation"
        return "time_limit" if stopped else "not_converged"

    def _explain(self, status: str, stopped: bool, solved: xr.Dataset) -> dict[str, Floats]:
        """Add to the remarks. Returns the result variables of a diagnosis."""
        if status in ("infeasible", "not_converged"):
            from moegf.solvers.diagnosis import explain

            diagnosis = explain(self._case, self._options, self._run, bool(self._extend))
            self.remarks += diagnosis.lines
            return diagnosis.values
        if self._run.best is not None:
            if stopped:
                self.remarks.append(
                    "Stopped early. This schedule passes the check; a cheaper one may exist."
                )
        elif self._run.latest is None and self._run.relaxed is None:
            self.remarks.append("Stopped before the first iterate.")
        else:
            worst = max(residuals_of(View(solved)), key=lambda residual: residual.ratio)
            what = "A relaxation" if status == "relaxation" else "The last iterate"
            if stopped and np.isfinite(self._run.bound):
                self.remarks.append("Stopped early. The lower bound is valid.")
            self.remarks.append(f"{what}, not a verified schedule. Worst residual: {worst}.")
        return {}


class _Schedules:
    """Data sets of points. The last one is kept, as the point checked last is usually the best."""

    def __init__(self, case: View, problem: Problem) -> None:
        self._case, self._problem = case, problem
        self._last: tuple[Floats, xr.Dataset] | None = None

    def at(self, x: Floats | None) -> xr.Dataset:
        x = np.full(self._problem.width, np.nan) if x is None else x
        if self._last is None or not np.array_equal(x, self._last[0]):
            values = result.schedule_of(self._case, self._problem, x)
            self._last = x.copy(), result.with_values(self._case.data, values)
        return self._last[1]

    def passes_check(self, x: Floats) -> bool:
        return all(residual.ok for residual in residuals_of(View(self.at(x))))
