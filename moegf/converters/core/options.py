"""Reads the options of `convert` as people type them."""

import re
from datetime import datetime, timedelta

import pandas as pd

from moegf.errors import Fault, InputError

Duration = str | float | timedelta
_NANOSECONDS = {"s": 1e9, "m": 6e10, "h": 3.6e12, "d": 8.64e13, "w": 6.048e14}
_DURATION = re.compile(
    r"(\d*\.?\d+)\s*(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?)?"
)
_METRES = {"km": 1000.0, "m": 1.0, "mi": 1609.344}
_LONGEST = pd.Timedelta(days=36500)


def parse_start(start: str | datetime) -> pd.Timestamp:
    try:
        time = pd.Timestamp(
            datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        )
        if 1900 <= time.year <= 2150:
            return time
    except (ValueError, TypeError):
        pass
    remedy = "Write it as 2019-08-09T06:00, in the case's zone or with an offset."
    raise InputError(Fault("is not a time", remedy, attribute="start", value=repr(start)))


def parse_duration(duration: Duration, name: str) -> pd.Timedelta:
    """A plain number is in hours."""
    nanoseconds = 0.0
    if isinstance(duration, timedelta):
        nanoseconds = duration.total_seconds() * 1e9
    elif found := _DURATION.fullmatch(str(duration).strip().lower()):
        nanoseconds = float(found[1]) * _NANOSECONDS[(found[2] or "h")[0]]
    if not 1e9 <= nanoseconds <= _LONGEST.value:
        problem, remedy = "is not a duration from 1 s to 100 years", "Write it as 30min, 24h or 7d."
        raise InputError(Fault(problem, remedy, attribute=name, value=repr(duration)))
    return pd.Timedelta(milliseconds=round(nanoseconds / 1e6))


def parse_length(length: Duration) -> pd.Timedelta | pd.DateOffset:
    """Whole days and weeks follow the calendar, so that `1d` may have 23 or 25 hours."""
    span = parse_duration(length, "length")
    in_days = isinstance(length, str) and re.fullmatch(r"\d+\s*[dw]\w*", length.strip().lower())
    return pd.DateOffset(days=span.days) if in_days else span


def parse_pipe_length(length: str | float) -> float:
    """In metres. A plain number is in kilometres."""
    found = re.fullmatch(r"(\d*\.?\d+)\s*(km|mi|m)?", str(length).strip().lower())
    metres = float(found[1]) * _METRES[found[2] or "km"] if found else 0.0
    if metres < 1:
        problem, remedy = "is not a length of 1 m or more", "Write it as 20km or 500m."
        raise InputError(Fault(problem, remedy, attribute="max_pipe_length", value=repr(length)))
    return metres


def require_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        remedy = f"Use {' or '.join(map(repr, choices))}."
        raise InputError(Fault("is unknown", remedy, attribute=name, value=repr(value)))
