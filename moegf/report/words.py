"""Numbers, times and statuses as people read them."""

import math

import numpy as np
import pandas as pd

from moegf.dataset.view import View
from moegf.dataset.zones import local_times

STATUS_MEANINGS = {
    "feasible": "the schedule meets every equation and limit",
    "relaxation": "a bound on the cost, not a schedule that the networks can run",
    "infeasible": "proved that no schedule exists",
    "not_converged": "no verified schedule was found",
    "time_limit": "time ran out before a schedule was verified",
    "interrupted": "stopped before a schedule was verified",
}


def figure(value: float) -> str:
    """At least three significant digits, with thousands separated."""
    if not math.isfinite(value):
        return "unknown"
    if abs(value) >= 99.95:
        return f"{value:,.0f}"
    return f"{value + 0.0:.3g}"


def money(value: float, currency: str) -> str:
    amount = f"{value:,.2f}" if 1 <= abs(value) < 1000 else figure(value)
    return f"{amount} {currency}".strip()


def percent(share: float) -> str:
    if 0 < abs(share) < 1e-6:
        return "< 0.0001 %"
    return f"{100 * share:.2g} %" if abs(share) < 0.1 else f"{figure(100 * share)} %"


def counted(number: int, noun: str) -> str:
    plurals = {"bus": "buses", "branch": "branches", "supply": "supplies", "battery": "batteries"}
    noun = {"dcline": "DC line", "storage": "gas store"}.get(noun, noun)
    return f"{number:,} {noun if number == 1 else plurals.get(noun, noun + 's')}"


def time_zone(view: View) -> str:
    return str(view.data.attrs.get("timezone") or "UTC")


def step_edges(view: View) -> pd.DatetimeIndex:
    """The start of each step and the end of the last, in the case's time zone."""
    elapsed = pd.to_timedelta(np.append(0, np.cumsum(view["step_length"])), unit="h").round("s")
    return local_times(view.data)[0] + elapsed
