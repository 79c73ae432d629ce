"""Words in messages: suggestions for misspelt names, short lists and figures."""

import difflib
import math
from collections.abc import Iterable, Sequence

IDS_LISTED = 5
MOST_SUGGESTIONS = 20  # for one list of ids, since each searches all of it


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.7) -> str:
    """A question that ends in a space, to put before a remedy; "" if nothing is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=cutoff)
    return f"Did you mean {by_folded[close[0]]!r}? " if close else ""


def listed(component: str, ids: Sequence[str]) -> str:
    """A component and the first few of its ids."""
    return f"{component} {first_few([repr(id_) for id_ in ids], IDS_LISTED)}"


def first_few(items: Sequence[str], most: int) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def figure(value: float) -> str:
    """At least three significant digits, with thousands separated."""
    if not math.isfinite(value):
        return "unknown"
    if abs(value) >= 99.95:
        return f"{value:,.0f}"
    return f"{value + 0.0:.3g}"
