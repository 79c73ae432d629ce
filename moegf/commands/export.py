"""`moegf export`: a case or result in another program's format."""

from pathlib import Path

import click

from moegf.commands._shared import json_option, print_json

_ENDINGS = {
    "pandapipes": "_pandapipes.json",
    "pandapower": "_pandapower.json",
    "tables": "_tables",
    "xlsx": ".xlsx",
}


@click.command("export")
@click.argument("file", type=Path)
@click.option("--to", required=True, type=click.Choice(list(_ENDINGS)), help="The format.")
@click.option("-o", "--output", type=Path, metavar="PATH", help="Default: named after FILE.")
@click.option("--step", type=int, help="Only this step, counted from 0. Default: all.")
@click.option("--scenario", metavar="NAME", help="Only this scenario of a sweep.")
@json_option
def command(
    file: Path, to: str, output: Path | None, step: int | None, scenario: str | None, as_json: bool
) -> None:
    """Write a case or result for pandapipes or pandapower, or as tables or a workbook.

    A sweep or a simulation goes to tables or a workbook.
    """
    from moegf.converters.export import export

    output = output or Path(file.stem + _ENDINGS[to])
    export(file, to, output, step=step, scenario=scenario)
    if as_json:
        print_json({"ok": True, "output": output, "format": to, "step": step})
    else:
        click.echo(f"Wrote {output}")
