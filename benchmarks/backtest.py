"""Schedules four gas days of 2025 and compares them with AEMO's readings; fills docs/backtest.md.

MOEGF_SHARED_DATA/victoria/aemo must hold INT128, 153, 236, 258, 276 and 287 for those days.
"""

import os
import tempfile
from pathlib import Path

import pandas as pd
from _docs import publish, table

import moegf
from moegf.converters.aemo import reports as aemo

SHAPE_DAY = "31 May 2025"  # the one cold day with a whole forecast; it has no readings
RUNS = (  # the gas day, what its demand is from, and further reports
    ("31 Mar 2025", "its forecast", ()),
    ("31 Mar 2025", "its forecast; metered injections as limits", ("int236",)),
    ("28 May 2025", "its total, in the shape of 31 May", ()),
    ("29 May 2025", "its total, in the shape of 31 May", ()),
    ("30 May 2025", "its forecast to 16:00, then that of 31 May", ()),
)


def report(number: str) -> Path:
    folder = Path(os.environ.get("MOEGF_SHARED_DATA", "")) / "victoria" / "aemo"
    if not (found := sorted(folder.glob(f"{number}*.csv"))):
        raise SystemExit(f"Set MOEGF_SHARED_DATA to a folder with victoria/aemo/{number}*.csv.")
    return found[0]


def stand_in_forecast(day: str, path: Path) -> Path:
    """Hours that the day's own forecast lacks, as an INT153 that any real version overrules."""
    forecasts = pd.read_csv(report("int153"))
    shape = forecasts[forecasts["forecast_date"] == SHAPE_DAY]
    shape = shape[shape["version_id"] == shape["version_id"].max()]
    if day not in set(forecasts["forecast_date"]):
        total = pd.read_csv(report("int287"), index_col="gas_date").loc[day, "total_gas_used"]
        hourly = shape["forecast_demand_gj"]
        shape = shape.assign(forecast_demand_gj=hourly * total / hourly.sum())
    shape.assign(forecast_date=day, version_id=0).to_csv(path, index=False)
    return path


def backtest_day(day: str, further: tuple[str, ...], plot: Path | None = None) -> dict:
    measured = [report("int128"), report("int276")]
    inputs = [*measured, *map(report, ("int153", "int258", *further))]
    start = pd.Timestamp(day) + aemo.GAS_DAY_START
    with tempfile.TemporaryDirectory() as folder:
        filler = stand_in_forecast(day, Path(folder) / "stand_in.csv")
        case = moegf.convert("victoria-network", *inputs, filler, start=start, length="24h")
    result = moegf.solve(case.assign_attrs(title=f"Victoria, the gas day of {day}"))
    if result.attrs["status"] != "feasible":
        raise SystemExit(f"{day}: {result.attrs['status']}")
    return moegf.backtest(result, *measured, plot=plot).to_dict()


def cells(errors: dict) -> list[str]:
    pairs = (errors, errors["guess"])
    shares = (f"{e['mean_error_percent']:.2f} / {e['max_error_percent']:.2f}" for e in pairs)
    return [str(errors["readings"]), *shares]


if __name__ == "__main__":
    runs = [(day, demand, backtest_day(day, further)) for day, demand, further in RUNS]
    for kind, guess in (("linepack", "Flat injection"), ("pressure", "First reading held")):
        rows = [[day, demand, *cells(errors[kind])] for day, demand, errors in runs if errors[kind]]
        header = ["Gas day", "Demand", "Readings", "Schedule", guess]
        publish("backtest.md", kind, table(header, rows))
