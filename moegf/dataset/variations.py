"""Options that change the case itself, so that the result stands alone."""

import numpy as np
import xarray as xr

from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.values import with_values
from moegf.dataset.view import View

# The price caps of Australia's electricity market in 2019-20 and of Victoria's gas market.
LOST_POWER = 14_700.0  # per MWh
LOST_GAS = 800.0  # per GJ


def varied(case: xr.Dataset, *, shed: bool, lossless: bool) -> xr.Dataset:
    view = View(case)
    if lossless and view.size("branch"):
        case = with_values(case, {"branch_r": np.zeros(view.size("branch"))})
        case = with_assumptions(case, ["Branch resistances are set to 0 (lossless)."])
    return _with_shedding(case) if shed else case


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
    return case


def _dearest(view: View) -> tuple[float, float]:
    """The highest price asked for a MWh and for a kilogram."""
    power = (view[name] for name in ("generator_cost_1", "segment_slope"))
    gas = (view[name] for name in ("supply_cost", "storage_withdrawal_cost"))
    return (
        max(float(np.nan_to_num(costs).max(initial=0)) for costs in power),
        max(float(np.nan_to_num(costs).max(initial=0)) for costs in gas),
    )
