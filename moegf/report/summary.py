"""The few figures that describe a case, a result or a sweep."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath
from moegf.dataset.kinds import any_dataset, refuse_simulation, scenario_of, scenarios_of
from moegf.dataset.normalise import is_result, is_sweep
from moegf.dataset.schema import COMPONENTS
from moegf.dataset.spelling import figure
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.display import Block, Displayed
from moegf.report import lines
from moegf.report.ranking import Ranked, ranked_table, ranking_of
from moegf.report.totals import Outcome, Schedule, demand_of, outcome_of, schedule_of
from moegf.report.words import STATUS_MEANINGS, counted, time_zone
from moegf.validation.check import has_schedule

MOST_BINDING_KINDS = 6


@dataclass(frozen=True, repr=False)
class Summary(Displayed):
    title: str
    currency: str
    sizes: dict[str, int]
    start: str  # ISO 8601, in the case's zone
    timezone: str
    steps: int
    hours: float
    demand: dict[str, float]  # power_mwh, power_peak_mw, gas_tj, gas_peak_tj_per_day
    assumptions: list[str]
    outcome: Outcome | None  # None for a case and a sweep
    schedule: Schedule | None  # None for those, and for a result without a schedule
    scenarios: list[Ranked] = field(default_factory=list)  # of a sweep, the worst first

    def to_dict(self) -> dict[str, Any]:
        """One flat mapping, in which a result's figures stand beside those of its case."""
        content = asdict(self)
        outcome, schedule = content.pop("outcome") or {}, content.pop("schedule") or {}
        if self.scenarios:
            return {"kind": "sweep", **content}
        del content["scenarios"]
        return {"kind": "result" if outcome else "case", **outcome, **content, **schedule}

    @property
    def horizon(self) -> str:
        start = datetime.fromisoformat(self.start)
        length = f"{self.hours:g} h in {counted(self.steps, 'step')}"
        return f"{length} from {start.day} {start:%B %Y, %H:%M} ({self.timezone})"

    def case_rows(self) -> Iterator[lines.Line]:
        yield "Horizon", self.horizon
        yield "Size", ", ".join(counted(size, kind) for kind, size in self.sizes.items())
        demand = {name: figure(value) for name, value in self.demand.items()}
        if "power_mwh" in demand:
            yield "Power demand", f"{demand['power_mwh']} MWh, peak {demand['power_peak_mw']} MW"
        if "gas_tj" in demand:
            yield "Gas demand", f"{demand['gas_tj']} TJ, peak {demand['gas_peak_tj_per_day']} TJ/d"

    def rows(self, *, full: bool = True) -> list[lines.Line]:
        """A result's verdict and totals, or a case's size and assumptions; with `full`, both."""
        rows: list[lines.Line] = []
        if outcome := self.outcome:
            meaning = STATUS_MEANINGS.get(outcome.status, "not a status that moegf writes")
            rows += [("Status", f"{outcome.status}: {meaning}"), ("Why", outcome.explanation)]
            rows += lines.outcome_lines(outcome, self.currency)
        if full or not outcome:
            rows += self.case_rows()
        if schedule := self.schedule:
            binding = list(lines.binding_lines(schedule.binding, self.steps))
            if not full and (more := len(binding) - MOST_BINDING_KINDS) > 0:
                binding[MOST_BINDING_KINDS:] = [f"and {more} more; `moegf info` lists them"]
            rows += [
                *lines.schedule_lines(schedule, self.currency),
                ("Binding", "\n".join(binding)),
            ]
        if full or not outcome:
            rows.append(("Assumed", "\n".join(f"- {line}" for line in self.assumptions)))
        return [(label, words) for label, words in rows if words]

    def blocks(self) -> list[Block]:
        blocks = [Block(self.title or "Summary", self.rows())]
        if self.scenarios:
            headings, cells = ranked_table(self.scenarios, self.currency, self.sizes)
            blocks.append(Block("The worst first", cells, headings, range(3, len(headings))))
        return blocks


def summarise(data: xr.Dataset | StrPath) -> Summary:
    """Summarise a case, result or sweep. The status is the file's own; `check` is what tests it.

    A sweep's size and demand are those of its base.
    """
    opened = any_dataset(or_bundled(data))
    refuse_simulation(opened, data)
    scenarios = ranking_of(opened) if is_sweep(opened) else []
    case = scenario_of(opened, scenarios_of(opened)[0]) if scenarios else opened
    require_valid(case)
    view, solved = View(case), is_result(case) and not scenarios
    return Summary(
        title=str(opened.attrs.get("title", "")),
        currency=str(opened.attrs.get("currency", "")),
        sizes={c: view.size(c) for c in COMPONENTS if view.size(c) and c != "segment"},
        start=step_edges(view)[0].isoformat(),
        timezone=time_zone(view),
        steps=view.steps,
        hours=float(view.hours.sum()),
        demand=demand_of(view),
        assumptions=assumptions_of(opened),
        outcome=outcome_of(view) if solved else None,
        schedule=schedule_of(view) if solved and has_schedule(view) else None,
        scenarios=scenarios,
    )
