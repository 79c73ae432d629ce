"""Small cases in round numbers, for answers that can be worked out by hand.

Z R T is 1e5 J/kg and gas holds 50 MJ/kg, so 1 kg/s is 50 MW, 0.18 TJ/h or 4.32 TJ/d.
The standard pipe carries q² = 5 (a² - b²), in kg/s and bar, and holds 78,540 kg a bar.
"""

from math import pi

import numpy as np
import pandas as pd
import xarray as xr

import moegf

BAR = 1e5
KG_PER_BAR = pi / 4 * 1e5
DEFAULTS = {
    "branch": {"r": 0.0, "x": 0.01},
    "junction": {"pressure_min": 30 * BAR, "pressure_max": 60 * BAR},
    "pipe": {"length": 1e5, "diameter": 1.0, "friction": pi**2 / 80, "compressibility": 1.0},
    "resistor": {"diameter": 1.0, "drag": pi**2 / 8e-4, "compressibility": 1.0},
    "compressor": {"flow_max": 500.0, "compressibility": 1.0},
    "regulator": {"flow_max": 500.0, "ratio_min": 0.1},
}
GAS = {
    "gas_constant": 400.0,
    "gas_temperature": 250.0,
    "gas_heating_value": 50.0,
    "gas_isentropic_exponent": 1.25,
}


def case_of(hours=(1,), **parts):
    """A number is a scalar; a component is {id: {attribute: value, or a list with one a step}}.

    `ends="AB"` stands for `from` and `to`. The first step starts at 06:00 on 9 August 2019.
    """
    starts = pd.Timestamp("2019-08-09 06:00") + pd.to_timedelta(np.cumsum([0, *hours[:-1]]), "h")
    data = xr.Dataset(GAS, coords={"time": starts}, attrs={"moegf_format": 1})
    data["step_length"] = ("time", np.array(hours, dtype=float))
    for component, elements in parts.items():
        if not isinstance(elements, dict):
            data[component] = float(elements)
            continue
        data.coords[component] = list(elements)
        rows = [DEFAULTS.get(component, {}) | row for row in elements.values()]
        for row in rows:
            row.update(zip(("from", "to"), row.pop("ends", ""), strict=False))
        for attribute in {attribute for row in rows for attribute in row}:
            values = [row.get(attribute) for row in rows]
            data[f"{component}_{attribute}"] = _variable(component, values, len(hours))
    return data


def _variable(component, values, steps):
    if any(isinstance(value, str) for value in values):
        return component, [value or "" for value in values]
    values = [np.array(value, dtype=float) for value in values]
    if any(value.ndim for value in values):
        return ("time", component), np.array([np.broadcast_to(v, steps) for v in values]).T
    return component, np.array(values)


def between(least, most):
    return {"pressure_min": least * BAR, "pressure_max": most * BAR}


def solved(case, **options):
    result = moegf.solve(case, **options)
    assert result.attrs["status"] == "feasible", result.attrs.get("explanation")
    report = moegf.check(result)
    assert report, report.worst
    return result
