"""New cases count their gas days by the clock, and stored ones as they always did."""

import numpy as np
import xarray as xr

from moegf.converters.core.draft import Draft
from moegf.dataset.view import View


def follow_the_clock(data: xr.Dataset) -> xr.Dataset:
    """The case with its `gas_day_rule`, if it has none and the clocks change its gas days."""
    return data.assign(gas_day_rule="clock") if _rule_is_wanting(View(data)) else data


def keep_gas_days(stored: View, draft: Draft) -> None:
    if np.isfinite(stored["supply_daily_max"]).any() and _rule_is_wanting(stored):
        draft.scalars["gas_day_rule"] = "elapsed"
        draft.note(
            "The stored case's gas days keep their 24 hours although the clocks change; "
            "the setting gas_day_rule = clock lets them follow."
        )


def _rule_is_wanting(case: View) -> bool:
    if case.setting("gas_day_rule"):
        return False
    by_clock = View(case.data.assign(gas_day_rule="clock"))
    return not np.array_equal(case["gas_day"], by_clock["gas_day"])
