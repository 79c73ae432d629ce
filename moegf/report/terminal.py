"""Summaries and checks in the terminal. Everything passes as `Text`, so names are never markup."""

import re
from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from moegf.report import lines
from moegf.report.summary import Summary
from moegf.report.words import STATUS_MEANINGS, counted
from moegf.validation.check import CheckReport, Residual

MOST_BINDING_KINDS = 6
MOST_FAULTS = 50
ROUNDING = 1e-3  # of a tolerance; where so small an error lies is of no interest


def plain(words: str, style: str = "") -> Text:
    """Text without the control characters that a terminal would obey."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", words), style)


def print_summary(summary: Summary, console: Console, *, full: bool = False) -> None:
    """A result's verdict and totals, or a case's size and assumptions; with `full`, all of them."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    rows: list[lines.Line] = []
    if outcome := summary.outcome:
        meaning = STATUS_MEANINGS.get(outcome.status, "not a status that moegf writes")
        colour = "green" if outcome.status == "feasible" else "yellow"
        grid.add_row("Status", Text.assemble(plain(outcome.status, colour), f": {meaning}"))
        rows += [("Why", outcome.explanation), *lines.outcome_lines(outcome, summary.currency)]
    if full or not outcome:
        rows += lines.case_lines(summary)
    if schedule := summary.schedule:
        binding = list(lines.binding_lines(schedule.binding, summary.steps))
        rows += lines.schedule_lines(schedule)
        rows.append(("Binding", _first(binding, len(binding) if full else MOST_BINDING_KINDS)))
    if full or not outcome:
        rows.append(("Assumed", "\n".join(f"- {line}" for line in summary.assumptions)))
    for label, words in rows:
        if words:
            grid.add_row(label, plain(words))
    if summary.title:
        console.print(plain(summary.title, "bold"))
    console.print(grid)


def _first(items: Sequence[str], most: int) -> str:
    rest = [f"and {len(items) - most} more; `moegf info` lists them"] if len(items) > most else []
    return "\n".join([*items[:most], *rest])


def print_check(report: CheckReport, file: str, console: Console) -> None:
    for fault in report.faults[:MOST_FAULTS]:
        console.print(plain(f"fault: {fault}"), soft_wrap=True)
    if len(report.faults) > MOST_FAULTS:
        console.print(f"... and {len(report.faults) - MOST_FAULTS} more; --json lists them all.")
    if report.residuals:
        _print_residuals(report.residuals, console)
    colour = "green" if report.ok else "red"
    console.print(plain(f"{file} {_verdict(report)}.", colour), soft_wrap=True)


def _verdict(report: CheckReport) -> str:
    if report.faults:
        return f"has {counted(len(report.faults), 'fault')}"
    if report.worst is None:
        return "is a valid case"
    if report.ok:
        return f"passes: the worst residual is {report.worst.ratio:.2g} of its tolerance"
    failed = sum(not residual.ok for residual in report.residuals)
    return f"fails {failed} of {len(report.residuals)} families; the worst is {report.worst}"


def _print_residuals(residuals: Sequence[Residual], console: Console) -> None:
    """Lines rather than a table, so that a long name never wraps the others."""
    row = " {:<21} {:>7}  {:<22} {}"
    console.print(plain("    " + row.format("Family", "Worst", "Tolerance", "Where"), "bold"))
    for r in residuals:
        tolerance = f"{r.tolerance:.2g} {r.unit}" if r.tolerance else "exact"
        place = f"{r.element}, step {r.step}" if r.element and r.ratio > ROUNDING else ""
        words = plain(row.format(r.family, f"{r.value:.2g}", tolerance, place).rstrip())
        mark = plain("ok  ", "green") if r.ok else plain("FAIL", "bold red")
        console.print(Text.assemble(mark, words), soft_wrap=True)
