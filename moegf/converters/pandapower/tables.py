"""A pandapower net as checked tables of numbers, with its controllers' series laid over them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapower.columns import COLUMNS, HELPER, ID, OWN, UNLIMITED, Columns
from moegf.converters.pandapower.profiles import Profiles
from moegf.converters.pandapower.timed_draft import in_any_step
from moegf.errors import Fault

MOST_FAULTS_A_COLUMN = 10
_WORDS = {"true": 1.0, "false": 0.0, "": np.nan}
_LARGEST_INDEX = 2**53


@dataclass(frozen=True)
class Table:
    """The rows of one table. `frame` is a copy, as the controllers leave it in the first step."""

    name: str
    frame: pd.DataFrame
    profiles: Profiles

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, column: str) -> Any:
        """The column as a constant, so that a series of it in these rows is refused."""
        self.profiles.flatten(self.name, self.frame.index, column)
        return self.frame[column].to_numpy()

    @property
    def index(self) -> Ints:
        return self.frame.index.to_numpy()

    @property
    def ids(self) -> pd.Index:
        prefix = "" if self.name == "bus" else f"{self.name}_"
        ids = pd.Index([f"{prefix}{index}" for index in self.index], dtype=object)
        if ID not in self.frame:
            return ids
        stated = self.frame[ID].map(text_of)
        return ids.where((stated.isna() | stated.duplicated()).to_numpy(), stated.to_numpy())

    @property
    def helpers(self) -> Flags:
        return np.asarray(self[HELPER] == 1 if HELPER in self.frame else np.zeros(len(self), bool))

    def where(self, keep: Flags) -> "Table":
        return self if keep.all() else replace(self, frame=self.frame[keep])

    def timed(self, column: str) -> Floats:
        """The column shaped (step, row), for the caller that puts it into the case."""
        return self.profiles.take(self.name, self.frame[column], column)

    def over_time(self, column: str) -> Floats:
        """The column shaped (step, row), only to look at."""
        return self.profiles.over_time(self.name, self.frame[column], column)

    def flag(self, column: str) -> Flags:
        return np.asarray(self.timed(column) != 0)

    def dismiss(self) -> None:
        """These rows are left out, and their series with them."""
        self.profiles.dismiss(self.name, self.frame.index)

    def scaled(self, *columns: str) -> Floats:
        return np.asarray(sum(map(self.timed, columns)) * self.timed("scaling"))

    def limit(self, column: str) -> Floats:
        values = self.timed(column)
        return np.where(np.abs(values) >= UNLIMITED, np.copysign(np.inf, values), values)

    def faults(self, bad: Flags, column: str, problem: str, remedy: str) -> Iterator[Fault]:
        rows = np.flatnonzero(bad)
        for k in rows[:MOST_FAULTS_A_COLUMN]:
            element = f"{self.name} {self.index[k]}"
            if k == rows[0] and len(rows) > MOST_FAULTS_A_COLUMN:
                element += f" (one of {len(rows)})"
            yield Fault(problem, remedy, "", element, column, _shown(self.frame[column].iloc[k]))


def text_of(cell: object) -> str | None:
    if isinstance(cell, float | np.floating):
        return None if np.isnan(cell) else f"{cell:.15g}"
    return str(cell) if isinstance(cell, str | int | np.integer) else None


def _shown(cell: object) -> str:
    return repr(cell[:60]) if isinstance(cell, str) else text_of(cell) or ""


def read_tables(
    net: Mapping[str, Any], profiles: Profiles, faults: list[Fault]
) -> dict[str, Table]:
    """Every table that is converted, empty if the net lacks it."""
    tables = {}
    for name, columns in COLUMNS.items():
        table = Table(name, _indexed(name, net.get(name), faults), profiles)
        faults += profiles.strays(name, table.frame.index)
        tables[name] = _cleaned(table, columns, faults)
    for name, columns in COLUMNS.items():
        for column in columns.buses.split() if len(tables["bus"]) else ():
            table = tables[name]
            unknown = ~np.isin(table[column], tables["bus"].index) & np.isfinite(table[column])
            faults += table.faults(unknown, column, "no such bus", "Name a bus of the net.")
    return tables


def _indexed(name: str, frame: object, faults: list[Fault]) -> pd.DataFrame:
    empty = pd.DataFrame(index=pd.Index([], dtype=np.int64))
    if frame is None or (isinstance(frame, pd.DataFrame) and not len(frame)):
        return empty
    if not isinstance(frame, pd.DataFrame):
        faults.append(Fault("is not a table", "Save the net again.", element=repr(name)))
        return empty
    index, _ = numbers_of(pd.Series(frame.index.to_flat_index()))
    odd = ~(np.abs(index) < _LARGEST_INDEX) | (index != np.round(index))
    for bad, problem, labels in (
        (odd, "the index is not a whole number", frame.index),
        (pd.Index(index).duplicated(), "the index is used twice", frame.index),
        (frame.columns.duplicated(), "the column is there twice", frame.columns),
    ):
        if bad.any():
            remedy = "Correct it. A sheet has its column names in row 1 and its index in column A."
            faults.append(Fault(problem, remedy, element=f"{name} {labels[bad][0]}"))
            return empty
    return pd.DataFrame(frame, copy=True).set_axis(index.astype(np.int64)).rename(columns=str)


def _cleaned(table: Table, columns: Columns, faults: list[Fault]) -> Table:
    """With every column that is read: numbers, flags as 0 and 1, and texts."""
    frame = table.frame
    ones = ["in_service", *columns.factors.split()]
    needed = [*ones, *f"{columns.buses} {columns.positive} {columns.required}".split()]
    defaults = dict.fromkeys(columns.optional.split(), np.nan) | columns.defaults
    defaults |= {name: np.nan for name in table.profiles.driven(table.name) if name.startswith(OWN)}
    clean: dict[str, Any] = {}
    for column in (*needed, *defaults):
        values = np.full(len(table), 1.0 if column in ones else np.nan)
        if column in frame:
            values, unreadable = numbers_of(frame[column])
            faults += table.faults(unreadable, column, "is not a number", "Give a number.")
        values = table.profiles.first_step(table.name, column, frame.index, values)
        clean[column] = np.where(np.isnan(values), defaults.get(column, np.nan), values)
    for column in ("name", *columns.texts.split()):
        if column in frame or "changer" not in column:  # its absence marks version 2
            cells = frame.get(column, [None] * len(table))
            clean[column] = np.array([text_of(cell) for cell in cells], dtype=object)
    others = {column: frame[column] for column in frame if column not in clean}
    cleaned = replace(table, frame=pd.DataFrame(clean | others, index=frame.index))
    if len(table):
        faults += _value_faults(cleaned, frame, needed, columns)
    return cleaned


def _value_faults(
    table: Table, given: pd.DataFrame, needed: list[str], columns: Columns
) -> Iterator[Fault]:
    """Rows out of service may have gaps."""
    working = in_any_step(table.over_time("in_service"))
    for column in needed:
        checked = working | (column in columns.buses.split())
        missing = checked & ~np.isfinite(table.over_time(column)).all(axis=0)
        if missing.any() and column in given:
            missing &= ~numbers_of(given[column])[1]  # already reported
        yield from table.faults(missing, column, "is missing", "Give a finite value.")
        if column in (*columns.positive.split(), "parallel", "df"):
            bad = in_any_step(table.over_time(column) <= 0) & working
            yield from table.faults(bad, column, "is not above 0", "Correct it.")


def numbers_of(column: pd.Series) -> tuple[Floats, Flags]:
    """The values, and where a cell holds something else."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan), np.zeros(len(column), bool)
    values = [_number(cell) for cell in column.astype(object).where(column.notna(), np.nan)]
    return np.array(values, dtype=np.float64), np.array([v is None for v in values], dtype=bool)


def _number(cell: Any) -> float | None:
    try:
        return _WORDS[cell.strip().lower()]
    except (AttributeError, KeyError):
        pass
    try:
        return float(cell)
    except (OverflowError, TypeError, ValueError):
        return None
