"""Chooses the steps of a case from its series and from what the user asked for."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from moegf.arrays import Ints
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.timeline import (
    HOUR,
    Spans,
    Steps,
    numbered_spans,
    show_period,
    show_time,
    spans_from,
    to_utc,
)
from moegf.dataset import limits
from moegf.dataset.normalise import DEFAULT_START
from moegf.errors import Fault, InputError, raise_if_any

_DEMANDS = ("load_p", "demand_flow")


@dataclass(frozen=True)
class Horizon:
    edges: Ints  # of the case's steps
    spans: dict[Steps, Spans]  # where the rows of each series lie
    zone: tzinfo
    chosen: bool  # by --start or --length
    moved: bool  # to start elsewhere than the inputs do

    def __str__(self) -> str:
        return show_period(self.edges[0], self.edges[-1], self.zone)


def choose_horizon(draft: Draft, options: ReadOptions, zone: tzinfo) -> Horizon:
    placing = _Placing(draft, options, zone)
    native = placing.native_edges()
    first = int(native[0]) if placing.start is None else placing.start
    moved = bool(first != native[0])
    if not draft.series and not native[0] <= first < native[-1]:
        native = native - native[0] + first
    last = int(native[-1]) if options.length is None else _end(first, options.length, zone)
    if not native[0] <= first < last <= native[-1]:
        placing.require_covered(first, last)
        native = placing.extended(native, first, last)
    elements = sum(len(table) for table in draft.tables.values())
    if options.step is None:
        edges = np.union1d(native[(native > first) & (native < last)], [first, last])
    else:
        limits.require_cells((last - first) // placing.step, elements)
        edges = np.append(np.arange(first, last, placing.step), last)
        if (last - first) % placing.step:
            draft.note(f"The last step is shorter: {(last - edges[-2]) / HOUR:g} h.")
    limits.require_cells(len(edges) - 1, elements)
    chosen = options.start is not None or options.length is not None
    horizon = Horizon(edges, placing.spans, zone, chosen, moved)
    if not placing.spans and len(edges) == 2:
        draft.note(
            f"No input varies in time, so the case is one step of {(last - first) / HOUR:g} h."
        )
    if not chosen and any(s.starts[0] < first or s.ends[-1] > last for s in placing.spans.values()):
        draft.note(f"Rows of series outside the horizon, {horizon}, are left out.")
    return horizon


def _end(first: int, length: pd.Timedelta | pd.DateOffset, zone: tzinfo) -> int:
    """Whole days follow the calendar, so that one may have 23 or 25 hours."""
    if isinstance(length, pd.Timedelta):
        return first + int(length.value)
    clock = pd.Timestamp(first, tz="UTC").tz_convert(zone).tz_localize(None) + length
    return int(clock.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").value)


class _Placing:
    """Where in time the rows of a draft's series lie."""

    def __init__(self, draft: Draft, options: ReadOptions, zone: tzinfo) -> None:
        self.draft, self.zone = draft, zone
        self.step = HOUR if options.step is None else int(options.step.value)
        self.start = None
        if options.start is not None:
            self.start = int(to_utc(pd.DatetimeIndex([options.start]), zone)[0])
        self.spans: dict[Steps, Spans] = {}
        self._place_all()

    @property
    def _stated(self) -> Spans | None:
        return self.spans.get(self.draft.steps) if self.draft.steps else None

    def native_edges(self) -> Ints:
        """The steps that an input states, else all the series' own."""
        if not self.spans:
            return self._first_step()
        # One stated step is a snapshot, which yields to any longer series.
        is_snapshot = all(len(spans.starts) == 1 for spans in self.spans.values())
        covered = self._covered()
        if self._stated and (len(self._stated.starts) > 1 or is_snapshot or not covered):
            return self._stated.edges
        first, last = covered or (0, 0)
        if last <= first:
            problem = (
                f"the demand series share no time: one ends at {show_time(last, self.zone)} and "
                f"another starts at {show_time(first, self.zone)}"
            )
            raise InputError(Fault(problem, "Give series of the same period."))
        edges = self._series_edges()
        return edges[(edges >= first) & (edges <= last)]

    def extended(self, native: Ints, first: int, last: int) -> Ints:
        """Steps for a period beyond the native ones."""
        if self._has_demand_series():
            edges = self._series_edges()
            return np.union1d(native, edges[(edges < native[0]) | (edges > native[-1])])
        step = int(native[-1] - native[-2])
        limits.require_cells((last - first) // step, 1)
        before, after = np.arange(first, native[0], step), np.arange(native[-1], last, step)
        return np.concatenate([before, native[:-1], after, [max(last, native[-1])]])

    def require_covered(self, first: int, last: int) -> None:
        low, high = self._covered() or (first, last)
        if first >= last or (self._has_demand_series() and not (low <= first and last <= high)):
            asked = show_time(first, self.zone)
            asked += f" to {show_time(last, self.zone)}" if last > first else ""
            problem = f"the series cover {show_period(low, high, self.zone)}, not {asked}"
            raise InputError(
                Fault(problem, "Choose --start and --length within that, or add rows.")
            )

    def _first_step(self) -> Ints:
        first = DEFAULT_START.tz_localize(self.zone).value if self.start is None else self.start
        return np.array([first, first + self.step])

    def _has_demand_series(self) -> bool:
        return any(series.field.name in _DEMANDS for series in self.draft.series)

    def _series_edges(self) -> Ints:
        placed = {series.steps for series in self.draft.series if series.steps in self.spans}
        return np.unique(np.concatenate([self.spans[steps].edges for steps in placed]))

    def _covered(self) -> tuple[int, int] | None:
        """The time that all demand series cover; without any, that some series does."""
        placed = [series for series in self.draft.series if series.steps in self.spans]
        demands = [series for series in placed if series.field.name in _DEMANDS]
        reach: dict[object, tuple[int, int]] = {}
        for series in demands or placed:
            first, last = self.spans[series.steps].starts[0], self.spans[series.steps].ends[-1]
            for key in [(series.field.name, id_) for id_ in series.frame] if demands else [""]:
                before = reach.get(key, (first, last))
                reach[key] = min(first, before[0]), max(last, before[1])
        if not reach:
            return None
        return max(first for first, _ in reach.values()), min(last for _, last in reach.values())

    def _place_all(self) -> None:
        """Dated rows go first, since the others count from the start of the horizon they give."""
        stated = self.draft.steps
        files = ({stated: ""} if stated else {}) | {s.steps: s.file for s in self.draft.series}
        faults: list[Fault] = []
        base = None
        for steps in sorted(files, key=lambda s: (not s.dated, s is not stated, s.numbered)):
            if base is None and self.spans and not steps.dated:
                base = self.native_edges()
                if self.start is not None and base[0] < self.start < base[-1]:
                    base = np.append(self.start, base[base > self.start])
            try:
                self.spans[steps] = (
                    self._dated(steps) if steps.dated else self._undated(steps, base)
                )
            except InputError as error:
                faults += error.in_file(files[steps]).faults
        raise_if_any(dict.fromkeys(faults))

    def _dated(self, steps: Steps) -> Spans:
        if steps.starts.tz is None and "timezone" not in self.draft.attrs:
            self.draft.note("Times without a zone are read as UTC; --timezone sets the zone.")
        known = self._stated or next(iter(self.spans.values()), None)
        lone = int(known.ends[0] - known.starts[0]) if known else self.step
        spans = spans_from(to_utc(steps.starts, self.zone), steps.hours, self.zone, lone)
        if steps.hours is not None:
            return spans
        if self._stated and np.array_equal(self._stated.starts, spans.starts):
            return self._stated
        lengths = spans.ends - spans.starts
        if lengths.min() < lengths.max():
            longest = show_time(spans.starts[lengths.argmax()], self.zone)
            self.draft.note(
                f"Rows are unevenly spaced and each lasts until the next: that of {longest} "
                f"({self.zone}) for {lengths.max() / HOUR:g} h."
            )
        return spans

    def _undated(self, steps: Steps, base: Ints | None) -> Spans:
        if base is None:
            base = self._first_step()
            if self.start is None:
                day = f"{DEFAULT_START:%Y-%m-%d}"
                self.draft.note(f"The series have no dates, so they start on {day}; see --start.")
            if steps.numbered and steps.hours is None:
                self.draft.note(f"Numbered steps last {self.step / HOUR:g} h each; see --step.")
        if steps.numbered:
            return numbered_spans(steps, base, self.zone)
        starts = base[0] + steps.starts.as_unit("ns").asi8
        return spans_from(starts, steps.hours, self.zone, int(base[-1] - base[-2]))
