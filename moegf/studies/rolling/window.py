"""Solves one window, and eases its interim end rules where they stand in the way."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.cost import cost_parts_of

PARTIAL_EASES = (0.02, 0.1, 0.4)
SAME_SHEDDING = 1.01  # a ratio of costs


def has_schedule(result: xr.Dataset) -> bool:
    return bool(result.attrs["status"] == "feasible")


def was_stopped(result: xr.Dataset) -> bool:
    return result.attrs["status"] in ("interrupted", "time_limit")


@dataclass(frozen=True)
class WindowSolver:
    case_at: Callable[[float], xr.Dataset]  # of an ease from 0 to 1
    solve: Callable[[xr.Dataset], xr.Dataset]
    kept_steps: int

    def result(self) -> xr.Dataset:
        """The interim rules are not the user's, so they must cause no failure and no shedding."""
        strict_case = self.case_at(0)
        strict = self.solve(strict_case)
        if was_stopped(strict) or (has_schedule(strict) and not self._sheds(strict)):
            return strict
        loose_case = self.case_at(1)
        if loose_case.equals(strict_case):
            return strict
        loose = self.solve(loose_case)
        if not has_schedule(loose):
            return strict if has_schedule(strict) and not was_stopped(loose) else loose
        enough = SAME_SHEDDING * _shedding_cost(loose) + 1e-6 * abs(float(loose["objective"]))
        if has_schedule(strict) and _shedding_cost(strict) <= enough:
            return strict
        for ease in PARTIAL_EASES:
            eased = self.solve(self.case_at(ease))
            if was_stopped(eased) or (has_schedule(eased) and _shedding_cost(eased) <= enough):
                return eased
        return loose

    def _sheds(self, result: xr.Dataset) -> bool:
        view, kept = View(result), slice(self.kept_steps)
        tolerances = Tolerances.of(view)
        power, gas = view["load_shed"][kept], view["demand_shed"][kept]
        return bool((power > tolerances.power).any() or (gas > tolerances.flow).any())


def _shedding_cost(result: xr.Dataset) -> float:
    parts = cost_parts_of(View(result))
    return float(sum(parts[name].sum() for name in ("load", "demand") if name in parts))
