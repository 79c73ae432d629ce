"""A grid of cells with its header found, whichever kind of file it came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from moegf.converters.parsing.sheets.names import (
    KEY_COLUMNS,
    TIME_COLUMNS,
    is_remark,
    key_of,
    split_unit,
)
from moegf.dataset.schema import SCHEMA
from moegf.errors import Fault, InputError

Cell = str | float | datetime | time | timedelta  # an empty cell is ""
Row = tuple[int, list[Cell]]  # its number in the file, and its cells
HEADER_WITHIN = 40  # rows that are not empty
SETTING_TEXTS = ("title", "currency", "timezone", "assumption")
_NO_UNITS = ("unit", "units", "id", "name", "text", "str", "string")
_TIME_UNIT = re.compile(r"\D*|(UTC|GMT)?[-+]\d\d?(:\d\d)?")
_NUMBER_START = re.compile(r"[-+$€£.,' \u2212]*(\d|inf$)")
_MULTIPLE = re.compile(r"(1000+|1e\d|10\^\d) ?[^\W\d]|1/")  # as in 1000 Sm3/h or 1/bar


@dataclass(frozen=True)
class Column:
    header: str
    cells: list[Cell]

    @property
    def key(self) -> str:
        return key_of(split_unit(self.header)[0])

    @property
    def unit(self) -> str:
        return split_unit(self.header)[1]


@dataclass(frozen=True)
class Table:
    name: str  # of the file or sheet
    file: str  # for messages
    columns: list[Column]
    rows: list[int]  # the number of each row in the file
    delimiter: str = ""

    def find(self, *keys: str) -> Column | None:
        """The column with the first of these keys that the table has."""
        by_key = {column.key: column for column in reversed(self.columns)}
        return next((by_key[key] for key in keys if key in by_key), None)

    def at(self, position: int) -> str:
        return f"{self.file}, row {self.rows[position]}"


def tidy(rows: Iterable[Row]) -> list[Row]:
    """Without empty rows, comments and empty cells at the ends of rows."""
    kept = []
    for number, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        first = cells[0] if cells else ""
        comment = isinstance(first, str) and first.startswith("# " if len(cells) > 1 else "#")
        if cells and not comment:
            kept.append((number, cells))
    return kept


def header_position(rows: list[Row]) -> int | None:
    """The first row that names a key column and, unlike a title, is as wide as those below it."""
    top = [cells for _, cells in rows[:HEADER_WITHIN]]
    named = [k for k, cells in enumerate(top) if any(map(_is_key, cells))]
    wide = [k for k in named if len(top[k]) >= max(map(len, top[k : k + 3]))]
    for k in wide:
        is_title = len(top[k]) == 1 and k + 1 in named and key_of(str(top[k][0])) != "id"
        earlier = [j for j in named if j < k and len(top[j]) > 2]
        if not is_title:
            return earlier[0] if earlier else k
    return named[0] if named else None


def _is_key(cell: Cell) -> bool:
    key = key_of(split_unit(cell[:200])[0]) if isinstance(cell, str) else ""
    return key in KEY_COLUMNS or key in SCHEMA or key in SETTING_TEXTS


def make_table(name: str, file: str, rows: list[Row], delimiter: str = "") -> Table:
    position = header_position(rows)
    if position is None and rows and rows[0][1][0] == "":  # pandas leaves its index unnamed
        position = 0
    if position is None:
        first = ", ".join(str(cell) for cell in rows[0][1][:6])[:80]
        problem = (
            f"has no header row with an `id`, `time` or `setting` column (it begins {first!r})"
        )
        raise InputError(Fault(problem, "Name the first column; see docs/tables.md.", file))
    headers, body = rows[position][1], rows[position + 1 :]
    if _is_setting_row(headers):
        headers, body = ["setting", "value", "unit"], rows[position:]
    body = [row for row in body if row[1] != headers]
    if body and _is_row_of_units(headers, body):
        units = body[0][1]
        headers = _with_units(headers, units, f"{file}, row {body[0][0]}")
        body = [row for row in body if row[1] != units]
    width = max([len(headers), *(len(cells) for _, cells in body)])
    _refuse_overhang(file, headers, body)
    columns = [
        Column(header_text(header), [cells[k] if k < len(cells) else "" for _, cells in body])
        for k, header in enumerate(headers[:width])
    ]
    used = [
        c
        for c in columns
        if not is_remark(c.header) and (c.header or any(v != "" for v in c.cells))
    ]
    return Table(name, file, _with_index_named(used, file), [n for n, _ in body], delimiter)


def header_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _is_setting_row(cells: list[Cell]) -> bool:
    """Settings may come without a header."""
    keys = [key_of(split_unit(str(cell))[0]) for cell in cells]
    settings = [
        key in SETTING_TEXTS or (key in SCHEMA and not SCHEMA[key].component) for key in keys
    ]
    return len(cells) in (2, 3) and settings[0] and not any(settings[1:])


def key_position(headers: list[Cell]) -> int:
    """The column that tells the rows apart."""
    keys = [key_of(split_unit(str(header))[0]) for header in headers]
    named = [keys.index(key) for key in ("id", *TIME_COLUMNS, "scenario") if key in keys]
    named += [k for k, key in enumerate(keys) if key in KEY_COLUMNS]
    return next(iter(named), 0)


def _is_row_of_units(headers: list[Cell], body: list[Row]) -> bool:
    """Whether the first row has no id or time, and has words where the others have numbers."""
    first, below = body[0][1], [cells for _, cells in body[1:HEADER_WITHIN]]
    if not below or len(first) > len(headers) or not all(isinstance(c, str) for c in first):
        return False
    key = key_position(headers)
    stated = unnamed = first[key : key + 1] in ([], [""])
    for k, (header, cell) in enumerate(zip(map(str, headers), map(str, first), strict=False)):
        name, unit = key_of(split_unit(header)[0]), _unit_in(cell)
        if unit in ("", "-") or cell == header or is_remark(header):
            continue
        filled = [cells[k] for cells in below if k < len(cells) and cells[k] != ""]
        if name in TIME_COLUMNS:
            fits = bool(_TIME_UNIT.fullmatch(unit))
        else:
            numbers = any(isinstance(c, float) or _NUMBER_START.match(str(c)) for c in filled)
            is_word = not _NUMBER_START.match(unit) or bool(_MULTIPLE.match(unit))
            fits = k != key and is_word and (numbers or (unnamed and not filled))
        if not fits:
            return False
        stated = True
    return stated


def _unit_in(cell: str) -> str:
    """The unit in a cell of a row of units, without its brackets; "" for a word such as `text`."""
    unit = cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\([^()]*\)", cell) else cell
    return "" if unit.lower().rstrip(":") in _NO_UNITS else unit


def _with_units(headers: list[Cell], units: list[Cell], where: str) -> list[Cell]:
    joined = list(headers)
    for k, (header, cell) in enumerate(zip(map(header_text, headers), units, strict=False)):
        unit, (name, own) = _unit_in(str(cell)), split_unit(header)
        is_label = key_of(name) in KEY_COLUMNS or is_remark(header)
        if not unit or cell == header or (unit == "-" and (is_label or own)) or unit == own:
            continue
        if own and header.endswith("]"):
            problem = f"the column {header!r} has the other unit {unit!r} below it"
            raise InputError(Fault(problem, "Keep one.", where))
        joined[k] = f"{header} [{unit}]" if header else ""
    return joined


def _refuse_overhang(file: str, headers: list[Cell], body: list[Row]) -> None:
    for number, cells in body:
        if len(cells) > len(headers):
            problem = f"has {len(cells)} cells under {len(headers)} headers"
            remedy = (
                "Add the header, or put quotes around text and numbers that hold the separator."
            )
            raise InputError(Fault(problem, remedy, f"{file}, row {number}"))


def _with_index_named(columns: list[Column], file: str) -> list[Column]:
    """An unnamed first column is the key, or row numbers if another column is the key."""
    if columns and not columns[0].header:
        texts = [header_text(cell) for cell in columns[0].cells]
        has_key = any(column.key in ("id", "time") for column in columns)
        if has_key and all(text.isdigit() for text in texts):
            columns = columns[1:]
        elif not has_key:
            dated = all(":" in text for text in texts)
            columns = [Column("time" if dated else "id", columns[0].cells), *columns[1:]]
    if any(not column.header for column in columns):
        remedy = "Name it, or start its header with # to have it skipped."
        raise InputError(Fault("a column has values but no header", remedy, file))
    return columns
