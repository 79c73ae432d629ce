"""A workbook with the ids of a user's networks and the columns still to fill."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moegf.converters.convert import read_all
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.cells import quoted
from moegf.converters.parsing.sheets.names import main_field
from moegf.converters.tables.workbook import write_sheets
from moegf.converters.tables.writer import Grid, header_of
from moegf.dataset.files import atomic_path
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.errors import Fault, InputError, raise_if_any

# What a schedule usually needs and network files usually lack.
_USUAL = {
    "bus": [],
    "branch": ["rating"],
    "generator": ["cost_1", "ramp_up", "ramp_down", "junction", "efficiency", "fuel"],
    "load": ["shed_cost"],
    "junction": [],
    "pipe": [],
    "compressor": ["fuel_fraction"],
    "regulator": [],
    "supply": ["cost"],
    "demand": ["shed_cost"],
}
_SETTINGS = ("title", "timezone", "currency", "gas_heating_value [MJ/Sm3]")
_HELP = (
    "Fill what you know, then give this workbook to `moegf convert` after your other inputs.",
    "An empty cell changes nothing. A new row adds an element; the id * stands for all.",
    "Change a unit in its header, or add any other attribute of the format as a column.",
    "To vary an element, name a profile for it and add a column of factors of that name to "
    "`profiles`, with times such as 2019-08-09 06:00.",
)


def write_template(inputs: Sequence[object], path: Path) -> dict[str, list[str]]:
    """Write the workbook, and return the columns to fill on each sheet."""
    if path.exists():
        problem = "exists, and may have been filled in"
        raise InputError(Fault(problem, "Remove it, or choose another output with -o.", str(path)))
    draft = read_all(inputs, ReadOptions())
    raise_if_any(draft.faults)
    currency = str(draft.attrs.get("currency") or "$")
    guide: Grid = [["sheet", "column", "meaning", "if left empty"]]
    guide += [["", "", line, ""] for line in _HELP]
    sheets: dict[str, Grid] = {"# help": guide}
    sheets["settings"] = [["setting", "value"], *([name, ""] for name in _SETTINGS)]
    to_fill = {}
    for component in COMPONENTS:
        if component not in draft.tables and component not in _USUAL:
            continue
        fields = _open_fields(draft, component)
        headers = [header_of(field.attribute, field, currency) for field in fields]
        guide += [
            [component, header, field.meaning, _if_empty(draft, field)]
            for field, header in zip(fields, headers, strict=True)
        ]
        to_fill[component] = headers + ["profile"] * bool(main_field(component))
        sheets[component] = _sheet(draft, component, to_fill[component])
    sheets["profiles"] = [["time"]]
    with atomic_path(path) as temporary:
        write_sheets(sheets, temporary)
    return {sheet: headers for sheet, headers in to_fill.items() if headers}


def _open_fields(draft: Draft, component: str) -> list[Field]:
    """Required, assumed and usual attributes that some element has no value for."""
    wanted = {SCHEMA[f"{component}_{attribute}"] for attribute in _USUAL.get(component, [])}
    wanted |= {fallback.field for fallback in draft.fallbacks}
    return [
        field
        for field in fields_of(component)
        if (field.required or field in wanted)
        and (component not in draft.tables or len(draft.lacking(field)))
    ]


def _if_empty(draft: Draft, field: Field) -> str:
    reasons = [fallback.reason for fallback in draft.fallbacks if fallback.field is field]
    return reasons[0] if reasons else field.default


def _sheet(draft: Draft, component: str, headers: list[str]) -> Grid:
    """Names and origins are there to know the rows by, in columns that are not read back."""
    known = draft.table(component).reindex(columns=["name", "origin"]).dropna(axis=1, how="all")
    rows: list[list[Any]] = [
        [quoted(id_, formulas=False), *texts, *[""] * len(headers)]
        for id_, *texts in known.fillna("").itertuples(name=None)
    ]
    return [["id", *(f"#{name}" for name in known), *headers], *rows]
