"""Measured linepack, pressures and flows, from AEMO's reports or plain tables."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.aemo import reports as aemo
from moegf.converters.aemo.points import SOURCES, by_meter
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.timeline import to_utc
from moegf.converters.parsing.published import layout_of, read_published
from moegf.converters.parsing.sheets.cells import NumberReader, read_text
from moegf.converters.parsing.sheets.files import tables_in
from moegf.converters.parsing.sheets.names import split_unit
from moegf.converters.parsing.sheets.table import Column, Table
from moegf.converters.parsing.sheets.times import read_times, time_columns
from moegf.converters.sources import find_sources
from moegf.converters.tables.ids import Lookup
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import first_few
from moegf.dataset.units import to_schema
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.errors import Fault, InputError, raise_if_any

_LINEPACK = re.compile(r"((total|system|actual|measured|pipe)_)?line_?pack")
_PRESSURE = re.compile(r"(?i)^(junction[ _])?pressure[ _:]+|[ _:]+pressure$")
_FLOW = re.compile(r"(?i)(supply|storage|demand|offtake)(?:[ _]flow)?:(.+)")
_WANTED = "Give INT128, INT276, or a table of `time`, `linepack [TJ]` and `JUNCTION [bar]`."
_MOST_LISTED = 10
_PLAUSIBLE = 5  # a column this many times off the schedule is in another unit


@dataclass
class Measured:
    """Readings by their instant, in the schema's units. Of two readings, the later given stands."""

    linepack: pd.Series | None = None
    pressures: dict[str, pd.Series] = field(default_factory=dict)  # by junction id
    flows: dict[tuple[str, str], pd.Series] = field(default_factory=dict)  # by component and id
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, junction: str | None, readings: pd.Series) -> None:
        """Readings of a junction's pressure or, without one, of the total linepack."""
        if junction is None:
            self.linepack = self._merged("the linepack", self.linepack, readings)
        else:
            earlier = self.pressures.get(junction)
            self.pressures[junction] = self._merged(f"junction {junction!r}", earlier, readings)

    def add_flow(self, kind: str, id_: str, readings: pd.Series) -> None:
        if readings.notna().any():
            self.flows[kind, id_] = self._merged(
                f"{kind} {id_!r}", self.flows.get((kind, id_)), readings
            )

    def _merged(self, what: str, earlier: pd.Series | None, readings: pd.Series) -> pd.Series:
        readings = readings.dropna().tz_convert("UTC")
        if earlier is not None:
            readings = pd.concat([earlier, readings])
        if repeats := int(readings.index.duplicated().sum()):
            self.notes.append(f"{repeats} readings of {what} are replaced by later ones.")
        return readings.groupby(level=0).last()


def read_measured(inputs: Sequence[object], result: View, options: ReadOptions) -> Measured:
    reader = _Reader(result, options)
    paths = reader.measured.files
    for given in inputs:
        if not isinstance(given, str | os.PathLike):
            raise InputError(Fault(f"cannot read a {type(given).__name__}", "Give a path."))
        sources, notes = find_sources([Path(given)])
        reader.measured.notes += notes
        paths += [Path(source.label) for source in sources if source.reader in ("aemo", "tables")]
        raise_if_any(
            Fault("holds no measurements", _WANTED, source.label)
            for source in sources
            if source.reader not in ("aemo", "tables")
        )
    layouts = {path: layout_of(path, aemo.LAYOUTS) for path in paths}
    reports = {path: layout.name for path, layout in layouts.items() if layout}
    useful = [path for path, name in reports.items() if name in ("INT128", "INT236", "INT276")]
    if unused := [path.name for path in reports if path not in useful]:
        if len(unused) == len(layouts):
            raise InputError(Fault("holds no linepack or pressures", _WANTED, ", ".join(unused)))
        note = f"Reports without linepack or pressures are not read: {first_few(unused, 3)}."
        reader.measured.notes.append(note)
    reader.add_reports(read_published(useful, aemo.LAYOUTS, options, reader.measured.notes))
    for path in (path for path in layouts if path not in reports):
        for table in tables_in(path, options.encoding, reader.measured.notes):
            try:
                reader.add_table(table)
            except InputError as error:
                raise error.in_file(table.file) from None
    return reader.measured


class _Reader:
    def __init__(self, result: View, options: ReadOptions) -> None:
        self.result, self.options, self.measured = result, options, Measured()
        self.junctions = self._lookup("junction")

    def _lookup(self, kind: str) -> Lookup:
        names = {key: self.result.text(f"{kind}_{key}") for key in ("name", "origin")}
        return Lookup(Draft(tables={kind: pd.DataFrame(names, self.result.ids(kind))}), kind)

    def add_reports(self, reports: aemo.Reports) -> None:
        kilograms_a_gigajoule = 1e3 / self.result.scalar("gas_heating_value")
        if "INT128" in reports:
            self.measured.add(None, aemo.linepack(reports["INT128"]) * kilograms_a_gigajoule)
        if "INT236" in reports:
            self._add_meters(aemo.metered(reports["INT236"], "injection") * kilograms_a_gigajoule)
        if "INT276" not in reports:
            return
        rows, lacking = reports["INT276"], []
        names = dict(zip(aemo.node_origins(rows["node_id"]), rows["node_name"], strict=True))
        by_origin = dict(zip(self.result.text("junction_origin"), self.junctions.ids, strict=True))
        by_name = dict(zip(self.result.labels("junction"), self.junctions.ids, strict=True))
        # A name may mean another side of a station, so names count only if no origin does.
        has_origins = bool(names.keys() & by_origin.keys())
        for origin, readings in aemo.pressures(rows).items():
            name = names[str(origin)]
            if junction := by_origin.get(str(origin)) if has_origins else by_name.get(name):
                self.measured.add(junction, readings)
            else:
                lacking.append(name)
        if lacking:
            listing = first_few(lacking, _MOST_LISTED)
            self.measured.notes.append(f"These nodes of INT276 are not in the result: {listing}.")

    def _add_meters(self, kilograms: pd.DataFrame) -> None:
        """Each hour's quantity becomes a flow from its first second to its last."""
        points, lacking = by_meter(*SOURCES), []
        for point, meters in kilograms.T.groupby(lambda meter: points.get(meter, meter)):
            kind, _, id_ = str(point).partition("/")
            if kind not in SOURCES or id_ not in self.result.ids(kind):
                lacking += list(meters.index)
                continue
            flow = meters.sum(min_count=1).dropna() / 3600
            last = flow.set_axis(flow.index + aemo.HOUR - pd.Timedelta(seconds=1))
            self.measured.add_flow(kind, id_, pd.concat([flow, last]))
        if lacking:
            listing = first_few(lacking, _MOST_LISTED)
            self.measured.notes.append(f"These meters of INT236 are not in the result: {listing}.")

    def add_table(self, table: Table) -> None:
        keys = time_columns(table)
        named = table.find("junction", "junction_id", "node", "id")
        columns = [column for column in table.columns if column not in (*keys, named)]
        if not keys or not columns or not table.rows:
            raise InputError(Fault("has no times with readings", _WANTED))
        if keys[0].key == "hour":  # so named, it would count from 1; hour 1 ends at 1 h anyway
            table = replace(table, columns=[replace(keys[0], header="time [h]")])
        times = read_times(table, self.options.date_order, self._first_day)
        cells = (cell for column in columns for cell in column.cells)
        numbers = NumberReader(cells, table.delimiter, self.options.decimal)
        faults: list[Fault] = []
        for column in columns:
            try:
                values = _numbers(table, column, numbers)
                if flow := _FLOW.fullmatch(split_unit(column.header)[0]):
                    self._add_flow(flow[1].lower(), flow[2].strip(), column, values, times)
                    continue
                for junction, rows in self._subjects(column, named).items():
                    readings = self._in_schema_units(junction, column, values[rows])
                    self.measured.add(junction, pd.Series(readings, self._instants(times[rows])))
            except InputError as error:
                faults += error.faults
        raise_if_any(dict.fromkeys(faults))

    def _add_flow(
        self, kind: str, name: str, column: Column, values: Floats, times: pd.Index
    ) -> None:
        lookup = self._lookup(kind)
        try:
            found, remedy = lookup.find(name), f"{lookup.hint(name)}Give its id or name."
        except ValueError as error:
            found, remedy = None, str(error)
        if found is None:
            raise InputError(Fault(f"is not one {kind} of the result", remedy, value=repr(name)))
        if not column.unit:
            self.measured.notes.append(f"{column.header!r} has no unit and is read in kg/s.")
        values = to_schema(values, column.unit, SCHEMA[f"{kind}_flow"], self._gas)
        self.measured.add_flow(kind, found, pd.Series(values, self._instants(times)))

    @property
    def _gas(self) -> dict[str, float]:
        return {key: self.result.scalar(key) for key in ("gas_heating_value", "gas_density")}

    def _first_day(self) -> pd.Timestamp:
        return step_edges(self.result)[0].tz_localize(None).normalize()

    def _subjects(self, column: Column, named: Column | None) -> dict[str | None, list[int]]:
        """The column's rows by the junction that they measure; None for the linepack."""
        every_row = list(range(len(column.cells)))
        if _LINEPACK.fullmatch(column.key):
            return {None: every_row}
        if named is None:
            return {self._junction(split_unit(column.header)[0]): every_row}
        if column.key not in ("pressure", "junction_pressure"):
            remedy = "Beside a column of junctions, give `pressure [bar]`."
            raise InputError(Fault("is not a known column", remedy, attribute=column.header))
        rows: dict[str | None, list[int]] = {}
        for row, cell in enumerate(named.cells):
            if column.cells[row] != "":
                rows.setdefault(self._junction(read_text(cell)), []).append(row)
        return rows

    def _junction(self, text: str) -> str:
        try:
            found = self.junctions.find(text) or self.junctions.find(_PRESSURE.sub("", text))
        except ValueError as error:
            raise InputError(
                Fault("names several junctions", str(error), value=repr(text))
            ) from None
        if found is None:
            remedy = f"{self.junctions.hint(text)}A header that starts with # is skipped."
            problem = "is neither `linepack` nor a junction of the result"
            raise InputError(Fault(problem, remedy, value=repr(text)))
        return found

    def _in_schema_units(self, junction: str | None, column: Column, values: Floats) -> Floats:
        name = "pipe_linepack" if junction is None else "junction_pressure"
        values = to_schema(values, column.unit, SCHEMA[name], self._gas)
        if (values <= 0).any():
            remedy = "Leave the cell of a dead gauge empty."
            raise InputError(Fault("has readings of 0 or less", remedy, attribute=column.header))
        scheduled = self.result[name]
        if junction is not None and np.isnan(scheduled).all() and np.isfinite(values).any():
            limits = (self.result[f"{name}_{end}"] for end in ("min", "max"))  # of a case
            scheduled = np.clip(np.nanmedian(values), *limits)
        at = slice(None) if junction is None else [self.junctions.ids.index(junction)]
        usual = scheduled[:, at].sum(axis=1).mean()
        if usual > 0 and np.isfinite(values).any():
            unit = column.unit or SCHEMA[name].unit
            require_plausible(float(np.nanmedian(values)) / usual, column.header, unit)
        return values

    def _instants(self, times: pd.Index) -> pd.DatetimeIndex:
        """Hours count from the result's start, and a step's number means its end."""
        edges = step_edges(self.result)
        if isinstance(times, pd.DatetimeIndex):
            return pd.to_datetime(to_utc(times, edges.tz), utc=True)
        if isinstance(times, pd.TimedeltaIndex):
            return edges[0] + times
        if times.max() >= self.result.steps:
            problem = f"counts steps beyond the result's {self.result.steps}"
            raise InputError(Fault(problem, "Remove those rows, or give dates."))
        return edges[1:][times.to_numpy()]


def require_plausible(ratio: float, header: str, unit: str) -> None:
    """`ratio` is that of the readings to what the network suggests."""
    if not 1 / _PLAUSIBLE < ratio < _PLAUSIBLE:
        problem = f"read in {unit}, is {ratio:.2g} times the expected value"
        remedy = "Give its unit in the header, such as [TJ], [bar] or [kPag]."
        raise InputError(Fault(problem, remedy, attribute=header))


def _numbers(table: Table, column: Column, reader: NumberReader) -> Floats:
    values, faults = np.full(len(column.cells), np.nan), []
    for row, cell in enumerate(column.cells):
        try:
            values[row] = reader.read(cell)
            remedy = "Give a finite number." if np.isinf(values[row]) else ""
        except ValueError as error:
            remedy = str(error)
        if remedy:
            shown = repr(str(cell)[:60])
            faults.append(Fault("is not a number", remedy, table.at(row), "", column.header, shown))
    raise_if_any(faults)
    return values
