"""Puts linked generators in the place of their deliveries, with those deliveries' limits."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import listed
from moegf.errors import Fault, raise_if_any

_LIMITS = ("flow_min", "flow_max")


@dataclass(frozen=True)
class Link:
    id: str
    delivery: str
    generator: str
    heat_rate: tuple[float, float, float]  # J/s by MW squared, by MW, and constant
    in_service: bool


def couple(links: list[Link], file: str, draft: Draft) -> None:
    junction = pd.concat([draft.column(kind, "junction") for kind in ("offtake", "demand")])
    raise_if_any(_unresolved(links, file, draft, junction.to_dict()))
    units = _units(links, draft, junction.to_dict())
    units["off"] = _take_out_of_service(units, draft)
    burning = (units.rate > 0) & np.isfinite(units.rate)
    _refuse(units[~units.off & ~burning], file, "burns no gas", "Give a heat rate above 0.")
    # A unit that is off keeps its fuel, in case a table or scenario brings it back.
    known = units[burning]
    draft.add("generator", known[["junction"]].assign(efficiency=1e6 / known.rate))
    units = units[~units.off]
    _limit(units, file, draft)
    _add_idling(units, draft)
    _copy_series(draft, "offtake", "generator", units.delivery, "in_service")
    paying = draft.column("offtake", "value").reindex(units.delivery).abs().to_numpy() > 0
    _remove_deliveries(draft, pd.Index(units.delivery))
    _note(draft, units, "Linked units replace their deliveries and keep their own costs")
    _note(draft, units[paying], "The bid_price of a linked delivery is not used")
    text = "A quadratic heat rate is taken at its mean for full output"
    _note(draft, units[units.square != 0], text)
    _note(draft, units[units.rate < 1e6], "The file's heat rate means an efficiency above 100 %")
    if "gas_heating_value" not in draft.scalars:
        draft.note("The gas file has no energy_factor, so the default heating value holds.")


def _unresolved(links: list[Link], file: str, draft: Draft, junction: Any) -> list[Fault]:
    generators, faults = draft.table("generator").index, []
    uses = Counter(link.generator for link in links if link.in_service)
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


def _units(links: list[Link], draft: Draft, junction: Mapping[str, str]) -> pd.DataFrame:
    """By generator: its link, its `rate` in J/s a MW, its `fuel` in kg/s a MW, `idling` in kg/s."""
    # As in GasPowerModels, a link that is off decides, whatever other links its unit has.
    decisive = {link.generator: link for link in links}
    decisive |= {link.generator: link for link in links if not link.in_service}
    rows = [(k.id, k.delivery, k.in_service, *k.heat_rate) for k in decisive.values()]
    names = ["link", "delivery", "in_service", "square", "linear", "constant"]
    units = pd.DataFrame(rows, list(decisive), names)
    units["junction"] = units.delivery.map(junction)
    units["p_min"] = draft.column("generator", "p_min").fillna(0.0)
    units["p_max"] = draft.column("generator", "p_max")
    units["rate"] = units.linear + units.square * units.p_max.where(units.square != 0, 0)
    joules = 1e6 * draft.scalars.get("gas_heating_value", SCHEMA["gas_heating_value"].fill_value)
    return units.assign(fuel=units.rate / joules, idling=units.constant / joules)


def _take_out_of_service(units: pd.DataFrame, draft: Draft) -> pd.Series:
    """Returns which units are off. Their deliveries stay as the gas file has them."""
    bus = draft.column("generator", "bus")[units.index]
    off = units.index.isin(_never_on(draft, "generator")) | bus.isin(_never_on(draft, "bus"))
    fixed = ~units.delivery.isin(draft.table("offtake").index)
    for cause, where in {
        "whose link has status 0": ~units.in_service,
        "whose delivery is fixed, and so has no gas for it": fixed,
        "whose delivery is out of service": units.delivery.isin(_never_on(draft, "offtake")),
    }.items():
        stopped = units[where & ~off]
        draft.add("generator", stopped[[]].assign(in_service=0))
        _note(draft, stopped, f"A unit is out of service {cause}")
        off |= where
    return off


def _never_on(draft: Draft, component: str) -> pd.Index:
    status = draft.column(component, "in_service")
    return status.index[status == 0].difference(_varying(draft, component, "in_service"))


def _varying(draft: Draft, component: str, attribute: str) -> list[str]:
    name = f"{component}_{attribute}"
    return [id_ for series in draft.series if series.field.name == name for id_ in series.frame]


def _limit(units: pd.DataFrame, file: str, draft: Draft) -> None:
    """A delivery's limits become those of its unit, or else of a valve that feeds its units."""
    least, most = (units.delivery.map(draft.column("offtake", name)) for name in _LIMITS)
    varies = units.delivery.isin([d for name in _LIMITS for d in _varying(draft, "offtake", name)])
    single = ~varies & ~units.delivery.duplicated(keep=False)
    output = {
        "p_min": np.fmax(units.p_min, (least - units.idling) / units.fuel),
        "p_max": np.fmin(units.p_max, (most - units.idling) / units.fuel),
    }
    limits = pd.DataFrame(output)[single]
    problem = "the delivery's limits allow the unit no output between its Pmin and its Pmax"
    _refuse(units[single][limits.p_min > limits.p_max], file, problem, "Widen one of the ranges.")
    draft.add("generator", limits)
    narrowed = (limits != units.loc[single, list(output)]).any(axis=1)
    _note(draft, units[single][narrowed], "Output is limited by the delivery's withdrawal limits")

    low, high = (
        (units[end] * units.fuel + units.idling).groupby(units.delivery).transform("sum")
        for end in output
    )
    _add_feeders(units[~single & (varies | (least > low) | (most < high))], draft)


def _add_feeders(units: pd.DataFrame, draft: Draft) -> None:
    feeder = "delivery_" + units.delivery
    deliveries = units.set_index(feeder).groupby(level=0).first()
    junctions = draft.table("junction").reindex(deliveries.junction).set_axis(deliveries.index)
    draft.add("junction", junctions.assign(origin="delivery/" + deliveries.delivery))
    for attribute in ("pressure_min", "pressure_max", "in_service"):
        _copy_series(draft, "junction", "junction", deliveries.junction, attribute)
    valves = draft.table("offtake").reindex(deliveries.delivery, columns=[*_LIMITS, "in_service"])
    ends = {"from": deliveries.junction, "to": deliveries.index}
    draft.add("valve", valves.set_axis(deliveries.index).assign(**ends))
    for attribute in valves:
        _copy_series(draft, "offtake", "valve", deliveries.delivery, attribute)
    draft.add("generator", feeder.to_frame("junction"))
    text = "A valve delivery_<id> keeps the limits of a delivery that is shared or varies in time"
    _note(draft, units, text)


def _add_idling(units: pd.DataFrame, draft: Draft) -> None:
    units = units[units.idling != 0]
    idling = {"junction": draft.column("generator", "junction")[units.index], "flow": units.idling}
    draft.add("demand", pd.DataFrame(idling).add_prefix("idling_", axis=0))
    _copy_series(draft, "offtake", "demand", units.delivery.add_prefix("idling_"), "in_service")
    _note(draft, units, "The constant of a heat rate is a demand of its own, idling_<unit>")


def _copy_series(draft: Draft, old: str, new: str, sources: pd.Series, attribute: str) -> None:
    """Give each element in the index of `sources` the series of the element that it names."""
    for series in [s for s in draft.series if s.field.name == f"{old}_{attribute}"]:
        found = sources[sources.isin(series.frame.columns)]
        frame = series.frame[list(found)].set_axis(found.index, axis=1)
        options = {"hours": series.steps.hours, "relative": series.relative, "file": series.file}
        draft.add_series(new, attribute, frame, **options)


def _remove_deliveries(draft: Draft, deliveries: pd.Index) -> None:
    table = draft.tables.pop("offtake", draft.table("offtake"))
    for series in [s for s in draft.series if s.field.component == "offtake"]:
        draft.drop_series("offtake", series.field.attribute, deliveries, relative=series.relative)
    draft.add("offtake", table.drop(deliveries))


def _refuse(units: pd.DataFrame, file: str, problem: str, remedy: str) -> None:
    raise_if_any(Fault(problem, remedy, file, f"link {id_!r}") for id_ in units.link)


def _note(draft: Draft, units: pd.DataFrame, text: str) -> None:
    if len(units):
        draft.note(f"{text} ({listed('generator', list(units.index))}).")
