"""A net's fluid as the few numbers that the model needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import (
    BAR,
    MJ_PER_KWH,
    NORMAL_PRESSURE,
    NORMAL_TEMPERATURE,
    STANDARD_TEMPERATURE,
    normal_density,
)
from moegf.converters.parsing.safe_json import Saved, as_saved
from moegf.errors import Fault, InputError, raise_if_any


@dataclass(frozen=True)
class Gas:
    """In the schema's units."""

    name: str
    constant: float
    temperature: float
    viscosity: float
    z_offset: float
    z_slope: float
    z_is_linear: bool
    heating_value: float | None

    def add_to(self, draft: Draft) -> None:
        density = normal_density(self.constant) * NORMAL_TEMPERATURE / STANDARD_TEMPERATURE
        draft.scalars |= {
            "gas_constant": self.constant,
            "gas_temperature": self.temperature,
            "gas_density": density,
            "gas_viscosity": self.viscosity,
            "gas_compressibility_offset": self.z_offset,
            "gas_compressibility_slope": self.z_slope,
        }
        if not self.z_is_linear:
            draft.note(
                f"The compressibility of {self.name!r} is taken as a straight line from 1 bar to "
                "the highest pressure in the net."
            )
        if self.heating_value is not None:
            draft.scalars["gas_heating_value"] = self.heating_value
            return
        from moegf.converters.pandapipes.simulator import nearest_fuel_gas  # slow to import

        nearest = nearest_fuel_gas(self.constant)
        value = _value(nearest.all_properties["hhv"], self.temperature) * MJ_PER_KWH
        reason = (
            f"The fluid {self.name!r} has no higher heating value, so it gets the {value:.4g} "
            f"MJ/kg of pandapipes' {nearest.name}, the nearest fuel gas in density."
        )
        draft.assume("", "gas_heating_value", value, reason)


def require_gas(fluid: object) -> None:
    if fluid is None or "all_properties" not in as_saved(fluid):
        remedy = "Set one with pandapipes.create_fluid_from_lib."
        raise InputError(Fault("the net has no fluid", remedy))
    attributes = as_saved(fluid)
    if not attributes.get("is_gas"):
        problem = f"is a water or heat network: its fluid {attributes.get('name')!r} is a liquid"
        raise InputError(Fault(problem, "moegf models gas networks only."))


def read_gas(fluid: object, temperature: float, highest_bar: float) -> Gas:
    attributes = as_saved(fluid)
    name, properties = str(attributes.get("name")), attributes["all_properties"]
    properties = properties if isinstance(properties, Mapping) else {}
    faults: list[Fault] = []

    def positive(key: str, *at: float) -> float:
        value = _value(properties.get(key), *at)
        if not 0 < value < np.inf:
            problem = "is missing, not positive, or of a kind that cannot be read from a file"
            remedy = "Give the fluid this property as a constant, a line or a table."
            faults.append(Fault(problem, remedy, element=f"fluid {name!r}", attribute=key))
        return value

    density = positive("density", NORMAL_TEMPERATURE)
    viscosity = positive("viscosity", temperature, highest_bar)
    pressures = np.linspace(1, max(highest_bar, 2), 3)
    low, middle, high = (positive("compressibility", p, temperature) for p in pressures)
    heating_value = positive("hhv", temperature) * MJ_PER_KWH if "hhv" in properties else None
    raise_if_any(dict.fromkeys(faults))
    slope = (high - low) / (pressures[-1] - 1)
    return Gas(
        name=name,
        constant=NORMAL_PRESSURE / (NORMAL_TEMPERATURE * density),
        temperature=temperature,
        viscosity=viscosity,
        z_offset=round(low - slope, 12),
        z_slope=round(slope, 12) / BAR,
        z_is_linear=abs(middle - (low + high) / 2) < 1e-9,
        heating_value=heating_value,
    )


def _value(prop: Any, *at: float) -> float:
    """A property at a temperature or pressure, or at both if it takes two; NaN if unreadable."""
    try:
        if isinstance(prop, Saved):
            return float(_saved_value(prop, at[0]))
        return float(np.ravel(prop.get_at_value(*at[: 1 + getattr(prop, "allow_2d", False)]))[0])
    except (ArithmeticError, AttributeError, IndexError, KeyError, TypeError, ValueError):
        return np.nan


def _saved_value(prop: Saved, at: float) -> Any:
    match prop.kind:
        case "FluidPropertyConstant":
            return np.ravel(prop["value"])[0]
        case "FluidPropertyLinear":
            return float(prop["offset"]) + float(prop["slope"]) * at
        case "FluidPropertyInterExtra":
            order = np.argsort(prop["x"])
            return make_interp_spline(np.take(prop["x"], order), np.take(prop["y"], order), k=1)(at)
        case "FluidPropertySutherland":
            eta0, t0, constant = (float(prop[key]) for key in ("eta0", "t0", "t_sutherland"))
            return eta0 * (t0 + constant) / (constant + at) * (at / t0) ** 1.5
    return np.nan
