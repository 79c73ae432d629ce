"""Options that change the case itself, so that the result stands alone."""

import numpy as np
import xarray as xr

from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.view import View
from moegf.solvers.result import with_values

# The price caps of Australia's electricity market in 2019-20 and of Victoria's gas market.
LOST_POWER = 14_700.0  # per MWh
LOST_GAS = 800.0  # per GJ


def varied(case: xr.Dataset, *, shed: bool, lossless: bool) -> xr.Dataset:
    view = View(case)
    if lossless and view.size("branch"):
        case = with_values(case, {"branch_r": np.zeros(view.size("branch"))})
        case = with_assumptions(case, ["Branch resistances are set to 0 (lossless)."])
    per_kilogram = LOST_GAS * view.scalar("gas_heating_value") / 1000
    for component, cost, words in (
        ("load", LOST_POWER, f"{LOST_POWER:g} per MWh"),
        ("demand", per_kilogram, f"{LOST_GAS:g} per GJ"),
    ):
        given = view[f"{component}_shed_cost"]
        if shed and np.isnan(given).any():
            case = with_values(case, {f"{component}_shed_cost": np.nan_to_num(given, nan=cost)})
            case = with_assumptions(case, [f"A {component} without a shed_cost is shed at {words}."])
    return case
