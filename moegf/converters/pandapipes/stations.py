"""Compressors, pumps, and pressure and flow controls."""

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.pandapipes.conventions import BAR, ambient_pressure
from moegf.converters.pandapipes.conversion import Conversion
from moegf.converters.pandapipes.layout import end_columns
from moegf.converters.pandapipes.risers import weighs_gas
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.converters.pandapipes.tables import distinct_ids

RATIO_HEADROOM = 1.5  # over the net's own pipe flow, for a control that has to raise the pressure


def convert_stations(into: Conversion, state: SteadyState) -> None:
    _compressors(into, state)
    _pumps(into, state)
    _pressure_controls(into, state)
    _flow_controls(into, state)
    for table in ("valve", "compressor", "pump"):
        rows = into.network.rows(table)
        text = "Only pipes feel the weight of the gas, so a difference in height is ignored"
        into.note(text, rows, weighs_gas(into.network, state, table, rows))


def _compressors(into: Conversion, state: SteadyState) -> None:
    network, rows = into.network, into.network.rows("compressor")
    into.add("compressor", "compressor", rows)
    climbs = (network.climb("compressor", rows) != 0) & state.compresses("compressor", rows)
    inlet, outlet = state.ends("compressor", rows)
    ratio = np.where(climbs, outlet / inlet, network.timed("compressor", "pressure_ratio", rows))
    text = "The ratio of a compressor between two heights includes the weight of the gas"
    into.note(text, rows, climbs)
    reason = "A compressor works at exactly its set ratio"
    into.set_point("compressor", "ratio", rows["id"], ratio, reason)


def _pumps(into: Conversion, state: SteadyState) -> None:
    rows, curves = into.network.rows("pump"), into.network.pump_curves
    at_rest = np.array([curves[name][-1] * BAR for name in rows["std_type"]], dtype=np.float64)
    inlet, outlet = state.ends("pump", rows)
    lift = np.where(state.flow("pump", rows) >= 0, outlet - inlet, at_rest).clip(min=0)
    ambient = ambient_pressure(into.network.at(rows["from_junction"], "height_m"))
    into.add("compressor", "pump", rows, ratio_max=1 + lift.max(axis=0) / (ambient / 2))
    reason = (
        "A pump becomes a compressor with a set lift: that of its curve at the net's own flow in "
        "each step, or at no flow where pandapipes finds none forwards"
    )
    into.set_point("compressor", "lift", rows["id"], lift, reason)


def _pressure_controls(into: Conversion, state: SteadyState) -> None:
    """Those that hold a distant junction have left their set-points there."""
    network, rows = into.network, into.network.rows("press_control")
    inlet, outlet = state.ends("press_control", rows)
    flow = state.flow("press_control", rows)
    ratio = np.where(np.abs(flow) > 0, outlet / inlet, np.nan)
    working = network.working("press_control", rows)
    for component, part in _add_controls(into, "press_control", rows, ratio, working).items():
        local = part[part["controlled_junction"] == part["to_junction"]]
        gauge = network.timed("press_control", "controlled_p_bar", local)
        pressure = network.absolute(gauge, local["to_junction"])
        reason = "A pressure control holds its outlet at the set pressure"
        into.set_point(component, "outlet_pressure", local["id"], pressure, reason)
    text = "Gas runs backwards through a control in pandapipes, which the model does not allow"
    into.note(text, rows, flow < -1e-9)


def _flow_controls(into: Conversion, state: SteadyState) -> None:
    """A station works one way, so a control is one for each way that its flow takes."""
    network, table = into.network, "flow_control"
    rows = network.rows(table)
    if rows.empty:
        return
    flow = network.timed(table, "controlled_mdot_kg_per_s", rows)
    reverses = (flow < 0).any(axis=0)
    forwards = (flow > 0).any(axis=0) | ~reverses
    turned = rows.rename(
        columns=dict(zip(end_columns(table), end_columns(table)[::-1], strict=True))
    )
    turned["id"] = turned["id"].mask(forwards, turned["id"] + "_reverse")
    into.note("A control with a negative flow is turned round", rows[reverses & ~forwards])
    text = "A control whose flow changes sign has a twin, with an id that ends in _reverse"
    into.note(text, rows[reverses & forwards])
    for way, along, used in ((rows, flow, forwards), (turned, 0.0 - flow, reverses)):
        inlet, outlet = state.ends(table, way)
        passing = np.abs(state.flow(table, way)) > 0
        ratio = np.where(passing & (along > 0), outlet / inlet, np.nan)[:, used]
        working = (network.working(table, way) & (along >= 0))[:, used]
        for component, part in _add_controls(into, table, way[used], ratio, working).items():
            own = along[:, way.index.isin(part.index)].clip(min=0)
            reason = "A flow control passes exactly its set flow"
            into.set_point(component, "flow", part["id"], own, reason)
            shut = own == 0
            into.amend(component, part["id"], closable=np.where(shut.any(axis=0), shut, np.nan))


def _add_controls(
    into: Conversion, table: str, rows: pd.DataFrame, ratio: Floats, working: Flags
) -> dict[str, pd.DataFrame]:
    """pandapipes lets a control raise the pressure. One that always does is a compressor."""
    highest = np.fmax.reduce(ratio)
    most = np.where(highest > 1 + 1e-9, highest * RATIO_HEADROOM, np.nan)
    always = np.fmin.reduce(ratio) > 1 + 1e-9
    lowering, raising = rows[~always], rows[always]
    raising = raising.assign(id=distinct_ids(raising, into.network.tables["compressor"]))
    for component, part, own in (("regulator", lowering, ~always), ("compressor", raising, always)):
        limits = {"ratio_max": most[own]} | ({"ratio_min": 0.0} if part is lowering else {})
        into.add(component, table, part, one_way=1.0, in_service=working[:, own], **limits)
    limit = f"whose ratio may be up to {RATIO_HEADROOM} times what it is there"
    text = "A control that raises the pressure in pandapipes"
    into.note(f"{text} becomes a compressor, {limit}", raising)
    into.note(f"{text} in some steps stays a regulator, {limit}", rows, ~always & (most > 0))
    return {"regulator": lowering, "compressor": raising}
