"""Survival times as rows, as a data set and in words."""

import math
from typing import Any

import pandas as pd
import xarray as xr

from moegf.dataset.schema import FORMAT_VERSION
from moegf.dataset.view import View
from moegf.report.words import duration
from moegf.simulation.output import breach_words, clock, local_time, place, stop_words
from moegf.simulation.plan import Trip
from moegf.simulation.replay import Replay
from moegf.simulation.survival import Survival

Row = dict[str, Any]


def is_known(survival: Survival) -> bool:
    """False if the simulation ended early with every floor still kept."""
    return not survival.stop or math.isfinite(survival.hours)


def rows_of(result: View, trips: list[Trip], survivals: list[Survival]) -> list[Row]:
    """The shortest survival first."""
    pairs = sorted(zip(trips, survivals, strict=True), key=lambda p: (_least(p[1]), -p[1].depth))
    return [
        {
            "component": trip.component,
            "element": result.ids(trip.component)[trip.position],
            "time": local_time(result, trip.seconds).isoformat(),
            "survival_hours": survival.hours if is_known(survival) else math.nan,
            "junction": survival.junction,
            "depth": survival.depth,
            "watched_hours": survival.watched_hours,
            "explanation": stop_words(result, survival.stop) if survival.stop else "",
        }
        for trip, survival in pairs
    ]


def _least(survival: Survival) -> float:
    return survival.hours if is_known(survival) else survival.watched_hours


def dataset_of(calm: Replay, rows: list[Row]) -> xr.Dataset:
    names = {"survival_time": "survival_hours", "survival_junction": "junction"}
    names |= {f"trip_{key}": key for key in ("component", "element", "depth", "explanation")}
    data = xr.Dataset(
        {name: ("trip", [row[key] for row in rows]) for name, key in names.items()},
        {"trip": [f"{row['component']}:{row['element']}" for row in rows]},
        {"moegf_format": FORMAT_VERSION, "moegf_simulation": 1, "hold": calm.hold},
    )
    data["survival_time"].attrs["units"] = "h"
    return data.assign_coords(time=pd.DatetimeIndex([rows[0]["time"]]).tz_convert(None))


def trip_words(result: View, trip: Trip) -> str:
    element = place(result, trip.component, result.ids(trip.component)[trip.position])
    what = f"falls to {100 * trip.remaining:g} % of its flow" if trip.remaining else "trips"
    return f"{element} {what} at {clock(result, trip.seconds)}"


def verdict(result: View, trip: Trip, survival: Survival) -> str:
    opening, watched = f"After {trip_words(result, trip)}", duration(survival.watched_hours)
    if not survival.junction:
        end = "the simulation stops" if survival.stop else "the schedule ends"
        return f"{opening}, no floor breaks in the {watched} until {end}."
    when = clock(result, round((trip.seconds + 3600 * survival.hours) / 60) * 60)
    where = place(result, "junction", survival.junction)
    return f"{opening}, the first floor breaks in {duration(survival.hours)}: {where}, {when}."


def caveats(calm: Replay) -> list[str]:
    """What goes wrong without any trip."""
    if calm.stop:
        return [f"Even without a trip: {stop_words(calm.result, calm.stop)}"]
    floors = [breach for breach in calm.breaches if breach.limit == "junction_pressure_min"]
    return [
        f"Without a trip {len(floors)} of the floors break too; only a further fall counts. "
        f"The deepest: {breach_words(calm.result, deepest)}."
        for deepest in floors[:1]
    ]


def lines_of(calm: Replay, trip: Trip, rows: list[Row]) -> list[str]:
    result = calm.result
    lines = [f"Time to the first broken floor after a trip at {clock(result, trip.seconds)}, "]
    lines[0] += f"holding {calm.hold}:"
    for row in rows:
        what = place(result, row["component"], row["element"])
        if row["junction"]:
            where = place(result, "junction", row["junction"])
            lines.append(f"{duration(row['survival_hours']):>17}  {what}, at {where}")
        else:
            over = f"over {duration(row['watched_hours'])}"
            lines.append(f"{over:>17}  {what}. {row['explanation']}".removesuffix(". "))
    return [*lines, *caveats(calm)]
