"""`moegf solve`."""

from pathlib import Path
from typing import Any

import click

from moegf.commands import _solving
from moegf.commands._progress import iteration_line, progress_display
from moegf.commands._shared import Exit, json_option, print_json


@click.command("solve")
@click.argument("case", type=click.Path(path_type=Path), default="case.nc")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="result.nc",
    show_default=True,
    help="The result to write.",
)
@click.option("--shed", is_flag=True, help="Allow priced shedding of power and gas.")
@_solving.solve_options
@json_option
def command(case: Path, output: Path, quiet: bool, as_json: bool, **options: Any) -> None:
    """Find the cheapest schedule of a case, check it, and save it with its prices and bound.

    CASE is a file, case.nc by default, or the name of a bundled case. Ctrl-C saves what there is,
    beside an earlier result and not over it. With --window, the same command resumes a run that
    was stopped or killed.
    """
    from rich.console import Console

    from moegf.dataset.netcdf import save
    from moegf.report.summary import summarise
    from moegf.report.terminal import print_summary
    from moegf.studies.rolling.checkpoint import discard
    from moegf.studies.solve import solve

    inputs = case, options["start"]
    _solving.require_writable(output, *inputs)
    checkpoint = None if options["window"] is None else Path(f"{output}.windows")
    with (
        _solving.naming_case(case, options),
        _solving.stdout_kept_clean(),
        progress_display(quiet, "Building the model") as show,
    ):
        result = solve(
            case, checkpoint=checkpoint, progress=lambda it: show(iteration_line(it)), **options
        )
    status = result.attrs["status"]
    if status == "interrupted":
        output = _solving.beside_earlier(output, *inputs)
    save(result, output)
    if checkpoint and status not in ("interrupted", "time_limit"):
        discard(checkpoint)
    summary, code = summarise(result), _solving.exit_code(status)
    if as_json:
        print_json({"ok": code == Exit.DONE, "output": output, **summary.to_dict()})
    else:
        print_summary(summary, Console())
        click.echo(f"Saved {output}")
    raise SystemExit(code)
