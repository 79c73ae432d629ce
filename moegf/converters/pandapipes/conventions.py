"""pandapipes' units and reference conditions, converted here and nowhere else."""

import numpy as np
from numpy.typing import ArrayLike

from moegf.arrays import Floats

BAR = 1e5  # Pa
NORMAL_PRESSURE = 101325.0  # Pa
NORMAL_TEMPERATURE = 273.15  # K, to which pandapipes refers a gas's density
STANDARD_TEMPERATURE = 288.15  # K, to which the data set does
GRAVITY = 9.80665  # m s-2
MJ_PER_KWH = 3.6
FITTING_DIAMETER_MM = 100.0  # what pandapipes takes for an element that has no diameter


def ambient_pressure(height: ArrayLike) -> Floats:
    """The standard atmosphere in Pa, above which pandapipes counts a junction's pressure."""
    return NORMAL_PRESSURE * (1 - 0.0065 * np.asarray(height, dtype=float) / 288.15) ** 5.255


def absolute_pressure(gauge_bar: ArrayLike, height: ArrayLike) -> Floats:
    return np.asarray(gauge_bar, dtype=float) * BAR + ambient_pressure(height)


def gauge_bar(pressure: ArrayLike, height: ArrayLike) -> Floats:
    return (np.asarray(pressure, dtype=float) - ambient_pressure(height)) / BAR


def normal_density(gas_constant: float) -> float:
    return NORMAL_PRESSURE / (NORMAL_TEMPERATURE * gas_constant)


def equivalent_roughness(friction: Floats, diameter: Floats, offset: float = 1.14) -> Floats:
    """The k at which Nikuradse's `1 / sqrt(f) = 2 log10(D / k) + offset` gives this factor."""
    return diameter * 10 ** ((offset - 1 / np.sqrt(friction)) / 2)
