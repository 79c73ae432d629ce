"""Places time series on one horizon, and resamples them so that energy is conserved."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats, Ints
from moegf.dataset.schema import Field
from moegf.errors import Fault, InputError

HOUR = 3_600_000_000_000  # times are integer nanoseconds since 1970, in UTC


@dataclass(frozen=True, eq=False)
class Steps:
    """Step starts as a reader gave them, and their lengths if it knows them."""

    starts: pd.Index
    hours: Any = None

    @property
    def dated(self) -> bool:
        return isinstance(self.starts, pd.DatetimeIndex)

    @property
    def numbered(self) -> bool:
        return not self.dated and not isinstance(self.starts, pd.TimedeltaIndex)


@dataclass(frozen=True, eq=False)
class Series:
    field: Field
    frame: pd.DataFrame
    steps: Steps
    relative: bool
    file: str


@dataclass(frozen=True)
class Spans:
    """Increasing intervals that do not overlap."""

    starts: Ints
    ends: Ints

    @classmethod
    def between(cls, edges: Ints) -> "Spans":
        return cls(edges[:-1], edges[1:])

    @property
    def edges(self) -> Ints:
        return np.union1d(self.starts, self.ends)


def to_utc(times: pd.DatetimeIndex, zone: tzinfo) -> Ints:
    """Naive times are clock times in `zone`; the hour that a 25-hour day repeats is in order."""
    if times.tz is None:
        summer = ~times.duplicated() & (times >= pd.DatetimeIndex(times.to_series().cummax()))
        placed = times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        if placed.hasnans:
            problem = f"does not exist in {zone}, where the clocks went forward"
            remedy = "Remove the row, or give the zone that the times are in, such as +10:00."
            raise InputError(
                Fault(problem, remedy, attribute="time", value=str(times[placed.isna()][0]))
            )
        times = placed
    return np.asarray(times.as_unit("ns").asi8)


def spans_from(starts: Ints, hours: Any, zone: tzinfo, lone: int) -> Spans:
    """Each row lasts `hours`, else until the next; a `lone` row lasts that many nanoseconds."""
    spacing = np.diff(starts)
    if (spacing <= 0).any():
        time = show_time(starts[1:][spacing <= 0][0], zone)
        remedy = "Give each time once and in order. If the clocks went back, set the time zone."
        raise InputError(Fault("is repeated or out of order", remedy, attribute="time", value=time))
    ends = np.append(starts[1:], starts[-1] + (spacing[-1] if len(spacing) else lone))
    if hours is not None:
        lengths = np.broadcast_to(np.asarray(hours, dtype=np.float64), starts.shape)
        stated = starts + np.round(np.nan_to_num(lengths) * 3.6e6).astype(np.int64) * 1_000_000
        stated[:-1] = np.where(np.abs(stated - ends)[:-1] < 1e9, ends[:-1], stated[:-1])
        if (stated[:-1] > ends[:-1]).any() or (lengths <= 0).any():
            problem = "must be above 0, and end no later than the next step starts"
            raise InputError(Fault(problem, "Correct it or leave it out.", attribute="step_length"))
        ends = np.where(np.isnan(lengths), ends, stated)
    return Spans(starts, ends)


def overlay(below: Floats, values: Floats, spans: Spans, edges: Ints, relative: bool) -> Floats:
    """Lay rows of `values` over `below`, whose `edges` include those of `spans`."""
    row = np.searchsorted(spans.starts, edges[:-1], side="right") - 1
    inside = (row >= 0) & (edges[:-1] < spans.ends[row])
    above = np.where(inside[:, None], values[row], np.nan)
    with np.errstate(invalid="ignore"):
        laid = np.where(above == 0, 0, above * below) if relative else above
    return np.where(np.isnan(above), below, laid)


def resample(values: Floats, fine: Ints, coarse: Ints, *, least: bool = False) -> Floats:
    """The mean over time in each coarse step, which conserves the integral; or the least value."""
    if len(fine) == len(coarse):
        return values
    first = np.searchsorted(fine, coarse[:-1])
    low, high = np.minimum.reduceat(values, first), np.maximum.reduceat(values, first)
    if least:
        return low
    with np.errstate(invalid="ignore"):
        total = np.add.reduceat(values * np.diff(fine)[:, None], first)
    return np.where(low == high, low, total / np.diff(coarse)[:, None])


def show_time(time: int, zone: tzinfo) -> str:
    return pd.Timestamp(time, tz="UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")
