"""MATPOWER case files, such as PGLib's."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from moegf.converters.parsing.text_files import file_matches

if TYPE_CHECKING:
    from moegf.converters.core.draft import Draft, ReadOptions

_SIGNATURE = re.compile(r"^[ \t]*+(\w++\.)?baseMVA[ \t]*+=", re.MULTILINE)


def recognises(source: object) -> bool:
    return file_matches(source, _SIGNATURE)


def read(sources: list[Path], options: "ReadOptions") -> "Draft":
    from moegf.converters.matpower.network import read_network
    from moegf.converters.parsing.text_files import only_one

    return read_network(only_one(sources, "MATPOWER case"), lossless=options.lossless)
