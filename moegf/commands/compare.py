"""`moegf compare`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from moegf.commands import _solving
from moegf.commands._progress import progress_display
from moegf.commands._shared import Exit, json_option, print_json
from moegf.solvers.core.options import METHODS

if TYPE_CHECKING:
    import pandas as pd


@click.command("compare")
@click.argument("words", nargs=-1, metavar="[CASE]")
@click.option(
    "--methods",
    multiple=True,
    metavar="M ...",
    help=f"Any of {', '.join(METHODS)}; slp:cbc or minlp:bonmin names a solver."
    "  [default: auto slp smilp polyhedral]",
)
@click.option(
    "--starts", default="cold,warm", show_default=True, metavar="LIST", help="Of slp and smilp."
)
@click.option(
    "--time-limit", type=float, default=60, show_default=True, metavar="S", help="For each run."
)
@click.option("--continuous", is_flag=True, help="Phase I alone: modes may be fractional.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
@json_option
def command(
    words: tuple[str, ...], methods: tuple[str, ...], quiet: bool, as_json: bool, **options: Any
) -> None:
    """Solve a case by several methods, and print their costs, gaps, violations and times.

    CASE is a file, case.nc by default, or the name of a bundled case.

    \b
      moegf compare paper-b --methods slp smilp nlp
    """
    from moegf.studies.compare import DEFAULT_METHODS, compare

    # Click gives an option one word, so further methods arrive beside the case.
    more = [w for w in words if methods and w.lower().split(",")[0].split(":")[0] in METHODS]
    case, *surplus = [word for word in words if word not in more] or ["case.nc"]
    if surplus:
        remedy = f"give one case, and after --methods any of {', '.join(METHODS)}"
        raise click.UsageError(f"Cannot use both {case!r} and {surplus[0]!r}: {remedy}.")
    with (
        _solving.naming_case(Path(case), {*options, "method", "methods", "solver"}),
        _solving.stdout_kept_clean(),
        progress_display(quiet, "Reading the case") as show,
    ):
        table = compare(case, [*methods, *more] or DEFAULT_METHODS, progress=show, **options)
    codes = set(map(_solving.exit_code, table["status"]))
    code = Exit.INTERRUPTED if Exit.INTERRUPTED in codes else min(codes)
    if as_json:
        print_json({"ok": code == Exit.DONE, **table.attrs, "runs": table.to_dict("records")})
    else:
        _print(table)
    raise SystemExit(code)


def _print(table: "pd.DataFrame") -> None:
    from rich.console import Console
    from rich.table import Table

    from moegf.report.terminal import plain
    from moegf.studies.compare import comparison_cells

    headings, rows = comparison_cells(table)
    grid = Table(box=None, pad_edge=False)
    for position, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if position < 3 else "right")
    for row in rows:
        grid.add_row(*map(plain, row))
    console = Console(width=10_000)  # so that no figure is cut short
    if title := table.attrs["title"]:
        console.print(plain(title, "bold"))
    console.print(grid)
    if math.isfinite(bound := table.attrs["lower_bound"]):
        amount = f"{bound:,.10g} {table.attrs['currency']}".strip()
        console.print(plain(f"Gaps are to the best lower bound, {amount}."))
