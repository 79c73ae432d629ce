"""Finds the tables of scenarios in a file or a data frame, and names their columns."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from moegf.converters.parsing.sheets.files import tables_in
from moegf.converters.parsing.sheets.frames import rows_of
from moegf.converters.parsing.sheets.table import Column, Table, make_table
from moegf.dataset.files import StrPath
from moegf.dataset.spelling import did_you_mean
from moegf.errors import Fault, InputError, raise_if_any

ScenarioTable: TypeAlias = StrPath | pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Any]

_SPELLINGS = {
    "scenario": ("name",),
    "action": ("change", "operation"),
    "component": ("kind", "type"),
    "element": ("id",),
    "attribute": ("variable", "parameter"),
    "value": ("factor",),
    "unit": ("units",),
    "from": ("start",),
    "until": ("to", "end"),
}
_ROLES = {key: role for role, others in _SPELLINGS.items() for key in (role, *others)}
_HEADERS = f"The columns are {', '.join(_SPELLINGS)}."


def scenario_tables(
    source: ScenarioTable, encoding: str | None, notes: list[str]
) -> list[tuple[Table, dict[str, Column]]]:
    """Each table, with its columns by role. A role without a column has empty cells."""
    file = str(source) if isinstance(source, str | os.PathLike) else "the data frame"
    if not isinstance(source, str | os.PathLike):
        rows = rows_of(source, "scenarios", file)
        tables = [make_table("scenarios", file, rows)] if rows else []
    elif Path(source).is_file():
        tables = _tables_of_file(Path(source), encoding, notes)
    else:
        remedy = "Give a CSV file or a workbook; see docs/what-ifs.md."
        raise InputError(Fault("no such file", remedy, str(source)[:200]))
    named = [table for table in tables if table.find("scenario")] or tables
    notes += [
        f"{t.file} has no column `scenario` and is not read." for t in tables if t not in named
    ]
    if not any(table.rows for table in named):
        raise InputError(Fault("holds no scenario", "Add a row for each change.", file))
    return [(table, _columns(table)) for table in named]


def _tables_of_file(path: Path, encoding: str | None, notes: list[str]) -> list[Table]:
    try:
        return tables_in(path, encoding, notes)
    except InputError as error:
        headless = Fault("has no header row with a column `scenario`", _HEADERS, str(path))
        raise InputError(
            *(headless if "no header row" in fault.problem else fault for fault in error.faults)
        ) from None


def _columns(table: Table) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    faults = []
    for column in table.columns:
        role = _ROLES.get(column.key)
        if role is None:
            hint = did_you_mean(column.key, _ROLES) or f"{_HEADERS} "
            remedy = f"{hint}Start the header with # to have it skipped."
            faults.append(Fault(f"unknown column {column.header!r}", remedy, table.file))
        elif columns.setdefault(role, column) is not column:
            problem = f"the columns {columns[role].header!r} and {column.header!r} give the same"
            faults.append(Fault(problem, "Keep one.", table.file))
    raise_if_any(faults)
    raise_if_any(
        Fault(f"has no column `{role}`", _HEADERS, table.file)
        for role in ("scenario", "action")
        if role not in columns
    )
    return {role: columns.get(role) or Column(role, [""] * len(table.rows)) for role in _SPELLINGS}
