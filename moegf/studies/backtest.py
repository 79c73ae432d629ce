"""`moegf.backtest`: scheduled or simulated linepack and pressures against measured ones."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Floats
from moegf.converters.core.draft import ReadOptions
from moegf.converters.core.options import Duration, parse_duration, require_choice
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath, refuse_overwrite
from moegf.dataset.normalise import as_dataset
from moegf.dataset.spelling import listed
from moegf.dataset.units import shown_factor
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.errors import Fault, InputError
from moegf.report.balances import gas_uses, total_linepack
from moegf.studies.backtest_measured import Measured, read_measured, require_plausible
from moegf.studies.hindcast.predict import Prediction, predict
from moegf.studies.simulate import scheduled_gas
from moegf.validation.check import has_schedule


@dataclass(frozen=True)
class BacktestReport:
    """The compared readings, a row each: `time`, `measured`, `scheduled` and the naive `guess`.

    In a hindcast, `scheduled` holds the simulator's values, and `drivers` the gauges that drove it.
    """

    linepack: pd.DataFrame  # TJ
    pressures: pd.DataFrame  # bar, absolute; with the column `junction`
    notes: list[str]
    drivers: list[str] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The errors, as `moegf backtest --json` prints them."""
        by_junction = self.pressures.groupby("junction", sort=False)
        return {
            "linepack": _errors(self.linepack, "TJ"),
            "pressure": _errors(self.pressures, "bar"),
            "junctions": {str(id_): _errors(rows, "bar") for id_, rows in by_junction},
            "notes": self.notes,
        } | ({} if self.drivers is None else {"drivers": self.drivers})


def backtest(
    result: xr.Dataset | StrPath,
    *measured: StrPath,
    plot: StrPath | None = None,
    hindcast: bool = False,
    drive: str | Iterable[str] | None = None,
    gauge_lag: Duration | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> BacktestReport:
    """Compare a result with AEMO's reports or plain tables; `plot` is an HTML page to write.

    See docs/backtest.md. Raises `InputError` if nothing can be compared.
    """
    require_choice("decimal", decimal, (".", ","))
    require_choice("date_order", date_order, ("dmy", "mdy"))
    if not measured:
        raise InputError(Fault("no measurements are given", "Name their files after the result."))
    if drive is not None and not hindcast:
        raise InputError(Fault("needs a hindcast", "Add --hindcast.", attribute="drive"))
    lag, view = _lag(gauge_lag), _schedule(result, or_case=hindcast)
    options = ReadOptions(encoding=encoding, decimal=decimal, date_order=date_order)
    readings = read_measured(measured, view, options)
    for junction, own in readings.pressures.items():
        readings.pressures[junction] = own.set_axis(own.index - lag)
    report = _hindcast(view, readings, drive) if hindcast else _against_schedule(view, readings)
    if plot is not None:
        from moegf.studies.backtest_page import write_page  # Plotly is slow to import

        refuse_overwrite(plot, result, *readings.files)
        write_page(view, report.linepack, report.pressures, report.to_dict(), plot)
    return report


def _lag(given: Duration | None) -> pd.Timedelta:
    text = str(given).strip()
    if given is None or not text.strip("0hmins -"):
        return pd.Timedelta(0)
    if isinstance(given, timedelta):
        return pd.Timedelta(given)
    return parse_duration(text.lstrip("+-"), "gauge_lag") * (-1 if text.startswith("-") else 1)


def _against_schedule(view: View, readings: Measured) -> BacktestReport:
    if readings.flows:
        readings.notes.append("Measured flows are used only in a hindcast.")
    linepack, pressures = _compare_linepack(view, readings), _compare_pressures(view, readings)
    if linepack.empty and pressures.empty:
        raise InputError(_nothing_in_common(view, readings))
    if (status := view.data.attrs.get("status", "unknown")) != "feasible":
        readings.notes.append(f"The result's status is {status}: it is no verified schedule.")
    return BacktestReport(linepack, pressures, readings.notes)


def _hindcast(view: View, readings: Measured, drive: str | Iterable[str] | None) -> BacktestReport:
    """The guess holds each first reading."""
    names = [name.strip() for name in drive.split(",")] if isinstance(drive, str) else drive
    found, bar = predict(view, readings, names), shown_factor(view, "junction_pressure")
    parts = [
        _since_start(readings.pressures[id_] * bar, found.instants, values * bar).assign(
            junction=id_
        )
        for id_, values in found.pressures.items()
    ]
    parts = [part for part in parts if len(part)]
    pressures = pd.concat(parts, ignore_index=True) if parts else _no_rows().assign(junction="")
    linepack = _hindcast_linepack(view, readings, found)
    if linepack.empty and pressures.empty:
        remedy = " ".join([*readings.notes, "Add readings of other gauges or of the linepack."])
        raise InputError(Fault("the hindcast has nothing to predict", remedy))
    return BacktestReport(linepack, pressures, readings.notes, found.drivers)


def _hindcast_linepack(view: View, readings: Measured, found: Prediction) -> pd.DataFrame:
    """Counted from the first reading, since operators differ on which gas is linepack."""
    if readings.linepack is None or not view.size("pipe"):
        return _no_rows()
    factor, instants = shown_factor(view, "pipe_linepack"), found.instants
    measured = readings.linepack.loc[instants[0] : instants[-1]] * factor
    if len(measured) < 2:
        readings.notes.append("Fewer than two readings of the linepack lie within the hindcast.")
        return _no_rows()
    rows = _rows(measured, instants, found.linepack * factor, 0 * found.linepack + measured.iloc[0])
    held, first = rows["scheduled"].iloc[0], measured.iloc[0]
    require_plausible(first / held, "linepack", "its unit")
    readings.notes.append(
        f"At the first reading of the linepack, {first:.4g} TJ, the simulated pipes hold "
        f"{held:.4g} TJ. That difference is taken out."
    )
    return rows.assign(scheduled=rows["scheduled"] + first - held).iloc[1:].reset_index(drop=True)


def _since_start(measured: pd.Series, instants: pd.DatetimeIndex, values: Floats) -> pd.DataFrame:
    inside = measured[(measured.index > instants[0]) & (measured.index <= instants[-1])]
    if inside.empty:
        return _no_rows()
    first = np.interp(0, (measured.index - instants[0]).total_seconds(), measured.to_numpy())
    return _rows(inside, instants, values, np.full(len(values), first))


def _schedule(result: xr.Dataset | StrPath, *, or_case: bool) -> View:
    data, file = as_dataset(result), "" if isinstance(result, xr.Dataset) else str(result)
    if "scenario" in data.dims:
        raise InputError(Fault("is a sweep", "Give the result of one scenario.", file))
    require_valid(data)
    view = View(data)
    if not view.size("junction"):
        raise InputError(Fault("has no gas network", "Give a result with one.", file))
    if or_case and not has_schedule(view):
        return view
    if or_case:
        return scheduled_gas(data)
    state = np.hstack([view["junction_pressure"], view["pipe_linepack"]])
    if not has_schedule(view) or not np.isfinite(state).all():
        raise InputError(Fault("holds no whole schedule", "Run `moegf solve` first.", file))
    return view


def _compare_linepack(view: View, readings: Measured) -> pd.DataFrame:
    """The guess injects the mean withdrawal all the time, so the pipes take up every swing."""
    measured = readings.linepack
    if measured is None:
        return _no_rows()
    if not view.size("pipe"):
        readings.notes.append("The result has no pipes, so the linepack is not compared.")
        return _no_rows()
    edges, hours, scheduled = step_edges(view), view["step_length"], total_linepack(view)
    # The start is left out: a schedule is usually given that reading, and would earn it for free.
    measured = measured[(measured.index > edges[0]) & (measured.index <= edges[-1])]
    if measured.empty:
        readings.notes.append("No reading of the linepack lies within the horizon.")
    taken = sum(gas_uses(view).values(), np.zeros(view.steps))
    surplus = (np.average(taken, weights=hours) - taken) * hours / 24
    guess = scheduled[0] + np.append(0, np.cumsum(surplus))
    return _rows(measured * shown_factor(view, "pipe_linepack"), edges, scheduled, guess)


def _compare_pressures(view: View, readings: Measured) -> pd.DataFrame:
    """The guess holds each gauge at its first reading from the start on."""
    edges, bar = step_edges(view), shown_factor(view, "junction_pressure")
    parts, outside = [], []
    for position, junction in enumerate(view.ids("junction")):
        if junction not in readings.pressures:
            continue
        measured = readings.pressures[junction] * bar
        inside = measured[(measured.index >= edges[1]) & (measured.index <= edges[-1])]
        if inside.empty:
            outside.append(junction)
            continue
        guess = np.full(view.steps, measured[measured.index >= edges[0]].iloc[0])
        scheduled = view["junction_pressure"][:, position] * bar
        parts.append(_rows(inside, edges[1:], scheduled, guess).assign(junction=junction))
    if outside:
        readings.notes.append(
            f"No reading lies within the horizon at {listed('junction', outside)}."
        )
    return pd.concat(parts, ignore_index=True) if parts else _no_rows().assign(junction="")


def _rows(
    measured: pd.Series, times: pd.DatetimeIndex, scheduled: Floats, guess: Floats
) -> pd.DataFrame:
    """The readings, and the values at `times` interpolated to them."""
    instants = pd.DatetimeIndex(measured.index).tz_convert(times.tz)
    at, known = ((index - times[0]).total_seconds() for index in (instants, times))
    columns = {"time": instants, "measured": measured.to_numpy()}
    return pd.DataFrame(
        columns
        | {"scheduled": np.interp(at, known, scheduled), "guess": np.interp(at, known, guess)}
    )


def _no_rows() -> pd.DataFrame:
    return pd.DataFrame(columns=["time", "measured", "scheduled", "guess"])


def _errors(rows: pd.DataFrame, unit: str) -> dict[str, Any] | None:
    if rows.empty:
        return None
    errors = {"readings": len(rows), "unit": unit} | _errors_of(rows, "scheduled")
    return errors | {"guess": _errors_of(rows, "guess")}


def _errors_of(rows: pd.DataFrame, column: str) -> dict[str, Any]:
    error = rows[column] - rows["measured"]
    percent = 100 * error.abs() / rows["measured"]
    worst = rows.iloc[int(percent.argmax())]
    return {
        "mean_error_percent": float(percent.mean()),
        "max_error_percent": float(percent.max()),
        "mean_error": float(error.abs().mean()),
        "max_error": float(error.abs().max()),
        "bias": float(error.mean()),
        "worst_time": worst["time"].isoformat(),
    } | ({"worst_junction": worst["junction"]} if "junction" in rows else {})


def _nothing_in_common(view: View, readings: Measured) -> Fault:
    edges = step_edges(view)
    every = [readings.linepack, *readings.pressures.values()]
    times = [time for series in every if series is not None for time in series.index]
    if not times or not view.size("pipe"):
        return Fault("nothing can be compared", " ".join(readings.notes) or "Give some readings.")
    first, last = (f"{end(times).tz_convert(edges.tz):%Y-%m-%d %H:%M}" for end in (min, max))
    problem = (
        f"no reading lies within the schedule, {edges[0]:%Y-%m-%d %H:%M} to "
        f"{edges[-1]:%Y-%m-%d %H:%M} ({edges.tz}); the first is of {first} and the last of {last}"
    )
    return Fault(problem, "Give readings of that period, or convert the case with --start.")
