"""Least outputs, start costs, run times and a reserve.

The reference operation stays feasible: every unit may be on from the first step to the last.
"""

from typing import Any

import numpy as np

from moegf.cases.generator.layout import Random, Tables
from moegf.cases.generator.power import PowerSystem
from moegf.dataset.schema import SCHEMA

NO_LOAD_SHARE = 0.2  # of a unit's least fuel in the reference dispatch


def add_commitment(random: Random, tables: Tables, power: PowerSystem) -> dict[str, Any]:
    """Extend the units, and return the variables that belong to no element."""
    units, count = tables["generator"], len(power.fuels)
    gas, coal = power.fuels == "gas", power.fuels == "coal"
    size, least = units["p_max"][0, :count], units["p_min"][:count].copy()
    fuel = np.zeros(count)  # MW
    fuel[gas] = power.fuel[0]
    least[gas] = (fuel * units["efficiency"][:count] * random.uniform(0.7, 1, count))[gas]
    down_min, start = random.integers(1, 7, count), size * random.uniform(5, 60, count)
    was_off = gas & (random.random(count) < 0.4)
    heating_value = SCHEMA["gas_heating_value"].fill_value
    columns = {
        "committable": 1.0 * (gas | coal),
        "p_min": least,
        "cost_0": np.where(gas | coal, size * random.uniform(1, 6, count), 0),
        "efficiency": units["efficiency"][:count] / (1 - NO_LOAD_SHARE),
        "no_load_fuel": NO_LOAD_SHARE * fuel / heating_value,
        "start_fuel": np.where(was_off, 0, 600 * fuel / heating_value),
        "start_cost": start,
        "cold_start_cost": np.where(coal, 2 * start, np.nan),
        "cold_after": np.where(coal, down_min + 4, np.nan),
        "up_min": random.integers(1, 7, count),
        "down_min": down_min,
        "hours_initial": np.where(was_off, -down_min, random.integers(1, 9, count)),
        "p_initial": np.where(was_off, 0, units["p_initial"][:count]),
        "start_p_max": np.where(coal, least + 0.3 * size, np.inf),
        "stop_p_max": np.where(coal, least + 0.3 * size, np.inf),
        "reserve_max": np.where(gas | coal, np.inf, 0),
    }
    for name, values in columns.items():  # the extras' units follow, and stay as they are
        units.setdefault(name, np.full(len(units["bus"]), np.nan))[:count] = values
    reserve = 0.03 * tables["load"]["p"].sum(axis=1)
    return {"reserve_requirement": ("time", reserve), "reserve_shortfall_cost": 500.0}
