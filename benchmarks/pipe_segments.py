"""The pressure error of one long pipe by the length of its segments, for docs/accuracy.md."""

import numpy as np
import pandapipes
import pandas as pd
import xarray as xr
from _docs import publish, table
from scipy.optimize import root

import moegf

LENGTH, DIAMETER, ROUGHNESS = 100e3, 0.5, 2e-5  # m
INLET = 70e5  # Pa
CELLS = 100  # of the references
STEADY_FLOW, MEAN_FLOW = 62.0, 50.0  # kg/s
FRICTION, ZRT = 0.0105, 0.88 * 478.42 * 288.15
HOURS = np.arange(24)
DEMANDS = {
    "swing": MEAN_FLOW * (1 + 0.4 * np.sin(HOURS * np.pi / 12)),
    "peak": MEAN_FLOW * np.where((HOURS >= 17) & (HOURS < 20), 1.6, 0.8),
}


def steady_net(sections: int) -> pandapipes.pandapipesNet:
    net = pandapipes.create_empty_network(fluid="hgas")
    gauge = INLET / 1e5 - 1.01325
    a, b = (pandapipes.create_junction(net, gauge, 288.15) for _ in range(2))
    pandapipes.create_ext_grid(net, a, gauge, 288.15)
    pandapipes.create_sink(net, b, STEADY_FLOW)
    pandapipes.create_pipe_from_parameters(
        net, a, b, LENGTH / 1e3, DIAMETER * 1e3, k_mm=ROUGHNESS * 1e3, sections=sections
    )
    return net


def steady_reference() -> float:
    net = steady_net(CELLS)
    pandapipes.pipeflow(net, friction_model="colebrook", iter=100)
    return (net.res_junction.p_bar.iloc[1] + 1.01325) * 1e5


def daily_case(demand: np.ndarray) -> xr.Dataset:
    return xr.Dataset(
        {
            "junction_pressure_min": ("junction", [INLET, 1e5]),
            "junction_pressure_max": ("junction", [INLET, INLET]),
            "pipe_from": ("pipe", ["inlet"]),
            "pipe_to": ("pipe", ["outlet"]),
            "pipe_length": ("pipe", [LENGTH]),
            "pipe_diameter": ("pipe", [DIAMETER]),
            "pipe_friction": ("pipe", [FRICTION]),
            "pipe_compressibility": ("pipe", [0.88]),
            "supply_junction": ("supply", ["inlet"]),
            "supply_flow_max": ("supply", [500.0]),
            "supply_cost": ("supply", [0.4]),
            "demand_junction": ("demand", ["outlet"]),
            "demand_flow": (("time", "demand"), demand[:, None]),
        },
        coords={
            "time": pd.date_range("2019-08-09", periods=24, freq="h"),
            "junction": ["inlet", "outlet"],
            "pipe": ["main"],
            "supply": ["field"],
            "demand": ["town"],
        },
    )


def daily_reference(demand: np.ndarray) -> np.ndarray:
    """Hourly outlet pressures by finite volumes, once the days repeat."""
    cell = LENGTH / CELLS
    conductance = np.pi**2 * DIAMETER**5 / (16 * FRICTION * ZRT * cell)
    capacity = np.full(CELLS, np.pi / 4 * DIAMETER**2 * cell / ZRT / 3600)
    capacity[-1] /= 2

    def pressures(flows: np.ndarray) -> np.ndarray:
        return np.sqrt(INLET**2 - np.cumsum(flows * np.abs(flows)) / conductance)

    def imbalance(flows: np.ndarray, before: np.ndarray, taken: float) -> np.ndarray:
        return capacity * (pressures(flows) - before) - flows + np.append(flows[1:], taken)

    flows, outlets = np.full(CELLS, MEAN_FLOW), []
    for taken in np.tile(demand, 5):
        step = root(imbalance, flows, (pressures(flows), taken))
        assert np.abs(step.fun).max() < 1e-4, step.message
        flows = step.x
        outlets.append(pressures(flows)[-1])
    return np.array(outlets[-24:])


def outlet(case: xr.Dataset) -> np.ndarray:
    result = moegf.solve(case, prices=False, bound="off")
    assert result.attrs["status"] == "feasible", result.attrs["explanation"]
    return result["junction_pressure"][:, 1].values


def main() -> None:
    references = [np.array([steady_reference()]), *map(daily_reference, DEMANDS.values())]
    rows = [["Least outlet pressure", *(f"{p.min() / 1e5:.1f} bar" for p in references)]]
    for kilometres in (100, 50, 25, 10):
        cases = [
            moegf.convert(steady_net(1), friction="colebrook", max_pipe_length=kilometres),
            *(moegf.convert(daily_case(d), max_pipe_length=kilometres) for d in DEMANDS.values()),
        ]
        errors = (outlet(case) / p - 1 for case, p in zip(cases, references, strict=True))
        worst = (100 * error[np.abs(error).argmax()] for error in errors)
        rows.append([f"Segments of {kilometres} km", *(f"{error:+.2f} %" for error in worst)])
    header = ["", "Steady flow", "Daily swing of 40 %", "Demand doubled for three hours"]
    publish("accuracy.md", "pipe-segments", table(header, rows))


if __name__ == "__main__":
    main()
