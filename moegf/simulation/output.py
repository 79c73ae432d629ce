"""A replay as a data set, as plain data and in words."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.dataset.schema import FORMAT_VERSION, SCHEMA
from moegf.dataset.units import shown_factor, unit_label
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.simulation.history import Stop
from moegf.simulation.limits import Breach, compressor_power
from moegf.simulation.plan import link_slices
from moegf.simulation.replay import Deviation, Replay

_STOPS = {
    "collapse": "The pressure collapses at {place}, {time}.",
    "runaway": "The pressure rises without bound at {place}, {time}: its gas has nowhere to go.",
    "no_convergence": "No state is found after {time}; the pressure is lowest at {place}.",
}


def dataset_of(replay: Replay) -> xr.Dataset:
    result, history = replay.result, replay.history
    fine = {
        "junction_pressure": history.junction_pressure,
        "junction_injection": history.junction_injection,
        "pipe_linepack": history.pipe_linepack,
        "pipe_flow_in": history.pipe_flow_in,
        "pipe_flow_out": history.pipe_flow_out,
        **{f"{k}_flow": history.link_flow[:, part] for k, part in link_slices(result).items()},
        "compressor_power": compressor_power(replay.plan, history),
    }
    variables: dict[str, Any] = {"step_length": ("time", result["step_length"], {"units": "h"})}
    coords: dict[str, Any] = {"time": result.data["time"].values}
    for name, values in fine.items():
        component = name.partition("_")[0]
        if result.size(component):
            unit = {"units": SCHEMA.get(name, SCHEMA["supply_flow"]).unit}
            coords[component] = result.data[component].values
            variables[f"history_{name}"] = (("instant", component), values, unit)
            if name in ("junction_pressure", "pipe_linepack"):
                variables[name] = (("time", component), getattr(replay, name), unit)
    coords["instant"] = _utc(result, history.seconds)
    breaches = replay.breaches
    for name, kind in (("limit", str), ("element", str), ("depth", float), ("value", float)):
        values = np.array([getattr(breach, name) for breach in breaches], dtype=kind)
        variables[f"breach_{name}"] = ("breach", values)
    variables["breach_instant"] = ("breach", _utc(result, [breach.seconds for breach in breaches]))
    attrs = {
        key: result.data.attrs[key] for key in ("title", "timezone") if key in result.data.attrs
    }
    attrs |= {"moegf_format": FORMAT_VERSION, "moegf_simulation": 1, "hold": replay.hold}
    attrs["outcome"] = replay.stop.cause if replay.stop else "complete"
    if replay.stop:
        attrs["explanation"] = stop_words(result, replay.stop)
    return xr.Dataset(variables, coords, attrs)


def summary_of(replay: Replay) -> dict[str, Any]:
    """Shares and values in the schema's units, with times in the case's zone."""

    def dated(record: Breach | Deviation | Stop | None) -> dict[str, Any] | None:
        if record is None:
            return None
        return asdict(record) | {"time": local_time(replay.result, record.seconds).isoformat()}

    return {
        "hold": replay.hold,
        "cells": replay.cells,
        "instants": len(replay.history.seconds),
        "pressure_error": dated(replay.pressure_error),
        "linepack_error": dated(replay.linepack_error),
        "breaches": [dated(breach) for breach in replay.breaches],
        "stop": dated(replay.stop),
    }


def error_lines(replay: Replay) -> list[str]:
    errors = (
        ("Pressure", "junction", replay.pressure_error),
        ("Linepack", "pipe", replay.linepack_error),
    )
    return [
        f"{label} against the schedule: mean error {percent(error.mean)}, largest "
        f"{percent(error.largest)} ({place(replay.result, component, error.element)}, "
        f"{clock(replay.result, error.seconds)})."
        for label, component, error in errors
        if error
    ]


def breach_words(result: View, breach: Breach) -> str:
    field, factor = SCHEMA[breach.limit], shown_factor(result, breach.limit)
    side = "below" if breach.limit.endswith("min") else "above"
    limit = {"pressure_min": "floor", "pressure_max": "ceiling"}.get(
        field.attribute, field.attribute
    )
    values = f"{breach.value * factor:.4g} against {breach.bound * factor:.4g} {unit_label(field)}"
    return (
        f"{place(result, breach.component, breach.element)} is {percent(breach.depth)} {side} its "
        f"{limit} at {clock(result, breach.seconds)} ({values.strip()})"
    )


def stop_words(result: View, stop: Stop) -> str:
    where = place(result, "junction", stop.junction)
    return _STOPS[stop.cause].format(place=where, time=clock(result, stop.seconds))


def place(result: View, component: str, id_: str) -> str:
    return f"{component} {result.labels(component)[result.ids(component).index(id_)]!r}"


def percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.1 else f"{100 * share:.2g} %"


def local_time(result: View, seconds: float) -> pd.Timestamp:
    return step_edges(result)[0] + pd.Timedelta(seconds=round(seconds))


def clock(result: View, seconds: float) -> str:
    return f"{local_time(result, seconds):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _utc(result: View, seconds: Any) -> Any:
    elapsed = np.rint(1e6 * np.asarray(seconds, dtype=float)).astype("timedelta64[us]")
    return result.data["time"].values[0] + elapsed
