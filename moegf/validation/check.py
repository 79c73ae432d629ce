"""The independent check: a case's data, and for a result every equation and limit too."""

import math
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from moegf.dataset.checks import faults_of_normalised
from moegf.dataset.normalise import as_dataset, is_result
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.view import View
from moegf.dataset.zones import step_labels
from moegf.display import Block, Displayed
from moegf.errors import Fault
from moegf.validation.residuals import measures_of
from moegf.validation.residuals.cost import cost_of, step_costs_of
from moegf.validation.residuals.measure import Measure

__all__ = ["CheckReport", "Residual", "check", "cost_of", "residuals_of", "step_costs_of"]

RESIDUAL_HEADINGS = ("", "Family", "Worst", "Tolerance", "Where")
ROUNDING = 1e-3  # of a tolerance; where so small an error lies is of no interest
MOST_PASSES_SHOWN = 5


@dataclass(frozen=True)
class Residual:
    """The worst error in one family of equations or limits."""

    family: str
    value: float  # NaN where the result has no number
    unit: str
    tolerance: float
    ratio: float  # value over tolerance; infinite for NaN and for a wrong mode
    element: str  # such as "pipe 'P7'"; "" for a total
    step: int  # counted from 0
    ok: bool
    time: str = ""  # the step by the clock, in what `check` returns

    @property
    def place(self) -> str:
        return f"{self.element}, {self.time or f'step {self.step}'}" if self.element else ""

    @property
    def cells(self) -> list[str]:
        """Under `RESIDUAL_HEADINGS`."""
        tolerance = f"{self.tolerance:.2g} {self.unit}" if self.tolerance else "exact"
        place = self.place if self.ratio > ROUNDING else ""
        return ["ok" if self.ok else "FAIL", self.family, f"{self.value:.2g}", tolerance, place]

    def __str__(self) -> str:
        place = f" at {self.place}" if self.element else ""
        size = f"{self.value:.3g} {self.unit}".strip()
        return f"{self.family}: {size}{place} (tolerance {self.tolerance:.3g})"


@dataclass(frozen=True, repr=False)
class CheckReport(Displayed):
    """What `check` found. It is true when nothing is wrong."""

    kind: str  # "case" or "result"
    faults: list[Fault]
    residuals: list[Residual]

    @property
    def ok(self) -> bool:
        return not self.faults and all(residual.ok for residual in self.residuals)

    @property
    def worst(self) -> Residual | None:
        return max(self.residuals, key=lambda residual: residual.ratio, default=None)

    def __bool__(self) -> bool:
        return self.ok

    @property
    def verdict(self) -> str:
        """What follows the name of the file in a sentence."""
        if self.faults:
            return f"has {len(self.faults):,} fault{'s' * (len(self.faults) > 1)}"
        if self.worst is None:
            return "is a valid case"
        if self.ok:
            return f"passes: the worst residual is {self.worst.ratio:.2g} of its tolerance"
        failed = sum(not residual.ok for residual in self.residuals)
        return f"fails {failed} of {len(self.residuals)} families; the worst is {self.worst}"

    def blocks(self) -> list[Block]:
        title = f"This {self.verdict}."
        if self.faults:
            return [Block(title, [["fault", str(fault)] for fault in self.faults])]
        worst_first = sorted(self.residuals, key=lambda residual: -residual.ratio)
        rows = [r.cells for k, r in enumerate(worst_first) if k < MOST_PASSES_SHOWN or not r.ok]
        rest = len(worst_first) - len(rows)
        note = f"The other {rest} families pass; `.residuals` has them all." * bool(rest)
        return [Block(title, rows, RESIDUAL_HEADINGS if rows else (), [2], note)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "kind": self.kind,
            "faults": [asdict(fault) for fault in self.faults],
            "residuals": [asdict(residual) for residual in self.residuals],
        }


def check(data: xr.Dataset | str | PathLike[str]) -> CheckReport:
    """Check a case's data and, for a result, every equation and limit, whatever its status says."""
    data = as_dataset(data)
    faults = faults_of_normalised(data)
    if not is_result(data):
        return CheckReport("case", faults, [])
    view = View(data)
    if faults := faults or _gaps_in_schedule(view):
        return CheckReport("result", faults, [])
    times = step_labels(view)
    return CheckReport("result", [], [replace(r, time=times[r.step]) for r in residuals_of(view)])


def residuals_of(view: View) -> list[Residual]:
    """The worst error of each family, for a schedule whose case is known to be valid.

    The objective and the bound are among them if the data set has an `objective`.
    """
    worst: dict[str, Residual] = {}
    for measure in measures_of(view):
        residual = _worst_of(view, measure)
        if measure.family not in worst or residual.ratio > worst[measure.family].ratio:
            worst[measure.family] = residual
    return list(worst.values())


def worst_residual(view: View) -> Residual:
    """With its time by the clock, to tell people of."""
    worst = max(residuals_of(view), key=lambda residual: residual.ratio)
    return replace(worst, time=step_labels(view)[worst.step])


def _worst_of(view: View, measure: Measure) -> Residual:
    # argmax takes NaN for the greatest, so a missing number cannot hide.
    step, position = np.unravel_index(np.argmax(measure.excess), measure.excess.shape)
    value = float(np.maximum(measure.excess[step, position], 0.0))
    ok = value <= measure.tolerance
    if measure.tolerance > 0 and not math.isnan(value):
        ratio = value / measure.tolerance
    else:
        ratio = 0.0 if ok else math.inf
    element = _element(view, measure.component, int(position)) if value else ""
    return Residual(
        measure.family, value, measure.unit, measure.tolerance, ratio, element, int(step), ok
    )


def _element(view: View, component: str, position: int) -> str:
    if not component:
        return ""
    return f"{component} {str(view.data.variables[component].values[position])!r}"


def has_schedule(view: View) -> bool:
    """False for a case, and for the result of a solve that found no iterate."""
    return any(np.isfinite(view[field.name]).any() for field in _schedule_fields(view))


def _schedule_fields(view: View) -> list[Field]:
    present = [component for component in COMPONENTS if view.size(component)]
    return [f for component in present for f in fields_of(component, "result") if f.required]


def _gaps_in_schedule(view: View) -> list[Fault]:
    """A fault for each required result variable that is absent or not finite everywhere."""
    if not has_schedule(view):
        status = view.data.attrs.get("status", "unknown")
        remedy = "`moegf info` tells why. Mend the case or allow more time, and solve again."
        return [Fault(f"the result holds no schedule; its status is {status}", remedy)]
    faults = []
    remedy = "Solve the case again, or have the program that wrote the file add it."
    for field in [SCHEMA["objective"], *_schedule_fields(view)]:
        values = np.atleast_2d(view[field.name])
        if field.name not in view.data.variables:
            faults.append(Fault("missing from the result", remedy, attribute=field.name))
        elif len(gaps := np.argwhere(~np.isfinite(values))):
            step, position = gaps[0]
            problem = f"not a finite number in {len(gaps)} of {values.size} places"
            problem += f", first at {step_labels(view)[step]}" if field.timed else ""
            element = _element(view, field.component, position)
            value = str(values[step, position])
            faults.append(Fault(problem, remedy, "", element, field.name, value))
    return faults
