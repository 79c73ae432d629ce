"""A sweep's scenarios, the worst first, as rows for the terminal and the page alike."""

import math
from dataclasses import dataclass

import xarray as xr
from rich.console import Console

from moegf.dataset.spelling import figure
from moegf.errors import Fault, raise_if_any
from moegf.report.terminal import plain

MOST_EXPLAINED = 10
_TEXTS = ("status", "method", "changes", "explanation")
_UNSERVED = ("unserved_power", "unserved_gas", "unserved_energy")


@dataclass(frozen=True)
class Ranked:
    rank: int
    scenario: str
    status: str
    unserved_power_mwh: float
    unserved_gas_tj: float
    unserved_energy_mwh: float
    objective: float
    cost_over_base: float
    method: str
    changes: str
    explanation: str
    reused: bool

    @property
    def solved(self) -> bool:
        return not math.isnan(self.unserved_energy_mwh)


def ranking_of(sweep: xr.Dataset) -> list[Ranked]:
    """The first scenario of the data set is the base."""
    needed = ["rank", "objective", "reused", *_TEXTS, *_UNSERVED]
    raise_if_any(
        Fault("is missing from the sweep", "Run `moegf sweep` again.", attribute=name)
        for name in needed
        if name not in sweep
    )
    columns = {name: sweep[name].values.tolist() for name in ("scenario", *needed)}
    costs = sweep["objective"].where(sweep["unserved_energy"].notnull()).values.tolist()
    rows = [
        Ranked(
            rank=int(columns["rank"][k]),
            objective=cost,
            cost_over_base=cost - costs[0],
            reused=bool(columns["reused"][k]),
            scenario=columns["scenario"][k],
            unserved_power_mwh=columns["unserved_power"][k],
            unserved_gas_tj=columns["unserved_gas"][k],
            unserved_energy_mwh=columns["unserved_energy"][k],
            **{name: columns[name][k] for name in _TEXTS},
        )
        for k, cost in enumerate(costs)
    ]
    return sorted(rows, key=lambda row: row.rank)


def ranked_table(sweep: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """Headings and cells. Those from the fourth on are numbers."""
    currency = f" ({sweep.attrs['currency']})" if sweep.attrs.get("currency") else ""
    shown = {
        "Unserved power (MWh)": "unserved_power_mwh" if "bus" in sweep.sizes else "",
        "Unserved gas (TJ)": "unserved_gas_tj" if "junction" in sweep.sizes else "",
        f"Cost{currency}": "objective",
        "Over base": "cost_over_base",
    }
    shown = {heading: name for heading, name in shown.items() if name}
    return ["#", "Scenario", "Status", *shown], [
        [str(row.rank), row.scenario, row.status, *(_cell(row, name) for name in shown.values())]
        for row in ranking_of(sweep)
    ]


def _cell(row: Ranked, name: str) -> str:
    value = getattr(row, name)
    if math.isnan(value):
        return ""
    if name != "cost_over_base":
        return figure(value)
    value = round(value, 2)
    return f"{'+' * (value > 0)}{figure(value)}"


def print_ranking(sweep: xr.Dataset, console: Console) -> None:
    headings, rows = ranked_table(sweep)
    words = [
        heading.partition(" ")[::2] if " " in heading else ("", heading) for heading in headings
    ]
    lines = [*map(list, zip(*words, strict=True)), *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if title := sweep.attrs.get("title"):
        console.print(plain(str(title), "bold"))
    # Lines rather than a table, with the name last, so that a long one never wraps the others.
    for number, line in enumerate(lines):
        rank, _, *figures = (cell.rjust(width) for cell, width in zip(line, widths, strict=True))
        text = "  ".join([rank, *figures, line[1]]).rstrip()
        console.print(plain(text, "bold" * (number < 2)), soft_wrap=True)
    troubled = [r for r in ranking_of(sweep) if not r.solved and r.status != "interrupted"]
    for ranked in troubled[:MOST_EXPLAINED]:
        console.print(plain(f"{ranked.scenario}: {ranked.explanation}"), soft_wrap=True)
    if len(troubled) > MOST_EXPLAINED:
        console.print(f"`moegf report` explains the other {len(troubled) - MOST_EXPLAINED}.")
