"""Whether a result can be trusted: its status, gap, residuals and replays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from moegf.dataset.spelling import figure
from moegf.report import lines
from moegf.report.summary import Summary
from moegf.report.totals import Outcome
from moegf.report.words import STATUS_MEANINGS, counted, money, percent
from moegf.validation.check import CheckReport
from moegf.validation.gas_report import NOTABLE_MODEL_ERROR, OwnComparison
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
    if status == "feasible" and summary.schedule and any(lines.shed_lines(summary.schedule)):
        detail = f"{STATUS_MEANINGS[status]}, but only by leaving demand unserved"
        return Tile("Status", "Feasible, with shedding", detail, "warn")
    tone = {"feasible": "good", "infeasible": "bad"}.get(status, "warn")
    words = status.replace("_", " ").capitalize()
    return Tile("Status", words, STATUS_MEANINGS.get(status, ""), tone)


def diagnostics(
    summary: Summary, checked: CheckReport, replay: ValidationReport | None, sections: list[Section]
) -> Iterator[Tile]:
    """`sections` are those of `replay`, or without one those that the file stores."""
    if summary.outcome and summary.schedule:
        method, _, effort = lines.solve_effort(summary.outcome).partition(", ")
        if summary.outcome.method:
            yield Tile("Method", method, effort)
        yield _gap(summary.outcome, summary.currency)
        yield _residual(checked)
        yield _agreement(replay, sections, "junction" in summary.sizes)
        if replay is not None and replay.gas is not None and replay.ok:
            yield _model_error(replay.gas.own)


def _gap(outcome: Outcome, currency: str) -> Tile:
    if not math.isfinite(outcome.lower_bound):
        return Tile("Gap", "Unknown", "no lower bound was computed")
    bound = money(outcome.lower_bound, currency)
    if not math.isfinite(outcome.gap):
        return Tile("Lower bound", bound, "no schedule costs less")
    return Tile("Gap", percent(outcome.gap), f"no schedule costs less than {bound}")


def _residual(checked: CheckReport) -> Tile:
    label, worst = "Worst residual", checked.worst
    if worst is None:
        return Tile(label, "Not checked", counted(len(checked.faults), "fault"), "bad")
    place = worst.family + (f" at {worst.element}" if worst.element else "")
    if worst.ratio < 0.001:
        return Tile(label, "< 0.001 times", "its tolerance", "good")
    if worst.ok:
        return Tile(label, f"{worst.ratio:.2g} times", f"its tolerance: {place}", "good")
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
    if replay.gas is not None:
        error = percent(replay.gas.matched.pressure.value)
        return Tile(label, error, "worst pressure, with matched gas and friction", "good")
    assert replay.power is not None
    error = f"{figure(replay.power.flow_error.largest)} MW"
    largest = f"{figure(replay.power.largest_flow)} MW"
    return Tile(label, error, f"largest error against AC, in flows of up to {largest}")


def _model_error(own: OwnComparison) -> Tile:
    """It has no limit, so it is never green."""
    detail = "worst pressure, against pandapipes' own gas"
    error = own.pressure.value
    if own.from_model.element and not own.not_split and own.from_model.value < error:
        detail = f"worst pressure; pandapipes' own gas makes it {percent(error)}"
        error = own.from_model.value
    return Tile("Model error", percent(error), detail, "warn" * (error > NOTABLE_MODEL_ERROR))
