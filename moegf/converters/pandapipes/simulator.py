"""Real pandapipes nets made from plain tables, and their pipe flow."""

import copy
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandapipes
import pandas as pd
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged
from pandapipes.properties import fluids

from moegf.converters.pandapipes.conventions import (
    BAR,
    FITTING_DIAMETER_MM,
    MJ_PER_KWH,
    NORMAL_TEMPERATURE,
)
from moegf.converters.pandapipes.conventions import normal_density as density_of
from moegf.converters.pandapower.quiet import quietly

FUEL_GASES = ("hgas", "lgas", "methane", "hydrogen")
OTHER_GASES = ("biomethane_pure", "biomethane_treated", "air")
NO_VISCOSITY = 1e-20  # Pa s; leaves the fully rough term alone in pandapipes' friction
# With its friction classes, pandapipes stopped rounding this term of Nikuradse's formula.
NIKURADSE_OFFSET = 2 * np.log10(3.71) if hasattr(pandapipes, "Nikuradse") else 1.14

_COLUMN_DEFAULTS = {
    "in_service": True,
    "control_active": True,
    "scaling": 1.0,
    "sections": 1,
    "loss_coefficient": 0.0,
    "inner_diameter_mm": FITTING_DIAMETER_MM,
    "u_w_per_m2k": 0.0,
    "et": "ju",
}


def assemble(tables: Mapping[str, pd.DataFrame], fluid: Any, name: str = "") -> Any:
    """A net of these tables. Whole tables are far quicker than pandapipes' `create_*`."""
    net = copy.deepcopy(_empty_net())
    net.name, net.fluid = name, fluid
    for table, rows in tables.items():
        if len(rows):
            defaults = _COLUMN_DEFAULTS | {"type": "pt" if table == "ext_grid" else table}
            native = {
                column: np.asarray(rows[column], dtype=dtype)
                if column in rows
                else defaults.get(column, np.nan if dtype.kind == "f" else None)
                for column, dtype in net[table].dtypes.items()
            }
            extra = {column: rows[column].to_numpy() for column in rows if column not in native}
            net[table] = pd.DataFrame(native | extra, index=rows.index)
    return net


def add_pump_curve(net: Any, name: str, coefficients: list[float]) -> None:
    """Lift in bar as a polynomial of the inlet's m3/h, highest power first."""
    curve = pandapipes.std_types.PumpStdType(name, np.array(coefficients))
    net.std_types.setdefault("pump", {})[name] = curve


def linear_gas(
    gas_constant: float,
    *,
    viscosity: float,
    offset: float,
    slope: float = 0.0,
    heating_value: float | None = None,
) -> Any:
    """A gas whose compressibility is `offset + slope * pressure`. Arguments in schema units."""
    constants = {
        "density": density_of(gas_constant),
        "viscosity": viscosity,
        "der_compressibility": slope * BAR,
        "molar_mass": 8314.46 / gas_constant,
        "heat_capacity": gas_constant * 1.3 / 0.3,  # plays no part in the hydraulics
    }
    if heating_value is not None:
        constants["hhv"] = heating_value / MJ_PER_KWH
    gas = fluids.create_constant_fluid("moegf", "gas", **constants)
    gas.add_property("compressibility", fluids.FluidPropertyLinear(slope * BAR, offset))
    return gas


@cache
def library_gas(name: str) -> Any:
    with quietly():
        return fluids.call_lib(name)


def nearest_fuel_gas(gas_constant: float) -> Any:
    """The fuel gas of pandapipes' library whose density is closest."""
    density = density_of(gas_constant)
    gases = [library_gas(name) for name in FUEL_GASES]
    return min(gases, key=lambda gas: abs(gas.get_density(NORMAL_TEMPERATURE) - density))


def closest_library_gas(gas_constant: float) -> Any:
    """The very gas, if the case was made with one of the library's; else the nearest fuel gas."""
    for gas in map(library_gas, OTHER_GASES):
        if np.isclose(gas.get_density(NORMAL_TEMPERATURE), density_of(gas_constant), rtol=1e-6):
            return gas
    return nearest_fuel_gas(gas_constant)


def pipeflow_converges(net: Any, *, friction_model: str, flow_tolerance: float) -> bool:
    """Run the pipe flow, a second time with damped steps if need be."""
    for damping in (1.0, 0.5):
        try:
            with quietly():
                pandapipes.pipeflow(
                    net,
                    friction_model=friction_model,
                    alpha=damping,
                    max_iter_hyd=int(60 / damping),
                    max_iter_colebrook=100,
                    tol_m=flow_tolerance,
                    tol_p=1e-7,
                    use_numba=False,
                    calc_compression_power=False,
                )
        # pandapipes raises UserWarning for a net that it cannot set up, and SciPy's root finder
        # raises RuntimeError inside Colebrook's equation.
        except (PipeflowNotConverged, UserWarning, RuntimeError, ValueError):
            continue
        return True
    return False


@cache
def _empty_net() -> Any:
    net = pandapipes.create_empty_network(add_stdtypes=False)
    net["std_types"] = {}
    return net
