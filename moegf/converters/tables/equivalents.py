"""Quantities that stand in for the format's: ohms, heat rates and a pipe's two constants."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.dataset.schema import SCHEMA, Field
from moegf.dataset.spelling import listed
from moegf.dataset.units import to_schema
from moegf.errors import Fault, InputError

USUAL_FRICTION = 0.01  # of the pipe that stands for two constants, which leave one figure open


def _column(component: str, attribute: str, unit: str) -> Field:
    return Field(component, attribute, "case", "number", unit, "", False, "", ">0", "")


HEAT_RATE = _column("generator", "heat_rate", "kg MW-1 h-1")
WEYMOUTH = _column("pipe", "weymouth_constant", "kg s-1 Pa-1")
LINEPACK = _column("pipe", "linepack_constant", "kg Pa-1")
COLUMNS = {
    **dict.fromkeys(("generator_heat_rate", "generator_heatrate"), HEAT_RATE),
    **{f"pipe_weymouth{end}": WEYMOUTH for end in ("", "_constant", "_coefficient")},
    **{f"pipe_linepack_{end}": LINEPACK for end in ("constant", "coefficient", "factor")},
}
_EXAMPLES = {
    HEAT_RATE: "GJ/MWh or Btu/kWh",
    WEYMOUTH: "kg/(s bar), MMscfd/psi, (kg/s)2/bar2 or bar2/(kg/s)2",
    LINEPACK: "kg/bar, GJ/bar or Mcf/psi",
}
# Authors square or invert the Weymouth constant; its unit tells which. With each form, its power.
_WEYMOUTH_FORMS = {"kg s-1 Pa-1": 1, "kg2 s-2 Pa-2": 2, "Pa2 s2 kg-2": -2, "Pa s kg-1": -1}
_PER_OUTPUT = re.compile(r"(?i)(?!\s*[kmg]?wh?\b).+(/|\bper\b)\s*\(?[kmg]?w ?h?e?\)?")
_OHMIC = {"branch_r": "ohm", "branch_x": "ohm", "branch_b": "S"}


def is_heat_rate(field: Field, unit: str) -> bool:
    """Also an efficiency in a unit such as GJ/MWh, which as a plain ratio would be its inverse."""
    return field is HEAT_RATE or (
        field.name == "generator_efficiency" and bool(_PER_OUTPUT.fullmatch(unit))
    )


def efficiency_of(rates: Floats, unit: str, gas: Mapping[str, Any]) -> Floats:
    heating_value = gas.get("gas_heating_value", SCHEMA["gas_heating_value"].fill_value)
    return np.asarray(3600 / (constant_of(rates, unit, HEAT_RATE, gas) * heating_value))


def constant_of(values: Floats, unit: str, field: Field, gas: Mapping[str, Any]) -> Floats:
    """One of `COLUMNS` in its own unit. None has a customary one, so it must be stated."""
    if (bad := (values <= 0) | np.isinf(values)).any():
        remedy = "Give a finite value above 0, or leave the cell empty."
        raise InputError(
            Fault("is out of range", remedy, "", "", field.name, f"{values[bad][0]:g}")
        )
    problem = "has no unit"
    for form, power in (_WEYMOUTH_FORMS if field is WEYMOUTH else {field.unit: 1}).items():
        try:
            if unit:
                return to_schema(values, unit, replace(field, unit=form), gas) ** (1 / power)
        except InputError as error:
            problem = error.faults[0].problem if power == 1 else problem
    raise InputError(Fault(problem, f"Use one such as {_EXAMPLES[field]}.", attribute=field.name))


def ohms_of(values: Floats, unit: str, field: Field) -> Floats | None:
    """Ohms, or siemens for a susceptance; None if the unit is neither."""
    if field.name not in _OHMIC or not re.search(r"(?i)ohm|Ω|s$", unit):
        return None
    with suppress(InputError):
        return to_schema(values, unit, replace(field, unit=_OHMIC[field.name]), {})
    problem = f"the unit {unit!r} does not convert to {_OHMIC[field.name]!r}"
    remedy = f"Give that of the whole branch, in {_OHMIC[field.name]} or pu."
    raise InputError(Fault(problem, remedy, attribute=field.name))


def per_unit(ohms: Floats, field: Field, voltages: pd.DataFrame, base_power: float) -> Floats:
    """`voltages` has a row a branch, with the kV of its two ends."""
    low, high, given = voltages.min(axis=1), voltages.max(axis=1), ~np.isnan(ohms)
    for bad, problem, remedy in (
        (
            ~(low > 0),
            "cannot be made per unit without the voltage of its buses",
            "Add `voltage [kV]` to the table of buses, or give it in pu.",
        ),
        (
            high > low,
            "joins two voltages, and its ohms could be those of either side",
            f"Give it in pu on {base_power:g} MVA.",
        ),
    ):
        if ids := list(voltages.index[bad & given]):
            raise InputError(Fault(problem, remedy, "", listed("branch", ids), field.name))
    base = low.to_numpy() ** 2 / base_power
    return np.asarray(ohms * base if field.attribute == "b" else ohms / base)


def pipes_of(pipes: pd.DataFrame, gas_rt: float) -> pd.DataFrame:
    """Length, diameter, friction and compressibility that give each pipe its constants.

    With `flow = K sqrt(a² - b²)` and `linepack = S mean pressure`, the model has
    `K² = pi² D⁵ / (16 f L Z R T)` and `S = pi D² L / (4 Z R T)`. What `pipes` gives of the length
    and the diameter stays, and so does the compressibility unless both are given.
    """
    k, s = pipes[WEYMOUTH.attribute], pipes[LINEPACK.attribute]
    length, diameter = pipes["length"], pipes["diameter"]
    friction, zrt = pipes["friction"].fillna(USUAL_FRICTION), pipes["compressibility"] * gas_rt
    drag = 16 * k**2 * friction * zrt / np.pi**2  # D⁵ / L
    room = 4 * s * zrt / np.pi  # D² L
    for found in (np.sqrt(room / length), (drag * length) ** (1 / 5), (drag * room) ** (1 / 7)):
        diameter = diameter.fillna(found)
    length = length.fillna(room / diameter**2).fillna(diameter**5 / drag)
    zrt = (np.pi / 4 * diameter**2 * length / s).fillna(zrt)
    friction = np.pi**2 * diameter**5 / (16 * k**2 * length * zrt)
    found = {"length": length, "diameter": diameter, "friction": friction}
    return pd.DataFrame(found | {"compressibility": zrt / gas_rt})
