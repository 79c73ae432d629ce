"""The page that compares the scenarios of a sweep."""

import math
from collections.abc import Iterator, Sequence

import xarray as xr

from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.spelling import figure
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report.balances import total_linepack
from moegf.report.html import render
from moegf.report.margins import floor_margins, least_margin
from moegf.report.ranking import Ranked, ranked_table, ranking_of
from moegf.report.sweep_charts import sweep_figures
from moegf.report.verdict import Tile
from moegf.report.words import counted, moment, money


def sweep_page(sweep: xr.Dataset) -> str:
    ranking = ranking_of(sweep)
    headings, cells = ranked_table(
        ranking, str(sweep.attrs.get("currency", "")), [*map(str, sweep.sizes)]
    )
    steps = counted(sweep.sizes["time"], "step")
    return render(
        "sweep.html",
        sweep_figures(sweep, ranking),
        title=str(sweep.attrs.get("title") or "moegf sweep"),
        subtitle=f"{counted(len(ranking), 'scenario')} of {steps}",
        status=_status(ranking),
        tiles=list(_tiles(sweep, ranking)),
        headings=headings,
        rows=list(zip(ranking, cells, strict=True)),
        assumptions=assumptions_of(sweep),
        lows=list(_lows(sweep, ranking)),
    )


def _lows(sweep: xr.Dataset, ranking: Sequence[Ranked]) -> Iterator[list[str]]:
    for row in ranking:
        view = View(sweep.sel(scenario=row.scenario))
        if row.solved and (margin := least_margin(view)):
            time = moment(step_edges(view)[margin.step + 1])
            place = f"{view.labels('junction')[margin.junction]}, {time}"
            floored = (floor_margins(view) <= 0).any(axis=0).sum()
            linepack = figure(total_linepack(view).min()) * bool(view.size("pipe"))
            yield [row.scenario, figure(margin.bar), place, str(floored), linepack]


def _status(ranking: Sequence[Ranked]) -> Tile:
    unsolved = sum(not row.solved for row in ranking)
    short = sum(row.unserved_energy_mwh > 0 for row in ranking)
    shedding = f"Demand goes unserved in {short} of {counted(len(ranking), 'scenario')}"
    if unsolved:
        words = f"No schedule for {unsolved} of {counted(len(ranking), 'scenario')}"
        return Tile(
            "Status", words, f"and demand goes unserved in {short} more" * bool(short), "bad"
        )
    if any(row.status == "relaxation" for row in ranking):
        return Tile("Status", "Relaxations", "bounds on the costs, not schedules", "warn")
    if short:
        return Tile("Status", shedding, "every scenario has a checked schedule", "warn")
    return Tile("Status", "All demand is served", "every scenario has a checked schedule", "good")


def _tiles(sweep: xr.Dataset, ranking: Sequence[Ranked]) -> Iterator[Tile]:
    solved = [row for row in ranking if row.solved]
    if not solved:
        return
    currency = str(sweep.attrs.get("currency", ""))
    base = next(row for row in ranking if row.scenario == sweep["scenario"].values[0])
    if math.isfinite(base.objective):
        yield Tile("Cost of the base", money(base.objective, currency), base.scenario)
    dearest = max(solved, key=lambda row: row.objective)
    yield Tile("Highest cost", money(dearest.objective, currency), dearest.scenario)
    for node, carrier, name, unit in (
        ("bus", "power", "unserved_power_mwh", "MWh"),
        ("junction", "gas", "unserved_gas_tj", "TJ"),
    ):
        amount, scenario = max((getattr(row, name), row.scenario) for row in solved)
        label = f"Most {carrier} unserved"
        if amount:
            yield Tile(label, f"{figure(amount)} {unit}", scenario, "bad")
        elif node in sweep.sizes:
            yield Tile(label, "None", "in any scenario with a schedule", "good")
