"""A simulation as tables: what happened, the trips, the broken limits, and the histories."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.converters.parsing.sheets.cells import quoted
from moegf.converters.tables.reader import SUMMARY
from moegf.converters.tables.summary import DECIMALS, distinct_names
from moegf.converters.tables.workbook import Grid, grid_of, require_room
from moegf.dataset.schema import SCHEMA
from moegf.dataset.units import shown_factor, unit_label
from moegf.dataset.view import View
from moegf.dataset.zones import zone_of

_TOLD = ("title", "hold", "outcome", "explanation", "trip", "remaining", "without_trip")


def simulation_tables(run: xr.Dataset, *, formulas: bool) -> dict[str, Grid]:
    """`formulas` is true for CSV files, which have ids, offsets of time and every digit."""
    tables = _Simulation(run, formulas).all()
    if not formulas:
        require_room(tables)
    return tables


class _Simulation:
    def __init__(self, run: xr.Dataset, formulas: bool) -> None:
        self.run, self.view, self.formulas = run, View(run), formulas
        self.zone = str(run.attrs.get("timezone") or "UTC")

    def all(self) -> dict[str, Grid]:
        tables = {SUMMARY: self._summary()}
        if "survival_time" in self.run:
            tables["trips"] = self._trips()
        if self.run.sizes.get("breach"):
            tables["broken limits"] = self._breaches()
        for name in map(str, self.run.data_vars):
            if name.startswith("history_"):
                tables[name.removeprefix("history_")] = self._history(name)
        return tables

    def _summary(self) -> Grid:
        attrs = self.run.attrs
        told = [[key, *self._texts([attrs[key]])] for key in _TOLD if key in attrs]
        if "at" in attrs:
            told.append(["trips at", *self._times([attrs["at"]])])
        return [["setting", "value"], *told, ["timezone", *self._texts([self.zone])]]

    def _trips(self) -> Grid:
        columns = {
            "component": self._texts(self._column("trip_component")),
            "id": self._texts(self._column("trip_element")),
            "survival [h]": self._numbers(self._column("survival_time")),
            "first floor to break": self._texts(self._column("survival_junction")),
            "explanation": self._texts(self._column("trip_explanation")),
        }
        return grid_of(columns)

    def _breaches(self) -> Grid:
        limits = [str(limit) for limit in self._column("breach_limit")]
        factors = [shown_factor(self.view, limit) for limit in limits]
        columns = {
            "limit": self._texts(limits),
            "id": self._texts(self._column("breach_element")),
            "broken by [%]": self._numbers(100 * self._column("breach_depth")),
            "value": self._numbers(self._column("breach_value") * factors),
            "unit": [unit_label(SCHEMA[limit]) for limit in limits],
            "deepest at": self._times(self._column("breach_instant")),
        }
        return grid_of(columns)

    def _history(self, name: str) -> Grid:
        variable = self.run[name].transpose("instant", ...)
        component = str(variable.dims[1])
        field = SCHEMA.get(name.removeprefix("history_"), SCHEMA["supply_flow"])
        labels = self.view.ids(component) if self.formulas else distinct_names(self.view, component)
        headers = self._texts(f"{label} [{unit_label(field)}]" for label in labels)
        values = variable.values * shown_factor(self.view, field.name)
        if field.unit == "kg s-1":  # a flow is the mean since the instant before
            values[0] = np.nan
        rows = zip(self._times(self.run["instant"].values), self._numbers(values), strict=True)
        return [[f"instant [{self.zone}]", *headers], *([time, *row] for time, row in rows)]

    def _column(self, name: str) -> np.ndarray:
        return np.atleast_1d(self.run[name].values)

    def _texts(self, texts: Iterable[object]) -> list[str]:
        return [quoted(str(text), formulas=self.formulas) for text in texts]

    def _numbers(self, values: np.ndarray) -> list[Any]:
        return list((values if self.formulas else values.round(DECIMALS) + 0.0).tolist())

    def _times(self, utc: Any) -> list[Any]:
        times = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone_of(self.zone))
        if self.formulas:
            return [time.isoformat(sep=" ") for time in times]
        return list(times.tz_localize(None).round("ms").to_pydatetime())
