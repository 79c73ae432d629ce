"""`moegf check`."""

from pathlib import Path

import click

from moegf.commands._latest import latest_file, warn_if_stale
from moegf.commands._shared import Exit, json_option, print_json


@click.command("check")
@click.argument(
    "file", type=click.Path(path_type=Path), default=latest_file, callback=warn_if_stale
)
@json_option
def command(file: Path, as_json: bool) -> None:
    """Check a case's data, or every equation and limit of a result.

    FILE is result.nc if there is one, else case.nc.
    """
    from rich.console import Console

    from moegf.report.terminal import print_check
    from moegf.validation.check import check

    report = check(file)
    if as_json:
        print_json({"file": file, **report.to_dict()})
    else:
        print_check(report, str(file), Console())
    if not report.ok:
        raise SystemExit(Exit.FAILED)
