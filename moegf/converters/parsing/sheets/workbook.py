"""Reads .xlsx workbooks. No formula is ever evaluated."""

import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from moegf.converters.parsing.sheets.table import Cell, Row, header_position, key_position, tidy
from moegf.dataset import limits
from moegf.errors import Fault, InputError

MAX_ROWS = 1_048_576  # Excel's own limit
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-F])_")


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def sheets_of(path: Path) -> list[tuple[str, list[Row]]]:
    limits.require_archive(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions it skips
            formulas: set[tuple[str, int, int]] = set()
            sheets = _read(path, formulas, saved_values=False)
            return _read(path, formulas, saved_values=True) if formulas else sheets
    except InputError as error:
        raise error.in_file(path) from None
    except Exception as error:  # openpyxl raises nearly anything on a damaged file
        problem = f"is a damaged workbook ({type(error).__name__}: {str(error)[:100]})"
        raise InputError(Fault(problem, "Save it again as .xlsx.", str(path))) from None


def _read(path: Path, formulas: set[Any], *, saved_values: bool) -> list[tuple[str, list[Row]]]:
    import openpyxl

    with path.open("rb") as file:
        book = openpyxl.load_workbook(
            file, read_only=True, data_only=saved_values, keep_links=False
        )
        return [
            (sheet.title, _unmerged(tidy(_rows(sheet, formulas)), sheet))
            for sheet in book.worksheets
        ]


def _unmerged(rows: list[Row], sheet: Any) -> list[Row]:
    """Give a merged cell's value to each row and column of the table that it covers."""
    from openpyxl.utils import range_boundaries

    position = header_position(rows)
    if position is None:
        return rows
    with sheet._get_source() as source:  # read-only sheets do not offer their merged cells
        merged = [range_boundaries(found.decode()) for found in _MERGED.findall(source.read())]
    headers, body = rows[position][1], rows[position + 1 :]
    numbers, key = [number for number, _ in body], key_position(headers)
    for left, top, right, bottom in merged:
        covered = body[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if not covered or covered[0][0] != top or len(covered[0][1]) < left:
            continue
        value = covered[0][1][left - 1]
        last = left if left - 1 <= key < right else right  # an id or a heading stays in its column
        for k in range(left - 1, min(last, len(headers))):
            for _, cells in covered if headers[k] != "" else ():
                cells += [""] * (k + 1 - len(cells))
                cells[k] = value
    return rows


def _rows(sheet: Any, formulas: set[Any]) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write wrong ones
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        count += len(cells)
        if number > MAX_ROWS or count > limits.MAX_STEP_ELEMENTS:
            most = f"{limits.MAX_STEP_ELEMENTS:,} cells or {MAX_ROWS:,} rows"
            problem = f"the sheet {sheet.title!r} has over {most}"
            raise InputError(Fault(problem, "Delete its unused rows and columns."))
        for k, cell in enumerate(cells):
            if cell.data_type == "f":
                formulas.add((sheet.title, number, k))
            elif (
                cell.value is None
                and cell.data_type == "n"
                and (sheet.title, number, k) in formulas
            ):
                problem = f"the formula in {sheet.title}!{cell.coordinate} has no saved value"
                raise InputError(Fault(problem, "Open the workbook in a spreadsheet and save it."))
        if cells:
            yield number, [_value(cell) for cell in cells]


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if "%" in cell.number_format:
            return f"{value * 100:.15e}%"
        return str(value) if isinstance(value, int) else value
    if isinstance(value, datetime | time | timedelta):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    return _ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)), str(value)).strip()
