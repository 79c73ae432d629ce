"""Published transients as results that `moegf.simulate` can run.

The cases of GasTranSim.jl (Srinivasan and Sundar) and the six-node network of GRAIL (Zlotnik and
others). A supply at a junction whose limits are equal holds its pressure.
"""

import json

import numpy as np
import pandas as pd
import xarray as xr

import moegf


def _result(seconds, gas, **parts):
    """`parts` maps a component to its ids and its variables, of one or two dimensions."""
    times = np.datetime64("2020-01-01", "ns") + (1e9 * seconds[:-1]).astype("timedelta64[ns]")
    data = xr.Dataset(gas | {"objective": 0.0}, {"time": times}, {"status": "feasible"})
    data["step_length"] = ("time", np.diff(seconds) / 3600)
    for component, (ids, variables) in parts.items():
        data.coords[component] = ids
        for name, values in variables.items():
            data[f"{component}_{name}"] = (("time", component)[-np.ndim(values) :], values)
    return data


def _means(series, seconds):
    """Over each step, of a series that is linear between its points."""
    within = seconds[:-1, None] + np.diff(seconds)[:, None] * (np.arange(120) + 0.5) / 120
    return np.interp(within, *series).mean(axis=1)


def one_pipe(folder, step):
    """The case in steps of `step` seconds, and the published outlet pressures by the second."""
    bc, ic, network, params = (
        json.loads((folder / f"{name}.json").read_text())
        for name in ("bc", "ic", "network", "params")
    )
    given = {key.split(" (")[0].strip(":"): v for key, v in params["simulation_params"].items()}
    constant, temperature = 8.314 / (0.02896 * given["Gas specific gravity"]), given["Temperature"]
    taken, end = bc["boundary_nonslack_flow"]["2"], given["Final time"]
    seconds = np.union1d(np.arange(0, end + 1, step), np.minimum(taken["time"], end))
    flow = _means((taken["time"], taken["value"]), seconds)[:, None]
    pipe, (a, b) = network["pipes"]["1"], ic["initial_nodal_pressure"].values()
    volume = np.pi / 4 * pipe["diameter"] ** 2 * pipe["length"]
    mass = volume * 2 / 3 * (a + b - a * b / (a + b)) / (constant * temperature)
    pipes = {"from": ["in"], "to": ["out"], "compressibility": [1.0], "linepack_initial": [mass]}
    pipes |= {"length": [pipe["length"]], "diameter": [pipe["diameter"]]}
    pipes |= {"friction": [pipe["friction_factor"]], "flow_in": flow, "flow_out": flow}
    limits = {"pressure_min": [a, 1e5], "pressure_max": [a, 2 * a]}
    result = _result(
        seconds,
        {"gas_constant": constant, "gas_temperature": temperature},
        junction=(["in", "out"], limits | {"pressure": np.tile([a, b], (len(flow), 1))}),
        pipe=(["p"], pipes | {"linepack": np.full_like(flow, mass)}),
        supply=(["s"], {"junction": ["in"], "flow_min": [-1e4], "flow_max": [1e4], "flow": flow}),
        demand=(["d"], {"junction": ["out"], "flow": flow}),
    )
    table = pd.read_csv(next(folder.glob("expected*.csv")))
    if "t_s" in table:
        return result, pd.Series(table["p_out_Pa"].to_numpy(), table["t_s"])
    return result, pd.Series(1e5 * table["outlet_pressure"].to_numpy(), 3600 * table["time"])


def outlet_errors(folder, seconds, **options):
    """In bar, at each published instant."""
    result, published = one_pipe(folder, seconds)
    history = moegf.simulate(result, hold="pressures", **options)["history_junction_pressure"]
    elapsed = (history["instant"] - history["instant"][0]) / np.timedelta64(1, "s")
    found = np.interp(published.index, elapsed, history.sel(junction="out"))
    return np.abs(found - published.to_numpy()) / 1e5


def six_nodes(folder, *, backwards, step=600, days=2):
    """The periodic day repeated, with the compressors at the published ratios.

    Flows are linear between the hours or, `backwards`, hold for the hour that they end.
    """

    def hourly(name):
        return pd.read_csv(folder / f"output_ts_{name}.csv").to_numpy()

    seconds = np.arange(0, days * 86400 + 1, step, dtype=float)
    hours = 3600 * np.arange(25)

    def at_ends(name):
        return np.array([np.interp(seconds[1:] % 86400, hours, row) for row in hourly(name).T]).T

    def means(name):
        if backwards:
            return np.tile(np.repeat(hourly(name)[1:], 3600 // step, axis=0), (days, 1))
        day = seconds[: 86400 // step + 1]
        return np.tile(np.array([_means((hours, row), day) for row in hourly(name).T]).T, (days, 1))

    pressure, pipes = at_ends("nodal-pressure"), pd.read_csv(folder / "input_network_pipes.csv")
    ratio = pressure[:, [4, 5]] / pressure[:, [0, 1]]
    # CNGA: 1 / Z = 1 + 344400 psig 10^(1.785 G) / Rankine^3.825, as a line from 35 to 50 bar.
    bar = np.array([35e5, 50e5])
    z = 1 / (
        1 + 344400 * (bar - 101325) / 6894.757 * 10 ** (1.785 * 0.6) / (1.8 * 288.706) ** 3.825
    )
    slope, offset = np.polyfit(bar, z, 1)
    gas = {"gas_constant": 8.314 / (0.02896 * 0.6), "gas_temperature": 288.706}
    gas |= {"compressibility_law": "linear"}
    gas |= {"gas_compressibility_offset": offset, "gas_compressibility_slope": slope}
    held, ids, flow = np.arange(6) == 0, list("123456"), means("comp-flow-in")
    junctions = {"pressure_min": np.where(held, pressure, 1e5), "pressure": pressure}
    junctions["pressure_max"] = np.where(held, pressure, 1e7)
    links = {end: pipes[f"{end}_node"].astype(str).tolist() for end in ("from", "to")}
    links |= {"length": 1e3 * pipes["length"], "diameter": pipes["diameter"]}
    links |= {"friction": pipes["friction_factor"], "linepack": at_ends("pipe-mass")}
    links |= {"flow_in": means("pipe-flow-in"), "flow_out": means("pipe-flow-out")}
    stations = {"from": ["1", "2"], "to": ["5", "6"], "ratio_min": ratio, "ratio_max": ratio}
    stations |= {"flow_max": [1e3, 1e3], "flow": flow, "active": 1 + 0 * flow, "fuel": 0 * flow}
    return _result(
        seconds,
        gas,
        junction=(ids, junctions),
        pipe=(list("1234"), links),
        compressor=(["1", "2"], stations),
        supply=(["s"], {"junction": ["1"], "flow_max": [1e3], "flow": flow[:, :1]}),
        demand=(ids[1:], {"junction": ids[1:], "flow": means("nonslack-flows")}),
    )


def six_node_errors(folder, *, backwards):
    """Shares of the published pressures, at the second day's hours and the four free nodes."""
    result = six_nodes(folder, backwards=backwards)
    found = moegf.simulate(result, hold="pressures", step="5min")["junction_pressure"]
    return np.abs(found / result["junction_pressure"] - 1).to_numpy()[149::6, [1, 2, 3, 5]]
