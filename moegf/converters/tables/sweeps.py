"""A sweep as tables: its ranking, then each result with a scenario's rows after another's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from moegf.converters.parsing.sheets.cells import quoted
from moegf.converters.tables.reader import SUMMARY
from moegf.converters.tables.summary import DECIMALS
from moegf.converters.tables.workbook import Grid, grid_of, require_room
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.kinds import scenario_of, scenarios_of
from moegf.dataset.units import currency_of
from moegf.dataset.view import View
from moegf.errors import Fault, raise_if_any

_NEEDED = (
    "rank",
    "status",
    "objective",
    "unserved_power",
    "unserved_gas",
    "changes",
    "explanation",
)


def sweep_tables(
    sweep: xr.Dataset, results_of: Callable[[xr.Dataset], dict[str, Grid]], *, formulas: bool
) -> dict[str, Grid]:
    """`formulas` is true for CSV files, which keep every digit."""
    raise_if_any(
        Fault("is missing from the sweep", "Run `moegf sweep` again.", attribute=name)
        for name in _NEEDED
        if name not in sweep
    )
    solved = sweep["unserved_gas"].notnull().values
    tables = {SUMMARY: _ranking(sweep, formulas)}
    for name in np.array(scenarios_of(sweep), dtype=object)[solved]:
        for title, (header, *rows) in results_of(scenario_of(sweep, name)).items():
            table = tables.setdefault(title, [["scenario", *header]])
            table += [[quoted(name, formulas=formulas), *row] for row in rows]
    if assumptions := assumptions_of(sweep):
        tables["assumptions"] = [["assumption"]]
        tables["assumptions"] += [[quoted(line, formulas=formulas)] for line in assumptions]
    if not formulas:
        require_room(tables)
    return tables


def _ranking(sweep: xr.Dataset, formulas: bool) -> Grid:
    def texts(name: str) -> list[str]:
        return [quoted(str(text), formulas=formulas) for text in sweep[name].values]

    def numbers(values: xr.DataArray, decimals: int) -> list[float]:
        return list(map(float, values if formulas else values.round(decimals) + 0.0))

    cost = sweep["objective"].where(sweep["unserved_gas"].notnull())
    money = currency_of(View(sweep))
    columns: dict[str, list[Any]] = {
        "scenario": texts("scenario"),
        "rank": sweep["rank"].values.tolist(),
        "status": texts("status"),
        "unserved power [MWh]": numbers(sweep["unserved_power"], DECIMALS),
        "unserved gas [TJ]": numbers(sweep["unserved_gas"], DECIMALS),
        f"cost [{money}]": numbers(cost, 2),
        f"cost over the base [{money}]": numbers(cost - cost.values[0], 2),
        "changes": texts("changes"),
        "explanation": texts("explanation"),
    }
    header, *rows = grid_of(columns)
    return [header, *sorted(rows, key=lambda row: row[1])]
