"""Tables that a publisher issues with fixed columns, by which they are recognised."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.cells import NumberReader
from moegf.converters.parsing.sheets.files import DELIMITERS, decode
from moegf.converters.parsing.sheets.table import Column, Table
from moegf.converters.parsing.sheets.times import read_times
from moegf.dataset.spelling import did_you_mean
from moegf.errors import Fault, InputError, raise_if_any

_MARKET_ZONE = "Australia/Brisbane"  # market time is UTC+10 all year
_HEAD_BYTES = 8192
_LARGEST = 1e12
_PADDING = " \t\u200b\ufeff\x1a"
_PUBLISHED_TIMES = ("%d %b %Y %H:%M:%S", "%d %b %Y", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M:%S")

Rows = list[tuple[int, list[str]]]  # each with its line number


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns that are read, as lists of names parted by spaces."""

    name: str
    marks: str  # a header with all these columns is of this layout
    texts: str = ""
    numbers: str = ""
    times: str = ""
    blanks: str = ""  # may have empty cells
    others_are_numbers: bool = False
    date_order: str | None = None

    def is_header(self, cells: Iterable[str]) -> bool:
        return set(map(_key, self.marks.split())) <= set(map(_key, cells))

    def spelt(self, cells: Iterable[str]) -> list[str]:
        """The headers, with the layout's own spelling for those that it knows."""
        own = {_key(name): name for name in f"{self.texts} {self.numbers} {self.times}".split()}
        return [own.get(_key(cell), cell.lower()) for cell in cells]


def layout_of(source: object, layouts: Sequence[Layout]) -> Layout | None:
    """The first layout whose marks all stand in one line near the top of the file."""
    if not isinstance(source, Path) or not source.is_file():
        return None
    with source.open("rb") as file:
        head = file.read(_HEAD_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
    lines = [re.split(f"[{DELIMITERS}]", line) for line in head.splitlines()]
    marked = (one for one in layouts if any(map(one.is_header, lines)))
    return next(marked, None)


def read_published(
    paths: Iterable[Path], layouts: Sequence[Layout], options: ReadOptions, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """By layout, the rows of all its files, indexed by file and line. Times are market time."""
    frames: dict[str, list[pd.DataFrame]] = {}
    faults: list[Fault] = []
    for path in paths:
        if layout := layout_of(path, layouts):
            try:
                frames.setdefault(layout.name, []).append(_read(path, layout, options, notes))
            except InputError as error:
                faults += error.in_file(path).faults
    raise_if_any(faults)
    return {name: pd.concat(parts) for name, parts in frames.items()}


def assume_market_conventions(case: Draft) -> None:
    case.attrs.setdefault("timezone", _MARKET_ZONE)
    case.attrs.setdefault("currency", "AUD")


def in_market_time(time: pd.Timestamp) -> pd.Timestamp:
    return time.tz_convert("+10:00") if time.tz else time.tz_localize("+10:00")


def refuse_rows(frame: pd.DataFrame, bad: pd.Series, column: str, problem: str) -> None:
    raise_if_any(
        Fault(problem, "Correct the row.", str(where), attribute=column, value=str(value))
        for where, value in frame.loc[bad.to_numpy(), column].items()
    )


def _key(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.lower())


def _read(path: Path, layout: Layout, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    text = unicodedata.normalize("NFKC", decode(path, options.encoding, notes))
    headers, rows, delimiter = _split(text, layout)
    texts, numbers, times = layout.texts.split(), layout.numbers.split(), layout.times.split()
    if layout.others_are_numbers:
        numbers += [header for header in headers if header not in ("", *texts, *numbers, *times)]
    _require_shape(path, layout, headers, rows, [*texts, *numbers, *times])
    at = {header: k for k, header in enumerate(headers)}
    frame = pd.DataFrame(
        {name: [cells[at[name]] for _, cells in rows] for name in (*texts, *numbers, *times)},
        index=[f"{path}, row {line}" for line, _ in rows],
        dtype=object,
    )
    reader = NumberReader(set(frame[numbers].to_numpy().ravel()), delimiter, options.decimal)
    faults: list[Fault] = []
    for name in list(frame):
        needed = name in f"{layout.texts} {layout.numbers} {layout.times}".split()
        needed &= name not in layout.blanks.split()
        try:
            if name in numbers:
                frame[name] = _numbers(frame[name], reader, needed)
            elif name in times:
                order = options.date_order or layout.date_order
                frame[name] = _times(frame[name], order, path, [line for line, _ in rows])
            elif needed:
                refuse_rows(frame, frame[name] == "", name, "is empty")
        except InputError as error:
            faults += error.faults
    raise_if_any(faults)
    return frame


def _split(text: str, layout: Layout) -> tuple[list[str], Rows, str]:
    """The header and the rows below it, with the delimiter that reveals the header."""
    for delimiter in DELIMITERS:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, [c.strip(_PADDING) for c in cells]) for cells in reader]
        except csv.Error:
            continue
        for k, (_, cells) in enumerate(rows[:100]):
            if layout.is_header(cells):
                below = [(n, row) for n, row in rows[k + 1 :] if any(row) and row != cells]
                kept = [row for row in below if not row[1][0].startswith("#")]
                return layout.spelt(cells), kept, delimiter
    raise InputError(Fault(f"is not valid CSV of {layout.name}", "Check its quotes."))


def _require_shape(
    path: Path, layout: Layout, headers: list[str], rows: Rows, wanted: list[str]
) -> None:
    again = "Save or download it again."
    faults = [
        Fault(
            f"{layout.name} must have this column once, not {headers.count(name)} times",
            did_you_mean(name, set(headers) - set(wanted)) + again,
            attribute=name,
        )
        for name in dict.fromkeys(wanted)
        if headers.count(name) != 1
    ]
    width = max(k + 1 for k, header in enumerate(headers) if header)
    faults += [
        Fault(f"has {len(cells)} cells under {width} headers", again, f"{path}, row {line}")
        for line, cells in rows
        if len(cells) < width or any(cells[width:])
    ]
    if wanted and not rows:
        faults.append(Fault(f"has the header of {layout.name} but no rows", again))
    raise_if_any(faults)


def _numbers(cells: pd.Series, reader: NumberReader, needed: bool) -> pd.Series:
    values: dict[str, float] = {}
    remedies: dict[str, str] = {}
    for cell in set(cells):
        try:
            values[cell] = value = reader.read(cell)
            if abs(value) > _LARGEST or (needed and np.isnan(value)):
                remedies[cell] = "Give a finite number."
        except ValueError as error:
            remedies[cell] = str(error)
    raise_if_any(
        Fault("is not a number", remedies[cell], str(where), "", str(cells.name), repr(cell[:60]))
        for where, cell in cells.items()
        if cell in remedies
    )
    return cells.map(values).astype(np.float64)


def _times(cells: pd.Series, order: str | None, path: Path, lines: list[int]) -> pd.DatetimeIndex:
    for form in _PUBLISHED_TIMES:  # far faster than trying every spelling
        times = pd.DatetimeIndex(pd.to_datetime(cells, format=form, errors="coerce"))
        if ((times.year >= 1900) & (times.year <= 2150)).all():
            return times.as_unit("ns").tz_localize("+10:00")
    line_of = dict(zip(cells, lines, strict=True))
    table = Table("", str(path), [Column("time", list(line_of))], list(line_of.values()))
    try:
        read = read_times(table, order, datetime.now)
    except InputError as error:
        raise InputError(*(replace(f, attribute=str(cells.name)) for f in error.faults)) from None
    if not isinstance(read, pd.DatetimeIndex) or min(map(len, line_of)) < len("1/1/19"):
        fault = Fault("holds no dates", "Write them as 30 May 2025.", attribute=str(cells.name))
        raise InputError(fault)
    read = read.tz_localize("+10:00") if read.tz is None else read.tz_convert("+10:00")
    return read.as_unit("ns")[pd.Index(line_of).get_indexer(pd.Index(cells))]
