"""`moegf validate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from moegf.commands._latest import RESULT, warn_if_stale
from moegf.commands._shared import Exit, json_option, print_json
from moegf.cores import allowed_threads

if TYPE_CHECKING:
    from moegf.validation.validate import ValidationReport


@click.command("validate")
@click.argument("result", type=click.Path(path_type=Path), default=RESULT, callback=warn_if_stale)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="Save a copy of the result that holds the verdict, for `moegf report`.",
)
@click.option(
    "--strict", is_flag=True, help="Fail if the transient equations break a limit by over 0.5 %."
)
@json_option
def command(result: Path, output: Path | None, strict: bool, as_json: bool) -> None:
    """Replay a result in pandapipes, the transient gas equations and pandapower.

    RESULT is result.nc unless given. Exits with 1 if a replay fails. A broken limit is a warning.
    """
    from moegf.dataset.files import refuse_overwrite
    from moegf.dataset.netcdf import load, save
    from moegf.errors import InputError
    from moegf.validation.validate import validate

    if output:
        refuse_overwrite(output, result)
    data = load(result)
    try:
        report = validate(data, strict=strict, fork=allowed_threads() > 1)
    except InputError as error:
        raise error.in_file(result) from None
    if output:
        save(report.stored_in(data), output)
    if as_json:
        print_json({"file": result, **report.to_dict()})
    else:
        _print(report, result)
    if not report.ok:
        raise SystemExit(Exit.FAILED)


def _print(report: "ValidationReport", result: Path) -> None:
    from rich.console import Console

    from moegf.report.terminal import plain

    console = Console(soft_wrap=True)
    for section in report.sections():
        mark = plain("WARN  ", "bold yellow") if section.warning else plain("ok    ", "green")
        mark = mark if section.ok else plain("FAIL  ", "bold red")
        console.print(mark + plain(section.title, "bold"))
        for line in section.lines:
            console.print(plain(f"      {line}"))
    verdict, ending = "passes" if report.ok else "fails", "."
    colour = "green" if report.ok else "red"
    if report.warnings:
        colour, ending = "yellow" if report.ok else "red", ", with warnings:"
    console.print(plain(f"{result} {verdict} validation{ending}", colour))
    for warning in report.warnings:
        console.print(plain(f"  {warning}.", colour))
