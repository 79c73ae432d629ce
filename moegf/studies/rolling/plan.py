"""Where the windows lie."""

import re
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from moegf.converters.core.options import Duration, parse_duration
from moegf.dataset.view import View
from moegf.errors import Fault, InputError

ROUNDING = 1e-6  # h


@dataclass(frozen=True)
class Window:
    """The steps from `start` up to `stop` are solved, and those up to `keep` are kept."""

    start: int
    keep: int
    stop: int


def hours_of(window: Duration, overlap: Duration | None) -> tuple[float, float]:
    length = parse_duration(window, "window").total_seconds() / 3600
    if overlap in (None, timedelta(0)) or re.fullmatch(r"0+(\.0*)?\s*[a-z]*", str(overlap)):
        return length, 0.0
    assert overlap is not None
    shared = parse_duration(overlap, "overlap").total_seconds() / 3600
    if shared >= length:
        problem = f"is not shorter than the window of {length:g} h"
        remedy = "The window includes the overlap: lengthen the one or shorten the other."
        raise InputError(Fault(problem, remedy, attribute="overlap", value=f"{shared:g} h"))
    return length, shared


def plan_windows(case: View, length: float, overlap: float) -> list[Window]:
    """Windows of whole steps, whose kept parts make up the horizon."""
    edges = np.append(0, np.cumsum(case["step_length"]))
    # A window that saw only part of a gas day could spend the whole day's quantity in it.
    day_ends = np.append(np.flatnonzero(np.diff(case["gas_day"])) + 1, case.steps)
    rationed = np.isfinite(case["supply_daily_max"]).any()
    windows: list[Window] = []
    start = 0
    while start < case.steps:
        keep, stop = (
            max(int(np.searchsorted(edges, edges[start] + hours - ROUNDING)), start + 1)
            for hours in (length - overlap, length)
        )
        if rationed and keep < case.steps:
            stop = max(stop, int(day_ends[np.searchsorted(day_ends, keep)]))
        if stop >= case.steps:
            keep = stop = case.steps
        windows.append(Window(start, keep, stop))
        start = keep
    return windows
