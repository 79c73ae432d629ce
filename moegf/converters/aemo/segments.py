"""The pipes, stations and valves that the segments of INT259 stand for."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from moegf.converters.aemo.reports import ATMOSPHERE
from moegf.converters.core.draft import Draft
from moegf.converters.parsing.published import in_market_time, refuse_rows
from moegf.errors import Fault, InputError

_FLAGS = ["regulator_at_origin", "reverse_flow", "compressor"]
_SHORTEST_PIPE = 0.15  # km; AEMO models fittings as segments of 1 to 100 m
_STATION_FLOW = 300.0  # kg/s, about 1,350 TJ/d: the whole system's record day
_UNIT = r"(?i)^(.*?No \d+)"  # one machine has a row for each of its duties


@dataclass
class Elements:
    rows: dict[str, dict[str, dict[str, Any]]] = field(default_factory=lambda: defaultdict(dict))
    floors: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # kPa gauge
    ceilings: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    outlets: dict[str, str] = field(default_factory=dict)  # added junctions, and their nodes
    notes: list[str] = field(default_factory=list)

    def limit(self, junction: str, low: float, high: float) -> None:
        self.floors[junction].append(low)
        self.ceilings[junction].append(high)


def in_force(rows: pd.DataFrame, start: pd.Timestamp | None, draft: Draft) -> pd.DataFrame:
    """Each segment's row on the day of `start`, else on the day of the latest change."""
    rows = rows.assign(**{flag: rows[flag].str.upper() for flag in _FLAGS})
    for flag in _FLAGS:
        refuse_rows(rows, ~rows[flag].isin(["Y", "N"]), flag, "is neither Y nor N")
    day = rows["commencement_date"].max()
    if start is not None:
        day = in_market_time(start).normalize()
    current = rows[((rows["commencement_date"] <= day) & (day <= rows["termination_date"])).values]
    current = current.sort_values("commencement_date", kind="stable")
    current = current.drop_duplicates("pipe_segment_id", keep="last").sort_values("pipe_segment_id")
    if current.empty:
        raise InputError(
            Fault(f"INT259 has no segment in force on {day:%Y-%m-%d}", "Check --start.")
        )
    if dropped := len(rows) - len(current):
        when = "superseded" if start is None else f"not in force on {day:%Y-%m-%d}"
        draft.note(f"{dropped} rows of INT259 are {when} and are not read.")
    refuse_rows(current, current["min_pressure"] < 0, "min_pressure", "must be 0 or more")
    refuse_rows(current, current["max_pressure"] <= 0, "max_pressure", "must be above 0")
    return current


def elements_of(segments: pd.DataFrame, units: pd.DataFrame | None) -> Elements:
    elements = Elements()
    highest = segments["max_pressure"].max()
    for segment in segments.to_dict("records"):
        id_ = f"{segment['pipe_segment_id']:.12g}"
        first, second = (f"{segment[f'node_{end}_id']:.12g}" for end in ("origin", "destination"))
        common = {"name": segment["pipe_segment_name"], "origin": f"int259/{id_}"}
        is_pipe = segment["length"] >= _SHORTEST_PIPE
        for component, flag in (("regulator", "regulator_at_origin"), ("compressor", "compressor")):
            if segment[flag] == "Y":
                last = not is_pipe and (flag == "compressor" or segment["compressor"] == "N")
                outlet = second if last else f"{component} {id_} outlet"
                if not last:
                    elements.outlets[outlet] = first
                station = _station(component, segment, units, highest)
                elements.rows[component][id_] = common | {"from": first, "to": outlet} | station
                elements.limit(first, segment["min_pressure"], highest)
                elements.limit(outlet, segment["min_pressure"], segment["max_pressure"])
                first = outlet
        if is_pipe or "Y" not in (segment["regulator_at_origin"], segment["compressor"]):
            _add_link(elements, id_, segment, common | {"from": first, "to": second})
    elements.notes += [
        "INT259 has no units: they are taken as m, km and kPa gauge. A junction has the tightest "
        "pressure limits of its segments. The market model's limits on a pipe's pressure drop and "
        "its nominal regulator outlet pressures are not applied.",
        f"Segments under {_SHORTEST_PIPE * 1e3:g} m are valves; those without reverse flow are "
        "check valves, which may close.",
        f"AEMO gives no flow limits or fuel use: stations and valves pass {_STATION_FLOW:g} kg/s "
        "and burn nothing. A compressor has the greatest boost and the summed power of its units "
        "in INT260, else the segment's greatest pressure difference.",
    ]
    return elements


def _station(
    component: str, segment: dict[Any, Any], units: pd.DataFrame | None, highest: float
) -> dict[str, Any]:
    floor = segment["min_pressure"] * 1e3 + ATMOSPHERE
    station = {"flow_max": _STATION_FLOW, "one_way": segment["reverse_flow"] == "N"}
    if component == "regulator":
        return station | {"ratio_min": floor / (highest * 1e3 + ATMOSPHERE), "closable": True}
    lift = segment["max_pressure_delta"] * 1e3
    own = None if units is None else units[units["pipe_segment_id"] == segment["pipe_segment_id"]]
    if own is not None and len(own):
        machine = own["compressor_name"].str.extract(_UNIT)[0].fillna(own["compressor_name"])
        station["power_max"] = (
            own["max_compressor_power"].groupby(machine.to_numpy()).max().sum() / 1e3
        )
        station["efficiency"] = own["compressor_efficiency"].mean()
        lift = own["max_pressure_delta"].max() * 1e3
    return station | {"lift_max": lift, "ratio_max": 1 + lift / floor}


def _add_link(elements: Elements, id_: str, segment: dict[Any, Any], link: dict[str, Any]) -> None:
    for end in ("from", "to"):
        elements.limit(link[end], segment["min_pressure"], segment["max_pressure"])
    one_way = segment["reverse_flow"] == "N"
    link["flow_min"] = 0.0 if one_way else None
    if segment["length"] < _SHORTEST_PIPE:
        elements.rows["valve"][id_] = link | {"switchable": one_way, "flow_max": _STATION_FLOW}
        return
    pipe = link | {"length": segment["length"] * 1e3, "diameter": segment["diameter"]}
    elements.rows["pipe"][id_] = pipe
    if segment["diameter_paired"] > 0:
        loop = {"name": f"{link['name']} (loop)", "origin": f"{link['origin']} loop"}
        elements.rows["pipe"][f"{id_} loop"] = (
            pipe | loop | {"diameter": segment["diameter_paired"]}
        )
