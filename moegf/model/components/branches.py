"""Lines and transformers: the DC power flow with losses."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.connectivity import islands
from moegf.dataset.view import View
from moegf.model.core.builder import Builder
from moegf.model.core.units import Unit
from moegf.model.laws.loss import LossLaw

PAPER_COLD_ANGLE = 0.01  # rad


def branches(model: Builder) -> None:
    """(1d) to (1h), in the flow `t / (|z| tap)` that the angle difference `t` drives."""
    case, power = model.case, model.units.power
    working, base = case.in_service("branch"), case.scalar("base_power")
    impedance = np.hypot(case["branch_r"], case["branch_x"])
    flow_per_degree = base * np.pi / 180 / (impedance * case["branch_tap"])
    by_angle = [flow_per_degree * case[f"branch_angle_{side}"] for side in ("min", "max")]
    by_rating = rated_flow(case)
    lower, upper = np.maximum(by_angle[0], -by_rating), np.minimum(by_angle[1], by_rating)
    cold = flow_per_degree * np.degrees(PAPER_COLD_ANGLE)
    flow = model.variable("branch", "flow", power, lower, upper, where=working, cold=cold)

    degree = power.size / float(np.median(flow_per_degree)) if impedance.size else 1.0
    widest = np.maximum(-lower, upper) / flow_per_degree + np.abs(case["branch_shift"])
    angle = model.outputs["bus_angle"] = model.variable(
        "bus",
        "angle",
        Unit(degree, model.units.tolerances.angle),
        where=~_reference_buses(case, working),
        reach=float(widest.sum(axis=1).max()),
    )
    across = angle.at(case.positions("branch_from")) - angle.at(case.positions("branch_to"))
    driven = flow_per_degree * (across - case["branch_shift"])
    model.constrain("branch", "angle", power, 0.0, flow - driven, 0.0, where=working)

    share, curvature = branch_constants(case)
    lossy = working & (curvature != 0)
    loss = model.variable("branch", "loss", power, where=lossy)
    model.obey(
        LossLaw.between(
            "branch",
            lossy,
            (flow, loss),
            factor=curvature * power.size,
            tolerance=2 * model.units.tolerances.branch / power.size,  # each end bears half
            paper_scale=power.per_unit / 2,
        )
    )
    for end, sign in (("from", 1.0), ("to", -1.0)):
        sent = model.derived("branch", f"p_{end}", power, loss / 2 + sign * share * flow)
        model.inject("bus", f"branch_{end}", -sent)


def branch_constants(case: View) -> tuple[Floats, Floats]:
    """`share` and `curvature` of `p_from = share flow + curvature flow² / 2`, in MW."""
    r, x = case["branch_r"], case["branch_x"]
    return x / np.hypot(r, x), r * case["branch_tap"] / case.scalar("base_power")


def rated_flow(case: View) -> Floats:
    """The flow at which the busier end reaches the rating, which makes the rating a bound."""
    share, curvature = np.abs(branch_constants(case))
    rating = case["branch_rating"]
    with np.errstate(invalid="ignore"):
        flow = 2 * rating / (share + np.sqrt(share**2 + 2 * curvature * rating))
    return np.where(np.isnan(flow), rating, flow)


def _reference_buses(case: View, working: Flags) -> Flags:
    """The first bus of each island, in each step."""
    size = case.size("bus")
    reference = np.zeros((case.steps, size), dtype=bool)
    for step, closed in enumerate(working):
        if step and np.array_equal(closed, working[step - 1]):
            reference[step] = reference[step - 1]
        elif size:
            ends = case.positions("branch_from")[closed], case.positions("branch_to")[closed]
            island = islands(size, *ends)
            reference[step, np.unique(island, return_index=True)[1]] = True
    return reference
