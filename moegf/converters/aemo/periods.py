"""Reports often skip hours or months. Their rows are taken a gapless period at a time."""

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.timeline import to_utc
from moegf.converters.parsing.published import in_market_time
from moegf.dataset.spelling import first_few
from moegf.dataset.zones import zone_of
from moegf.errors import Fault, InputError

_MOST_LISTED = 5
_LONGEST_INTERVAL = 0.5  # h; the power market has settled every five minutes since October 2021

Period = tuple[pd.DataFrame, np.ndarray]  # rows by their start, and how many hours each lasts


def from_interval_ends(rows: pd.DataFrame) -> Period:
    """Rows whose stamps end their intervals. One that follows a gap is as long as the next."""
    spacing = rows.index.to_series().diff() / pd.Timedelta(hours=1)
    usual = max(_LONGEST_INTERVAL, spacing.min() if len(rows) > 2 else 0)
    hours = spacing.where(spacing <= usual).bfill().ffill().fillna(_LONGEST_INTERVAL).to_numpy()
    return rows.set_axis(rows.index - pd.to_timedelta(hours, unit="h").round("s")), hours


def wanted_period(
    case: Draft, options: ReadOptions, report: str, rows: pd.DataFrame, hours: float | np.ndarray
) -> Period:
    """The period in which the case starts, else the first: no demand is made up for a gap."""
    found = _gapless(rows, hours)
    start = _start(case, options)
    holding = [one for one in found if start is None or one[0].index[0] <= start < _end(one)]
    if not holding:
        spans = first_few([_span(one) for one in found], _MOST_LISTED)
        problem = f"{report} covers {spans}, not {start:%Y-%m-%d %H:%M} (market time)"
        raise InputError(Fault(problem, "Choose --start within that, or leave the report out."))
    if others := [_span(one) for one in found if one is not holding[0]]:
        case.note(
            f"{report} has gaps, and is read for {_span(holding[0])}. "
            f"--start chooses another period: {first_few(others, _MOST_LISTED)}."
        )
    return holding[0]


def _gapless(rows: pd.DataFrame, hours: float | np.ndarray) -> list[Period]:
    lengths = np.broadcast_to(hours, len(rows))
    spacing = (rows.index[1:] - rows.index[:-1]) / pd.Timedelta(hours=1)
    breaks = np.flatnonzero(~np.isclose(spacing, lengths[:-1])) + 1
    return [(rows.iloc[at], lengths[at]) for at in np.split(np.arange(len(rows)), breaks)]


def _start(case: Draft, options: ReadOptions) -> pd.Timestamp | None:
    """As the user chose it, else as an input states a horizon of several steps."""
    start = options.start
    if start is None and case.steps and case.steps.dated and len(case.steps.starts) > 1:
        start = case.steps.starts[0]
    if start is None:
        return None
    zone = zone_of(options.timezone or case.attrs["timezone"])
    return in_market_time(pd.Timestamp(to_utc(pd.DatetimeIndex([start]), zone)[0], tz="UTC"))


def _end(period: Period) -> pd.Timestamp:
    rows, hours = period
    return pd.Timestamp(rows.index[-1] + pd.Timedelta(hours=hours[-1])).round("s")


def _span(period: Period) -> str:
    return f"{period[0].index[0]:%Y-%m-%d %H:%M} to {_end(period):%Y-%m-%d %H:%M}"
