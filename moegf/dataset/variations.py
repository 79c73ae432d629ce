"""Options that change the case itself, so that the result stands alone."""

import numpy as np
import xarray as xr

from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.checks import require_valid
from moegf.dataset.outages import splitting
from moegf.dataset.values import with_values
from moegf.dataset.view import View

# The price caps of Australia's electricity market in 2019-20 and of Victoria's gas market.
LOST_POWER = 14_700.0  # per MWh
LOST_GAS = 800.0  # per GJ


def varied(case: xr.Dataset, *, shed: bool, lossless: bool, secure: bool = False) -> xr.Dataset:
    view = View(case)
    if lossless and view.size("branch"):
        case = with_values(case, {"branch_r": np.zeros(view.size("branch"))})
        case = with_assumptions(case, ["Branch resistances are set to 0 (lossless)."])
    if secure and view.size("branch"):
        case = _with_contingencies(case)
    return _with_shedding(case) if shed else case


def _with_contingencies(case: xr.Dataset) -> xr.Dataset:
    require_valid(case)
    view = View(case)
    splits = splitting(view)
    marks = 1.0 * ~splits
    case = with_values(
        case, {"branch_contingency": marks[0] if (marks == marks[0]).all() else marks}
    )
    notes = ["The outage of any branch that leaves the grid whole must be withstood (secure)."]
    if ids := np.array(view.ids("branch"))[splits.any(axis=0)].tolist():
        notes.append(f"Not secured, as their outage splits the grid: {', '.join(map(repr, ids))}.")
    return with_assumptions(case, notes)


def _with_shedding(case: xr.Dataset) -> xr.Dataset:
    view = View(case)
    gigajoules = view.scalar("gas_heating_value") / 1000  # in a kilogram
    power, gas = _dearest(view)
    # In a currency of small units the caps would undercut ordinary costs, and all would be shed.
    excess = max(power / LOST_POWER, gas / gigajoules / LOST_GAS)
    factor = 10 ** np.ceil(np.log10(2 * excess)) if 1 < excess < np.inf else 1.0
    for component, cost, unit, per in (
        ("load", factor * LOST_POWER, "MWh", 1.0),
        ("demand", factor * LOST_GAS, "GJ", gigajoules),
    ):
        name = f"{component}_shed_cost"
        if (firm := np.isnan(view[name])).any():
            costs = np.where(firm, cost * per, view[name])
            case = with_values(case, {name: costs[0] if (costs == costs[0]).all() else costs})
            note = f"A {component} without a shed_cost is shed at {cost:,.0f} per {unit}."
            case = with_assumptions(case, [note])
    if view["reserve_requirement"].any() and np.isnan(view["reserve_shortfall_cost"]):
        cost = np.min(View(case)["load_shed_cost"], initial=factor * LOST_POWER) / 2
        case = with_values(case, {"reserve_shortfall_cost": cost})
        case = with_assumptions(case, [f"Reserve falls short at {cost:,.0f} per MW and hour."])
    return case


def _dearest(view: View) -> tuple[float, float]:
    """The highest price asked for a MWh and for a kilogram."""
    power = (view[name] for name in ("generator_cost_1", "segment_slope"))
    gas = (view[name] for name in ("supply_cost", "storage_withdrawal_cost"))
    return (
        max(float(np.nan_to_num(costs).max(initial=0)) for costs in power),
        max(float(np.nan_to_num(costs).max(initial=0)) for costs in gas),
    )
