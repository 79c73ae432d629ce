"""Places time series on one horizon, and resamples them so that energy is conserved."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats, Ints
from moegf.dataset import limits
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
    _require_before_end(2 * int(starts[-1]) - int(starts[-2:][0]))
    ends = np.append(starts[1:], starts[-1] + (spacing[-1] if len(spacing) else lone))
    if hours is None:
        return Spans(starts, ends)
    lengths = _nanoseconds(hours, len(starts))
    stated = np.where(lengths > 0, starts + lengths, ends)
    if (apart := np.abs(stated - ends)[:-1] > HOUR / 3600).any():
        time = show_time(starts[apart.argmax()], zone)
        problem = f"differs from the time to the next step, first at {time}"
        raise InputError(Fault(problem, "Correct it or leave it out.", attribute="step_length"))
    return Spans(starts, np.append(ends[:-1], stated[-1]))


def numbered_spans(steps: Steps, base: Ints, zone: tzinfo) -> Spans:
    """Numbered rows take the steps whose edges are `base`, and more like the last of them."""
    numbers, step = np.asarray(steps.starts, dtype=np.int64), int(base[-1] - base[-2])
    limits.require_cells(int(numbers.max()), 1)
    if numbers[0] < 0 or (np.diff(numbers) <= 0).any():
        problem = "step numbers are repeated or out of order"
        raise InputError(Fault(problem, "Count them up from 0."))
    if steps.hours is None:
        _require_before_end(int(base[-1]) + step * int(numbers[-1]))
        edges = np.append(base, base[-1] + step * np.arange(1, numbers[-1] + 2))
        return Spans(edges[numbers], edges[numbers + 1])
    lengths = _nanoseconds(steps.hours, len(numbers))
    lengths = np.where(lengths > 0, lengths, step)
    starts = base[0] + numbers[0] * lengths[0] + np.cumsum(lengths) - lengths
    return spans_from(starts, lengths / HOUR, zone, step)


def _nanoseconds(hours: Any, count: int) -> Ints:
    """Step lengths to the millisecond; 0 where none is given."""
    lengths = np.broadcast_to(np.asarray(hours, dtype=np.float64), (count,))
    if (bad := (lengths < 1 / 3600) | (np.nancumsum(lengths) > 876_000)).any():
        problem, remedy = "is out of range", "Give 1 s or more, and under 100 years in all."
        raise InputError(Fault(problem, remedy, "", "", "step_length", f"{lengths[bad][0]:g} h"))
    return np.round(np.nan_to_num(lengths) * 3.6e6).astype(np.int64) * 1_000_000


def _require_before_end(time: int) -> None:
    if time > pd.Timestamp("2260-01-01").value:
        raise InputError(
            Fault("the steps run beyond the year 2260", "Check their times and length.")
        )


def overlay(
    below: Floats, values: Floats, spans: Spans, edges: Ints, *, relative: bool = False
) -> Floats:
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


def show_period(first: int, last: int, zone: tzinfo) -> str:
    return f"{show_time(first, zone)} to {show_time(last, zone)} ({zone})"


def show_time(time: int, zone: tzinfo) -> str:
    return pd.Timestamp(time, tz="UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")
