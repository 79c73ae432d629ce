"""The connections of a GasLib network."""

from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft
from moegf.converters.gaslib import elements as unit
from moegf.converters.gaslib.elements import Elements
from moegf.converters.parsing.records import add_rows, where_given

ARCS = ("pipe", "shortPipe", "valve", "resistor", "controlValve", "compressorStation")
Columns = dict[str, Any]


def add_arcs(draft: Draft, tables: dict[str, Elements], density: float) -> None:
    junctions = draft.table("junction").index
    adders = [_pipes, _short_pipes, _valves, _resistors, _control_valves, _compressors]
    for name, add in zip(ARCS, adders, strict=True):
        table = tables[name]
        table.references("from", junctions, "node")
        table.references("to", junctions, "node")
        common = {
            "from": table.text("from"),
            "to": table.text("to"),
            "flow_min": table.quantity("flowMin", unit.FLOW, -np.inf) * density,
            "flow_max": table.quantity("flowMax", unit.FLOW, np.inf) * density,
            "name": [alias or None for alias in table.text("alias")],
        }
        add(draft, table, common)


def _pipes(draft: Draft, pipe: Elements, common: Columns) -> None:
    size = {
        name: pipe.quantity(name, unit.LENGTH, like=f"pipe_{name}")
        for name in ("length", "diameter", "roughness")
    }
    add_rows(draft, "pipe", pipe.frame(common | size))


def _short_pipes(draft: Draft, short_pipe: Elements, common: Columns) -> None:
    add_rows(draft, "valve", short_pipe.frame(common))


def _valves(draft: Draft, valve: Elements, common: Columns) -> None:
    add_rows(draft, "valve", valve.frame(common | {"switchable": 1}))


def _resistors(draft: Draft, resistor: Elements, common: Columns) -> None:
    loss = resistor.quantity("pressureLoss", unit.DIFFERENCE, np.nan)
    drag, diameter = (
        resistor.numbers("dragFactor", np.nan),
        resistor.quantity("diameter", unit.LENGTH, np.nan, like="pipe_diameter"),
    )
    remedy = "Give a dragFactor with a diameter, or a pressureLoss."
    resistor.refuse(np.isnan(loss) == np.isnan(drag), "", "needs one kind of loss", remedy)
    shape = {"drag": drag, "diameter": diameter}
    add_rows(draft, "resistor", resistor.frame(common | shape), np.abs(drag) > 0)
    add_rows(draft, "valve", resistor.frame(common), (drag == 0) | (loss == 0))
    fixed, one_way = np.abs(loss) > 0, common["flow_min"] >= 0
    drop = {"ratio_min": 0.0, "lift_min": -loss, "lift_max": -loss, "one_way": one_way}
    add_rows(draft, "regulator", resistor.frame(_forward(common) | drop), fixed)
    resistor.note(draft, fixed & ~one_way, "A fixed pressure loss applies only to forward flow")


def _control_valves(draft: Draft, valve: Elements, common: Columns) -> None:
    losses = sum(valve.quantity(f"pressureLoss{end}", unit.DIFFERENCE, 0) for end in ("In", "Out"))
    set_point = valve.quantity("pressureSet", unit.PRESSURE, np.nan)
    station = _station(valve, common)
    columns = {
        "ratio_min": 0.0,
        "lift_min": -valve.quantity("pressureDifferentialMax", unit.DIFFERENCE, np.nan) - losses,
        "lift_max": -valve.quantity("pressureDifferentialMin", unit.DIFFERENCE, 0) - losses,
        "outlet_pressure_min": set_point,
        "outlet_pressure_max": np.fmin(station["outlet_pressure_max"], set_point),
    }
    add_rows(draft, "regulator", valve.frame(station | columns))
    _add_bypasses(draft, valve, common)


def _compressors(draft: Draft, compressor: Elements, common: Columns) -> None:
    station = _station(compressor, common)
    lowest = np.fmax(station["inlet_pressure_min"], _at(draft, "pressure_min", common["from"]))
    highest = np.fmin(station["outlet_pressure_max"], _at(draft, "pressure_max", common["to"]))
    add_rows(draft, "compressor", compressor.frame(station))
    _add_bypasses(draft, compressor, common)
    ratio = np.maximum(highest / np.maximum(lowest, unit.ATMOSPHERE), 1)
    reason = "GasLib's compressors are limited only by their pressures and flows, and burn no gas"
    draft.assume("compressor", "ratio_max", dict(zip(compressor.ids, ratio, strict=True)), reason)


def _station(table: Elements, common: Columns) -> Columns:
    return _forward(common) | {
        "inlet_pressure_min": table.quantity("pressureInMin", unit.PRESSURE, np.nan),
        "outlet_pressure_max": table.quantity("pressureOutMax", unit.PRESSURE, np.nan),
        "one_way": 1,
        "closable": 1,
    }


def _add_bypasses(draft: Draft, station: Elements, common: Columns) -> None:
    """A valve, since a bypass serves both directions and knows none of the active limits."""
    columns = common | {"flow_min": np.minimum(common["flow_min"], 0), "switchable": 1}
    valves, prefix = draft.table("valve").index, "bypass_"
    while valves.isin([prefix + id_ for id_ in station.ids]).any():
        prefix = f"internal_{prefix}"
    required = station.flag("internalBypassRequired")
    add_rows(draft, "valve", station.frame(columns, prefix), required)


def _forward(common: Columns) -> Columns:
    """A station's least flow is that of its active mode."""
    return common | {"flow_min": where_given(common["flow_min"] > 0, common["flow_min"])}


def _at(draft: Draft, attribute: str, junctions: list[str]) -> Floats:
    return np.asarray(draft.column("junction", attribute).reindex(junctions), dtype=np.float64)
