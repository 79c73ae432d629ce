"""A power network whose limits lie round one dispatch: each firm unit takes a fixed share."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from moegf.arrays import Floats, Ints
from moegf.cases.generator import layout
from moegf.cases.generator.layout import DAY, QUIET_DAY, Mesh, Random, Tables, ids

BASE_POWER = 100.0  # MW
LOSS_ALLOWANCE = 1.08  # generation over load, at most
WIDEST_ANGLE = np.radians(10)


@dataclass(frozen=True)
class PowerSystem:
    tables: Tables
    fuels: layout.Column
    shares: Floats  # of the load, by unit, in the reference dispatch
    gas_fired: Ints  # positions of the units that burn gas
    sites: Floats  # where they stand, km
    fuel: Floats  # (2, unit): their least and greatest fuel in the reference dispatch, MW


def power_system(random: Random, buses: int, side: float, hours: Floats) -> PowerSystem:
    mesh = layout.planar_mesh(random, buses, round(buses * random.uniform(1.5, 1.7)), side)
    load_bus = np.sort(random.choice(buses, max(2, round(0.7 * buses)), replace=False))
    peak = np.clip(random.lognormal(4.7, 0.6, len(load_bus)), 20, 500)
    lag, swing = random.normal(0, 0.7, len(peak)), random.uniform(0.25, 0.5, len(peak))
    busiest = peak * layout.daily_shape(DAY, lag, swing)
    loads = np.concatenate([busiest, QUIET_DAY * busiest])

    units = max(3, round(buses * 45 / 72))
    gas_fired, wind = max(1, round(units * 17 / 45)), max(1, round(units * 0.25))
    fuel = np.repeat(["gas", "coal", "wind"], [gas_fired, units - gas_fired - wind, wind])
    unit_bus = random.integers(buses, size=units)
    share = random.uniform(0.5, 1.5, units) * np.select([fuel == "gas", fuel == "coal"], [1, 2.5])
    dispatch = loads.sum(axis=1)[:, None] * share / share.sum()
    generator = _generators(random, fuel, dispatch, hours) | {"bus": ids("bus", unit_bus)}

    injection = np.zeros((buses, len(loads)))
    np.add.at(injection, unit_bus, dispatch.T)
    injection[load_bus] -= loads.T
    shunt = np.where(random.random(buses) < 0.1, random.uniform(0.1, 0.5, buses), 0)
    tables: Tables = {
        "bus": {"shunt": shunt, "x": mesh.points[:, 0], "y": mesh.points[:, 1]},
        "branch": _branches(random, mesh, injection),
        "generator": generator,
        "load": {
            "bus": ids("bus", load_bus),
            "p": peak * layout.daily_shape(hours, lag, swing) * layout.weather(hours),
        },
    }
    output = np.array([dispatch.min(axis=0), LOSS_ALLOWANCE * dispatch.max(axis=0)])
    burnt = (output / generator["efficiency"])[:, :gas_fired]
    sites = mesh.points[unit_bus[:gas_fired]]
    return PowerSystem(tables, fuel, share / share.sum(), np.arange(gas_fired), sites, burnt)


def _generators(
    random: Random, fuel: layout.Column, dispatch: Floats, hours: Floats
) -> layout.Table:
    """Wind is idle in the reference dispatch, so its cheap output is what congests lines."""
    count, gas, wind = len(fuel), fuel == "gas", fuel == "wind"
    negative_bids, quadratic, ramped, started = random.random(4) < [0.35, 0.5, 0.7, 0.4]
    headroom = np.where(gas, random.uniform(1.3, 2.2, count), random.uniform(1.1, 1.25, count))
    wind_size = dispatch.sum(axis=1).max() / wind.sum() * (0.9 if negative_bids else 0.35)
    size = np.where(wind, wind_size * random.uniform(0.6, 1.4, count), dispatch.max(0) * headroom)
    steepest = np.abs(np.diff(dispatch[: len(DAY)], axis=0)).max(axis=0) / (DAY[1] - DAY[0])
    ramp = np.where(wind | ~ramped, np.inf, steepest * np.where(gas, 4, 1.4))
    cost = np.where(gas, random.uniform(2, 10, count), random.uniform(12, 70, count))
    bid = random.uniform(-45, -5, count) if negative_bids else random.uniform(0, 4, count)
    available = np.where(wind, layout.drift(random, hours, count), 1)
    return {
        "p_min": np.where(fuel == "coal", dispatch.min(0) * random.uniform(0.3, 0.8, count), 0),
        "p_max": size * available,
        "ramp_up": ramp,
        "ramp_down": ramp * 1.1,
        "p_initial": np.where(started & ~wind, dispatch[0], np.nan),
        "cost_0": np.where(wind, 0, size * random.uniform(0, 1, count)),
        "cost_1": np.where(wind, bid, cost),
        "cost_2": np.where(quadratic & ~wind, random.uniform(1, 12, count) / size, 0),
        "efficiency": np.where(gas, random.uniform(0.28, 0.52, count), np.nan),
    }


def _branches(random: Random, mesh: Mesh, injection: Floats) -> layout.Table:
    count = len(mesh.ends)
    x = mesh.lengths * random.uniform(4e-4, 8e-4, count)
    transformer = random.random(count) < 0.12
    resistance_ratio = np.where(transformer, 0.02, random.uniform(0.06, 0.2, count))
    if random.random() < 0.2:  # as in the star equivalent of a three-winding transformer
        resistance_ratio[random.integers(count)] = -0.02
    tap = np.where(transformer, random.uniform(0.94, 1.06, count), 1)
    shift = np.where(transformer & (random.random(count) < 0.3), random.uniform(-2, 2, count), 0)

    def flows() -> Floats:
        susceptance = BASE_POWER / (x * (1 + resistance_ratio**2) * tap)
        return np.asarray(np.abs(_lossless_flows(mesh, susceptance, shift, injection)).max(axis=1))

    for _ in range(4):  # busy corridors get more circuits
        x /= np.maximum(1, x * flows() / BASE_POWER / WIDEST_ANGLE)
    flow = flows()
    slack = np.where(random.random(count) < 0.25, 1.15, random.uniform(1.6, 3.5, count))
    rating = np.ceil(slack * flow + 0.25 * flow.mean())
    return {
        "from": ids("bus", mesh.ends[:, 0]),
        "to": ids("bus", mesh.ends[:, 1]),
        "r": x * resistance_ratio,
        "x": x,
        "tap": tap,
        "shift": shift,
        "rating": np.where(random.random(count) < 0.1, np.inf, rating),
    }


def _lossless_flows(mesh: Mesh, susceptance: Floats, shift: Floats, injection: Floats) -> Floats:
    across = layout.incidence(mesh.ends, len(mesh.points))[:, 1:]
    shifted = (susceptance * np.radians(shift))[:, None]
    laplacian = across.T @ sparse.diags_array(susceptance) @ across
    angle = splu(laplacian.tocsc()).solve(injection[1:] + across.T @ shifted)
    return np.asarray(susceptance[:, None] * (across @ angle) - shifted)
