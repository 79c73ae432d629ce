"""Reads a table of named changes, a row a change."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase

import numpy as np
import xarray as xr

from moegf.converters import stored
from moegf.converters.core.draft import ReadOptions
from moegf.converters.core.options import require_choice
from moegf.converters.parsing.sheets.cells import read_text, split_quantity
from moegf.converters.parsing.sheets.names import (
    field_named,
    folded,
    key_of,
    main_field,
    split_unit,
)
from moegf.converters.parsing.sheets.table import Cell, Column, Table
from moegf.converters.tables.ids import Lookup
from moegf.converters.tables.reading import Reading
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.spelling import IDS_LISTED, did_you_mean, first_few
from moegf.dataset.units import unit_label
from moegf.dataset.view import View
from moegf.errors import DataWarning, Fault, InputError, raise_if_any
from moegf.studies.scenarios.changes import BASE, Change, Scenario, bypassed, component_named
from moegf.studies.scenarios.period import Periods
from moegf.studies.scenarios.sheets import ScenarioTable, scenario_tables

_ACTIONS = {"scale": "scale", "multiply": "scale", "set": "set", "trip": "trip"} | dict.fromkeys(
    ("outage", "out", "out_of_service", "take_out_of_service"), "outage"
)


def read_scenarios(
    source: ScenarioTable, case: xr.Dataset, encoding: str | None, decimal: str | None
) -> list[Scenario]:
    """All the faults of the table are raised together."""
    require_choice("decimal", decimal, (".", ","))
    options = ReadOptions(decimal=decimal)
    reading = Reading(options, stored.read([case], options))
    changes: dict[str, list[Change]] = {}
    clipped: list[str] = []
    for table, columns in scenario_tables(source, encoding, reading.draft.notes):
        rows, name = _Rows(table, columns, View(case), reading), ""
        for position in range(len(table.rows)):
            try:
                rows.position = position
                # An empty name continues the scenario above, as merged cells do.
                name = " ".join(rows.text("scenario").split()) or name
                name = name or rows.refuse("scenario", "Name it.")
                changes.setdefault(name, []).extend(rows.changes())
            except InputError as error:
                reading.draft.faults += error.faults
        clipped += rows.clipped
    raise_if_any(reading.draft.faults)
    if idle := [repr(name) for name, own in changes.items() if not own and name.lower() != BASE]:
        reading.draft.note(f"The scenario {first_few(idle, IDS_LISTED)} changes nothing.")
    if clipped:
        reading.draft.note(
            f"A period reaches beyond the horizon: {first_few(clipped, 2)}. A time of day is the "
            "first such time; for the horizon's first hours, add a row with only `until`."
        )
    for note in dict.fromkeys(reading.draft.notes):
        warnings.warn(note, DataWarning, stacklevel=1)
    return [Scenario(name, tuple(listed)) for name, listed in changes.items()]


class _Rows:
    """Reads the row at `position`."""

    def __init__(
        self, table: Table, columns: dict[str, Column], case: View, reading: Reading
    ) -> None:
        self._table, self._columns, self._case, self._reading = table, columns, case, reading
        self._numbers = reading.number_reader(table, columns["value"].cells)
        self._periods = Periods(case)
        self._lookups: dict[str, Lookup] = {}
        self.position = 0
        self.clipped: list[str] = []  # the rows whose period the horizon cuts short

    def _cell(self, role: str) -> Cell:
        return self._columns[role].cells[self.position]

    def text(self, role: str) -> str:
        return read_text(self._cell(role))

    def refuse(self, role: str, remedy: str) -> str:
        text = self.text(role)
        problem, value = ("cannot be used", repr(text[:60])) if text else ("is missing", "")
        where = self._table.at(self.position)
        raise InputError(Fault(problem, remedy.strip(), where, "", role, value))

    @contextmanager
    def _blaming(self, role: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            self.refuse(role, str(error))

    def changes(self) -> list[Change]:
        """None for a row that only names a scenario."""
        if not any(self.text(role) for role in self._columns if role != "scenario"):
            return []
        action = _ACTIONS.get(key_of(self.text("action")))
        action = action or self.refuse("action", "Use scale, set or outage, or trip.")
        field = self._field(action)
        with self._blaming("element"):
            positions, who = self._elements(field.component)
        if action in ("scale", "set"):
            value, what = self._value(action, field, positions)
        else:
            value, what = 0.0, "out of service"
        passes = action == "trip" and field.component == "compressor"
        what = "tripped, with its bypass open" if passes else what
        steps = self._steps(field)
        when = f" {self._periods.words(*steps)}" if steps else ""
        change = Change(field, positions, value, action == "scale", f"{who}{what}{when}", steps)
        return bypassed(self._case, change) if passes else [change]

    def _field(self, action: str) -> Field:
        component, key = "", key_of(split_unit(self.text("attribute"))[0])
        if self.text("component") and key_of(self.text("component")) not in ("setting", "settings"):
            with self._blaming("component"):
                component = component_named(self.text("component"))
        if action in ("outage", "trip"):
            for role in ("attribute", "value"):
                if self.text(role):
                    self.refuse(role, "Leave it empty for an outage.")
            key = "in_service"
        field = field_named(key, component) if key else main_field(component)
        if not (field or component) and (not key or any(field_named(key, c) for c in COMPONENTS)):
            self.refuse("component", "Name the kind of element, such as supply.")
        known = [f.attribute for f in fields_of(component) if f.is_numeric]
        if not (field and field.role == "case" and field.is_numeric and field.component != "time"):
            self.refuse("attribute", did_you_mean(key, known) or f"Use one of {', '.join(known)}.")
        assert field is not None
        return field

    def _elements(self, component: str) -> tuple[tuple[int, ...], str]:
        """The positions meant, and the words for them."""
        text, case = self.text("element"), self._case
        if not component:
            if text:
                raise ValueError("Leave it empty for a setting of the whole case.")
            return (), ""
        if not case.size(component):
            raise ValueError(f"The case has no {component}.")
        if not text:
            raise ValueError(f"Give an id or a name, or * for every {component}.")
        if component not in self._lookups:
            self._lookups[component] = Lookup(self._reading.base, component)
        lookup = self._lookups[component]
        if found := lookup.find(text):
            position = case.ids(component).index(found)
            return (position,), f"{component} {case.labels(component)[position]}: "
        if not (positions := _matching(case, component, text)):
            raise ValueError(lookup.hint(text) or "Give an id or a name.")
        count = f"{len(positions)} of {case.size(component)}"
        return positions, f"{component} {text} ({count}): "

    def _value(
        self, action: str, field: Field, positions: tuple[int, ...]
    ) -> tuple[float | tuple[float, ...], str]:
        number, own_unit = split_quantity(self._cell("value"))
        unit = own_unit or self.text("unit") or split_unit(self.text("attribute"))[1]
        unit = unit or self._columns["value"].unit
        with self._blaming("value"):
            value = self._numbers.read(number, flag=field.kind == "flag")
        if math.isnan(value):
            self.refuse("value", "Give a number.")
        if action == "scale":
            signed = str(number).startswith(("+", "-", "\u2212")) and "%" in f"{number}{unit}"
            if unit not in ("", "%", "-", "1") or math.isinf(value) or signed:
                self.refuse("value", "Give a factor without a unit, such as 1.1 or 110%.")
            value /= 100 if unit == "%" else 1
            return value, f"{field.attribute} times {value:g}"
        unit = "" if unit == "-" and field.unit != "1" else unit
        ids = [self._case.ids(field.component)[k] for k in positions]
        try:
            values = np.full(len(ids) or 1, value)
            values = self._reading.converted(self._table, values, field, unit, ids)
        except InputError as error:
            raise error.in_file(self._table.at(self.position)) from None
        label = unit or (field.unit if field.shown else unit_label(field))
        converted = float(values[0]) if (values == values[0]).all() else tuple(values.tolist())
        return converted, f"{field.attribute} = {value:g} {label}".strip()

    def _steps(self, field: Field) -> tuple[int, int] | None:
        given = [role for role in ("from", "until") if self.text(role)]
        if not given:
            return None
        if not field.timed:
            self.refuse(given[0], f"Leave it empty: {field.name} cannot vary in time.")
        begins, ends = ((self._cell(role), self._columns[role].unit) for role in ("from", "until"))
        with self._blaming("from"):
            self._periods.steps(begins, ("", ""))
        with self._blaming("until"):
            steps = self._periods.steps(begins, ends)
        if (hours := self._periods.hours_beyond(begins, ends)) > 0:
            where, when = self._table.at(self.position), self._periods.words(*steps)
            self.clipped.append(f"{where} loses {hours:g} h, and lasts {when}")
        return steps


def _matching(case: View, component: str, text: str) -> tuple[int, ...]:
    """The elements whose id or name fits a pattern with *, or that have `fuel=wind`."""
    attribute, equals, pattern = text.partition("=")
    field = SCHEMA.get(f"{component}_{key_of(attribute)}")
    if equals and field and not field.is_numeric:
        columns = [case.text(field.name)]
    elif "*" in text:
        columns, pattern = [case.ids(component), case.labels(component)], text
    else:
        return ()
    pattern = folded(pattern.strip()).replace("[", "[[]")
    return tuple(
        k
        for k, texts in enumerate(zip(*columns, strict=True))
        if any(fnmatchcase(folded(own), pattern) for own in texts)
    )
