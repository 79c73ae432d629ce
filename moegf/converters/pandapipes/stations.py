"""Compressors, pumps, and pressure and flow controls."""

import numpy as np
import pandas as pd

from moegf.converters.pandapipes.conventions import BAR, FITTING_DIAMETER_MM, ambient_pressure
from moegf.converters.pandapipes.elements import Conversion, add_fittings, by_id
from moegf.converters.pandapipes.layout import end_columns
from moegf.converters.pandapipes.steady_state import SteadyState

RATIO_HEADROOM = 1.5  # over the saved state, for a control that has to raise the pressure


def convert_stations(into: Conversion, state: SteadyState) -> None:
    _compressors(into, state)
    _pumps(into, state)
    _pressure_controls(into, state)
    _flow_controls(into, state)
    for table in ("valve", "compressor"):
        rows = into.network.ever_working(table)
        ignored = (into.network.climb(table, rows) != 0) & ~state.compresses(table, rows)
        text = "Only pipes feel the weight of the gas, so a difference in height is ignored"
        into.note(text, table, rows[ignored])


def _compressors(into: Conversion, state: SteadyState) -> None:
    rows = into.network.rows("compressor")
    into.add("compressor", "compressor", rows)
    climbs = (into.network.climb("compressor", rows) != 0) & state.compresses("compressor", rows)
    weight = (state.ratio(rows) / rows["pressure_ratio"]).where(climbs, 1.0)
    text = "The ratio of a compressor between two heights includes the weight of the gas"
    into.note(text, "compressor", rows[climbs])
    ratio = (rows["pressure_ratio"] * weight).set_axis(rows["id"])
    into.set_point("compressor", "ratio", ratio, "A compressor works at exactly its set ratio")
    if (profile := into.profile("compressor", "pressure_ratio", rows)) is not None:
        into.set_point_series("compressor", "ratio", by_id(profile * weight[profile.columns], rows))


def _pumps(into: Conversion, state: SteadyState) -> None:
    rows, curves = into.network.rows("pump"), into.network.pump_curves
    at_rest = rows["std_type"].map(lambda name: curves[name][-1] * BAR).astype(np.float64)
    working = state.flows["pump"][rows.index] >= 0
    lift = state.lift(rows).where(working, at_rest).clip(lower=0)
    ambient = ambient_pressure(into.network.at(rows["from_junction"], "height_m"))
    into.add("compressor", "pump", rows, ratio_max=1 + lift / (ambient / 2))
    reason = (
        "A pump becomes a compressor with a fixed lift: that of its curve at the net's own flow, "
        "or at no flow where pandapipes finds none forwards"
    )
    into.set_point("compressor", "lift", lift.set_axis(rows["id"]), reason)


def _pressure_controls(into: Conversion, state: SteadyState) -> None:
    network = into.network
    rows = _without_idle_controls(into, "press_control")
    at_outlet = rows["controlled_junction"] == rows["to_junction"]
    set_point = network.absolute(rows["controlled_p_bar"], rows["controlled_junction"])
    rows = rows.assign(set_point=set_point)
    for component, part in _add_controls(into, "press_control", rows, state).items():
        local = part[at_outlet[part.index]]
        reason = "A pressure control holds its outlet at the set pressure"
        _hold(into, component, "outlet_pressure", local, reason)
    remote = rows[~at_outlet & (rows["in_service"] > 0)]
    remote = remote.assign(id=network.at(remote["controlled_junction"], "id")).drop_duplicates("id")
    reason = "A pressure control holds a distant junction at the set pressure"
    _hold(into, "junction", "pressure", remote, reason)


def _hold(into: Conversion, component: str, stem: str, rows: pd.DataFrame, reason: str) -> None:
    into.set_point(component, stem, rows["set_point"].set_axis(rows["id"]), reason)
    if (profile := into.profile("press_control", "controlled_p_bar", rows)) is not None:
        absolute = into.network.absolute(profile, rows.loc[profile.columns, "controlled_junction"])
        frame = pd.DataFrame(absolute, profile.index, profile.columns)
        into.set_point_series(component, stem, by_id(frame, rows))


def _flow_controls(into: Conversion, state: SteadyState) -> None:
    rows = _without_idle_controls(into, "flow_control").copy()
    backwards = rows["controlled_mdot_kg_per_s"] < 0
    ends = list(end_columns("flow_control"))
    rows.loc[backwards, ends] = rows.loc[backwards, ends[::-1]].to_numpy()
    into.note("A control with a negative flow is turned round", "flow_control", rows[backwards])
    for component, part in _add_controls(into, "flow_control", rows, state).items():
        flow = part["controlled_mdot_kg_per_s"].abs().set_axis(part["id"])
        reason = "A flow control passes exactly its set flow"
        into.set_point(component, "flow", flow, reason)
        into.draft.add(component, pd.DataFrame({"closable": 1.0}, flow.index[flow == 0]))
        if (profile := into.profile("flow_control", "controlled_mdot_kg_per_s", part)) is not None:
            along = profile * np.where(backwards[profile.columns], -1, 1)
            into.set_point_series(component, "flow", by_id(along, part))


def _without_idle_controls(into: Conversion, table: str) -> pd.DataFrame:
    """A control that is switched off is an open passage. Returns the others."""
    rows = into.network.rows(table)
    idle = rows[rows["control_active"] <= 0]
    idle = idle.assign(
        inner_diameter_mm=idle.get("inner_diameter_mm", FITTING_DIAMETER_MM),
        loss_coefficient=idle.get("loss_coefficient", 0.0),
    )
    add_fittings(into, table, idle)
    into.note("A control that is not active is an open passage", table, idle)
    return rows.drop(idle.index)


def _add_controls(
    into: Conversion, table: str, rows: pd.DataFrame, state: SteadyState
) -> dict[str, pd.DataFrame]:
    """pandapipes lets a control raise the pressure, which takes a compressor."""
    ratio = state.ratio(rows)
    raises = (ratio > 1 + 1e-9) & (state.flows[table][rows.index].abs() > 0)
    lowering, raising = rows[~raises], rows[raises]
    into.add("regulator", table, lowering, ratio_min=0.0, one_way=1.0)
    into.add("compressor", table, raising, ratio_max=ratio[raises] * RATIO_HEADROOM, one_way=1.0)
    into.note(
        "A control that raises the pressure in pandapipes becomes a compressor, whose ratio may "
        f"be up to {RATIO_HEADROOM} times what it is there",
        table,
        raising,
    )
    if table == "press_control":
        into.note(
            "Gas runs backwards through a control in pandapipes, which the model does not allow",
            table,
            rows[state.flows[table][rows.index] < -1e-9],
        )
    return {"regulator": lowering, "compressor": raising}
