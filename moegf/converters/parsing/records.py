"""A table of another tool's file, read column by column, with every bad cell collected."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.core.draft import Draft
from moegf.dataset.spelling import listed
from moegf.errors import Fault


@dataclass
class Records:
    """Cells as text; "" is not given. Faults gather in a list that a file's tables share."""

    file: str
    name: str
    ids: list[str]
    cells: Mapping[str, Sequence[str]]
    faults: list[Fault]
    parse: Callable[[str], float] = float  # raises ValueError
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for id_, count in Counter(self.ids).items():
            if count > 1 or not id_:
                problem = "the id is used twice" if id_ else "a row has no id"
                element = f"{self.name} {id_!r}"
                self.faults.append(Fault(problem, "Give each row its own id.", self.file, element))

    def __len__(self) -> int:
        return len(self.ids)

    def text(self, column: str) -> list[str]:
        self.used.add(column)
        return list(self.cells.get(column, [""] * len(self)))

    def references(self, column: str, known: Iterable[str], kind: str) -> list[str]:
        """The ids in a column, each of which must be among `known`."""
        valid = set(known)
        ids = [cell if cell in valid else as_id(cell) for cell in self.text(column)]
        unknown = np.array([id_ not in valid for id_ in ids], dtype=bool)
        self.refuse(unknown, column, f"there is no such {kind}", f"Correct it or add the {kind}.")
        return ids

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """A column as numbers. Without a `default`, every row must give one."""
        values, unreadable = np.full(len(self), np.nan), np.zeros(len(self), dtype=bool)
        for row, cell in enumerate(self.text(column)):
            try:
                values[row] = self.parse(cell) if cell else np.nan
            except ValueError:
                unreadable[row] = True
        self.refuse(unreadable, column, "is not a number", "Write it as in 1250.5 or 1.25e3.")
        if default is None:
            self.refuse(np.isnan(values) & ~unreadable, column, "is missing", "Give a number.")
            return values
        return np.where(np.isnan(values), default, values)

    def refuse(self, where: Flags, column: str, problem: str, remedy: str) -> None:
        cells = self.cells.get(column)
        for row in _rows(where):
            value = repr(cells[row][:60]) if cells and cells[row] else ""
            element = f"{self.name} {self.ids[row]!r}"
            self.faults.append(Fault(problem, remedy, self.file, element, column, value))

    def note(self, draft: Draft, where: Any, text: str) -> None:
        """Record an assumption about the rows `where` it holds, if there are any."""
        if rows := _rows(where):
            draft.note(f"{text} ({listed(self.name, [self.ids[row] for row in rows])}).")

    def note_unused(self, draft: Draft, ignored: Iterable[str] = ()) -> None:
        """Name the columns that hold something and were never asked for."""
        known = self.used.union(ignored)
        if unused := [
            name for name, cells in self.cells.items() if name not in known and any(cells)
        ]:
            draft.note(f"Not used from {self.name}: {', '.join(unused)}.")

    def frame(self, columns: Mapping[str, Any], prefix: str = "") -> pd.DataFrame:
        """Attributes by id, with each row's origin."""
        origin = [f"{self.name}/{id_}" for id_ in self.ids]
        return pd.DataFrame({**columns, "origin": origin}, [prefix + id_ for id_ in self.ids])


def _rows(where: Any) -> list[int]:
    """The rows at which a condition holds, in any step if it has an axis of steps."""
    return [int(row) for row in np.flatnonzero(np.atleast_2d(where).any(axis=0))]


def as_id(cell: str) -> str:
    """7, 7.0 and 7e0 name the same element."""
    try:
        number = float(cell)
    except ValueError:
        return cell
    return str(int(number)) if number.is_integer() and abs(number) < 2**53 else cell


def add_rows(draft: Draft, component: str, frame: pd.DataFrame, where: Any = None) -> None:
    """Add a frame's rows. Repeated ids are left to the faults that `Records` has collected."""
    rows = frame if where is None else frame[np.asarray(where, dtype=bool)]
    draft.add(component, rows[~rows.index.duplicated()])


def where_given(given: Any, values: Any) -> Floats:
    """`values` where they say something, and NaN for the schema's default elsewhere."""
    return np.asarray(np.where(given, values, np.nan), dtype=np.float64)
