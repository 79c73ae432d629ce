"""Solves the windows in turn, and checks what they make together."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from moegf.converters.core.options import Duration
from moegf.dataset.checks import find_faults, require_valid
from moegf.dataset.files import StrPath
from moegf.dataset.normalise import as_dataset, case_of
from moegf.dataset.spelling import first_few
from moegf.dataset.values import with_values
from moegf.dataset.variations import varied
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.errors import Fault, InputError, raise_if_any
from moegf.report.words import counted
from moegf.solvers.core.clock import Clock
from moegf.solvers.core.run import Iteration
from moegf.solvers.solve import solve
from moegf.studies.fingerprint import fingerprint
from moegf.studies.rolling.checkpoint import Checkpoint
from moegf.studies.rolling.part import Part, stitched, with_extras
from moegf.studies.rolling.plan import Window, hours_of, plan_windows
from moegf.studies.rolling.seams import Seams
from moegf.studies.rolling.window import WindowSolver, has_schedule, was_stopped
from moegf.validation.check import cost_of, worst_residual
from moegf.validation.outcomes import outcomes_of

# A window without a schedule is solved again together with this many before it.
RETREATS = (1, 3)
_SHORTFALLS = ("bus_shortfall", "junction_shortfall")


def solve_rolling(
    case: xr.Dataset | StrPath,
    window: Duration,
    overlap: Duration | None,
    checkpoint: StrPath | None,
    options: dict[str, Any],
) -> xr.Dataset:
    length, shared = hours_of(window, overlap)
    _refuse_unsuitable(options)
    data = case_of(as_dataset(case))
    require_valid(data)
    if checkpoint is not None and options.get("extend"):
        problem = "cannot tell whether `extend` still does what it did for a saved window"
        raise InputError(Fault(problem, "Leave one of them out.", attribute="checkpoint"))
    windows = plan_windows(View(data), length, shared)
    if len(windows) == 1:
        return solve(data, **options)
    changes = {name: options.pop(name, False) for name in ("shed", "lossless", "secure")}
    roll = _Roll(View(varied(data, **changes)), windows, options)
    if checkpoint is not None:
        roll.resume_from(Path(checkpoint), {"window": length, "overlap": shared})
    with roll.clock.catching_signals():
        status, remarks = roll.run()
        shape = f"{counted(len(windows), 'window')} of {length:g} h, overlapping by {shared:g} h"
        return roll.result(status, [*remarks, f"Rolled in {shape}, which gives no lower bound."])


def _refuse_unsuitable(options: dict[str, Any]) -> None:
    relaxed = "gives a relaxation, and those of windows bound nothing"
    unsuitable = {
        "method": options["method"] in ("polyhedral", "micp") and relaxed,
        "continuous": options.get("continuous") and relaxed,
    }
    raise_if_any(
        Fault(problem, "Leave out this or the window.", attribute=name)
        for name, problem in unsuitable.items()
        if problem
    )


class _Roll:
    def __init__(self, case: View, windows: list[Window], options: dict[str, Any]) -> None:
        self._case, self._windows, self._seams = case, windows, Seams(case)
        self._limit = options.pop("time_limit", None)
        self.clock = Clock(self._limit)
        self._progress = options.pop("progress", None)
        start = options.pop("start", None)
        named = start is None or (isinstance(start, str) and start in ("warm", "cold"))
        self._start: xr.Dataset | str = (start or "warm") if named else as_dataset(start)
        self._options: dict[str, Any] = options | {"bound": "off"}
        self._parts: list[Part] = []
        self._checkpoint: Checkpoint | None = None
        self._remarks: list[str] = []
        self._earlier_seconds = 0.0
        self._shortfalls = xr.Dataset()
        self._label = ""

    def resume_from(self, folder: Path, shape: dict[str, float]) -> None:
        key = fingerprint(self._case.data, self._options | shape | {"start": self._start})
        self._checkpoint = Checkpoint(folder, key)
        self._parts = self._checkpoint.resume()
        self._earlier_seconds = sum(float(part.arrays["seconds"]) for part in self._parts)
        if self._parts:
            self._remarks.append(f"Resumed at {self._time(self._done)}.")

    @property
    def _done(self) -> int:
        return self._parts[-1].window.keep if self._parts else 0

    def run(self) -> tuple[str, list[str]]:
        """The status, and what explains it."""
        for number, window in enumerate(self._windows, start=1):
            if window.keep <= self._done:
                continue
            self._label = f"window {number} of {len(self._windows)}"
            if ending := self._advance(window):
                return ending
        return "feasible", []

    def _advance(self, planned: Window) -> tuple[str, list[str]] | None:
        """Add a part that reaches as far as the planned window, or tell why the run ends."""
        began = self.clock.elapsed
        failures: list[xr.Dataset] = []
        for window, before in self._tries(planned):
            result = WindowSolver(
                partial(self._seams.window_case, window, before),
                partial(self._solve, start=self._start_of(window) if not failures else "warm"),
                window.keep - window.start,
            ).result()
            if has_schedule(result):
                self._parts = [*before, Part.of(window, result, self.clock.elapsed - began)]
                if self._checkpoint:
                    self._checkpoint.save(self._parts[-1])
                return None
            if was_stopped(result):
                return result.attrs["status"], [self._how_far()]
            failures.append(result)
            if result.attrs["status"] == "infeasible" and self._seams.is_relaxation(window):
                return "infeasible", [f"Already {self._span(window)}:", self._diagnosis(result)]
        return "not_converged", [
            f"The window {self._span(planned)} failed, from the state that it inherited:",
            self._diagnosis(failures[0]),
            "That does not prove the whole case infeasible. Try a longer window, or shedding.",
        ]

    def _diagnosis(self, failed: xr.Dataset) -> str:
        self._shortfalls = failed[[name for name in _SHORTFALLS if name in failed]]
        return str(failed.attrs.get("explanation", ""))

    def _tries(self, planned: Window) -> list[tuple[Window, list[Part]]]:
        """Each window to try, with the parts before it. What cannot reach back looks ahead."""
        tries = {planned: self._parts}
        for retreat in RETREATS:
            before = self._parts[:-retreat]
            ahead = max(retreat - len(self._parts), 0) * (planned.stop - planned.start)
            start = before[-1].window.keep if before else 0
            stop = min(planned.stop + ahead, self._case.steps)
            tries[Window(start, planned.keep, stop)] = before
        return list(tries.items())

    def _start_of(self, window: Window) -> xr.Dataset | str:
        if isinstance(self._start, xr.Dataset):
            steps = np.arange(window.start, window.stop).clip(max=self._start.sizes["time"] - 1)
            return self._start.isel(time=steps)
        if self._start == "warm" and self._parts:
            return self._parts[-1].as_start(self._case.data, window)
        return self._start

    def _solve(self, case: xr.Dataset, start: xr.Dataset | str) -> xr.Dataset:
        # The first window is always begun, since that is what refuses a bad option.
        if self.clock.interrupted or (self.clock.expired and self._parts):
            return xr.Dataset(attrs={"status": self._stop_status()})
        if faults := find_faults(case):  # such as a store fuller than the window ever allows
            why = "\n".join(map(str, faults))
            return xr.Dataset(attrs={"status": "not_converged", "explanation": why})
        limit = self.clock.remaining if self._limit and self._limit > 0 else self._limit
        progress = self._report if self._progress else None
        return solve(case, start=start, time_limit=limit, progress=progress, **self._options)

    def _stop_status(self) -> str:
        return "interrupted" if self.clock.interrupted else "time_limit"

    def _report(self, iteration: Iteration) -> None:
        phase = f"{iteration.phase} in {self._label}"
        self._progress(replace(iteration, phase=phase, seconds=self.clock.elapsed))

    def _how_far(self) -> str:
        if not self._parts:
            return "Stopped before the first window was finished."
        again = " The same run again resumes there." if self._checkpoint else ""
        return f"Stopped with a schedule up to {self._time(self._done)}.{again}"

    def _time(self, step: int) -> str:
        return f"{step_edges(self._case)[step]:%Y-%m-%d %H:%M}"

    def _span(self, window: Window) -> str:
        return f"from {self._time(window.start)} to {self._time(window.stop)}"

    def result(self, status: str, remarks: list[str]) -> xr.Dataset:
        parts = [] if status == "infeasible" else self._parts
        result = with_values(self._seams.closed_case(parts), stitched(self._case, parts))
        result = with_extras(result, parts).assign(
            self._shortfalls.data_vars
        )  # NaN outside the failed window
        totals = dict.fromkeys(("objective", "lower_bound", "gap"), np.nan)
        if status == "feasible":
            if "step_extra_cost" in result:
                totals["extra_cost"] = result["step_extra_cost"].sum().item()
            result = with_values(result, outcomes_of(View(result)))
            totals["objective"] = cost_of(View(result))
            totals["violation_max"] = max(float(part.arrays["violation_max"]) for part in parts)
            worst = worst_residual(View(result))
            if not worst.ok:
                status, remarks = (
                    "not_converged",
                    [f"The whole fails the check: {worst}.", *remarks],
                )
        totals["solve_seconds"] = self._earlier_seconds + self.clock.elapsed
        methods = dict.fromkeys(str(part.arrays["method"]) for part in parts)
        return with_values(result, totals).assign_attrs(
            method=", ".join(methods) or self._options["method"],
            status=status,
            explanation="\n".join(filter(None, [*remarks, *self._remarks, *self._said(parts)])),
        )

    def _said(self, parts: list[Part]) -> list[str]:
        """The remarks of the windows' own solves, each once."""
        starts: dict[str, list[str]] = {}
        for part in parts:
            for line in str(part.arrays["remarks"]).splitlines():
                starts.setdefault(line, []).append(self._time(part.window.start))
        return [f"In the window from {first_few(at, 3)}: {line}" for line, at in starts.items()]
