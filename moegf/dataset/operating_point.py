"""Friction and compressibility that follow the solved flows and pressures."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.gas_properties import Compressibility, mean_pressure
from moegf.dataset.tolerances import typical_flow
from moegf.dataset.view import View

IDLE_SHARE = 1e-4  # of the network's flow; a pipe that carries less counts as nearly idle
LEAST_TURBULENT_REYNOLDS = 1000.0  # about where Colebrook's curve meets the laminar one
LEAST_COMPRESSIBILITY = 0.2  # a falling line describes no gas below it


def compressibility_law(case: View) -> Compressibility | None:
    law = case.setting("compressibility_law")
    if law == "paper":
        return Compressibility.of_paper(case.scalar("gas_constant"), case.scalar("gas_temperature"))
    line = case.scalar("gas_compressibility_offset"), case.scalar("gas_compressibility_slope")
    return Compressibility(*line) if law else None


def pressure_ceilings(case: View) -> Floats:
    """The junctions' own, but within the range of the law of compressibility."""
    law, given = compressibility_law(case), case["junction_pressure_max"]
    if law is None or law.slope >= 0:
        return given
    end = (LEAST_COMPRESSIBILITY - law.offset) / law.slope
    return np.asarray(np.minimum(given, np.maximum(end, case["junction_pressure_min"])))


def friction_follows(case: View) -> Flags:
    return np.isfinite(case["pipe_roughness"]) & bool(case.setting("friction_law"))


def compressibility_range(case: View, link: str) -> Floats:
    """Z of each pipe or resistor at its least and at its greatest pressures."""
    limits = case["junction_pressure_min"], pressure_ceilings(case)
    return np.array([_compressibility(case, link, pressure) for pressure in limits])


def least_friction(case: View) -> Floats:
    """That of fully rough flow, where it follows the flow."""
    return _friction(case, np.zeros_like(case["pipe_friction"]))


def properties_at(case: View, pressure: Floats, pipe_flow: Floats) -> dict[str, Floats]:
    """What the laws give at a schedule. Where it has no value, or no law holds, the case's."""
    values = {
        "pipe_friction": _friction(case, pipe_flow),
        "pipe_compressibility": _compressibility(case, "pipe", pressure),
        "resistor_compressibility": _compressibility(case, "resistor", pressure),
    }
    return {
        name: np.where((new > 0) & case.in_service(name.split("_")[0]), new, case[name])
        for name, new in values.items()
    }


def _compressibility(case: View, link: str, pressure: Floats) -> Floats:
    if (law := compressibility_law(case)) is None:
        return case[f"{link}_compressibility"]
    a, b = (pressure[:, case.positions(f"{link}_{end}")] for end in ("from", "to"))
    return np.asarray(law.at(mean_pressure(a, b)))


def _friction(case: View, flow: Floats) -> Floats:
    if not (follows := friction_follows(case)).any():
        return case["pipe_friction"]
    diameter, viscosity = case["pipe_diameter"], case.scalar("gas_viscosity")
    creeping = np.pi / 4 * diameter * viscosity  # at a Reynolds number of 1: it drops no pressure
    factor = friction_factor(
        case.setting("friction_law"),
        flow,
        diameter,
        case["pipe_roughness"],
        viscosity=viscosity,
        network_flow=np.minimum(typical_flow(case), creeping / IDLE_SHARE),
    )
    return np.where(follows, factor, case["pipe_friction"])


def friction_factor(
    law: str,
    flow: Floats,
    diameter: Floats,
    roughness: Floats,
    *,
    viscosity: float,
    network_flow: Floats | float,
) -> Floats:
    """Darcy's factor by the law `colebrook` or `nikuradse`; NaN without a roughness."""
    # The laminar factor grows without bound as the flow vanishes, and as a fixed value it would
    # shut an idle pipe. So below `idle` it falls again, to the fully rough value.
    idle = IDLE_SHARE * network_flow
    per_flow = np.abs(flow) / np.maximum(np.abs(flow), idle) ** 2
    per_reynolds = np.pi * diameter * viscosity / 4 * per_flow
    laminar = 64 * per_reynolds
    if law == "nikuradse":
        return np.asarray(laminar + 1 / (2 * np.log10(diameter / roughness) + 1.14) ** 2)
    turbulent = np.minimum(per_reynolds, 1 / LEAST_TURBULENT_REYNOLDS)
    return np.maximum(laminar, _colebrook(turbulent, roughness / diameter))


def _colebrook(per_reynolds: Floats, relative_roughness: Floats) -> Floats:
    inverse_root = np.full_like(per_reynolds, 7.0)
    for _ in range(20):  # each pass gains most of a digit at least
        inverse_root = -2 * np.log10(relative_roughness / 3.71 + 2.51 * per_reynolds * inverse_root)
    return 1 / inverse_root**2
