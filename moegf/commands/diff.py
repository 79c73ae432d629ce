"""`moegf diff`."""

from pathlib import Path

import click

from moegf.commands._shared import json_option, print_json


@click.command("diff")
@click.argument("a", type=click.Path(path_type=Path))
@click.argument("b", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="PAGE",
    help="Also write a page with figures, such as diff.html.",
)
@json_option
def command(a: Path, b: Path, output: Path | None, as_json: bool) -> None:
    """Compare two cases or results.

    Lists what changed in the inputs from A to B, and what that did to cost, dispatch, linepack,
    pressures and prices.
    """
    from rich.console import Console

    from moegf.report.difference.diff import diff
    from moegf.report.terminal import print_blocks

    difference = diff(a, b, page=output)
    if as_json:
        print_json({"ok": True, "output": output, **difference.to_dict()})
        return
    print_blocks(difference.blocks(), Console())
    if output:
        click.echo(f"\nWrote {output}. Open it in a browser.")
