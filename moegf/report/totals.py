"""What a case asks for and a result gives, over the whole horizon."""

import math
from dataclasses import dataclass, field

import numpy as np

from moegf.dataset import commitment
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import shown_factor
from moegf.dataset.view import View
from moegf.report import balances
from moegf.report.words import AFTER_THE_SEARCH
from moegf.validation.binding import Binding, binding_limits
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
    commitment: dict[str, float] = field(default_factory=dict)  # units, starts, uplift
    reserve: dict[str, float] = field(default_factory=dict)  # required_mw, short_mw: the greatest


def demand_of(view: View) -> dict[str, float]:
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


def outcome_of(view: View) -> Outcome:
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


def schedule_of(view: View) -> Schedule:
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
        commitment=_commitment(view),
        reserve=_reserve(view, tolerances.power),
    )


def _commitment(view: View) -> dict[str, float]:
    if not (committed := commitment.committed(view, "generator")).any():
        return {}
    return {
        "units": int(committed.sum()),
        "starts": int(commitment.starts(view, "generator").sum()),
        "uplift": float(np.nansum(view["generator_uplift"])),
    }


def _reserve(view: View, tolerance: float) -> dict[str, float]:
    required, short = (float(view[f"reserve_{end}"].max()) for end in ("requirement", "shortfall"))
    return {"required_mw": required, "short_mw": short * (short > tolerance)} if required else {}


def _shed(view: View, component: str, tolerance: float) -> balances.Series:
    series = balances.grouped(view.labels(component), view[f"{component}_shed"])
    return {name: shed for name, shed in series.items() if shed.max() > tolerance}


def _linepack_range(view: View) -> dict[str, float]:
    if not view.size("pipe"):
        return {}
    total = balances.total_linepack(view).tolist()
    return {"start": total[0], "min": min(total), "max": max(total), "end": total[-1]}
