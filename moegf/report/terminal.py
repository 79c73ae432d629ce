"""Summaries and checks in the terminal. Everything passes as `Text`, so names are never markup."""

from collections.abc import Collection, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from moegf.display import Block, printable, text_lines
from moegf.report.ranking import Ranked, ranked_table
from moegf.report.summary import Summary
from moegf.validation.check import RESIDUAL_HEADINGS, CheckReport, Residual

MOST_FAULTS = 50
MOST_EXPLAINED = 10


def plain(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def print_summary(summary: Summary, console: Console, *, full: bool = False) -> None:
    """A result's verdict and totals, or a case's size and assumptions; with `full`, all of them."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, words in summary.rows(full=full):
        text = plain(words)
        if label == "Status" and summary.outcome:
            status = summary.outcome.status
            text.stylize("green" if status == "feasible" else "yellow", 0, len(status))
        grid.add_row(label, text)
    if summary.title:
        console.print(plain(summary.title, "bold"))
    console.print(grid)
    if summary.scenarios:
        print_ranking(summary.scenarios, summary.currency, summary.sizes, console)


def print_ranking(
    ranking: Sequence[Ranked], currency: str, components: Collection[str], console: Console
) -> None:
    headings, rows = ranked_table(ranking, currency, components)
    words = [
        heading.partition(" ")[::2] if " " in heading else ("", heading) for heading in headings
    ]
    lines = [*map(list, zip(*words, strict=True)), *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    # Lines rather than a table, with the name last, so that a long one never wraps the others.
    for number, line in enumerate(lines):
        rank, _, *figures = (cell.rjust(width) for cell, width in zip(line, widths, strict=True))
        text = "  ".join([rank, *figures, line[1]]).rstrip()
        console.print(plain(text, "bold" * (number < 2)), soft_wrap=True)
    troubled = [r for r in ranking if not r.solved and r.status != "interrupted"]
    for ranked in troubled[:MOST_EXPLAINED]:
        console.print(plain(f"{ranked.scenario}: {ranked.explanation}"), soft_wrap=True)
    if len(troubled) > MOST_EXPLAINED:
        console.print(f"`moegf report` explains the other {len(troubled) - MOST_EXPLAINED}.")


def print_check(report: CheckReport, file: str, console: Console) -> None:
    for fault in report.faults[:MOST_FAULTS]:
        console.print(plain(f"fault: {fault}"), soft_wrap=True)
    if len(report.faults) > MOST_FAULTS:
        console.print(f"... and {len(report.faults) - MOST_FAULTS} more; --json lists them all.")
    if report.residuals:
        _print_residuals(report.residuals, console)
    colour = "green" if report.ok else "red"
    console.print(plain(f"{file} {report.verdict}.", colour), soft_wrap=True)


def _print_residuals(residuals: Sequence[Residual], console: Console) -> None:
    """Lines rather than a table, so that a long name never wraps the others."""
    row = " {:<21} {:>7}  {:<22} {}"
    console.print(plain("    " + row.format(*RESIDUAL_HEADINGS[1:]), "bold"))
    for residual in residuals:
        mark, *cells = residual.cells
        marked = plain(mark.ljust(4), "green" if residual.ok else "bold red")
        console.print(Text.assemble(marked, plain(row.format(*cells).rstrip())), soft_wrap=True)


def print_blocks(blocks: Sequence[Block], console: Console) -> None:
    for position, block in enumerate(blocks):
        title, *rest = text_lines(block)
        console.print(plain("\n" * bool(position) + title, "bold"), soft_wrap=True)
        for line in rest:
            console.print(plain(line), soft_wrap=True)
