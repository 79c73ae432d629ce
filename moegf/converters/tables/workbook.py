"""Reads and writes .xlsx workbooks. No formula is ever evaluated or written."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from moegf.converters.tables.table import Cell, Row, tidy
from moegf.dataset import limits
from moegf.errors import Fault, InputError

MAX_ROWS = 1_048_576  # Excel's own limits
MAX_COLUMNS = 16_384
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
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
        return [(sheet.title, tidy(_rows(sheet, formulas))) for sheet in book.worksheets]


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


def write_sheets(sheets: Mapping[str, list[list[Any]]], path: Path) -> None:
    """Write each grid, whose first row is its header."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for k, column in enumerate(zip(*rows[:50], strict=True), start=1):
            width = max(len(value) if isinstance(value, str) else 10 for value in column)
            sheet.column_dimensions[get_column_letter(k)].width = min(width + 3, 90)
        headers = [_cell(sheet, header) for header in rows[0]]
        for header in headers:
            header.font = bold
        sheet.append(headers)
        for row in rows[1:]:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, datetime):
        return value
    if not isinstance(value, str) and not math.isinf(value):
        return None if math.isnan(value) else value
    if value == "":
        return None
    text = _CONTROL.sub(lambda control: f"_x{ord(control[0]):04X}_", str(value))
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # else openpyxl takes "=..." for a formula
    if text[0] in "=+-@":
        cell.quotePrefix = True  # and it stays text when someone edits the cell
    return cell
