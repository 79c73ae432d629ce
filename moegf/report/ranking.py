"""A sweep's scenarios, the worst first, as rows for the terminal and the page alike."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import xarray as xr

from moegf.dataset.spelling import figure
from moegf.errors import Fault, raise_if_any
from moegf.report.words import signed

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


def ranked_table(
    ranking: Sequence[Ranked], currency: str, components: Collection[str]
) -> tuple[list[str], list[list[str]]]:
    """Headings and cells. Those from the fourth on are numbers."""
    shown = {
        "Unserved power (MWh)": "unserved_power_mwh" * ("bus" in components),
        "Unserved gas (TJ)": "unserved_gas_tj" * ("junction" in components),
        f"Cost ({currency})" if currency else "Cost": "objective",
        "Over base": "cost_over_base",
    }
    shown = {heading: name for heading, name in shown.items() if name}
    return ["#", "Scenario", "Status", *shown], [
        [str(row.rank), row.scenario, row.status, *(_cell(row, name) for name in shown.values())]
        for row in ranking
    ]


def _cell(row: Ranked, name: str) -> str:
    value = getattr(row, name)
    if math.isnan(value):
        return ""
    if name != "cost_over_base":
        return figure(value)
    return signed(round(value, 2))
