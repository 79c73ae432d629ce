"""The one gas that stands for the mix which enters a GasLib network."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.gaslib import elements as unit
from moegf.converters.gaslib.elements import Elements
from moegf.dataset.schema import SCHEMA
from moegf.errors import Fault, raise_if_any

MOLAR_GAS_CONSTANT = 8.314462618  # J mol-1 K-1
NORMAL_TEMPERATURE, STANDARD_TEMPERATURE = 273.15, 288.15
MOLAR_VOLUME = MOLAR_GAS_CONSTANT * NORMAL_TEMPERATURE / unit.ATMOSPHERE  # of an ideal gas, m3


@dataclass(frozen=True)
class Gas:
    density: float  # kg a normal m3
    heating_value: float  # MJ/kg


def add_gas(draft: Draft, source: Elements, boundary: pd.DataFrame) -> Gas:
    """The mean of what the sources state, weighted by their greatest flows."""
    stated = pd.DataFrame(
        {
            "normDensity": source.quantity("normDensity", unit.DENSITY, np.nan),
            "molarMass": source.quantity("molarMass", unit.MOLAR_MASS, np.nan),
            "calorificValue": source.quantity("calorificValue", unit.CALORIFIC, np.nan),
            "gasTemperature": source.quantity(
                "gasTemperature", unit.TEMPERATURE, np.nan, like="gas_temperature"
            ),
        },
        source.ids,
    )
    for column in stated:
        impossible = ~stated[column].between(1e-30, 1e30) & stated[column].notna()
        source.refuse(impossible.to_numpy(), column, "is impossible", "Give a value above 0.")
    if stated[["normDensity", "molarMass"]].isna().all(axis=None):
        problem = "no source has a normDensity or a molarMass, so volumes have no mass"
        source.faults.append(Fault(problem, "Give one of them.", source.file))
    raise_if_any(source.faults)
    entries = boundary.loc[source.ids]
    weights = (entries.power_upper / stated.calorificValue).fillna(entries.upper).abs()
    weights = weights.where(weights < 1e30, 0)
    density, molar_mass, calorific, temperature = (_mean(stated[c], weights) for c in stated)
    if (stated.nunique() > 1).any():
        draft.note("The sources' gases differ. The case has their mean, weighted by flow.")
    if np.isnan(density + molar_mass):
        draft.note("The gas is taken as ideal, to relate its normDensity and its molarMass.")
        density = np.fmax(density, molar_mass / MOLAR_VOLUME)
        molar_mass = density * MOLAR_VOLUME
    scalars = {
        "gas_constant": MOLAR_GAS_CONSTANT / molar_mass,
        "gas_temperature": temperature,
        "gas_density": density * NORMAL_TEMPERATURE / STANDARD_TEMPERATURE,
        "gas_heating_value": calorific / density,
    }
    for name, value in scalars.items():
        if np.isnan(value):
            scalars[name] = SCHEMA[name].fill_value
            draft.assume("", name, scalars[name], f"No source gives it, so {name} is the default.")
        else:
            draft.scalars[name] = float(value)
    return Gas(float(density), scalars["gas_heating_value"])


def _mean(values: pd.Series, weights: pd.Series) -> float:
    known = values.notna()
    if not known.any():
        return np.nan
    return float(
        np.average(values[known], weights=weights[known] if weights[known].any() else None)
    )
