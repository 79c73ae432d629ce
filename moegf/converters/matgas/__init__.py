"""GasModels' matgas files and their time series."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from moegf.converters.parsing.text_files import file_matches, only_one
from moegf.errors import Fault, InputError

if TYPE_CHECKING:
    from moegf.converters.core.draft import Draft, ReadOptions

_NETWORK = re.compile(r"^[ \t]*+mgc\.\w++[ \t]*+=", re.MULTILINE)
_SERIES = re.compile(r"^(?=.*component[_ ]type)(?=.*component[_ ]id).*parameter", re.I | re.M)


def recognises(source: object) -> bool:
    return file_matches(source, _NETWORK) or file_matches(source, _SERIES)


def read(sources: list[Path], options: "ReadOptions") -> "Draft":
    from moegf.converters.matgas.network import read_network

    networks = [path for path in sources if file_matches(path, _NETWORK)]
    series = [path for path in sources if path not in networks]
    if not networks:
        problem = "is a GasModels time series, whose units and ids are those of a matgas file"
        raise InputError(Fault(problem, "Give that .m file too.", str(series[0])))
    timed = only_one(series, "GasModels time series") if series else None
    return read_network(only_one(networks, "matgas network"), timed)
