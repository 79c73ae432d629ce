"""Hindcasts Victoria on days of March and May 2025, and fills docs/backtest.md.

Whatever is fitted is fitted to March. Beside the reports that backtest.py needs,
MOEGF_SHARED_DATA/victoria/aemo-more must hold INT271.

Euroa's inlet drives in place of Wollert B's outlet, which has no gauge. Compressors let gas pass
where AEMO reports maintenance or no fuel. 29 May has its total in the measured shape of a cold
Saturday of 2022; the other hours are forecasts. May has five hours of metered injections. Wollert A
sets the pressure of the Bendigo line, where March's largest errors lie. At the first reading the
pipes hold 1.7 % more than AEMO's figure in March, and 1.3 % less in May.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from _docs import publish, table
from backtest import cells, report
from scipy.optimize import minimize_scalar

import moegf

MARCH, MAY = "2025-03-31T06:00", "2025-05-29T14:00"
# By AEMO's notices of maintenance (INT029a) and the stations' fuel (INT316), these stood still.
PASSING = {MARCH: ["gooding", "winchelsea", "springhurst"]}
PASSING[MAY] = [*PASSING[MARCH], "euroa"]
# Their flows are not published, and a gauge gives the pressure of the line that each one feeds.
LEFT_OUT = {"compressor": ["brooklyn_lara", "wollert_b"], "regulator": ["wollert_north"]}
TEST = "**29 to 30 May, the test**"
STAND_IN = "euroa_south"  # for the outlet of Wollert B, which has no gauge


def hourly_homes(day: str) -> pd.Series:
    """The measured load of homes and shops, in GJ by the hour of the gas day."""
    rows = pd.read_csv(next((report("int153").parents[1] / "aemo-more").glob("int271*")))
    own = rows[(rows["network_id"] == 0) & (rows["gas_date"] == day)]
    return own.groupby("ti")["nsl_gj"].last()


def demand_of_29_may(path: Path) -> Path:
    """Its total, as March's constant part and the rest in the shape of a cold day of 2022."""
    forecasts = pd.read_csv(report("int153")).sort_values("version_id")
    march = forecasts[forecasts["forecast_date"] == "31 Mar 2025"]
    hourly = march.groupby("ti")["forecast_demand_gj"].last()
    constant = np.polyfit(hourly_homes("29 Mar 2022"), hourly, 1)[1]
    total = pd.read_csv(report("int287"), index_col="gas_date").loc["29 May 2025", "total_gas_used"]
    shape = hourly_homes("28 May 2022")
    demand = (constant + (total - 24 * constant) * shape / shape.sum()).rename("forecast_demand_gj")
    rows = demand.reset_index().assign(forecast_date="29 May 2025", version_id=0, vc_override_gj=0)
    rows.to_csv(path, index=False)
    return path


def network(start: str) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as folder:
        inputs = [report("int153"), report("int258"), demand_of_29_may(Path(folder) / "may.csv")]
        case = moegf.convert("victoria-network", *inputs, start=start, length="24h")
    passing = case["compressor"].isin(PASSING[start])
    return case.assign(
        compressibility_law="paper",
        friction_law="colebrook",
        compressor_ratio_max=case["compressor_ratio_max"].where(~passing, 1.0),
        **{f"{kind}_in_service": ~case[kind].isin(ids) for kind, ids in LEFT_OUT.items()},
    ).assign_attrs(title=f"Victoria from {start}")


def hindcast(case: xr.Dataset, lag: int, echuca: float = 0.0, **options: object) -> dict:
    """`echuca` is a further constant demand there, in kg/s."""
    case = case.assign(demand_flow=case["demand_flow"] + echuca * (case["demand"] == "echuca"))
    measured = map(report, ("int128", "int236", "int276"))
    return moegf.backtest(case, *measured, hindcast=True, gauge_lag=lag, **options).to_dict()


def fitted(march: xr.Dataset, drive: list[str]) -> tuple[int, float]:
    """The gauges' lag from the linepack, and Echuca's industry from its pressure."""

    def linepack_error(lag: int) -> float:
        return hindcast(march, lag, drive=drive)["linepack"]["mean_error_percent"]

    def echuca_error(more: float) -> float:
        return hindcast(march, lag, more, drive=drive)["junctions"]["echuca"]["mean_error_percent"]

    lag = min(range(4), key=linepack_error)
    return lag, minimize_scalar(echuca_error, bounds=(0, 2), options={"xatol": 0.02}).x


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    march, may = network(MARCH), network(MAY)
    drive = [*hindcast(may, 0)["drivers"], STAND_IN]
    lag, echuca = fitted(march, drive)
    runs = {
        "31 March, fitted": hindcast(march, lag, echuca, drive=drive),
        TEST: hindcast(may, lag, echuca, drive=drive),
        "the same, without lag or further load": hindcast(may, 0, drive=drive),
    }
    compared = ("Hindcast", "First reading held")
    header = ["", "Pressures", *compared, "Linepacks", *compared]
    rows = [[k, *cells(own["pressure"]), *cells(own["linepack"])] for k, own in runs.items()]
    test = runs[TEST]["junctions"]
    gauges = ", ".join(
        f"`{id_}` {own['mean_error_percent']:.1f} ({own['guess']['mean_error_percent']:.1f})"
        for id_, own in test.items()
    )
    industry = echuca * may["gas_heating_value"].item() * 0.0864
    fit = (
        f"The fit is a lag of {lag} h and {industry:.1f} TJ/d. May's mean errors by gauge, with "
        f"that of its first reading in brackets: {gauges}."
    )
    publish("backtest.md", "hindcast", f"{table(header, rows)}\n\n{fit}")
    print(*runs[TEST]["notes"], sep="\n")
