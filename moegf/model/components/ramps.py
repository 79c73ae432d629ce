"""Limits on how fast a pressure or a supply may move."""

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.builder import Builder
from moegf.model.core.units import Unit


def gas_ramps(model: Builder) -> None:
    case, either = model.case, model.case["junction_pressure_ramp_max"]
    _ramp(model, "junction", "pressure", model.units.pressure, either, either)
    _ramp(
        model, "supply", "flow", model.units.flow, case["supply_ramp_down"], case["supply_ramp_up"]
    )


def _ramp(model: Builder, component: str, name: str, unit: Unit, down: Floats, up: Floats) -> None:
    """Except into and out of an outage."""
    case, value = model.case, model.outputs[f"{component}_{name}"]
    working, initial = case.in_service(component), case[f"{component}_{name}_initial"]
    applies = working & np.vstack([~np.isnan(initial), working[:-1]])
    change, hours = value - value.previous(initial), case.hours
    model.constrain(component, "ramp", unit, -hours * down, change, hours * up, where=applies)
