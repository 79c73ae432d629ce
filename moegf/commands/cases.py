"""`moegf cases`."""

import click

from moegf.cases import catalogue
from moegf.commands._shared import json_option, print_json


@click.command("cases")
@json_option
def command(as_json: bool) -> None:
    """List the bundled cases, which `moegf convert NAME` takes."""
    titles = {name: catalogue.describe(name) for name in catalogue.names()}
    if as_json:
        cases = [
            {"name": name, "title": title, "folders": catalogue.folders(name)}
            for name, title in titles.items()
        ]
        print_json({"ok": True, "cases": cases})
        return
    width = max(map(len, titles))
    for name, title in titles.items():
        click.echo(f"{name:{width}}  {title}")
