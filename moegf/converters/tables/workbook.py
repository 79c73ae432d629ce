"""Writes .xlsx workbooks. No formula is ever written."""

import math
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from moegf.errors import Fault, raise_if_any

Grid = list[list[Any]]
MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # Excel's own limits
COMMENT = "# "  # starts a row of text that is not read
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")


def grid_of(columns: Mapping[str, Any]) -> Grid:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def require_room(sheets: Mapping[str, Grid]) -> None:
    raise_if_any(
        Fault(f"has {size:,} {lines}, more than a sheet holds", "Export to tables.", "", title)
        for title, rows in sheets.items()
        for lines, size, most in (
            ("rows", len(rows), MAX_ROWS),
            ("columns", len(rows[0]), MAX_COLUMNS),
        )
        if size > most
    )


def write_sheets(sheets: Mapping[str, Grid], path: Path) -> None:
    """Write each grid, whose first row is its header."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    faint = Font(italic=True, color="808080")
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for k, column in enumerate(zip(*rows[:50], strict=True), start=1):
            width = max(len(str(v)) if isinstance(v, str | datetime) else 10 for v in column)
            sheet.column_dimensions[get_column_letter(k)].width = min(width + 3, 90)
        headers = [_cell(sheet, header) for header in rows[0]]
        for header in headers:
            header.font = bold
        sheet.append(headers)
        for row in rows[1:]:
            cells = [_cell(sheet, value) for value in row]
            if str(row[0]).startswith(COMMENT):
                for cell in filter(None, cells):
                    cell.font = faint
            sheet.append(cells)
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
