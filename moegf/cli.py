"""The command line. Each command is a module of `moegf.commands` that imports late."""

import importlib
import pkgutil
import sys

import click

from moegf import __version__, commands
from moegf.commands._shared import MoegfGroup
from moegf.commands._startup import prepare_process


@click.group(cls=MoegfGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="moegf")
def main() -> None:
    """Multiperiod optimal electricity and gas flow, with linepack.

    \b
    Start with Victoria's peak day:
      moegf convert && moegf solve && moegf validate

    \b
    Exit codes: 0 done; 1 a check or validation failed; 2 bad input or usage;
    3 proved infeasible; 4 no verified schedule; 130 interrupted.
    """


def run() -> None:
    """`main` in a process of its own."""
    prepare_process(sys.argv[1:])
    main()


for _module in pkgutil.iter_modules(commands.__path__):
    if not _module.name.startswith("_"):
        main.add_command(importlib.import_module(f"moegf.commands.{_module.name}").command)
