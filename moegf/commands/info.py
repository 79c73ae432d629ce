"""`moegf info`."""

from pathlib import Path

import click

from moegf.commands._latest import latest_file, warn_if_stale
from moegf.commands._shared import json_option, print_json


@click.command("info")
@click.argument(
    "file", type=click.Path(path_type=Path), default=latest_file, callback=warn_if_stale
)
@json_option
def command(file: Path, as_json: bool) -> None:
    """Summarise a case, a result or a sweep.

    FILE is result.nc if there is one, else case.nc.
    """
    from rich.console import Console

    from moegf.report.summary import summarise
    from moegf.report.terminal import print_summary

    summary = summarise(file)
    if as_json:
        print_json({"file": file, **summary.to_dict()})
    else:
        print_summary(summary, Console(), full=True)
