"""The bundled cases, found from their folders of tables.

The folder `belgium` is the case `belgium`. The folder `victoria/high` is the case `victoria-high`,
laid over `victoria/network` where that exists.
"""

import csv
from functools import cache
from pathlib import Path

from moegf.errors import Fault, InputError

_ROOT = Path(__file__).parent
_SETTINGS = "settings.csv"
_SHARED = "network"
# Tables to lay over another case, and the case that is taken where none is given.
LAYERS = {"victoria-commitment": "victoria-high"}


def names() -> list[str]:
    return sorted(_own_folders())


def folders(name: str) -> list[Path]:
    """The case's folders of tables, in the order to merge them."""
    if name not in _own_folders():
        raise InputError(Fault("is not a bundled case", f"Use one of {', '.join(names())}.", name))
    own = _own_folders()[name]
    shared = own.parent / _SHARED
    return [shared, own] if shared.is_dir() and shared != own else [own]


def describe(name: str) -> str:
    """The case's title. A layer leaves that as it is, and has its first assumption instead."""
    key = "assumption" if name in LAYERS else "title"
    with (folders(name)[-1] / _SETTINGS).open(encoding="utf-8", newline="") as file:
        return next((row[1] for row in csv.reader(file) if row[:1] == [key]), name)


@cache
def _own_folders() -> dict[str, Path]:
    found = [*_ROOT.glob(f"*/{_SETTINGS}"), *_ROOT.glob(f"*/*/{_SETTINGS}")]
    return {"-".join(f.parent.relative_to(_ROOT).parts).replace("_", "-"): f.parent for f in found}
