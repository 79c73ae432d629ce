"""Values that no real equipment has, and the units in which they would be ordinary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import Field
from moegf.dataset.units import to_schema

# By the schema's unit, what people type in its place: the most common first.
_TYPED = {
    "1": ("%",),
    "K": ("degC", "degF", "degR"),
    "Pa": ("bar", "kPa", "psi", "MPa"),
    "Pa-1": ("1/bar", "1/MPa"),
    "Pa s": ("cP", "uPa s"),
    "m": ("mm", "in", "um", "km"),
    "h": ("s", "min"),
    "kV": ("V",),
    "MW": ("kW", "W"),
    "kg s-1": ("Sm3/h", "GJ/d", "Sm3/d"),
    "kg m-3": ("lb/ft3", "g/m3"),
    "MJ kg-1": ("Btu/scf", "kJ/kg", "J/kg", "GJ/Sm3"),
    "J kg-1 K-1": ("kJ/(kg K)",),
    "t MW-1 h-1": ("kg/MWh", "lb/MWh"),
    "t kg-1": ("kg/GJ", "kg/kg"),
}
_HEAT_RATES = ("GJ/MWh", "Btu/kWh")


def implausible(values: Floats, field: Field) -> Flags:
    """Where values in the schema's unit lie outside the field's plausible range."""
    if not field.plausible:
        return np.zeros(np.shape(values), dtype=bool)
    least, most = map(float, field.plausible.split(".."))
    size = np.abs(values)
    return np.asarray(np.isfinite(size) & (size > 0) & ((size < least) | (size > most)))


def likely_units(values: Floats, field: Field, gas: Mapping[str, Any]) -> list[str]:
    """The units in which all of these typed values would be plausible."""
    units = [
        unit
        for unit in _TYPED.get(field.unit, ())
        if not implausible(to_schema(values, unit, field, gas), field).any()
    ]
    if field.name == "generator_efficiency":
        for unit, per_output in zip(_HEAT_RATES, (3.6, 3412.14), strict=True):
            units += [unit] * bool((0.2 * values < per_output).all() & (values > per_output).all())
    return units
