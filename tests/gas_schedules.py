"""Gas schedules made backwards: pick pressures, and the laws of docs/model.md give the flows."""

import numpy as np
import xarray as xr

R, T = 480.0, 285.0


def schedule(pressure_bar, *, heights=None, pipes=(), links=(), steps=1, seed=0):
    """`pipes` holds pairs of junctions; `links` holds (component, from, to, mode, flow).

    Each junction gets the supply or demand that balances it.
    """
    rng = np.random.default_rng(seed)
    p = np.array(pressure_bar, dtype=float) * 1e5
    heights = np.zeros(len(p)) if heights is None else np.array(heights, dtype=float)
    ids = np.array([f"J{k}" for k in range(len(p))], dtype=object)
    times = np.datetime64("2020-01-01") + np.arange(steps) * np.timedelta64(1, "h")
    data = xr.Dataset(
        {"gas_constant": R, "gas_temperature": T, "objective": 0.0},
        {"time": times.astype("datetime64[ns]"), "junction": ids},
        {"status": "feasible"},
    )
    net = np.zeros(len(p))

    def put(component, timed=(), **columns):
        for name, values in columns.items():
            values = np.broadcast_to(values, data.sizes[component]).copy()
            data[f"{component}_{name}"] = (
                (("time", component), np.tile(values, (steps, 1)).astype(float))
                if name in timed
                else (component, values)
            )

    def connect(component, first, second, leaves, arrives):
        data.coords[component] = [f"{component}{k}" for k in range(len(first))]
        put(component, **{"from": ids[first], "to": ids[second]})
        np.add.at(net, first, leaves)
        np.add.at(net, second, -arrives)

    put(
        "junction", ["pressure"], pressure=p, pressure_min=p / 2, pressure_max=p * 2, height=heights
    )
    if len(pipes):
        i, j = np.array(pipes).T
        length, diameter = rng.uniform(5e3, 6e4, len(i)), rng.uniform(0.3, 0.7, len(i))
        friction, z = rng.uniform(0.009, 0.014, len(i)), rng.uniform(0.8, 0.95, len(i))
        k = np.pi**2 * diameter**4 / (16 * (friction * length / diameter + 3) * z * R * T)
        e = 2 * 9.80665 * (heights[j] - heights[i]) / (z * R * T)
        weight = np.divide(e, np.expm1(e), out=np.ones(len(i)), where=e != 0)
        drive = k * weight * (p[i] ** 2 - np.exp(e) * p[j] ** 2)
        flow = np.sign(drive) * np.sqrt(np.abs(drive))
        packing = 0.1 * flow * rng.uniform(-1, 1, len(i))
        connect("pipe", i, j, flow + packing, flow - packing)
        put("pipe", length=length, diameter=diameter, friction=friction, compressibility=z)
        put("pipe", loss_coefficient=3.0)
        solved = {"flow_in": flow + packing, "flow_out": flow - packing, "linepack": 1.0}
        put("pipe", solved, **solved)
    for component in dict.fromkeys(link[0] for link in links):
        i, j, mode, flow = map(
            np.array, zip(*(k[1:] for k in links if k[0] == component), strict=True)
        )
        connect(component, i, j, flow, flow)
        solved = {"flow": flow}
        if component == "valve":
            solved["open"] = mode == "open"
        else:
            solved |= {"active": mode == "active", "closed": mode == "closed"}
            put(component, ratio_min=0.1, ratio_max=3.0, flow_max=1e3, closable=1.0)
        if component == "compressor":
            solved["fuel"] = 0.0
        put(component, solved, **solved)
    data.coords["supply"], data.coords["demand"] = ids, ids
    put("supply", ["flow"], junction=ids, flow=np.maximum(net, 0), flow_max=1e4)
    put("demand", ["flow"], junction=ids, flow=np.maximum(-net, 0))
    return data


def random_mesh(seed):
    """Three meshed zones on hills, tied by stations in series, in parallel and in a loop."""
    rng = np.random.default_rng(seed)
    pressure = np.concatenate([level * rng.uniform(0.8, 1, 5) for level in (50, 75, 30)])
    pipes = [(z + k, z + rng.integers(k)) for z in (0, 5, 10) for k in range(1, 5)]
    pipes += [tuple(z + rng.choice(5, 2, replace=False)) for z in (0, 5, 10)]
    links = [
        ("compressor", 1, 5, "active", 40.0),
        ("compressor", 1, 5, "active", 15.0),
        ("regulator", 7, 10, "active", 30.0),
        ("regulator", 2, 12, "active", 10.0),
        ("regulator", 8, 3, "active", 5.0),
        ("regulator", 9, 14, "closed", 0.0),
        ("valve", 4, 15, "open", 7.0),
        ("valve", 4, 15, "open", -2.0),
        ("compressor", 16, 15, "bypassed", -3.0),
        ("valve", 0, 13, "closed", 0.0),
    ]
    pressure = [*pressure, pressure[4], pressure[4]]
    return schedule(pressure, heights=rng.uniform(0, 900, 17), pipes=pipes, links=links, seed=seed)
