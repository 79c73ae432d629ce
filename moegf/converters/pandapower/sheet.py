"""A table of an exported net over all steps, held column by column."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.pandapower.columns import HELPER, UNLIMITED

# A column is one value, an array by row, or an array shaped (step, row).
Sheet = dict[str, Any]


def varying(sheet: Sheet) -> Iterator[tuple[str, Any]]:
    """The columns that change in time, each with the rows in which it does."""
    for column, values in sheet.items():
        if np.ndim(values) == 2:
            changes = ((values != values[0]) & ~(pd.isna(values) & pd.isna(values[0]))).any(axis=0)
            if changes.any():
                yield column, np.flatnonzero(changes)


def finite(limits: Floats) -> Floats:
    return np.clip(limits, -UNLIMITED, UNLIMITED)


def size_of(sheet: Sheet) -> int:
    return next(int(np.shape(values)[-1]) for values in sheet.values() if np.ndim(values))


def rows_of(sheet: Sheet, keep: Flags) -> Sheet:
    return {name: v[..., keep] if np.ndim(v) else v for name, v in sheet.items()}


def stacked(parts: list[Sheet]) -> Sheet:
    stacked = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part.get(name, False if name == HELPER else np.nan) for part in parts]
        steps = max(np.shape(column)[:-1] for column in columns)
        stacked[name] = np.concatenate(
            [
                np.broadcast_to(_as_array(column), (*steps, size_of(part)))
                for column, part in zip(columns, parts, strict=True)
            ],
            axis=-1,
        )
    return stacked


def _as_array(column: Any) -> Any:
    return np.array(column, dtype=object) if isinstance(column, str) else column
