"""Schedules written by hand for the simulator, in the round numbers of `round_cases`.

Sound travels at 316.2 m/s. A tank is a short, wide pipe that holds 1,000 kg a bar.
"""

from math import pi

import numpy as np
from round_cases import BAR, DEFAULTS, case_of

TANK = {"length": 4000 / pi, "diameter": 1.0, "friction": 1e-4}
SOLVED = {
    "pipe": {"flow_in": 0.0, "flow_out": 0.0},
    "supply": {"flow_max": 1000.0},
    "compressor": {"active": 1.0, "fuel": 0.0, "ratio_max": 3.0},
    "regulator": {"active": 1.0},
    "valve": {"flow": 0.0, "switchable": 1.0},
}


def result_of(bar, hours=(1,), start=None, limits=None, **parts):
    """`bar` holds each junction's scheduled pressure, and `start` those before the first step.

    Without `start` the schedule is cyclic. `limits` holds further attributes of junctions.
    """
    wide = {"pressure_min": BAR, "pressure_max": 200 * BAR}
    junctions = {
        name: wide
        | {"pressure": BAR * np.broadcast_to(p, len(hours))}
        | (limits or {}).get(name, {})
        for name, p in bar.items()
    }
    for component, defaults in SOLVED.items():
        if component in parts:
            parts[component] = {id_: defaults | row for id_, row in parts[component].items()}
    for row in parts.get("pipe", {}).values():
        row["linepack"] = _mass(row, *(junctions[end]["pressure"] for end in row["ends"]))
        if start:
            row["linepack_initial"] = _mass(row, *(BAR * start[end] for end in row["ends"]))
    return case_of(hours, junction=junctions, objective=0, **parts).assign_attrs(status="feasible")


def _mass(row, a, b):
    row = DEFAULTS["pipe"] | row
    return pi / 4 * row["diameter"] ** 2 * row["length"] * 2 / 3 * (a + b - a * b / (a + b)) / 1e5


def tank(ends, **attributes):
    return TANK | {"ends": ends} | attributes


def flow_at(junction, flow, **attributes):
    return {"junction": junction, "flow": flow} | attributes


def bar_at(simulation, junction):
    return simulation["junction_pressure"].sel(junction=junction).to_numpy() / BAR
