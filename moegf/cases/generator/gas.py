"""A gas network whose limits lie round one way of running it.

In that operation stations keep fixed ratios, some supplies hold their pressure and the others
inject steadily. Pressures then fall as withdrawals rise, so the steady states of the least and
the greatest withdrawals enclose every day's course, whatever the horizon.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from moegf.arrays import Flags, Floats, Ints
from moegf.cases.generator import layout
from moegf.cases.generator.gas_flow import COMPRESSIBILITY, HELD_PRESSURE, Network
from moegf.cases.generator.layout import QUIET_DAY, Random, Table, Tables, ids
from moegf.cases.generator.power import PowerSystem
from moegf.dataset.schema import SCHEMA

HEATING_VALUE = SCHEMA["gas_heating_value"].fill_value  # MJ/kg
FUEL_ALLOWANCE = 1.03  # withdrawals with compressor fuel over those without, at most


def gas_system(
    random: Random, junctions: int, side: float, hours: Floats, power: PowerSystem
) -> tuple[Tables, Ints]:
    """The gas tables, and the junction of each gas-fired unit."""
    stations = max(1, round(0.3 * junctions))
    edges = max(junctions, stations + round(junctions * random.uniform(0.82, 1.0)))
    mesh = layout.planar_mesh(random, junctions, edges, side)
    sources = _spread_out(random, mesh.points, max(2, round(junctions / 8)))
    held = np.isin(np.arange(junctions), sources[: max(1, len(sources) // 2)])
    network = _unsized_network(random, mesh, held, stations)

    consumers = _consumers(random, network, sources)
    peak = np.clip(random.lognormal(1.5, 0.7, len(consumers)), 1, 25)
    lag, swing = random.normal(-0.5, 0.7, len(peak)), random.uniform(0.2, 0.6, len(peak))
    distance = np.linalg.norm(power.sites[:, None] - mesh.points[consumers], axis=2)
    unit_junction = consumers[distance.argmin(axis=1)]
    withdrawal = np.zeros((2, junctions))  # least and greatest
    withdrawal[:, consumers] = [QUIET_DAY * (1 - swing) * peak, peak]
    np.add.at(withdrawal.T, unit_junction, power.fuel.T / HEATING_VALUE)
    withdrawal[1] *= FUEL_ALLOWANCE
    steady = np.where(held[sources], 0, 0.6 * withdrawal[0].sum() / len(sources))
    withdrawal[:, sources] -= steady

    network.size_pipes(withdrawal[1], lowest=random.uniform(0.65, 0.8))
    is_regulator = _set_ratios(random, network, withdrawal)
    flow, pressure = _extreme_states(network, withdrawal)
    fed = np.array([network.injection(*state) for state in zip(flow, withdrawal, strict=True)])
    tables = _stations(random, network, is_regulator, flow) | {
        "junction": _junctions(random, pressure) | {"x": mesh.points[:, 0], "y": mesh.points[:, 1]},
        "pipe": _pipes(random, network, pressure[1]),
        "supply": _supplies(random, sources, fed[:, sources] + steady, hours),
        "demand": {
            "junction": ids("junction", consumers),
            "flow": peak * layout.daily_shape(hours, lag, swing) * layout.weather(hours),
        },
    }
    return tables, unit_junction


def _spread_out(random: Random, points: Floats, count: int) -> Ints:
    chosen = [int(random.integers(len(points)))]
    while len(chosen) < count:
        distance = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
        chosen.append(int(distance.argmax()))
    return np.array(chosen)


def _unsized_network(random: Random, mesh: layout.Mesh, held: Flags, stations: int) -> Network:
    """Stations replace edges of the tree, face away from the supplies and never join two."""
    nodes, length = len(held), np.round(mesh.lengths * 1e3, -2)
    hops = dijkstra(layout.graph(mesh.ends, nodes), False, np.flatnonzero(held), min_only=True)
    zone = np.where(held, -1, np.arange(nodes))
    for edge in random.permutation(nodes - 1):
        first, second = zone[mesh.ends[edge]]
        if first != second and np.count_nonzero(length == 0) < stations:
            zone[zone == first], length[edge] = second, 0
    backwards = hops[mesh.ends[:, 0]] > hops[mesh.ends[:, 1]]
    ends = np.where((backwards & (length == 0))[:, None], mesh.ends[:, ::-1], mesh.ends)
    return Network(ends, length, np.full(len(ends), 0.5), np.ones(len(ends)), held)


def _consumers(random: Random, network: Network, sources: Ints) -> Ints:
    """Most junctions; the dead ends that are left out make pipes with no flow."""
    others = np.setdiff1d(np.arange(len(network.held)), sources)
    return np.sort(random.choice(others, max(1, round(0.7 * len(others))), replace=False))


def _feeds_a_spur(network: Network, edge: int) -> bool:
    """Whether the edge is the only way to its outlet from any held junction."""
    graph = layout.graph(np.delete(network.ends, edge, axis=0), len(network.held))
    _, part = connected_components(graph, directed=False)
    return part[network.ends[edge, 1]] not in part[network.held]


def _set_ratios(random: Random, network: Network, withdrawal: Floats) -> Flags:
    """Choose the stations' ratios, and return which of them are regulators."""
    station = network.length == 0
    spur = np.array([on and _feeds_a_spur(network, k) for k, on in enumerate(station)])
    is_regulator = station & (random.random(len(spur)) < np.where(spur, 0.6, 0.25))
    is_regulator[station.argmax()] = False
    change = random.uniform(0.5, 1, len(spur)) * np.where(spur, 0.16, 0.05)
    wanted = np.where(station, 1 + np.where(is_regulator, -change * spur, change), 1)
    # At a ratio of 1 gas may pass either way, so a station that cannot be relied on idles.
    for strength in (1, 1, 1, 1, 0.5, 0.5, 0.25, 0.25, 0):
        network.ratio = 1 + np.where(spur & (strength > 0), 1, strength) * (wanted - 1)
        flow, pressure = _extreme_states(network, withdrawal)
        unsure = (network.ratio != 1) & (flow.min(axis=0) <= 0.2 * np.abs(flow).max(axis=0) + 0.01)
        absorbs = network.injection(flow[0], withdrawal[0]).min() < -1e-3
        if not (unsure.any() or absorbs) and pressure.min() > 25e5 and pressure.max() < 90e5:
            break
        wanted[unsure] = 1
    return is_regulator


def _extreme_states(network: Network, withdrawal: Floats) -> tuple[Floats, Floats]:
    """Flows and pressures at the least and at the greatest withdrawals."""
    flow, squared = zip(*map(network.steady_state, withdrawal), strict=True)
    return np.array(flow), HELD_PRESSURE * np.sqrt(np.maximum(squared, 0))


def _junctions(random: Random, pressure: Floats) -> Table:
    count = pressure.shape[1]
    floor = np.where(random.random(count) < 0.3, 0.96, random.uniform(0.6, 0.85, count))
    return {
        "pressure_min": np.floor(pressure.min(axis=0) * floor / 1e5) * 1e5,
        "pressure_max": np.ceil(pressure.max(axis=0) * 1.04 / 5e5) * 5e5,
    }


def _pipes(random: Random, network: Network, lowest_pressure: Floats) -> Table:
    pipe = network.length > 0
    table: Table = {
        "from": ids("junction", network.ends[pipe, 0]),
        "to": ids("junction", network.ends[pipe, 1]),
        "length": network.length[pipe],
        "diameter": network.diameter[pipe],
        "compressibility": np.full(pipe.sum(), COMPRESSIBILITY),
    }
    if random.random() < 0.5:
        table["linepack_initial"] = network.linepack(lowest_pressure)[pipe]
    return table


def _stations(random: Random, network: Network, is_regulator: Flags, flow: Floats) -> Tables:
    count = len(is_regulator)
    busiest = np.abs(flow).max(axis=0)
    common = {
        "from": ids("junction", network.ends[:, 0]),
        "to": ids("junction", network.ends[:, 1]),
        "flow_max": np.ceil(busiest * random.uniform(1.5, 3, count) + busiest.mean()),
    }
    compressor = common | {
        "ratio_max": random.uniform(1.2, 1.7, count),
        "fuel_fraction": random.uniform(0.002, 0.01, count),
    }
    regulator = common | {"ratio_min": random.uniform(0.3, 0.7, count)}
    is_compressor = (network.length == 0) & ~is_regulator
    return {
        "compressor": {name: values[is_compressor] for name, values in compressor.items()},
        "regulator": {name: values[is_regulator] for name, values in regulator.items()},
    }


def _supplies(random: Random, sources: Ints, injection: Floats, hours: Floats) -> Table:
    """Prices that cross in the course of a day turn flows round."""
    count = len(sources)
    volatile, glut = random.random(2) < [0.6, 0.1]
    wander = 1 + volatile * 0.8 * (layout.drift(random, hours, count) - 0.5)
    per_gigajoule = random.uniform(4, 10, count) * wander
    per_gigajoule[:, -1] -= glut * 12 * (np.abs(hours % 24 - 3) < 2)
    least, most = injection.min(axis=0), injection.max(axis=0)
    must_run = np.where(random.random(count) < 0.3, 0.3 * least, 0)
    return {
        "junction": ids("junction", sources),
        "flow_min": np.floor(np.minimum(must_run, 1.5 * least)),
        "flow_max": np.ceil(most * random.uniform(1.15, 1.5, count) + 0.3 * most.mean()),
        "cost": per_gigajoule * HEATING_VALUE / 1e3,
    }
