"""Conversion between the schema's units and those that people type and read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moegf.arrays import Floats
from moegf.dataset.schema import SCHEMA, Field
from moegf.dataset.trade_units import UnitError
from moegf.dataset.view import View
from moegf.errors import Fault, InputError

_LABELS = {
    "1": "",
    "MW-1 h-1": "$/MWh",
    "MW-2 h-1": "$/(MW2 h)",
    "h-1": "$/h",
    "t-1": "$/t",
    "GJ-1": "$/GJ",
    "bar-1 h-1": "$/(bar h)",
    "s2 kg-2 h-1": "$ s2/(kg2 h)",
    "MW h-1": "MW/h",
    "MW h": "MWh",
    "t MW-1 h-1": "t/MWh",
    "t kg-1": "t/kg",
    "J kg-1 K-1": "J/(kg K)",
    "kg m-3": "kg/m3",
    "MJ kg-1": "MJ/kg",
    "Pa-1": "1/Pa",
    "bar h-1": "bar/h",
}


@np.errstate(over="ignore")  # the checks report what is not finite
def to_schema(
    values: ArrayLike, unit: str, field: Field, gas: Mapping[str, Any] | None = None
) -> Floats:
    """Convert `values` from `unit` to the unit of `field`.

    With `gas` (the case's scalars, such as `draft.scalars`; defaults fill the gaps), units are read
    as people type them, and energy and standard volume convert to mass. Without it, only units of
    the same dimension convert.
    """
    numbers = np.asarray(values, dtype=np.float64)
    unit = unit.strip()
    if unit in ("", field.unit):
        return numbers
    properties = None if gas is None else _gas_properties(gas)
    if properties and unit == unit_label(field):
        return numbers / _shown_factor(field, properties[0])
    from moegf.dataset.unit_parser import conversion  # pint takes 0.5 s to set up

    try:
        scale, offset = conversion(unit, field, properties)
    except UnitError as error:
        remedy = f"Use a unit such as {unit_label(field) if properties else field.unit!r}."
        if field.unit in ("", "1"):
            remedy = "Convert it to a plain ratio: per unit, or in %."
        raise InputError(Fault(str(error), error.remedy or remedy, attribute=field.name)) from None
    return numbers * scale + offset


def to_shown(view: View, name: str) -> tuple[Floats, str]:
    """A variable in the unit that people read, and that unit's label."""
    field = SCHEMA[name]
    return view[name] * shown_factor(view, name), unit_label(field, currency_of(view))


def shown_factor(view: View, name: str) -> float:
    """What to multiply a value in the schema's unit by, to get the unit that people read."""
    return _shown_factor(SCHEMA[name], view.scalar("gas_heating_value"))


def currency_of(view: View) -> str:
    return str(view.data.attrs.get("currency") or "$")


def unit_label(field: Field, currency: str = "$") -> str:
    unit = field.shown or field.unit
    return _LABELS.get(unit, unit).replace("$", currency)


def _shown_factor(field: Field, heating_value: float) -> float:
    return {
        "": 1.0,
        "TJ": heating_value / 1e6,
        "TJ/d": heating_value * 86400 / 1e6,
        "TJ/d/h": heating_value * 86400 / 1e6,
        "GJ-1": 1e3 / heating_value,
        "bar": 1e-5,
        "bar h-1": 1e-5,
        "bar-1 h-1": 1e5,
        "km": 1e-3,
        "mm": 1e3,
    }[field.shown]


def _gas_properties(gas: Mapping[str, Any]) -> tuple[float, float]:
    heating_value, density = (
        float(gas.get(name, SCHEMA[name].fill_value))
        for name in ("gas_heating_value", "gas_density")
    )
    if not (heating_value > 0 and density > 0):
        problem = "gas_heating_value and gas_density must be above 0 to convert units"
        raise InputError(Fault(problem, "Correct them in the settings."))
    return heating_value, density
