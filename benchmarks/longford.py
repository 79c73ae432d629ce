"""Run the study of docs/longford.md, and write its findings into the page."""

import contextlib
import re
import subprocess
import tempfile
from typing import Any

import pandas as pd
import xarray as xr
from _docs import DOCS, publish, table

import moegf

HOURS = 14  # from the trip to the end of the gas day
CHANGED = ("halved", "halved alone")


def since_trip(sweep: xr.Dataset, scenario: str) -> dict[str, float]:
    def late(name: str, unit: str | None = None) -> pd.DataFrame:
        return moegf.table(sweep, name, unit, scenario=scenario).loc["2019-08-09 16:00":]

    supplied, stored = (
        HOURS * late(name, "TJ/h").mean() for name in ("supply_flow", "storage_flow")
    )
    gas_fired = late("generator_p").loc[:, sweep.generator_junction.values != ""]
    cost = sweep.objective.to_series() / 1e3
    return {
        "Longford (TJ)": supplied["longford"],
        "Other supplies (TJ)": supplied.drop("longford").sum(),
        "Iona (TJ)": stored["iona"],
        "LNG (TJ)": stored["dandenong_lng"],
        "Gas shed (TJ)": HOURS * late("demand_shed", "TJ/h").mean().sum(),
        "Lowest linepack (TJ)": late("pipe_linepack").sum(axis=1).min(),
        "Gas-fired units (MWh)": HOURS * gas_fired.mean().sum(),
        "Highest gas price (AUD/GJ)": late("junction_price")["dandenong"].max(),
        "Highest power price (AUD/MWh)": late("bus_price").mean(axis=1).max(),
        "Cost over base (1000 AUD)": cost[scenario] - cost["base"],
    }


def run_study(step: str) -> dict[str, Any]:
    """The two tables, from the variables and files that the page's code leaves behind."""
    page = (DOCS / "longford.md").read_text(encoding="utf-8").replace("--step 2h", f"--step {step}")
    variables: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for language, code in re.findall(r"```(bash|python)\n(.*?)```", page, re.DOTALL):
            if language == "bash":
                subprocess.run(["bash", "-ec", code], check=True)
            else:
                exec(code, variables)
        warned = moegf.load("sweep.nc")
    response = {name: since_trip(variables["tripped"], name) for name in ("base", *CHANGED)}
    response |= {f"{name}, warned": since_trip(warned, name) for name in CHANGED}
    columns = ["survival_time", "survival_junction"]
    survival = variables["ranked"][columns].to_pandas().query("survival_junction != ''").copy()
    survival.loc["Longford halved"] = [variables["half"][name].item() for name in columns]
    return {"table": pd.DataFrame(response), "survival": survival.sort_values("survival_time")}


if __name__ == "__main__":
    study = run_study("1h")
    rows = [
        [name, *(f"{round(value, 1) + 0:,.{1 if row.max() < 100 else 0}f}" for value in row)]
        for name, row in study["table"].iterrows()
    ]
    publish("longford.md", "response", table(["", *study["table"].columns], rows))
    rows = [[trip, f"{hours:.1f}", f"`{at}`"] for trip, hours, at in study["survival"].itertuples()]
    publish("longford.md", "holding", table(["Trip at 16:00", "Hours", "First floor broken"], rows))
