"""The table of settings: scalars, title, currency and time zone."""

import numpy as np

from moegf.converters.core.options import parse_duration
from moegf.converters.parsing.sheets.cells import NumberReader, read_text
from moegf.converters.parsing.sheets.names import SETTING_COLUMNS, key_of, split_unit
from moegf.converters.parsing.sheets.table import SETTING_TEXTS, Cell, Table
from moegf.converters.tables.reading import Reading
from moegf.dataset.schema import SCHEMA, fields_of
from moegf.dataset.spelling import did_you_mean
from moegf.errors import Fault

ATTRIBUTE = "attribute:"  # before the name of any other global attribute
_SCALARS = [field.name for field in fields_of("")]
_KNOWN = (*SETTING_TEXTS, *_SCALARS, "step")
_GAS_FIRST = {"gas_density": 0, "gas_heating_value": 1}  # other units depend on these


def is_settings(table: Table) -> bool:
    if all(column.key in _KNOWN for column in table.columns) and not table.find("step"):
        return True
    names = table.find(*SETTING_COLUMNS)
    if names is None or not table.find("value"):
        return False
    known = any(key_of(split_unit(read_text(cell))[0]) in _KNOWN for cell in names.cells)
    return known or names.key != "name" or key_of(table.name) == "settings"


def read_settings(table: Table, reading: Reading) -> None:
    entries = sorted(
        _entries(table, reading), key=lambda entry: _GAS_FIRST.get(key_of(entry[1]), 2)
    )
    numeric = (cell for _, name, _, cell in entries if key_of(name) in _SCALARS)
    reader = reading.number_reader(table, numeric)
    seen: set[str] = set()
    for position, name, unit, cell in entries:
        key = key_of(name).replace("time_zone", "timezone")
        if name.startswith(ATTRIBUTE) and key_of(name) != "attribute":
            reading.draft.attrs[name.removeprefix(ATTRIBUTE)] = read_text(cell)
        elif key not in _KNOWN:
            remedy = f"{did_you_mean(key, _KNOWN)}The settings are listed in docs/tables.md."
            reading.draft.faults.append(
                Fault(f"unknown setting {name!r}", remedy, table.at(position))
            )
        elif key in seen and key != "assumption":
            fault = Fault("is given twice", "Keep one.", table.at(position), attribute=key)
            reading.draft.faults.append(fault)
        elif cell != "":
            seen.add(key)
            _set(table, reading, reader, (position, key, unit, cell))


def _entries(table: Table, reading: Reading) -> list[tuple[int, str, str, Cell]]:
    """Row position, name, unit and value, from a row a setting or a column a setting."""
    names, values, units = (
        table.find(*SETTING_COLUMNS),
        table.find("value"),
        table.find("unit", "units"),
    )
    if names is None or values is None:
        return [(k, c.key, c.unit, cell) for c in table.columns for k, cell in enumerate(c.cells)]
    for column in table.columns:
        if column not in (names, values, units) and column.key not in ("source", "meaning"):
            remedy = "Settings have the columns setting, value, unit and source."
            reading.draft.faults.append(
                Fault(f"unknown column {column.header!r}", remedy, table.file)
            )
    entries = []
    for k, cell in enumerate(names.cells):
        name, unit = split_unit(read_text(cell))
        entries.append(
            (k, name, unit or (read_text(units.cells[k]) if units else ""), values.cells[k])
        )
    return entries


def _set(
    table: Table, reading: Reading, reader: NumberReader, entry: tuple[int, str, str, Cell]
) -> None:
    position, key, unit, cell = entry
    draft = reading.draft
    if key == "assumption":
        draft.note(read_text(cell))
    elif key == "step":
        draft.step = parse_duration(read_text(cell) + unit, key)
    elif key in SETTING_TEXTS:
        draft.attrs[key] = read_text(cell)
    elif not SCHEMA[key].is_numeric:
        draft.scalars[key] = read_text(cell).lower()
    else:
        cells = {position: ("", cell)}
        value = float(reading.quantities(table, reader, cells, SCHEMA[key], unit)[0])
        before = reading.scalars.get(key, SCHEMA[key].fill_value)
        if key == "base_power" and "branch" in reading.base.tables and abs(value - before) > 1e-9:
            problem = f"would change the meaning of impedances that are per unit on {before:g} MW"
            draft.faults.append(
                Fault(problem, "Leave it out.", table.at(position), "", key, f"{value:g}")
            )
        elif not np.isnan(value):
            draft.scalars[key], draft.files[key] = value, table.file
