"""The power system: units, loads, branches and the balance of each bus."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Flags, Floats
from moegf.dataset.view import View
from moegf.model.algebra import Linear
from moegf.model.builder import Builder
from moegf.model.laws.loss import LossLaw
from moegf.model.units import Unit


def generators(model: Builder) -> None:
    """Output limits (1b), costs (1a), and the fuel of units on the gas network (1i)."""
    case, hours = model.case, model.case.hours
    working = case.in_service("generator")
    limits = case["generator_p_min"], case["generator_p_max"]
    p = model.result("generator", "p", model.units.power, *limits, working)
    model.inject("bus", "generator_bus", p)
    heat = case["generator_efficiency"] * case.scalar("gas_heating_value")
    model.inject("junction", "generator_junction", -p / heat)
    model.pay(hours * (case["generator_cost_1"] * p + case["generator_cost_0"] * working))
    model.pay_squared(p, hours * case["generator_cost_2"])
    model.emissions.append(hours * case["generator_emission_factor"] * p)
    _ramps(model, p, working)
    _cost_segments(model, p, working)


def _ramps(model: Builder, p: Linear, working: Flags) -> None:
    """(1c), except into and out of an outage."""
    case, initial = model.case, model.case["generator_p_initial"]
    applies = working & np.vstack([~np.isnan(initial), working[:-1]])
    fall, rise = case.hours * case["generator_ramp_down"], case.hours * case["generator_ramp_up"]
    change = p - p.previous(initial)
    model.constrain(
        "generator", "ramp", model.units.power, -fall, change, rise, where=applies, lazy=True
    )


def _cost_segments(model: Builder, p: Linear, working: Flags) -> None:
    """A piecewise-linear cost is at least each of its lines."""
    case = model.case
    if not case.size("segment"):
        return
    unit, slope = case.positions("segment_generator"), case["segment_slope"]
    money = model.units.power.times(float(np.median(np.abs(slope))) or 1.0)
    has_lines = working & np.isin(np.arange(case.size("generator")), unit)
    line = slope * p.at(unit) + case["segment_intercept"]
    reach = float(np.abs(model.span(line)).max())
    cost = model.variable("generator", "segment_cost", money, where=has_lines, reach=reach)
    model.constrain(
        "segment", "line", money, 0.0, cost.at(unit) - line, np.inf, where=working[:, unit]
    )
    model.pay(case.hours * cost)


def loads(model: Builder) -> None:
    case = model.case
    load, price = case["load_p"] * case.in_service("load"), case["load_shed_cost"]
    shed = model.result("load", "shed", model.units.power, 0.0, load.clip(0), np.isfinite(price))
    model.inject("bus", "load_bus", shed - load)
    model.pay(case.hours * np.nan_to_num(price, posinf=0) * shed)


def branches(model: Builder) -> None:
    """(1d) to (1h), in the flow `t / (|z| tap)` that the angle difference `t` drives."""
    case, power = model.case, model.units.power
    working, base = case.in_service("branch"), case.scalar("base_power")
    impedance = np.hypot(case["branch_r"], case["branch_x"])
    flow_per_degree = base * np.pi / 180 / (impedance * case["branch_tap"])
    by_angle = [flow_per_degree * case[f"branch_angle_{side}"] for side in ("min", "max")]
    by_rating = rated_flow(case)
    lower, upper = np.maximum(by_angle[0], -by_rating), np.minimum(by_angle[1], by_rating)
    flow = model.variable("branch", "flow", power, lower, upper, where=working)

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
    model.laws.append(
        LossLaw.between(
            lossy,
            (flow, loss),
            factor=curvature * power.size,
            tolerance=2 * model.units.tolerances.branch / power.size,  # each end bears half
            paper_scale=power.size / 200,
        )
    )
    model.outputs["branch_p_from"] = loss / 2 + share * flow
    model.outputs["branch_p_to"] = loss / 2 - share * flow
    for end in ("from", "to"):
        model.inject("bus", f"branch_{end}", -model.outputs[f"branch_p_{end}"])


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
            graph = sparse.coo_array((np.ones(closed.sum()), ends), (size, size))
            island = connected_components(graph, directed=False)[1]
            reference[step, np.unique(island, return_index=True)[1]] = True
    return reference


def dc_lines(model: Builder) -> None:
    case, working = model.case, model.case.in_service("dcline")
    limits = case["dcline_p_min"], case["dcline_p_max"]
    p = model.result("dcline", "p", model.units.power, *limits, working)
    arriving = (1 - case["dcline_loss_fraction"]) * p - case["dcline_loss_fixed"] * working
    model.inject("bus", "dcline_from", -p)
    model.inject("bus", "dcline_to", arriving)
    model.pay(case.hours * case["dcline_cost"] * p)


def electrolysers(model: Builder) -> None:
    case, working = model.case, model.case.in_service("electrolyser")
    limits = case["electrolyser_p_min"], case["electrolyser_p_max"]
    p = model.result("electrolyser", "p", model.units.power, *limits, working)
    gas = case["electrolyser_efficiency"] / case.scalar("gas_heating_value") * p
    model.inject("bus", "electrolyser_bus", -p)
    model.inject("junction", "electrolyser_junction", gas)
    model.pay(case.hours * case["electrolyser_cost"] * p)


def bus_balance(model: Builder) -> None:
    """(1f)"""
    shunt = model.case["bus_shunt"] * model.case.in_service("bus")
    inflows = model.inflows["bus"]
    model.constrain("bus", "balance", model.units.power, shunt, inflows, shunt, priced=True)
