"""`moegf template`: a workbook to fill with what the networks lack."""

from pathlib import Path

import click

from moegf.commands._shared import json_option, print_json


@click.command("template")
@click.argument("inputs", nargs=-1, metavar="[INPUT]...")
@click.option(
    "-o", "--output", type=Path, default="template.xlsx", show_default=True, metavar="FILE"
)
@json_option
def command(inputs: tuple[str, ...], output: Path, as_json: bool) -> None:
    """Write a workbook with the ids of the inputs' elements and the columns still to fill.

    Give it to `moegf convert` after the same inputs. With no INPUT, it is blank.
    """
    from moegf.converters.template import write_template

    to_fill = write_template(inputs, output)
    if as_json:
        print_json({"ok": True, "output": output, "columns": to_fill})
        return
    for sheet, headers in to_fill.items():
        click.echo(f"{sheet}: {', '.join(headers)}")
    click.echo(f"Wrote {output}")
