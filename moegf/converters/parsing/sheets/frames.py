"""Data frames and lists of records as tables."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.parsing.sheets.names import (
    COMPONENT_NAMES,
    ID_COLUMNS,
    TIME_COLUMNS,
    key_of,
    split_unit,
)
from moegf.converters.parsing.sheets.table import Cell, Row, tidy
from moegf.errors import Fault, InputError

_KEYS = (*ID_COLUMNS[:2], *TIME_COLUMNS, "scenario", "setting")


def rows_of(content: Any, name: str, where: str) -> list[Row]:
    """The header, and the rows counted from 1; nothing for a table without rows."""
    frame = _frame(content, name, where)
    if not len(frame):
        return []
    grid = [list(map(_header, frame.columns)), *frame.astype(object).to_numpy().tolist()]
    return tidy((k, [_cell(value, where, k) for value in row]) for k, row in enumerate(grid))


def _frame(content: Any, name: str, where: str) -> pd.DataFrame:
    if isinstance(content, pd.Series):
        content = content.to_dict() if key_of(name) == "settings" else _as_frame(content)
    if isinstance(content, pd.DataFrame):
        return _with_index(_with_unit(content), name)
    if isinstance(content, Mapping):
        if not any(map(pd.api.types.is_list_like, content.values())):
            if key_of(name) == "settings":
                return pd.DataFrame(list(content.items()), columns=["setting", "value"])
            content = [content]
        elif all(isinstance(record, Mapping) for record in content.values()):
            content = [{"id": id_, **record} for id_, record in content.items()]
    is_records = isinstance(content, list | tuple) and all(isinstance(r, Mapping) for r in content)
    remedy = "Give a data frame, or a list of records such as [{'id': 'P1', 'length [km]': 80}]."
    if not (is_records or isinstance(content, Mapping)):
        raise InputError(Fault(f"is a {type(content).__name__} that holds no table", remedy, where))
    try:
        frame = pd.DataFrame(list(content) if is_records else dict(content), dtype=object)
    except (TypeError, ValueError) as error:
        raise InputError(Fault(f"is no table ({error})", remedy, where)) from None
    return _with_index(frame, name)


def _as_frame(series: pd.Series) -> pd.DataFrame:
    """A column taken from `moegf.table` has its unit only in `attrs`."""
    return series.to_frame().rename_axis(columns=f"[{series.attrs.get('unit', '')}]")


def _with_unit(frame: pd.DataFrame) -> pd.DataFrame:
    """`moegf.table` states the unit once, in the name of the columns."""
    unit = split_unit(str(frame.columns.name))[1]

    def header(label: Any) -> Any:
        stated = str(label).endswith("]") or key_of(str(label)) in TIME_COLUMNS
        return label if stated else f"{label} [{unit}]"

    return frame.rename(columns=header) if unit else frame


def _with_index(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The index is a column if it has a name, or if it holds the ids or times that none does."""
    index = frame.index
    if not any(index.names):
        keys = {key_of(split_unit(_header(column))[0]) for column in frame.columns}
        own = COMPONENT_NAMES.get(key_of(name), "")
        timed = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
        counts = (
            pd.api.types.is_integer_dtype(index) and {own, f"{own}_id", "name", "origin"} & keys
        )
        keyed = keys & set(TIME_COLUMNS if timed else _KEYS)
        if keyed or counts or index.nlevels > 1 or type(index) is pd.RangeIndex:
            return frame
        index = index.rename("time" if timed else "id")
    labels = index.to_frame(index=False)
    labels = labels.loc[:, [label not in frame.columns.to_list() for label in labels]]
    columns = frame.reset_index(drop=True).set_axis(frame.columns.to_flat_index(), axis=1)
    return pd.concat([labels, columns], axis=1)


def _header(label: Any) -> str:
    """Two levels of columns are a name and a unit."""
    if isinstance(label, tuple) and len(label) == 2:
        return f"{label[0]} [{label[1]}]" if label[1] else str(label[0])
    return str(label)


def _cell(value: Any, where: str, row: int) -> Cell:
    if pd.api.types.is_list_like(value):
        problem = f"has a {type(value).__name__} in a cell"
        remedy = "Give one value; what varies goes in a table of its own, with a column `time`."
        raise InputError(Fault(problem, remedy, f"{where}, row {row}"))
    if pd.isna(value):
        return ""
    if isinstance(value, np.datetime64 | pd.Period):
        return pd.Timestamp(value.start_time if isinstance(value, pd.Period) else value)
    if isinstance(value, datetime | time | timedelta):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, Real) and not isinstance(value, Integral):
        return float(str(value)) if isinstance(value, np.floating) else float(value)
    return str(value).strip()
