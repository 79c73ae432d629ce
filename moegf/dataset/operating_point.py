"""Friction and compressibility that follow the solved flows and pressures."""

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.gas_properties import paper_compressibility
from moegf.dataset.tolerances import typical_flow
from moegf.dataset.view import View

IDLE_SHARE = 1e-4  # of the network's flow; a pipe that carries less counts as nearly idle
LEAST_TURBULENT_REYNOLDS = 1000.0  # about where Colebrook's curve meets the laminar one


def follows_operating_point(case: xr.Dataset) -> bool:
    """Whether `at_operating_point` can change the case."""
    view = View(case)
    links = view.size("pipe") + view.size("resistor")
    return _friction_follows(view) or bool(links and view.setting("compressibility_law"))


def at_operating_point(case: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """The case with the friction and compressibility that its laws give at the result.

    Where the result has no value, or an element is out of service, the case's value stays.
    """
    given, solved = View(case), View(result)
    values = {}
    if _friction_follows(given):
        values["pipe", "friction"] = friction_factor(
            given.setting("friction_law"),
            (solved["pipe_flow_in"] + solved["pipe_flow_out"]) / 2,
            given["pipe_diameter"],
            given["pipe_roughness"],
            viscosity=given.scalar("gas_viscosity"),
            network_flow=typical_flow(given),
        )
    for link in ("pipe", "resistor"):
        if given.setting("compressibility_law") and given.size(link):
            ends = (given.positions(f"{link}_{end}") for end in ("from", "to"))
            a, b = (solved["junction_pressure"][:, end] for end in ends)
            values[link, "compressibility"] = _compressibility(given, a, b)

    updated = case.copy()
    for (link, attribute), new in values.items():
        name = f"{link}_{attribute}"
        usable = np.isfinite(new) & (new > 0) & given.in_service(link)
        updated[name] = (("time", link), np.where(usable, new, given[name]), {"units": "1"})
    return updated


def friction_factor(
    law: str,
    flow: Floats,
    diameter: Floats,
    roughness: Floats,
    *,
    viscosity: float,
    network_flow: float,
) -> Floats:
    """Darcy's factor by the law `colebrook` or `nikuradse`; NaN without a roughness."""
    # The laminar factor grows without bound as the flow vanishes, which would bar the solver
    # from ever using an idle pipe. So below `idle` it falls again, to the fully rough value.
    idle = IDLE_SHARE * network_flow
    per_flow = np.abs(flow) / np.maximum(np.abs(flow), idle) ** 2
    per_reynolds = np.pi * diameter * viscosity / 4 * per_flow
    laminar = 64 * per_reynolds
    if law == "nikuradse":
        return np.asarray(laminar + 1 / (2 * np.log10(diameter / roughness) + 1.14) ** 2)
    turbulent = np.minimum(per_reynolds, 1 / LEAST_TURBULENT_REYNOLDS)
    return np.maximum(laminar, _colebrook(turbulent, roughness / diameter))


def mean_pressure(a: Floats, b: Floats) -> Floats:
    """The mean over a pipe's length, from its end pressures."""
    return 2 / 3 * (a + b - a * b / (a + b))


def _colebrook(per_reynolds: Floats, relative_roughness: Floats) -> Floats:
    inverse_root = np.full_like(per_reynolds, 7.0)
    for _ in range(20):  # each pass gains most of a digit at least
        inverse_root = -2 * np.log10(relative_roughness / 3.71 + 2.51 * per_reynolds * inverse_root)
    return 1 / inverse_root**2


def _friction_follows(case: View) -> bool:
    return bool(case.setting("friction_law") and np.isfinite(case["pipe_roughness"]).any())


def _compressibility(case: View, a: Floats, b: Floats) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):  # both ends may be at zero pressure
        if case.setting("compressibility_law") == "paper":
            gas = case.scalar("gas_constant"), case.scalar("gas_temperature")
            return paper_compressibility(a, b, *gas)
        slope = case.scalar("gas_compressibility_slope")
        return case.scalar("gas_compressibility_offset") + slope * mean_pressure(a, b)
