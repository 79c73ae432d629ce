"""Egret's unit commitment test cases, by way of PGLib-UC's format."""

import json
import tempfile
from pathlib import Path

import numpy as np

import moegf


def egret_case(path: Path):
    model = json.loads(path.read_text())
    system, elements = model["system"], model["elements"]
    (load,) = elements["load"].values()
    restated = {
        "demand": load["p_load"]["values"],
        "reserves": system["reserve_requirement"]["values"],
        "thermal_generators": {id_: _unit(unit) for id_, unit in elements["generator"].items()},
    }
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / path.name).write_text(json.dumps(restated))
        case = moegf.convert(file)
    return case.assign(
        reserve_shortfall_cost=system["reserve_shortfall_cost"],
        load_shed_cost=("load", [system["load_mismatch_cost"]]),
    )


def _unit(unit: dict) -> dict:
    """Egret takes two equal chords for a quadratic cost."""
    terms, hours = unit["p_cost"]["values"], unit["initial_status"]
    return {
        "must_run": unit["must_run"],
        "power_output_minimum": unit["p_min"],
        "power_output_maximum": unit["p_max"],
        "ramp_up_limit": unit["ramp_up_60min"],
        "ramp_down_limit": unit["ramp_down_60min"],
        "ramp_startup_limit": unit["startup_capacity"],
        "ramp_shutdown_limit": unit["shutdown_capacity"],
        "time_up_minimum": unit["min_up_time"],
        "time_down_minimum": unit["min_down_time"],
        "power_output_t0": unit["initial_p_output"],
        "unit_on_t0": int(hours > 0),
        "time_up_t0": max(hours, 0),
        "time_down_t0": max(-hours, 0),
        "startup": [{"lag": lag, "cost": cost} for lag, cost in unit["startup_cost"]],
        "piecewise_production": [
            {"mw": p, "cost": sum(factor * p ** int(power) for power, factor in terms.items())}
            for p in np.linspace(unit["p_min"], unit["p_max"], 3)
        ],
    }
