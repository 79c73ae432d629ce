"""Chooses the steps of a case from its series and from what the user asked for."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from moegf.arrays import Ints
from moegf.converters.draft import Draft, ReadOptions
from moegf.converters.timeline import HOUR, Spans, Steps, show_time, spans_from, to_utc
from moegf.dataset import limits
from moegf.dataset.normalise import DEFAULT_START
from moegf.errors import Fault, InputError, raise_if_any

_DEMANDS = ("load_p", "demand_flow")


@dataclass(frozen=True)
class Horizon:
    edges: Ints  # of the case's steps
    spans: dict[Steps, Spans]  # where the rows of each series lie
    zone: tzinfo
    notes: list[str]


def choose_horizon(draft: Draft, options: ReadOptions, zone: tzinfo) -> Horizon:
    notes: list[str] = []
    start = (
        None if options.start is None else int(to_utc(pd.DatetimeIndex([options.start]), zone)[0])
    )
    chosen = options.step or draft.step
    step = None if chosen is None else chosen.value
    spans = _place_all(draft, start, step or HOUR, zone, notes)
    native = _native_edges(draft, spans, zone) if spans else None
    if native is not None and not draft.series and start is not None:
        native = native if native[0] <= start < native[-1] else native - native[0] + start
    if native is None:
        first = _undated_start(start, zone)
        native = np.array([first, first + (step or HOUR)])
        if options.length is None:
            notes.append(
                f"No input varies in time, so the case is one steady step of {(step or HOUR) / HOUR:g} h."
            )
        step = step or HOUR
    first = int(native[0]) if start is None else start
    last = int(native[-1]) if options.length is None else _end(first, options.length, zone)
    if last <= first or (draft.series and (first < native[0] or last > native[-1])):
        _require_covered(draft, spans, first, last, native, zone)
    elements = sum(len(table) for table in draft.tables.values())
    if step is None and not draft.series and last > native[-1]:
        step = int(native[-1] - native[-2])
    if step is None:
        edges = np.union1d(native[(native > first) & (native < last)], [first, last])
    else:
        limits.require_cells(-((first - last) // step), elements)
        edges = np.append(np.arange(first, last, step), last)
    limits.require_cells(len(edges) - 1, elements)
    return Horizon(edges, spans, zone, notes)


def _end(first: int, length: pd.Timedelta | pd.DateOffset, zone: tzinfo) -> int:
    """Whole days follow the calendar, so that one may have 23 or 25 hours."""
    if isinstance(length, pd.Timedelta):
        return first + int(length.value)
    clock = pd.Timestamp(first, tz="UTC").tz_convert(zone).tz_localize(None) + length
    return int(clock.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").value)


def _undated_start(start: int | None, zone: tzinfo) -> int:
    return int(DEFAULT_START.tz_localize(zone).value) if start is None else start


def _place_all(
    draft: Draft, start: int | None, step: int, zone: tzinfo, notes: list[str]
) -> dict[Steps, Spans]:
    files = {series.steps: series.file for series in draft.series}
    if draft.steps:
        files = {draft.steps: ""} | files
    spans: dict[Steps, Spans] = {}
    faults: list[Fault] = []
    base = None
    # Dated rows go first, since the others count from the start of the horizon that they give.
    for steps in sorted(files, key=lambda s: (not s.dated, s is not draft.steps, s.numbered)):
        if base is None and spans and not steps.dated:
            base = _native_edges(draft, spans, zone)
            if start is not None and base[0] < start < base[-1]:
                base = np.append(start, base[base > start])
        try:
            if steps.dated:
                lone = _lone_row(draft, spans, step)
                placed = spans_from(to_utc(steps.starts, zone), steps.hours, zone, lone)
                stated = spans.get(draft.steps) if draft.steps else None
                if stated and np.array_equal(stated.starts, placed.starts):
                    placed = stated
                elif steps.hours is None and len(set(np.diff(placed.starts))) > 1:
                    notes.append(_uneven_note(placed, zone))
                spans[steps] = placed
            elif base is None:
                origin = _undated_start(start, zone)
                spans[steps] = _place_undated(steps, np.array([origin, origin + step]), zone)
                notes += _undated_notes(steps, start, step)
            else:
                spans[steps] = _place_undated(steps, base, zone)
        except InputError as error:
            faults += error.in_file(files[steps]).faults
    raise_if_any(dict.fromkeys(faults))
    return spans


def _uneven_note(spans: Spans, zone: tzinfo) -> str:
    lengths = spans.ends - spans.starts
    k = int(lengths.argmax())
    return (
        f"Rows are unevenly spaced and each lasts until the next: that of "
        f"{show_time(spans.starts[k], zone)} ({zone}) for {lengths[k] / HOUR:g} h."
    )


def _lone_row(draft: Draft, spans: dict[Steps, Spans], step: int) -> int:
    """A series of one row lasts one step of the case."""
    known = spans.get(draft.steps) if draft.steps else next(iter(spans.values()), None)
    return step if known is None else int(known.ends[0] - known.starts[0])


def _undated_notes(steps: Steps, start: int | None, step: int) -> list[str]:
    notes = []
    if start is None:
        notes.append(
            f"The series have no dates, so the case starts on {DEFAULT_START:%Y-%m-%d}; --start sets it."
        )
    if steps.numbered and steps.hours is None:
        notes.append(f"Numbered steps last {step / HOUR:g} h each; --step sets their length.")
    return notes


def _place_undated(steps: Steps, base: Ints, zone: tzinfo) -> Spans:
    step = int(base[-1] - base[-2])
    if not steps.numbered:
        return spans_from(base[0] + steps.starts.as_unit("ns").asi8, steps.hours, zone, step)
    numbers = np.asarray(steps.starts, dtype=np.int64)
    limits.require_cells(int(numbers.max()), 1)
    if numbers[0] < 0 or (np.diff(numbers) <= 0).any():
        raise InputError(
            Fault("step numbers are repeated or out of order", "Count them up from 0.")
        )
    if steps.hours is not None:
        lengths = np.broadcast_to(np.asarray(steps.hours, dtype=np.float64), numbers.shape)
        lengths = np.where(np.isnan(lengths), step, np.round(lengths * 3.6e6) * 1e6).astype(
            np.int64
        )
        starts = base[0] + numbers[0] * lengths[0] + np.cumsum(lengths) - lengths
        return spans_from(starts, lengths / HOUR, zone, step)
    edges = np.append(base, base[-1] + step * np.arange(1, numbers[-1] + 2))
    return Spans(edges[numbers], edges[numbers + 1])


def _covered_by_demand(draft: Draft, spans: dict[Steps, Spans]) -> tuple[int, int] | None:
    """The time that every demand has a series for; without such series, that any series covers."""
    placed = [series for series in draft.series if series.steps in spans]
    demands = [series for series in placed if series.field.name in _DEMANDS]
    reach: dict[object, tuple[int, int]] = {}
    for series in demands or placed:
        first, last = spans[series.steps].starts[0], spans[series.steps].ends[-1]
        for key in [(series.field.name, id_) for id_ in series.frame] if demands else [None]:
            before = reach.get(key, (first, last))
            reach[key] = min(first, before[0]), max(last, before[1])
    if not reach:
        return None
    return max(first for first, _ in reach.values()), min(last for _, last in reach.values())


def _native_edges(draft: Draft, spans: dict[Steps, Spans], zone: tzinfo) -> Ints:
    """The steps that an input states, else all the series' own."""
    stated = spans.get(draft.steps) if draft.steps else None
    covered = _covered_by_demand(draft, spans)
    if stated is not None and (len(stated.starts) > 1 or covered is None or _is_one_step(spans)):
        return stated.edges
    first, last = covered or (0, 0)
    if last <= first:
        problem = (
            f"the demand series share no time: one ends at {show_time(last, zone)} and "
            f"another starts at {show_time(first, zone)}"
        )
        raise InputError(Fault(problem, "Give series of the same period."))
    edges = np.unique(
        np.concatenate([s.edges for steps, s in spans.items() if steps is not draft.steps])
    )
    return edges[(edges >= first) & (edges <= last)]


def _is_one_step(spans: dict[Steps, Spans]) -> bool:
    return all(len(rows.starts) == 1 for rows in spans.values())


def _require_covered(
    draft: Draft, spans: dict[Steps, Spans], first: int, last: int, native: Ints, zone: tzinfo
) -> None:
    low, high = _covered_by_demand(draft, spans) or (native[0], native[-1])
    if not low <= first < last <= high:
        asked = show_time(first, zone) + (f" to {show_time(last, zone)}" if last > first else "")
        problem = f"the series cover {show_time(low, zone)} to {show_time(high, zone)} ({zone}), not {asked}"
        raise InputError(Fault(problem, "Choose --start and --length within them, or add rows."))
