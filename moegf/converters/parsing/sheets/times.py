"""Dates and times as people type them."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from dateutil import parser

from moegf.converters.core.timeline import to_utc
from moegf.converters.parsing.sheets.names import END_COLUMNS, TIME_COLUMNS
from moegf.converters.parsing.sheets.table import Cell, Column, Table, header_text
from moegf.dataset.zones import zone_of
from moegf.errors import Fault, InputError

_NUMERIC_DATE = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?(?: ?([ap])m)?", re.IGNORECASE)
_NUMBER = re.compile(r"\d{1,10}([.,]\d+)?", re.ASCII)
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "AEST": 10, "AEDT": 11, "CET": 1, "CEST": 2}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (25569, 80000)  # 1970 to 2119
_UNIX_SECONDS = (5e8, 5e9)
_REMEDY = "Write it as 2019-08-09 06:00."


def time_columns(table: Table) -> list[Column]:
    """The column that holds the times, or the two that hold dates and times of day."""
    day, clock = table.find("date"), table.find("time")
    if day and clock:
        return [day, clock]
    found = table.find(*TIME_COLUMNS)
    return [found] if found else []


def read_times(table: Table, date_order: str | None, day: Callable[[], datetime]) -> pd.Index:
    """Each row's time, time since the start, or step number. `day` dates bare times of day."""
    *dates, column = time_columns(table)
    texts = [_text(cell) for cell in column.cells]
    if dates:
        days = [_text(cell).removesuffix(" 00:00:00") for cell in dates[0].cells]
        texts = [f"{date} {clock}" for date, clock in zip(days, texts, strict=True)]
    if all(_NUMBER.fullmatch(text) for text in texts):
        return _from_numbers(table, column, np.array([float(t.replace(",", ".")) for t in texts]))
    if all(_CLOCK.fullmatch(text) for text in texts):
        stamps = _from_clock(texts, day())
    else:
        stamps = _from_dates(table, texts, date_order)
    return _index_of(table, column, stamps)


def is_interval_ending(table: Table) -> bool:
    return time_columns(table)[-1].key in END_COLUMNS


def _text(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return str(_to_second(cell))
    if isinstance(cell, time):
        return cell.strftime("%H:%M:%S")
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return header_text(cell).removeprefix("'")


def _to_second(stamp: datetime) -> datetime:
    """Spreadsheets hold times as fractions of a day, a little off."""
    if stamp.tzinfo:  # from a data frame, and exact
        return stamp
    return (min(stamp, datetime(9999, 1, 1)) + timedelta(seconds=0.5)).replace(microsecond=0)


def _from_numbers(table: Table, column: Column, numbers: Any) -> pd.Index:
    low, high = numbers.min(), numbers.max()
    counted = column.key in ("step", "hour") or column.unit.lower() in ("h", "min", "s")
    if not counted and _SPREADSHEET_DAYS[0] <= low <= high <= _SPREADSHEET_DAYS[1]:
        stamps = [_SPREADSHEET_EPOCH + timedelta(minutes=round(n * 1440)) for n in numbers]
        return _index_of(table, column, stamps)
    if not counted and _UNIX_SECONDS[0] <= low <= high <= _UNIX_SECONDS[1]:
        return pd.to_datetime(numbers, unit="s", utc=True)
    if not counted and all(re.fullmatch(r"(19|20)\d{6}", f"{n:.0f}") for n in numbers):
        return _index_of(table, column, _from_dates(table, [f"{n:.0f}" for n in numbers], None))
    if high < 1e6 and counted and column.key != "step":
        from_one = column.key == "hour" and low == 1
        return pd.to_timedelta(
            numbers - from_one,
            unit=column.unit.lower() if column.unit.lower() in ("min", "s") else "h",
        ).round("s")
    if high >= 1e6 or (numbers % 1).any():
        problem = "holds numbers that are neither dates nor step numbers"
        raise InputError(
            Fault(problem, "Give dates, or name the column `hour`.", table.file, "", column.header)
        )
    return pd.Index(numbers.astype(np.int64) - int(low == 1))


def _from_clock(texts: list[str], day: datetime) -> list[datetime]:
    stamps: list[datetime] = []
    for found in filter(None, map(_CLOCK.fullmatch, texts)):
        hour = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
        clock = timedelta(hours=hour, minutes=int(found[2]), seconds=int(found[3] or 0))
        if stamps and day + clock < stamps[-1] - timedelta(hours=1):  # past midnight
            day += timedelta(days=1)
        stamps.append(day + clock)
    return stamps


def _from_dates(table: Table, texts: list[str], date_order: str | None) -> list[datetime]:
    numeric = next(filter(None, map(_NUMERIC_DATE.match, texts)), None)
    orders = [date_order or "dmy"]
    if numeric and not date_order and numeric[2] != ".":
        orders.append("mdy")
    readings = [[_parse(text, order) for text in texts] for order in orders]
    whole = [[stamp for stamp in stamps if stamp] for stamps in readings if all(stamps)]
    if not whole:
        k = max(stamps.index(None) for stamps in readings)
        raise InputError(
            Fault("is not a time", _REMEDY, table.at(k), "", "time", repr(texts[k][:60]))
        )
    if len(whole) == 1 or whole[0] == whole[1]:
        return whole[0]
    # Hourly rows that pass midnight jump by a month when day and month are swapped.
    steady = [stamps for stamps in whole if _longest_gap(stamps) < timedelta(days=1)]
    if len(steady) == 1:
        return steady[0]
    remedy = "Give --date-order dmy or mdy, or write it as 2019-08-09."
    fault = Fault(
        "may have the day or the month first", remedy, table.at(0), "", "time", repr(texts[0])
    )
    raise InputError(fault)


def _longest_gap(stamps: list[datetime]) -> timedelta:
    clocks = sorted(stamp.replace(tzinfo=None) for stamp in stamps)
    return max((b - a for a, b in pairwise(clocks)), default=timedelta(0))


def _parse(text: str, order: str) -> datetime | None:
    if numeric := _NUMERIC_DATE.match(text):
        day, month = (numeric[1], numeric[3]) if order == "dmy" else (numeric[3], numeric[1])
        century = "" if len(numeric[4]) == 4 else "20" if numeric[4] < "70" else "19"
        if int(month) > 12:
            return None
        text = f"{century}{numeric[4]}-{month:0>2}-{day:0>2}{text[numeric.end() :]}"
    text, midnights = re.subn(r"(?<=[ T])24:00(?=(:00)?($|[^:\d]))", "00:00", text)
    try:
        try:
            stamp = datetime.fromisoformat(text)
        except ValueError:
            stamp = _parse_freely(text)
        return stamp + timedelta(days=midnights) if 1900 <= stamp.year <= 2150 else None
    except (ValueError, ArithmeticError):
        return None


def _parse_freely(text: str) -> datetime:
    """dateutil fills what is missing from a default, so two defaults show an incomplete date."""
    text = re.sub(r"(?:UTC|GMT)(?=[+-])", "", text[:80])  # which dateutil would turn around
    year_first = bool(re.match(r"\d{4}", text))
    first, second = (
        parser.parse(text, default=default, dayfirst=not year_first, tzinfos=_offset_of)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if first != second or (year_first and re.match(r"\d{4}\D(1[3-9]|[23]\d)\D", text)):
        raise ValueError(text)
    first.utcoffset()  # raises if it is a day or more
    return first


def _offset_of(name: str | None, offset: int | None) -> int | None:
    if name and offset is None and name not in _ZONE_HOURS:
        raise ValueError(name)
    return _ZONE_HOURS[name] * 3600 if name and offset is None else offset


def _index_of(table: Table, column: Column, stamps: list[datetime]) -> pd.DatetimeIndex:
    aware = [stamp.tzinfo is not None for stamp in stamps]
    if all(aware):
        return pd.DatetimeIndex([stamp.astimezone(UTC) for stamp in stamps])
    if any(aware):
        problem, where = (
            "some times have an offset and some have none",
            table.at(aware.index(False)),
        )
        raise InputError(Fault(problem, "Give it for all or none.", where))
    index, named = pd.DatetimeIndex(stamps), column.unit
    if named.lower() in ("", "local") or re.search("(?i)yy|hh", named):
        return index
    zone = zone_of(f"+{_ZONE_HOURS[named.upper()]}" if named.upper() in _ZONE_HOURS else named)
    return pd.to_datetime(to_utc(index, zone), utc=True)
