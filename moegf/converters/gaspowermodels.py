"""GasPowerModels' link files, which tie MATPOWER generators to matgas deliveries."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.records import as_id
from moegf.converters.parsing.text_files import file_matches, only_one, read_text
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError, raise_if_any

_SIGNATURE = re.compile(r'"delivery_gen"\s*+:')
_WITHDRAWALS = ("offtake", "demand")


@dataclass(frozen=True)
class Link:
    id: str
    delivery: str
    generator: str
    heat_rate: tuple[float, float, float]  # J/s by MW squared, by MW, and constant


def recognises(source: object) -> bool:
    return file_matches(source, _SIGNATURE)


def read(sources: list[Path], options: ReadOptions) -> Draft:
    path = only_one(sources, "GasPowerModels link file")
    document = _load(path)
    entries = document["it"]["dep"]["delivery_gen"]
    draft, links, faults = Draft(), [], []
    for id_, entry in entries.items():
        try:
            link, in_service = _link(id_, entry), float(entry.get("status", 1)) != 0
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            remedy = "Give delivery.id, gen.id and three heat_rate_curve_coefficients."
            faults.append(Fault("is incomplete", remedy, str(path), f"link {id_!r}"))
            continue
        if in_service:
            links.append(link)
        else:
            draft.note(f"Link {id_!r} has status 0, so its unit takes no gas from the network.")
    raise_if_any(faults)
    unused = [*document.keys() - {"it"}, *document["it"].keys() - {"dep"}]
    if unused := sorted([*unused, *document["it"]["dep"].keys() - {"delivery_gen"}]):
        draft.note(f"Not used from the link file: {', '.join(unused)}.")
    if links:
        draft.defer(partial(_couple, links, str(path)))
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
    return Link(id_, delivery, generator, (square, linear, constant))


def _couple(links: list[Link], file: str, draft: Draft) -> None:
    """Each unit takes the place of its delivery, and burns gas at that delivery's junction."""
    junction = pd.concat([draft.column(kind, "junction") for kind in _WITHDRAWALS]).to_dict()
    raise_if_any(_unresolved(links, file, draft, junction))
    units = pd.Index([link.generator for link in links])
    deliveries = pd.Index([link.delivery for link in links])
    square, linear, constant = np.array([link.heat_rate for link in links]).T
    p_max = draft.column("generator", "p_max")[units].to_numpy(dtype=np.float64)
    heat_rate = linear + square * np.where(square == 0, 0, p_max)
    problem, remedy = "burns no gas for its output", "Give a heat rate above 0."
    raise_if_any(
        Fault(problem, remedy, file, f"link {link.id!r}", "", str(link.heat_rate))
        for link, rate in zip(links, heat_rate, strict=True)
        if not 0 < rate < np.inf
    )
    joules = 1e6 * draft.scalars.get("gas_heating_value", SCHEMA["gas_heating_value"].fill_value)
    allowed = draft.column("offtake", "flow_max").reindex(deliveries).to_numpy(dtype=np.float64)
    gas_limit = (allowed * joules - constant) / heat_rate
    at = [junction[delivery] for delivery in deliveries]
    columns = {"junction": at, "efficiency": 1e6 / heat_rate, "p_max": np.fmin(p_max, gas_limit)}
    draft.add("generator", pd.DataFrame(columns, units))
    _remove_deliveries(draft, deliveries)
    idling = pd.DataFrame({"junction": at, "flow": constant / joules}, "idling_" + units)
    draft.add("demand", idling[constant != 0])
    for where, text in [
        (units.notna(), "Linked units replace their deliveries and keep their own costs"),
        (square != 0, "A quadratic heat rate is taken at its mean for full output"),
        (constant != 0, "The constant of a heat rate is a demand of its own, idling_<unit>"),
        (heat_rate < 1e6, "The file's heat rate means an efficiency above 100 %"),
        (gas_limit < p_max, "Output is limited by the delivery's withdrawal_max"),
        (
            deliveries.duplicated(keep=False),
            "Units that share a delivery each have its whole limit",
        ),
    ]:
        if where.any():
            draft.note(f"{text} ({listed('generator', list(units[where]))}).")
    if "gas_heating_value" not in draft.scalars:
        draft.note("The gas file has no energy_factor, so the default heating value holds.")


def _unresolved(links: list[Link], file: str, draft: Draft, junction: Any) -> list[Fault]:
    generators, faults = draft.table("generator").index, []
    uses = Counter(link.generator for link in links)
    for link in links:
        fault = partial(Fault, file=file, element=f"link {link.id!r}")
        if link.generator not in generators:
            remedy = "Give the MATPOWER file too; gen.id counts its rows from 1."
            faults.append(fault(f"there is no generator {link.generator!r}", remedy))
        elif uses[link.generator] > 1:
            faults.append(fault(f"generator {link.generator!r} has other links", "Keep one."))
        if link.delivery not in junction:
            remedy = "Give the matgas file too, or correct delivery.id."
            faults.append(fault(f"there is no delivery {link.delivery!r}", remedy))
    return faults


def _remove_deliveries(draft: Draft, deliveries: pd.Index) -> None:
    for component in _WITHDRAWALS:
        table = draft.tables.pop(component, draft.table(component))
        for series in list(draft.series):
            if series.field.component == component:
                draft.drop_series(component, series.field.attribute, deliveries)
        draft.add(component, table.drop(deliveries, errors="ignore"))
