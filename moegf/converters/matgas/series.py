"""GasModels' time series: one value a row, at instants between which it changes linearly."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft
from moegf.converters.matgas import units
from moegf.converters.matlab.casefile import CaseFile
from moegf.converters.parsing.csv_records import csv_records
from moegf.converters.parsing.records import Records, as_id
from moegf.converters.parsing.text_files import file_matches
from moegf.dataset import limits
from moegf.errors import Fault, InputError, raise_if_any

_COLUMNS = ("timestamp", "component_type", "component_id", "parameter", "value")
_ENGLISH = re.compile(r"\A\W*+english\b", re.IGNORECASE)
_SWITCHES = ("status", "junction_type", "directionality", "flow_direction", "is_bidirectional")
_OFFSET = r":\d\d(?:\.\d+)?\s?(?:Z|[+-]\d\d:?\d\d)$"


@dataclass
class TimeSeries:
    file: str
    instants: pd.DatetimeIndex
    values: dict[tuple[str, str], pd.DataFrame]  # by table and column: instants by ids, in SI
    faults: list[Fault]
    used: set[tuple[str, str]] = field(default_factory=set)
    short: set[str] = field(default_factory=set)  # those that do not span all instants

    @property
    def starts(self) -> pd.DatetimeIndex:
        return self.instants[:-1]

    def overlay(self, table: Records, column: str, constant: Floats) -> Floats:
        """The column for each step between two instants, if the series has it."""
        if (given := self.values.get((table.name, column))) is None:
            return constant
        self.used.add((table.name, column))
        self.faults += [
            Fault(
                "is not in the matgas file", "Correct the id.", self.file, f"{table.name} {id_!r}"
            )
            for id_ in given.columns.difference(table.ids)
        ]
        limits.require_cells(len(self.instants), len(table), self.file)
        given = given.reindex(self.instants)
        if column in _SWITCHES:
            steps = given.ffill().iloc[:-1]
        else:
            steps = given.interpolate("time", limit_area="inside")
            steps = (steps.iloc[:-1] + steps.iloc[1:].to_numpy()) / 2
        if steps.isna().any(axis=None):
            self.short.add(f"{table.name} {column}")
        varied = steps.reindex(columns=table.ids).to_numpy()
        return np.where(np.isnan(varied), constant, varied)

    def finish(self, draft: Draft) -> None:
        hours = np.diff(self.instants.as_unit("ns").asi8) / 3.6e12
        draft.set_steps(self.starts, hours)
        draft.note("A step lies between two instants of the time series, and takes their mean.")
        if short := ", ".join(sorted(self.short)):
            draft.note(f"The matgas file's value holds where a series has none: {short}.")
        if unused := sorted(" ".join(key) for key in self.values.keys() - self.used):
            draft.note(f"Not used from the time series: {', '.join(unused)}.")


def read_series(path: Path, case: CaseFile, gas: units.Gas) -> TimeSeries:
    rows = csv_records(path, _COLUMNS, case.faults, numbered=True)
    rows.name = "row"
    customary = units.is_customary(case) or file_matches(path, _ENGLISH)
    scales = units.customary_scales(gas) if customary else {}
    long = pd.DataFrame(
        {
            "time": _times(rows),
            "table": [cell.lower() for cell in rows.text("component_type")],
            "column": [cell.lower() for cell in rows.text("parameter")],
            "id": [as_id(cell) for cell in rows.text("component_id")],
        }
    )
    repeated = long.duplicated() & long.time.notna()
    rows.refuse(repeated.to_numpy(), "parameter", "is given twice for this instant", "Keep one.")
    long["value"] = rows.numbers("value") * [scales.get(column, 1.0) for column in long.column]
    raise_if_any(case.faults)
    instants = pd.DatetimeIndex(long.time.unique()).sort_values()
    if len(instants) < 2:
        raise InputError(Fault("spans no time", "Give two or more instants.", str(path)))
    limits.require_cells(len(instants), len(long.groupby(["table", "column", "id"])), path)
    values = {
        (str(table), str(column)): group.pivot(index="time", columns="id", values="value")
        for (table, column), group in long.groupby(["table", "column"])
    }
    return TimeSeries(str(path), instants, values, case.faults)


def _times(rows: Records) -> pd.Series:
    text = pd.Series(rows.text("timestamp"), dtype=object).astype(str)
    zoned = text.str.contains(_OFFSET)
    times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    remedy = "Write it as 2020-01-31T18:30:00, with an offset in all rows or none."
    unclear = (times.isna() | (zoned != zoned.any())).to_numpy()
    rows.refuse(unclear, "timestamp", "is not a time like the others", remedy)
    return times if zoned.any() else times.dt.tz_localize(None)
