"""Writes a case or result as tables in people's units, which read back as the same case."""

import csv
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.converters.parsing.sheets.cells import quoted
from moegf.converters.parsing.sheets.names import TIME_COLUMNS, is_remark, key_of
from moegf.converters.stored import split_varying
from moegf.converters.tables.reader import SUMMARY, TOTALS
from moegf.converters.tables.settings import ATTRIBUTE
from moegf.converters.tables.simulations import simulation_tables
from moegf.converters.tables.summary import STATES, distinct_names, overview, without_noise
from moegf.converters.tables.sweeps import sweep_tables
from moegf.converters.tables.workbook import MAX_COLUMNS, Grid, grid_of, write_sheets
from moegf.dataset.assumptions import assumptions_of, with_assumptions
from moegf.dataset.files import atomic_path
from moegf.dataset.kinds import is_simulation
from moegf.dataset.normalise import RESULT_ATTRIBUTES, is_result, is_sweep
from moegf.dataset.plausible import implausible
from moegf.dataset.schema import COMPONENTS, RECORDS, SCHEMA, Field, fields_of
from moegf.dataset.units import currency_of, shown_factor, unit_label
from moegf.dataset.view import View
from moegf.dataset.zones import local_times, step_edges
from moegf.errors import DataWarning

_OWN_ATTRIBUTES = ("moegf_format", "assumptions", "inputs", *RESULT_ATTRIBUTES)
_TOTALLED = (
    *("generator_p", "battery_charge", "battery_discharge", "electrolyser_p", "load_shed"),
    *("supply_flow", "storage_flow", "offtake_flow", "compressor_fuel", "demand_shed"),
)


def write_folder(data: xr.Dataset, path: Path, step: int | None = None) -> None:
    tables = _tables_of(data, step, formulas=True)
    with atomic_path(path) as folder:
        folder.mkdir()
        for name, rows in tables.items():
            # The byte-order mark makes Excel read UTF-8.
            with (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
                csv.writer(file).writerows([_csv_text(value) for value in row] for row in rows)


def write_workbook(data: xr.Dataset, path: Path, step: int | None = None) -> None:
    with atomic_path(path) as temporary:
        write_sheets(_tables_of(data, step, formulas=False), temporary)


def _tables_of(data: xr.Dataset, step: int | None, *, formulas: bool) -> dict[str, Grid]:
    if is_simulation(data):
        return simulation_tables(data, formulas=formulas)
    if is_sweep(data):
        return sweep_tables(
            data, lambda one: _Tables(one, step, formulas=formulas).results(), formulas=formulas
        )
    return _Tables(data, step, formulas=formulas).all()


def _csv_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else f"{value:.15g}"


def _at_step(data: xr.Dataset, step: int) -> xr.Dataset:
    one = data.assign(step_length=("time", View(data)["step_length"])).isel(time=[step])
    if step and any(str(name).endswith("_initial") for name in data.variables):
        return with_assumptions(
            one, [f"This is step {step} alone, with the first step's initial state."]
        )
    return one


class _Tables:
    def __init__(self, data: xr.Dataset, step: int | None, *, formulas: bool) -> None:
        self.data = data if step is None else _at_step(data, step)
        self.view = View(self.data)
        self.formulas = formulas
        self._units: dict[Field, str] = {}
        self.times = [time.isoformat(sep=" ") for time in local_times(self.data)]

    def all(self) -> dict[str, Grid]:
        if unknown := [str(name) for name in self.data.data_vars if name not in SCHEMA]:
            message = f"Tables have no place for the unknown variables {', '.join(unknown)}."
            warnings.warn(message, DataWarning, stacklevel=1)
        tables = {SUMMARY: self._summary()} if is_result(self.data) or not self.formulas else {}
        tables |= self.results()
        tables |= {"settings": self._settings(), "time": self._steps()}
        for component in filter(self.view.size, COMPONENTS):
            tables |= self._component(component)
        return tables

    def _text(self, text: object) -> str:
        return quoted(str(text), formulas=self.formulas)

    def _header(self, name: str, field: Field) -> str:
        unit = self._unit(field)
        return f"{name} [{unit}]" if unit else name

    def _unit(self, field: Field) -> str:
        """A ratio that is not plausible is read back only if it is stated to be one."""
        if field not in self._units:
            odd = field.unit == "1" and implausible(self.view.given(field.name), field).any()
            self._units[field] = "-" if odd else unit_label(field, currency_of(self.view))
        return self._units[field]

    def _present(self, component: str, role: str) -> list[Field]:
        return [field for field in fields_of(component, role) if field.name in self.data]

    def _values(self, field: Field) -> Any:
        if field.is_numeric:
            return self.view.given(field.name) * shown_factor(self.view, field.name)
        return [self._text(text) for text in self.view.text(field.name)]

    def _scalars(self, role: str) -> Grid:
        return [
            [
                self._header(field.name, field),
                float(self._values(field))
                if field.is_numeric
                else self._text(self.view.setting(field.name)),
            ]
            for field in self._present("", role)
        ]

    def _settings(self) -> Grid:
        rows: Grid = [["setting", "value"]]
        for name, value in self.data.attrs.items():
            if name not in _OWN_ATTRIBUTES:
                plain = name in ("title", "currency", "timezone")
                rows.append([name if plain else f"{ATTRIBUTE}{name}", self._text(value)])
        assumptions = [["assumption", self._text(line)] for line in assumptions_of(self.data)]
        return rows + self._scalars("case") + assumptions

    def _steps(self) -> Grid:
        columns = {"time": self.times, "step_length [h]": self.view["step_length"].tolist()}
        for field in self._present("time", "case"):
            if field.name != "step_length":
                columns[self._header(field.name, field)] = self._values(field).tolist()
        return grid_of(columns)

    def _component(self, component: str) -> dict[str, Grid]:
        columns: dict[str, Any] = {"id": [self._text(id_) for id_ in self.view.ids(component)]}
        series: dict[str, Grid] = {}
        fields = self._present(component, "case")
        for field in sorted(fields, key=lambda field: field.attribute != "name"):
            values = self._values(field)
            if field.timed:
                constant, varying = split_varying(values)
                series |= self._series(field, values, np.flatnonzero(varying))
                values = constant
            if not (field.timed and varying.all()):
                columns[self._header(field.attribute, field)] = values
        return {component: grid_of(columns), **series}

    def _series(
        self, field: Field, values: Floats, chosen: Any, names: Sequence[str] = ()
    ) -> dict[str, Grid]:
        ids = names or self.view.ids(field.component)
        tables: dict[str, Grid] = {}
        for first in range(0, len(chosen), MAX_COLUMNS - 1):
            part = chosen[first : first + MAX_COLUMNS - 1]
            headers = ["time", *(self._series_header(ids[k], field) for k in part)]
            rows = [
                [time, *row] for time, row in zip(self.times, values[:, part].tolist(), strict=True)
            ]
            name = f"{field.name} {len(tables) + 1}"[:31] if tables else field.name
            tables[name] = [headers, *rows]
        return tables

    def _series_header(self, id_: str, field: Field) -> str:
        header = self._header(self._text(id_), field)
        if not self._unit(field) and id_.endswith(("]", ")")):
            header += " []"
        reserved = (*TIME_COLUMNS, *COMPONENTS, *SCHEMA, "id", "name", "origin")
        if ":" in id_ or is_remark(id_) or key_of(id_).removesuffix("_id") in reserved:
            return f"{field.name}:{header}"
        return header

    def _totals(self) -> Iterator[list[Any]]:
        """The energy of each flow that enters or leaves a network, over the horizon."""
        for field in (SCHEMA[name] for name in _TOTALLED if name in self.data):
            unit, hours = ("MWh", 1) if field.unit == "MW" else ("TJ", 24)
            totals = self.view["step_length"] @ self._values(field) / hours
            elements = self.view.ids(field.component), self.view.labels(field.component)
            rounded = self._rounded(totals, field).tolist()
            for id_, label, total in zip(*elements, rounded, strict=True):
                if not math.isnan(total):
                    names = self._text(id_), self._text(label)
                    yield [field.component, *names, field.attribute, total, unit]

    def _rounded(self, values: Any, field: Field) -> Any:
        """A workbook is for people, and CSV files keep every digit for programs."""
        if self.formulas or not field.is_numeric:
            return values
        return without_noise(values, field, self.view)

    def _summary(self) -> Grid:
        rows = overview(self.view)
        for field in self._present("", "result"):
            value = float(self._rounded(self._values(field), field))
            rows.append([self._header(field.name, field), value, field.meaning])
        texts = ([self._text(c) if isinstance(c, str) else c for c in row] for row in rows)
        return [["setting", "value", "meaning"], *texts]

    def _schedule(self, field: Field) -> dict[str, Grid]:
        """CSV files give ids and each step's start; a workbook, names and times ready to chart."""
        values, is_state = self._rounded(self._values(field), field), field.name in STATES
        edges = step_edges(self.view)
        if self.formulas:
            tables = self._series(field, values, np.arange(values.shape[1]))
            ends = ["state at step end", *(time.isoformat(sep=" ") for time in edges[1:])]
            for rows in tables.values() if is_state else ():
                for row, end in zip(rows, ends, strict=True):
                    row.append(end)
            return tables
        names = distinct_names(self.view, field.component)
        tables = self._series(field, values, np.arange(values.shape[1]), names)
        title, times = ("step end", edges[1:]) if is_state else ("time", edges[:-1])
        zone = self.data.attrs.get("timezone") or "UTC"
        first = [f"{title} [{zone}]", *times.tz_localize(None).to_pydatetime()]
        for rows in tables.values():
            for row, cell in zip(rows, first, strict=True):
                row[0] = cell
        return tables

    def _once(self, field: Field) -> Grid:
        """A result with one value an element, or one a step."""
        rows: dict[str, Any] = {"time": self.times}
        if field.component != "time":
            ids, names = self.view.ids(field.component), self.view.labels(field.component)
            rows = {"id": list(map(self._text, ids)), "name": list(map(self._text, names))}
        values = self._rounded(self._values(field), field)
        return grid_of(rows | {self._header(field.attribute, field): values})

    def results(self) -> dict[str, Grid]:
        tables = {}
        if totals := list(self._totals()):
            tables[TOTALS] = [["component", "id", "name", "quantity", "total", "unit"], *totals]
        for component in filter(self.view.size, (*COMPONENTS, "time")):
            for field in self._present(component, "result"):
                tables |= self._schedule(field) if field.timed else {field.name: self._once(field)}
        for record in filter(self.view.size, RECORDS):
            named = record in self.data.indexes
            ids = self.view.ids(record) if named else list(range(self.view.size(record)))
            columns = {
                self._header(field.attribute, field): self._rounded(self._values(field), field)
                for field in self._present(record, "result")
            }
            tables[record] = grid_of({"id": ids} | columns)
        return tables
