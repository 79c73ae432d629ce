"""The few figures that describe a case or a result."""

import math
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.checks import require_valid
from moegf.dataset.normalise import as_dataset, is_result
from moegf.dataset.schema import COMPONENTS
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import shown_factor
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report import balances
from moegf.report.words import AFTER_THE_SEARCH, time_zone
from moegf.validation.binding import Binding, binding_limits
from moegf.validation.check import has_schedule
from moegf.validation.residuals.cost import emissions_of


@dataclass(frozen=True)
class Outcome:
    """What a result says of its own solve. NaN stands for what it does not say."""

    status: str
    method: str
    objective: float
    lower_bound: float
    gap: float
    solve_seconds: float
    iterations: int
    explanation: str
    power_short_mwh: dict[str, float]  # by node, from the diagnosis of a case without a schedule
    gas_short_tj: dict[str, float]


@dataclass(frozen=True)
class Schedule:
    """Totals over the horizon."""

    generation_mwh: dict[str, float]  # by fuel
    losses_mwh: float
    gas_sources_tj: dict[str, float]
    gas_uses_tj: dict[str, float]
    linepack_tj: dict[str, float]  # start, min, max, end; empty without pipes
    emissions_t: float
    load_shed_mwh: dict[str, float]  # by element, largest first
    demand_shed_tj: dict[str, float]
    binding: list[Binding]


@dataclass(frozen=True)
class Summary:
    title: str
    currency: str
    sizes: dict[str, int]
    start: str  # ISO 8601, in the case's zone
    timezone: str
    steps: int
    hours: float
    demand: dict[str, float]  # power_mwh, power_peak_mw, gas_tj, gas_peak_tj_per_day
    assumptions: list[str]
    outcome: Outcome | None  # None for a case
    schedule: Schedule | None  # None for a case, and for a result without a schedule

    def to_dict(self) -> dict[str, Any]:
        """One flat mapping, in which a result's figures stand beside those of its case."""
        content = asdict(self)
        outcome, schedule = content.pop("outcome") or {}, content.pop("schedule") or {}
        return {"kind": "result" if outcome else "case", **outcome, **content, **schedule}


def summarise(data: xr.Dataset | str | PathLike[str]) -> Summary:
    """Summarise a case or a result. The status is the file's own; `check` is what tests it."""
    data = as_dataset(data)
    require_valid(data)
    view, solved = View(data), is_result(data)
    return Summary(
        title=str(data.attrs.get("title", "")),
        currency=str(data.attrs.get("currency", "")),
        sizes={c: view.size(c) for c in COMPONENTS if view.size(c) and c != "segment"},
        start=step_edges(view)[0].isoformat(),
        timezone=time_zone(view),
        steps=view.steps,
        hours=float(view.hours.sum()),
        demand=_demand(view),
        assumptions=assumptions_of(data),
        outcome=_outcome(view) if solved else None,
        schedule=_schedule(view) if solved and has_schedule(view) else None,
    )


def _demand(view: View) -> dict[str, float]:
    demand = {}
    if view.size("load"):
        power = balances.power_demand(view)
        demand["power_mwh"] = balances.megawatt_hours(view, power)
        demand["power_peak_mw"] = float(power.max())
    if view.size("demand"):
        gas = balances.gas_demand(view)
        demand["gas_tj"] = balances.terajoules_in_all(view, gas)
        demand["gas_peak_tj_per_day"] = float(gas.max())
    return demand


def _outcome(view: View) -> Outcome:
    attributes = view.data.attrs
    objective, bound, gap = (view.scalar(name) for name in ("objective", "lower_bound", "gap"))
    if math.isnan(gap) and objective and attributes.get("status") == "feasible":
        gap = (objective - bound) / abs(objective)
    return Outcome(
        status=str(attributes.get("status", "unknown")),
        method=str(attributes.get("method", "")),
        objective=objective,
        lower_bound=bound,
        gap=gap,
        solve_seconds=view.scalar("solve_seconds"),
        iterations=sum(p not in AFTER_THE_SEARCH for p in view.text("iteration_phase")),
        explanation=str(attributes.get("explanation", "")),
        power_short_mwh=_short(view, "bus", 1.0),
        gas_short_tj=_short(view, "junction", shown_factor(view, "junction_shortfall") / 24),
    )


def _short(view: View, node: str, factor: float) -> dict[str, float]:
    series = balances.grouped(view.labels(node), np.nan_to_num(view[f"{node}_shortfall"]))
    return {name: factor * float(view["step_length"] @ s) for name, s in series.items() if s.any()}


def _schedule(view: View) -> Schedule:
    def mwh(series: balances.Series) -> dict[str, float]:
        return {name: balances.megawatt_hours(view, power) for name, power in series.items()}

    def tj(series: balances.Series) -> dict[str, float]:
        return {name: balances.terajoules_in_all(view, rate) for name, rate in series.items()}

    tolerances = Tolerances.of(view)
    gas_shed = _shed(view, "demand", tolerances.flow)
    return Schedule(
        generation_mwh=mwh(balances.generation_by_fuel(view)),
        losses_mwh=balances.megawatt_hours(view, balances.line_losses(view)),
        gas_sources_tj=tj(balances.gas_sources(view)),
        gas_uses_tj=tj(balances.gas_uses(view)),
        linepack_tj=_linepack_range(view),
        emissions_t=float(emissions_of(view).sum()),
        load_shed_mwh=mwh(_shed(view, "load", tolerances.power)),
        demand_shed_tj=tj({k: balances.terajoules_a_day(view, v) for k, v in gas_shed.items()}),
        binding=binding_limits(view),
    )


def _shed(view: View, component: str, tolerance: float) -> balances.Series:
    series = balances.grouped(view.labels(component), view[f"{component}_shed"])
    return {name: shed for name, shed in series.items() if shed.max() > tolerance}


def _linepack_range(view: View) -> dict[str, float]:
    if not view.size("pipe"):
        return {}
    total = balances.total_linepack(view).tolist()
    return {"start": total[0], "min": min(total), "max": max(total), "end": total[-1]}
