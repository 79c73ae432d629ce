"""A workbook with the ids of a user's networks and the columns still to fill."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moegf.converters.convert import read_all
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.cells import quoted
from moegf.converters.parsing.sheets.names import main_field, split_unit
from moegf.converters.tables.workbook import COMMENT, write_sheets
from moegf.converters.tables.writer import Grid
from moegf.dataset.files import atomic_path
from moegf.dataset.schema import COMPONENTS, Field, fields_of
from moegf.dataset.units import unit_label
from moegf.errors import Fault, InputError, raise_if_any

# What a schedule usually needs and network files usually lack. The examples make a case.
_EXAMPLES: dict[str, list[dict[str, str]]] = {
    "bus": [{"id": "north"}, {"id": "south"}],
    "branch": [
        {"id": "line", "from": "north", "to": "south", "r": "0.005", "x": "0.05", "rating": "400"}
    ],
    "generator": [
        {"id": "turbine", "bus": "north", "p_max": "300", "cost_1": "5", "ramp_up": "200"}
        | {"ramp_down": "200", "junction": "town", "efficiency": "35", "fuel": "gas"}
    ],
    "load": [{"id": "city", "bus": "south", "p": "150", "shed_cost": "15000", "profile": "winter"}],
    "battery": [
        {"id": "cells", "bus": "south", "charge_max": "50", "discharge_max": "50"}
        | {"energy_max": "200", "energy_initial": "100"}
        | {"charge_efficiency": "92", "discharge_efficiency": "92"}
    ],
    "junction": [
        {"id": id_, "pressure_min": least, "pressure_max": "70"}
        for id_, least in (("plant", "40"), ("outlet", "40"), ("town", "30"), ("suburb", "10"))
    ],
    "pipe": [{"id": "main", "from": "outlet", "to": "town", "length": "80", "diameter": "500"}],
    "compressor": [
        {"id": "booster", "from": "plant", "to": "outlet", "ratio_max": "1.5", "flow_max": "250"}
        | {"fuel_fraction": "0.5"}
    ],
    "regulator": [
        {"id": "gate", "from": "town", "to": "suburb", "ratio_min": "0.2", "flow_max": "100"}
    ],
    "supply": [{"id": "field", "junction": "plant", "flow_max": "200", "cost": "8.5"}],
    "demand": [
        {"id": "homes", "junction": "suburb", "flow": "60", "shed_cost": "800", "profile": "winter"}
    ],
    "storage": [
        {"id": "cavern", "junction": "town", "injection_max": "20", "withdrawal_max": "50"}
        | {"level_max": "600", "level_initial": "400", "withdrawal_cost": "1"}
    ],
}
_SETTINGS = {
    "title": "A town and a power station",
    "timezone": "Australia/Melbourne",
    "currency": "AUD",
    "gas_heating_value [MJ/Sm3]": "38.5",
}
_PROFILE = {"2019-08-09 06:00": "1.2", "2019-08-09 14:00": "1", "2019-08-09 22:00": "0.8"}
_HELP = (
    "Fill what you know, then give this workbook to `moegf convert` after your other inputs.",
    "An empty cell changes nothing. A new row adds an element; the id * stands for all.",
    "Grey rows are examples. A row is not read while its first cell starts with # and a space.",
    "Change a unit in its header, or add any other attribute of the format as a column.",
    "To vary an element, name a profile for it and add a column of factors of that name to "
    "`profiles`.",
)


def write_template(inputs: Sequence[object], path: Path) -> dict[str, list[str]]:
    """Write the workbook, and return the columns to fill on each sheet."""
    if path.exists():
        problem = "exists, and may have been filled in"
        raise InputError(Fault(problem, "Remove it, or choose another output with -o.", str(path)))
    draft = read_all(inputs, ReadOptions())
    raise_if_any(draft.faults)
    currency = str(draft.attrs.get("currency") or "$")
    guide: Grid = [["sheet", "column", "meaning", "if left empty", "example"]]
    guide += [["", "", line, "", ""] for line in _HELP]
    sheets: dict[str, Grid] = {"# help": guide}
    sheets["settings"] = [["setting", "value", "#example"]]
    sheets["settings"] += [[name, "", example] for name, example in _SETTINGS.items()]
    to_fill = {}
    for component in COMPONENTS:
        if component not in draft.tables and component not in _EXAMPLES:
            continue
        fields = _open_fields(draft, component)
        headers = [_header(field, currency) for field in fields]
        guide += [
            [component, header, field.meaning, _if_empty(draft, field), _example(field)]
            for field, header in zip(fields, headers, strict=True)
        ]
        to_fill[component] = headers + ["profile"] * bool(main_field(component))
        sheets[component] = _sheet(draft, component, to_fill[component])
    sheets["profiles"] = [["time", "winter [factor]"]]
    sheets["profiles"] += [[COMMENT + time, factor] for time, factor in _PROFILE.items()]
    with atomic_path(path) as temporary:
        write_sheets(sheets, temporary)
    return {sheet: headers for sheet, headers in to_fill.items() if headers}


def _open_fields(draft: Draft, component: str) -> list[Field]:
    """Required, assumed and usual attributes that some element has no value for."""
    wanted = {field for field in fields_of(component) if _example(field)}
    wanted |= {fallback.field for fallback in draft.fallbacks}
    return [
        field
        for field in fields_of(component)
        if (field.required or field in wanted)
        and (component not in draft.tables or len(draft.lacking(field)))
    ]


def _header(field: Field, currency: str) -> str:
    unit = unit_label(field, currency)
    if field.unit == "1":
        is_share = field.attribute.endswith(("efficiency", "fraction"))
        unit = "%" if is_share else "pu" if field.component == "branch" else "-"
    return f"{field.attribute} [{unit}]" if unit else field.attribute


def _example(field: Field) -> str:
    return _EXAMPLES.get(field.component, [{}])[0].get(field.attribute, "")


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
    for example in () if rows else _EXAMPLES[component]:
        cells = (example.get(split_unit(header)[0], "") for header in headers)
        rows.append([COMMENT + example["id"], *cells])
    return [["id", *(f"#{name}" for name in known), *headers], *rows]
