"""GasLib's XML: a network with its nomination, as files, a folder or a zip."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from moegf.converters.parsing.archives import ZIP_ERRORS
from moegf.converters.parsing.text_files import file_matches

if TYPE_CHECKING:
    from moegf.converters.core.draft import Draft, ReadOptions

_SIGNATURE = re.compile(r"<(\w++:)?(network|boundaryValue|compressorStations)\s[^<>]*gaslib\.zib")
# What comes with a published network, or is left by an earlier run, and is no further input.
_COMPANION = re.compile(r"\.(cdf|xsd|svg|png|pdf|md|nc|html)$|description|readme|licen[cs]e", re.I)


def recognises(source: object) -> bool:
    if not isinstance(source, Path):
        return False
    if source.is_dir():
        # A folder that holds other things too is taken file by file.
        found = len(list(files_in(source))) > 1 and any(source.glob("*.net"))
        return found and all(_COMPANION.search(name) for name in others_in(source))
    return file_matches(source, _SIGNATURE) or _holds_a_network(source)


def read(sources: list[Path], options: "ReadOptions") -> "Draft":
    from moegf.converters.gaslib.network import read_network

    return read_network(sources)


def files_in(folder: Path) -> Iterator[Path]:
    return (path for path in sorted(folder.iterdir()) if file_matches(path, _SIGNATURE))


def others_in(folder: Path) -> list[str]:
    others = set(folder.iterdir()).difference(files_in(folder))
    return sorted(path.name for path in others if not path.name.startswith("."))


def _holds_a_network(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(".net") for name in archive.namelist())
    except ZIP_ERRORS:
        return False
