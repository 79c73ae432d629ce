"""Numbers, times and statuses as people read them."""

from datetime import datetime

from moegf.dataset.spelling import figure
from moegf.dataset.view import View

# Entries of the history that mark work done after the search, and are no iterates.
AFTER_THE_SEARCH = ("prices", "bound", "diagnosis")

STATUS_MEANINGS = {
    "feasible": "the schedule meets every equation and limit",
    "relaxation": "a bound on the cost, not a schedule that the networks can run",
    "infeasible": "proved that no schedule exists",
    "not_converged": "no verified schedule was found",
    "time_limit": "time ran out before a schedule was verified",
    "interrupted": "stopped before a schedule was verified",
}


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


def moment(time: datetime) -> str:
    return f"{time:%a} {time.day} {time:%b, %H:%M}"


def duration(hours: float) -> str:
    whole, minutes = divmod(round(60 * hours), 60)
    return f"{whole} h {minutes:02} min" if whole else f"{minutes} min"


def signed(value: float) -> str:
    return f"{'+' * (value > 0)}{figure(value)}"


def time_zone(view: View) -> str:
    return str(view.data.attrs.get("timezone") or "UTC")
