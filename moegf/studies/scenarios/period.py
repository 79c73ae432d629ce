"""The steps that a change lasts for, from times as people type them."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd

from moegf.converters.core.options import parse_duration
from moegf.converters.core.timeline import to_utc
from moegf.converters.parsing.sheets.cells import read_text
from moegf.converters.parsing.sheets.table import Cell, Column, Table
from moegf.converters.parsing.sheets.times import read_times
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.errors import InputError

_REMEDY = "Write it as 16:00, as 2019-08-09 16:00, or as 10h after the first step."
_CLOCK = re.compile(r"\d{1,2}(:\d\d){1,2}( ?[ap]m)?", re.IGNORECASE)


class Periods:
    """Raises ValueError with the remedy."""

    def __init__(self, case: View) -> None:
        self._edges = step_edges(case)

    def steps(self, begins: tuple[Cell, str], ends: tuple[Cell, str]) -> tuple[int, int]:
        """The steps that the period touches. Each end is a cell and its column's unit."""
        edges = self._edges
        first, last = self._period(begins, ends)
        if first >= edges[-1] or last <= edges[0]:
            raise ValueError(f"Give times within the case, which runs {self.words(0, -1)}.")
        if last <= first:
            raise ValueError("Let it end after it begins.")
        start = max(int(edges.searchsorted(first, side="right")) - 1, 0)
        return start, min(int(edges.searchsorted(last)), len(edges) - 1)

    def hours_beyond(self, begins: tuple[Cell, str], ends: tuple[Cell, str]) -> float:
        """How much of the period lies outside the horizon."""
        first, last = self._period(begins, ends)
        inside = min(last, self._edges[-1]) - max(first, self._edges[0])
        return float((last - first - inside) / pd.Timedelta(hours=1))

    def _period(
        self, begins: tuple[Cell, str], ends: tuple[Cell, str]
    ) -> tuple[pd.Timestamp, pd.Timestamp]:
        edges = self._edges
        first = edges[0] if begins[0] == "" else self._time(*begins, after=edges[0])
        soon = max(first, edges[0]) + pd.Timedelta(seconds=1)
        return first, edges[-1] if ends[0] == "" else self._time(*ends, after=soon)

    def words(self, start: int, stop: int) -> str:
        return f"from {self._edges[start]:%Y-%m-%d %H:%M} until {self._edges[stop]:%Y-%m-%d %H:%M}"

    def _time(self, cell: Cell, unit: str, after: pd.Timestamp) -> pd.Timestamp:
        text = read_text(cell)
        if unit.lower() in ("h", "min", "d"):
            text += unit
        if re.fullmatch(r"0+\s*(h|min|d)", text):
            return self._edges[0]
        if text[-1].isalpha():
            with suppress(InputError):
                return self._edges[0] + parse_duration(text.replace(",", "."), "")
        text = re.sub(r"(?i)^(\d{1,2})( ?[ap]m)$", r"\1:00\2", text)
        cell = cell if isinstance(cell, time | timedelta | datetime) else text
        if isinstance(cell, time | timedelta) or _CLOCK.fullmatch(text):
            # A time of day is the first such that can be meant.
            days = (after.tz_localize(None) + pd.Timedelta(days=k) for k in (0, 1))
            readings = [t for day in days for t in self._read(cell, unit, "dmy", day) if t >= after]
            readings = readings[:1]
        else:
            both = {t for order in ("dmy", "mdy") for t in self._read(cell, unit, order, after)}
            # Of 09/08/2019, the reading that lies within the horizon is meant.
            within = [t for t in both if self._edges[0] <= t <= self._edges[-1]]
            readings = within or list(both)
        if len(readings) > 1:
            raise ValueError("It may have the day or the month first: write it as 2019-08-09.")
        if not readings:
            raise ValueError(_REMEDY)
        return readings[0]

    def _read(self, cell: Cell, unit: str, order: str, day: pd.Timestamp) -> list[pd.Timestamp]:
        zone, midnight = self._edges.tz, datetime(day.year, day.month, day.day)
        table = Table("", "", [Column(f"time [{unit}]", [cell])], [0])
        with suppress(InputError):
            times = read_times(table, order, lambda: midnight)
            if isinstance(times, pd.DatetimeIndex):
                return [pd.Timestamp(np.int64(to_utc(times, zone)[0]), tz="UTC").tz_convert(zone)]
        return []
