"""What the page opens with: whether the result can be trusted, and its headline figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from moegf.report import lines
from moegf.report.summary import Outcome, Schedule, Summary
from moegf.report.words import STATUS_MEANINGS, counted, figure, money, percent
from moegf.validation.check import CheckReport
from moegf.validation.validate import Section, ValidationReport


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""
    tone: str = ""  # "good", "warn", "bad" or plain


def status_tile(summary: Summary, checked: CheckReport) -> Tile:
    """The file's status, unless the check has just refuted it."""
    if not summary.outcome:
        return Tile("Status", "Not solved", "this is a case; solve it to get a schedule")
    status = summary.outcome.status
    if status == "feasible" and not checked.ok:
        reason = checked.faults[0] if checked.faults else checked.worst
        return Tile("Status", "Fails the check", f"the file says feasible, but {reason}", "bad")
    tone = {"feasible": "good", "infeasible": "bad"}.get(status, "warn")
    words = status.replace("_", " ").capitalize()
    return Tile("Status", words, STATUS_MEANINGS.get(status, ""), tone)


def tiles(
    summary: Summary, checked: CheckReport, replay: ValidationReport | None, sections: list[Section]
) -> Iterator[Tile]:
    """`sections` are those of `replay`, or without one those that the file stores."""
    if summary.outcome and summary.schedule:
        cost = money(summary.outcome.objective, summary.currency)
        yield Tile("Cost", cost, lines.solve_effort(summary.outcome))
        yield _gap(summary.outcome, summary.currency)
        yield _residual(checked)
        yield _agreement(replay, sections, "junction" in summary.sizes)
        yield _shed(summary.schedule)


def _gap(outcome: Outcome, currency: str) -> Tile:
    if not math.isfinite(outcome.lower_bound):
        return Tile("Gap", "Unknown", "no lower bound was computed")
    gap = percent(outcome.gap) if math.isfinite(outcome.gap) else "Unknown"
    return Tile("Gap", gap, f"no schedule costs less than {money(outcome.lower_bound, currency)}")


def _residual(checked: CheckReport) -> Tile:
    label, worst = "Worst residual", checked.worst
    if worst is None:
        return Tile(label, "Not checked", counted(len(checked.faults), "fault"), "bad")
    place = worst.family + (f" at {worst.element}" if worst.element else "")
    if worst.ok:
        return Tile(label, percent(worst.ratio), f"of its tolerance: {place}", "good")
    if not math.isfinite(worst.ratio):
        return Tile(label, "Not allowed", place, "bad")
    return Tile(label, f"{figure(worst.ratio)} times", f"its tolerance: {place}", "bad")


def _agreement(replay: ValidationReport | None, sections: list[Section], has_gas: bool) -> Tile:
    label = "pandapipes agreement" if has_gas else "pandapower agreement"
    if not sections:
        return Tile(label, "Not run", "the replay was skipped")
    if failed := [section for section in sections if not section.ok]:
        return Tile("Replay", "Fails", ": ".join([failed[0].title, *failed[0].lines[:1]]), "bad")
    if replay is None:
        return Tile(label, "Passed", "as stored in the file; not replayed now", "good")
    if replay.gas is None:
        return Tile(label, "Passes", "the AC power flow's figures are below", "good")
    matched, own = (percent(side.pressure.value) for side in (replay.gas.matched, replay.gas.own))
    return Tile(label, matched, f"largest pressure error; {own} with its own gas", "good")


def _shed(schedule: Schedule) -> Tile:
    amounts = [
        f"{figure(sum(shed.values()))} {unit}"
        for shed, unit in ((schedule.load_shed_mwh, "MWh"), (schedule.demand_shed_tj, "TJ"))
        if shed
    ]
    if not amounts:
        return Tile("Shed", "Nothing", "no power or gas is shed", "good")
    names = [*schedule.load_shed_mwh, *schedule.demand_shed_tj]
    return Tile("Shed", ", ".join(amounts), "at " + lines.listed(names, most=2), "bad")
