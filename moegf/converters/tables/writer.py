"""Writes a case or result as tables in people's units, which read back as the same case."""

import csv
import math
import warnings
from collections.abc import Iterator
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
from moegf.converters.tables.workbook import MAX_COLUMNS, write_sheets
from moegf.dataset.assumptions import assumptions_of, with_assumptions
from moegf.dataset.files import atomic_path
from moegf.dataset.normalise import RESULT_ATTRIBUTES, is_result
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.units import currency_of, shown_factor, unit_label
from moegf.dataset.view import View
from moegf.dataset.zones import local_times
from moegf.errors import DataWarning

Grid = list[list[Any]]
_OWN_ATTRIBUTES = ("moegf_format", "assumptions", "inputs", *RESULT_ATTRIBUTES)
_TOTALLED = (
    *("generator_p", "battery_charge", "battery_discharge", "electrolyser_p", "load_shed"),
    *("supply_flow", "storage_flow", "offtake_flow", "compressor_fuel", "demand_shed"),
)


def write_folder(data: xr.Dataset, path: Path, step: int | None = None) -> None:
    with atomic_path(path) as folder:
        folder.mkdir()
        for name, rows in _Tables(data, step, formulas=True).all().items():
            # The byte-order mark makes Excel read UTF-8.
            with (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
                csv.writer(file).writerows([_csv_text(value) for value in row] for row in rows)


def write_workbook(data: xr.Dataset, path: Path, step: int | None = None) -> None:
    with atomic_path(path) as temporary:
        write_sheets(_Tables(data, step, formulas=False).all(), temporary)


def header_of(name: str, field: Field, currency: str) -> str:
    unit = unit_label(field, currency)
    return f"{name} [{unit}]" if unit else name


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
        self.times = [time.isoformat(sep=" ") for time in local_times(self.data)]
        self.wall_clock = local_times(self.data).tz_localize(None).to_pydatetime()

    def all(self) -> dict[str, Grid]:
        if unknown := [str(name) for name in self.data.data_vars if name not in SCHEMA]:
            message = f"Tables have no place for the unknown variables {', '.join(unknown)}."
            warnings.warn(message, DataWarning, stacklevel=1)
        tables = self._results() if is_result(self.data) else {}
        tables |= {"settings": self._settings(), "time": self._steps()}
        for component in filter(self.view.size, COMPONENTS):
            tables |= self._component(component)
        return tables

    def _text(self, text: object) -> str:
        return quoted(str(text), formulas=self.formulas)

    def _header(self, name: str, field: Field) -> str:
        return header_of(name, field, currency_of(self.view))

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
        if "gas_day" in self.data:
            columns["gas_day"] = self.view.given("gas_day").tolist()
        return _grid(columns)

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
        return {component: _grid(columns), **series}

    def _series(self, field: Field, values: Floats, chosen: Any) -> dict[str, Grid]:
        ids = self.view.ids(field.component)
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
        if not unit_label(field) and id_.endswith(("]", ")")):
            header += " []"
        reserved = (*TIME_COLUMNS, *COMPONENTS, *SCHEMA, "id", "name", "origin")
        if ":" in id_ or is_remark(id_) or key_of(id_).removesuffix("_id") in reserved:
            return f"{field.name}:{header}"
        return header

    def _for_charts(self, rows: Grid) -> Grid:
        """With the times as a spreadsheet's own, which have no zone."""
        times = [f"time [{self.data.attrs.get('timezone') or 'UTC'}]", *self.wall_clock]
        return [[time, *row[1:]] for time, row in zip(times, rows, strict=True)]

    def _totals(self) -> Iterator[list[Any]]:
        """The energy of each flow that enters or leaves a network, over the horizon."""
        for field in (SCHEMA[name] for name in _TOTALLED if name in self.data):
            unit, hours = ("MWh", 1) if field.unit == "MW" else ("TJ", 24)
            totals = self.view["step_length"] @ self._values(field) / hours
            elements = self.view.ids(field.component), self.view.labels(field.component)
            for id_, label, total in zip(*elements, totals.tolist(), strict=True):
                if not math.isnan(total):
                    names = self._text(id_), self._text(label)
                    yield [field.component, *names, field.attribute, total, unit]

    def _results(self) -> dict[str, Grid]:
        attrs = self.data.attrs
        verdict = [[name, self._text(attrs[name])] for name in RESULT_ATTRIBUTES if name in attrs]
        tables = {SUMMARY: [["setting", "value"], *verdict, *self._scalars("result")]}
        if totals := list(self._totals()):
            tables[TOTALS] = [["component", "id", "name", "quantity", "total", "unit"], *totals]
        for component in filter(self.view.size, COMPONENTS):
            for field in self._present(component, "result"):
                values = self._values(field)
                for name, rows in self._series(field, values, np.arange(values.shape[1])).items():
                    tables[name] = rows if self.formulas else self._for_charts(rows)
        if history := self._present("iteration", "result"):
            counter = {"id": list(range(self.view.size("iteration")))}
            columns = {
                self._header(field.attribute, field): self._values(field) for field in history
            }
            tables["iteration"] = _grid(counter | columns)
        return tables


def _grid(columns: dict[str, Any]) -> Grid:
    return [list(columns), *(list(row) for row in zip(*columns.values(), strict=True))]
