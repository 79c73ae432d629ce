"""`moegf report`."""

from pathlib import Path

import click

from moegf.commands._latest import RESULT, warn_if_stale
from moegf.commands._shared import json_option, print_json


@click.command("report")
@click.argument("file", type=click.Path(path_type=Path), default=RESULT, callback=warn_if_stale)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="report.html",
    show_default=True,
    help="The page to write.",
)
@click.option("--no-validate", is_flag=True, help="Skip the replay in pandapipes and pandapower.")
@json_option
def command(file: Path, output: Path, no_validate: bool, as_json: bool) -> None:
    """Write one HTML page that works offline.

    FILE is a result (result.nc by default), a sweep or a case.
    """
    from moegf.report.page import write_report

    write_report(file, output, validate=not no_validate)
    if as_json:
        print_json({"ok": True, "output": output})
    else:
        click.echo(f"Wrote {output}. Open it in a browser.")
