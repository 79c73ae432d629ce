"""The CSV files of other tools as records, whichever program saved them last."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from moegf.converters.parsing.records import Records, as_id
from moegf.converters.parsing.sheets.cells import NumberReader
from moegf.converters.parsing.text_files import read_text
from moegf.errors import Fault, InputError


def csv_records(
    path: Path, columns: Sequence[str], faults: list[Fault], *, numbered: bool = False
) -> Records:
    """The table under the first row that names `columns[0]`.

    That column holds the ids, unless the rows are `numbered`. Names that differ from `columns`
    only in case or spacing take their spelling.
    """
    lines = read_text(path).split("\n")
    start = next((k for k, line in enumerate(lines) if _key(columns[0]) in _key(line)), None)
    if start is None:
        raise InputError(Fault(f"has no column {columns[0]}", "Restore its header.", str(path)))
    delimiter = max(",;\t|", key=lines[start].count)
    try:
        reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter)
        header, *rows = (
            [cell.strip() for cell in row] for row in reader if any(map(str.strip, row))
        )
    except csv.Error as error:
        raise InputError(Fault(f"is not CSV ({error})", "Save it again.", str(path))) from None
    spelling = {_key(column): column for column in columns}
    names = [spelling.get(_key(name), name) for name in header]
    if long := next((row for row in rows if any(row[len(names) :])), None):
        problem = "has a row with more cells than the header"
        raise InputError(Fault(problem, "Remove them.", str(path), value=repr(long)[:80]))
    cells = {name: [row[k] if k < len(row) else "" for row in rows] for k, name in enumerate(names)}
    first = cells.get(columns[0], [""] * len(rows))
    ids = [str(k) if numbered else as_id(cell) for k, cell in enumerate(first, 1)]
    numbers = NumberReader((cell for row in rows for cell in row), delimiter, decimal=None)
    return Records(str(path), path.stem, ids, cells, faults, numbers.read, {columns[0]})


def _key(name: str) -> str:
    return re.sub(r"[\s_]", "", name).lower()
