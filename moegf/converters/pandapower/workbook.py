"""Reads what `pandapower.to_excel` writes. Cells are data: no formula or object is evaluated."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from moegf.converters.parsing import safe_json
from moegf.converters.parsing.archives import ZIP_ERRORS
from moegf.dataset import limits
from moegf.errors import Fault, InputError

_SHEET_NAME = re.compile(rb'<(?:\w+:)?sheet\b[^<>]*?\bname="([^"]*)"')
_SHEET_LIST_BYTES = 200_000


def holds_net(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as file:
            sheets = set(_SHEET_NAME.findall(file.read(_SHEET_LIST_BYTES)))
    except ZIP_ERRORS:
        return False
    return b"bus" in sheets and bool(sheets & {b"dtypes", b"ext_grid", b"line_std_types"})


def load(path: Path) -> dict[str, Any]:
    limits.require_archive(path)
    net: dict[str, Any] = {name: _frame(rows) for name, rows in _sheets(path).items() if rows}
    net.pop("dtypes", None)
    parameters = net.pop("parameters", pd.DataFrame())
    if {"parameter", "parameters"} & set(parameters):  # early releases list them down the sheet
        parameters = parameters.T
    if "object" in net.get("controller", ()):
        net["controller"]["object"] = [_controller(cell) for cell in net["controller"]["object"]]
    return net | (parameters.iloc[0].dropna().to_dict() if len(parameters) else {})


def _controller(cell: object) -> object:
    try:
        return safe_json.loads(cell) if isinstance(cell, str) else cell
    except InputError as error:
        problem = f"{error.faults[0].problem}; a cell holds at most 32,767 characters"
        remedy = "Save the network with `to_json`."
        raise InputError(Fault(problem, remedy, element="'controller'")) from None


def _sheets(path: Path) -> dict[str, list[Sequence[Any]]]:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return {sheet.title: _rows(sheet.values) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(Fault(f"is a damaged workbook ({error})", "Save it again.")) from None


def _rows(sheet: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    rows, width = [], 1
    for count, row in enumerate(sheet, start=1):
        width = max(width, len(row))
        limits.require_cells(1, count * width)
        if any(cell is not None for cell in row):
            rows.append(row)
    return rows


def _frame(rows: list[Sequence[Any]]) -> pd.DataFrame:
    """The first row names the columns and the first column holds the index."""
    cells = pd.DataFrame(rows, dtype=object)
    header = cells.iloc[0, 1:].map(lambda name: str(name).strip().lower(), na_action="ignore")
    frame = pd.DataFrame(cells.to_numpy()[1:, 1:], index=list(cells.iloc[1:, 0]), columns=header)
    return frame.loc[:, header.notna().to_numpy()].infer_objects()
