"""Tables with a row a time: the horizon, series and profiles."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.parsing.sheets.cells import NumberReader, read_text
from moegf.converters.parsing.sheets.names import (
    component_in,
    field_in,
    field_named,
    folded,
    key_of,
    main_field,
    split_unit,
)
from moegf.converters.parsing.sheets.table import Column, Table
from moegf.converters.parsing.sheets.times import is_interval_ending, read_times, time_columns
from moegf.converters.tables.elements import EVERY, component_of, key_column, targets_of
from moegf.converters.tables.ids import Lookup
from moegf.converters.tables.reading import Cells, Reading
from moegf.dataset import limits
from moegf.dataset.normalise import DEFAULT_START
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.spelling import did_you_mean, listed
from moegf.dataset.zones import zone_of
from moegf.errors import Fault, InputError

_FACTORS = {"factor": 1.0, "pu": 1.0, "p.u.": 1.0, "x": 1.0, "-": 1.0, "1": 1.0, "%": 0.01}
_TIMED = [name for name, field in SCHEMA.items() if field.timed and field.role == "case"]
_OF_HORIZON = ("step_length", "gas_day")
_OF_STEPS = tuple(field.name for field in fields_of("time"))


@dataclass(frozen=True)
class Destination:
    field: Field
    ids: list[str]
    unit: str
    relative: bool


def read_series(table: Table, reading: Reading) -> None:
    if not table.rows:
        return
    times = read_times(table, reading.options.date_order, lambda: _first_day(table, reading))
    stamps = time_columns(table)
    columns = [column for column in table.columns if not any(column is s for s in stamps)]
    if _is_long(columns):
        _read_long(table, columns, times, reading)
    else:
        _read_wide(table, columns, times, reading)


def _is_long(columns: list[Column]) -> bool:
    """A row an element and time, rather than a column an element."""
    keys = [column.key for column in columns]
    named = [
        k for k in keys if k in ("id", "name", "origin") or k.removesuffix("_id") in COMPONENTS
    ]
    return bool(named) and any(field_named(k, c) for k in keys if k != named[0] for c in COMPONENTS)


def _first_day(table: Table, reading: Reading) -> datetime:
    """The day of rows that give only a time of day."""
    drafts = (reading.base, reading.earlier, reading.draft)
    known = [d.steps for d in drafts if d.steps] + [s.steps for d in drafts for s in d.series]
    start = reading.options.start or next((s.starts[0] for s in known if s.dated), DEFAULT_START)
    if start.tzinfo:
        start = start.tz_convert(
            zone_of(reading.options.timezone or reading.attrs.get("timezone", "UTC"))
        )
    reading.draft.note(f"The times in {table.name!r} have no date and start on {start:%Y-%m-%d}.")
    return datetime(start.year, start.month, start.day)


def _in_order(table: Table, times: pd.Index) -> tuple[pd.Index, Any]:
    """Step starts in order, and the rows' positions. A repeated hour keeps the file's order."""
    order = np.argsort(times, kind="stable") if times.is_unique else np.arange(len(times))
    times = times[order]
    if is_interval_ending(table) and isinstance(times, pd.DatetimeIndex):
        length = times[1] - times[0] if len(times) > 1 else timedelta(hours=1)
        if len(set(np.diff(times))) > 1:
            problem = "times that end their steps must be evenly spaced"
            raise InputError(
                Fault(problem, "Give each step's start, in a column `time`.", table.file)
            )
        times = times - length
    return times, order


def _read_wide(table: Table, columns: list[Column], times: pd.Index, reading: Reading) -> None:
    times, order = _in_order(table, times)
    reader = reading.number_reader(table, (cell for column in columns for cell in column.cells))

    def read(column: Column, target: Destination) -> Floats:
        cells = {k: (f"column {column.header!r}", column.cells[k]) for k in order}
        return _in_units(table, reader, cells, target, reading)

    of_steps = {
        c.key: read(c, Destination(SCHEMA[c.key], [], c.unit, False))
        for c in columns
        if c.key in _OF_STEPS
    }
    hours = of_steps.get("step_length")
    if len(of_steps) == len(columns) and (not columns or of_steps.keys() & _OF_HORIZON):
        reading.draft.set_steps(times, hours)
    for name, values in of_steps.items():
        if name != "step_length":
            frame = pd.DataFrame({"": values}, index=times)
            reading.draft.add_series("time", name, frame, hours=hours, file=table.file)
    found: dict[tuple[Field, bool], dict[str, Floats]] = defaultdict(dict)
    for column, target in _destinations(
        table, [c for c in columns if c.key not in _OF_STEPS], reading
    ):
        values = read(column, target)
        found[target.field, target.relative] |= dict.fromkeys(target.ids, values)
    for (field, relative), by_id in found.items():
        limits.require_cells(len(times), len(by_id), table.file)
        frame = pd.DataFrame(by_id, index=times).dropna(axis=1, how="all")
        _add(table, reading, field, frame, hours, relative)


def _add(
    table: Table, reading: Reading, field: Field, frame: pd.DataFrame, hours: Any, relative: bool
) -> None:
    reading.draft.add_series(
        field.component, field.attribute, frame, hours=hours, relative=relative, file=table.file
    )
    reading.draft.files[field.name] = table.file
    reading.draft.cite(table.file, field.component, frame.columns, [field.attribute])


def _in_units(
    table: Table, reader: NumberReader, cells: Cells, target: Destination, reading: Reading
) -> Floats:
    if not target.relative:
        return reading.quantities(table, reader, cells, target.field, target.unit)
    values, units = reading.typed(table, reader, cells, target.field)
    factors = [_FACTORS.get((unit or target.unit or "1").lower()) for unit in units]
    if None in factors:
        position, (element, cell) = list(cells.items())[factors.index(None)]
        problem, remedy = (
            "has a unit, but the column holds factors",
            "Give one such as 1.1 or 110%.",
        )
        raise InputError(Fault(problem, remedy, table.at(position), element, "", repr(cell)))
    return values * np.array(factors)


def _is_factor(unit: str, field: Field) -> bool:
    return unit.lower() == "factor" or (unit.lower() in _FACTORS and field.unit not in ("", "1"))


def _destinations(
    table: Table, columns: list[Column], reading: Reading
) -> list[tuple[Column, Destination]]:
    lookups: dict[str, Lookup] = {}
    found: list[tuple[Column, Destination]] = []
    seen: set[object] = set()
    # Columns for every element go first, so that those for one overrule them.
    for column in sorted(columns, key=lambda c: not split_unit(c.header)[0].endswith(EVERY)):
        try:
            targets = _profile(table, column, reading)
            if targets is None:
                targets = [_series(table, column, lookups, reading)]
        except InputError as error:
            reading.draft.faults += error.in_file(table.file).faults
            continue
        marks = {(t.field, t.relative, *t.ids) for t in targets}
        if marks & seen:
            problem = f"the column {column.header!r} gives the same as an earlier one"
            reading.draft.faults.append(Fault(problem, "Keep one.", table.file))
        seen |= marks
        found += [(column, target) for target in targets]
    return found


def _profile(table: Table, column: Column, reading: Reading) -> list[Destination] | None:
    """What the column scales as a profile; None if it is no profile."""
    if field_in(table.name):
        return None
    name = folded(read_text(split_unit(column.header)[0]))
    followers = defaultdict(list)
    for (field, id_), followed in reading.follows.items():
        if followed == name:
            followers[field].append(id_)
    is_spare = key_of(table.name) in ("profile", "profiles") and ":" not in name
    if not (followers or (is_spare and column.key not in _TIMED)):
        return None
    if column.unit and column.unit.lower() not in _FACTORS:
        problem = f"the profile {column.header!r} has a unit, but a profile is a factor"
        raise InputError(Fault(problem, "Leave the unit out, or head it like 'load_p:L1 [MW]'."))
    if not followers:
        reading.draft.note(f"No element follows the profile {name!r}, so it is not used.")
    for field, ids in followers.items():
        reading.earlier.drop_series(field.component, field.attribute, ids, relative=True)
        shaped = {id_ for s in reading.base.series if s.field is field for id_ in s.frame}
        if twice := [id_ for id_ in ids if id_ in shaped]:
            reading.draft.note(
                f"The profile {name!r} multiplies the shape that {field.name} has in the case "
                f"already ({listed(field.component, twice)})."
            )
        reading.scaled.update((field, id_) for id_ in ids)
    return [Destination(field, ids, column.unit, True) for field, ids in followers.items()]


def _series(
    table: Table, column: Column, lookups: dict[str, Lookup], reading: Reading
) -> Destination:
    """A column is headed `id [unit]`, after `variable:` unless the table is named after that."""
    field, header = field_in(table.name) or main_field(component_in(table.name)), column.header
    prefix, colon, rest = header.partition(":")
    if colon and (named := field_named(key_of(prefix))):
        field, header = named, rest.strip()
    elif column.key in _TIMED and not field_in(table.name):
        field, header = SCHEMA[column.key], f"{EVERY} [{column.unit}]"
    if field is None or field.name not in _TIMED:
        hint = did_you_mean(key_of(prefix) if colon else table.name, _TIMED)
        hint = hint or did_you_mean(header, set(reading.follows.values()))
        problem = (
            f"the column {column.header!r} is neither a profile in use nor a series that may vary"
        )
        remedy = f"{hint}Head it like 'load_p:L1 [MW]', or name it in a `profile` column."
        raise InputError(Fault(problem, remedy))
    if field.component not in lookups:
        lookups[field.component] = Lookup(reading.known, field.component)
    lookup = lookups[field.component]
    name, unit = split_unit(header)
    if name == EVERY:
        if not lookup.ids or (not unit and field.unit not in ("", "1")):
            problem = (
                f"the column {column.header!r} needs a unit, and at least one {field.component}"
            )
            raise InputError(Fault(problem, "Add [factor] to scale all, or a unit to set all."))
        return Destination(field, lookup.ids, unit, _is_factor(unit, field))
    if header.endswith(")") and _find(lookup, read_text(header), required=False):
        name, unit = header, ""
    return Destination(field, [_find(lookup, read_text(name))], unit, _is_factor(unit, field))


def _find(lookup: Lookup, text: str, *, required: bool = True) -> str:
    element = f"{lookup.component} {text!r}"
    try:
        found = lookup.find(text)
    except ValueError as error:
        raise InputError(
            Fault("several elements are called so", str(error), element=element)
        ) from None
    if required and not found:
        remedy = f"{lookup.hint(text)}Correct the id, or add the element."
        raise InputError(Fault(f"no such {lookup.component}", remedy, element=element))
    return found or ""


def _read_long(table: Table, columns: list[Column], times: pd.Index, reading: Reading) -> None:
    component = component_of(table, reading)
    key = key_column(table, component)
    lookup, rows = Lookup(reading.known, component), defaultdict(list)
    for k, cell in enumerate(key.cells):
        rows[_find(lookup, read_text(cell))].append(k)
    targets = targets_of(table, [c for c in columns if c is not key], component, reading)
    reader = reading.number_reader(table, (cell for c in targets.values() for cell in c.cells))
    # Elements with the same times share one frame.
    alike: dict[tuple[Any, ...], dict[str, Any]] = defaultdict(dict)
    for id_, positions in rows.items():
        starts, order = _in_order(table, times[positions])
        alike[tuple(starts)][id_] = np.array(positions)[order]
    for (field, profile), column in targets.items():
        if profile or not field.timed:
            problem = f"the column {column.header!r} cannot vary in time"
            raise InputError(Fault(problem, "Move it to a table without times.", table.file))
        cells = {
            k: (f"{component} {read_text(key.cells[k])!r}", c) for k, c in enumerate(column.cells)
        }
        target = Destination(field, [], column.unit, _is_factor(column.unit, field))
        values = _in_units(table, reader, cells, target, reading)
        for index, by_id in alike.items():
            frame = pd.DataFrame({id_: values[at] for id_, at in by_id.items()}, index=list(index))
            _add(table, reading, field, frame.dropna(axis=1, how="all"), None, target.relative)
