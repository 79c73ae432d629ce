"""GasPowerModels' link files, which tie MATPOWER generators to matgas deliveries."""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.gaspowermodels.coupling import Link, couple
from moegf.converters.parsing.records import as_id
from moegf.converters.parsing.text_files import file_matches, only_one, read_text
from moegf.errors import Fault, InputError, raise_if_any

_SIGNATURE = re.compile(r'"delivery_gen"\s*+:')


def recognises(source: object) -> bool:
    return file_matches(source, _SIGNATURE)


def read(sources: list[Path], options: ReadOptions) -> Draft:
    path = only_one(sources, "GasPowerModels link file")
    document = _load(path)
    entries = document["it"]["dep"]["delivery_gen"]
    draft, links, faults = Draft(), [], []
    for id_, entry in entries.items():
        try:
            links.append(_link(id_, entry))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            remedy = "Give delivery.id, gen.id and three heat_rate_curve_coefficients."
            faults.append(Fault("is incomplete", remedy, str(path), f"link {id_!r}"))
    raise_if_any(faults)
    unused = [*document.keys() - {"it"}, *document["it"].keys() - {"dep"}]
    if unused := sorted([*unused, *document["it"]["dep"].keys() - {"delivery_gen"}]):
        draft.note(f"Not used from the link file: {', '.join(unused)}.")
    if links:
        draft.defer(partial(couple, links, str(path)))
    return draft


def _load(path: Path) -> Any:
    try:
        document = json.loads(read_text(path))
        document["it"]["dep"]["delivery_gen"].keys()
    except (ValueError, RecursionError) as error:
        problem = f"is not JSON that can be read ({error})"
        raise InputError(Fault(problem, "Correct it, or save it again.", str(path))) from None
    except (AttributeError, KeyError, TypeError):
        problem = "has no links under it.dep.delivery_gen"
        raise InputError(Fault(problem, "Move them there.", str(path))) from None
    return document


def _link(id_: str, entry: Any) -> Link:
    square, linear, constant = map(float, entry["heat_rate_curve_coefficients"])
    delivery, generator = (as_id(str(entry[part]["id"])) for part in ("delivery", "gen"))
    in_service = float(entry.get("status", 1)) != 0
    return Link(id_, delivery, generator, (square, linear, constant), in_service)
