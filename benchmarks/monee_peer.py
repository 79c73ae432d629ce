"""moegf against monee, on cases reduced to what both can state. Writes docs/monee.md.

python -m venv monee-env && monee-env/bin/pip install 'monee>=2,<3'
python benchmarks/monee_peer.py monee-env/bin/python

How monee 2.2.0's economic dispatch, in its smooth formulation, differs, and what is done about it:

- Its power flow is AC, with ratings of apparent power. It holds every voltage at 1 per unit here,
  and there are no taps or shunts.
- Its costs are linear, with one ramp limit for all. Each unit gets its mean slope, without ramps or
  least output, and gas-fired units pay only for their fuel.
- It smooths |q|, and has one compressibility for the grid and none in the linepack. Both get the
  same friction factors, and a compressibility of 1.
- Its linepack is linearised at a nominal pressure. That is 58 bar, as is the first pressure, and
  the limits are 45 to 70 bar everywhere.
- It has no rule for the horizon's end. moegf's rule on the total linepack is added.
- Its compressors have a fixed ratio, and it has no regulators. A pipe of 1 km takes the place of
  each station. A network may then not meet its demand, so each load and demand gets a dear reserve.
- Stores are left out of both.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from _docs import machine, publish, table
from scipy import sparse

import moegf
from moegf.dataset.view import View

CASES = ("paper-a", "paper-b", "victoria-high")
PEER_SECONDS = 200
LEAST, START, MOST = 45e5, 58e5, 70e5  # Pa, at every junction
STATION = {"length": 1000.0, "diameter": 0.6, "friction": 0.01}  # the pipe in its place
RESERVE_POWER, RESERVE_GAS = 500.0, 2.0  # per MWh and per kg, at every load and demand
_GAS = ("base_power", "gas_constant", "gas_temperature", "gas_heating_value")


def common(case: xr.Dataset) -> xr.Dataset:
    """The case with only what monee's multiperiod dispatch has too."""
    view = View(case)
    parts = {**_power(view), **_gas(view)}
    data = xr.Dataset({name: view.scalar(name) for name in _GAS}, {"time": case["time"]})
    for component, columns in parts.items():
        count = np.shape(next(iter(columns.values())))[-1]
        data.coords[component] = view.ids(component) if component == "junction" else _ids(count)
        for attribute, values in columns.items():
            data[f"{component}_{attribute}"] = ("time", component)[2 - np.ndim(values) :], values
    return data.assign_coords(bus=view.ids("bus"))


def _first(values: Any) -> Any:
    return np.atleast_2d(values)[0]


def _ids(count: int) -> list[str]:
    return [str(number) for number in range(count)]


def _power(view: View) -> dict[str, dict[str, Any]]:
    burning, loads = view.positions("generator_junction") >= 0, view.size("load")
    most = view["generator_p_max"].clip(0) * view.in_service("generator")
    most = np.where(burning, most.max(axis=0), most)
    slope = (view["generator_cost_1"] + view["generator_cost_2"] * most.max(axis=0)).mean(axis=0)
    return {
        "branch": {end: view.text(f"branch_{end}") for end in ("from", "to")}
        | {name: _first(view[f"branch_{name}"]) for name in ("r", "x", "rating")},
        "load": {"bus": view.text("load_bus"), "p": view["load_p"]},
        "generator": {
            "bus": view.text("generator_bus") + view.text("load_bus"),
            "p_max": np.hstack([most, view["load_p"].clip(0)]),
            "cost_1": np.append(np.where(burning, 0, slope), np.full(loads, RESERVE_POWER)),
            "junction": view.text("generator_junction") + [""] * loads,
            "efficiency": np.append(
                np.where(burning, _first(view["generator_efficiency"]), 1), [1] * loads
            ),
        },
    }


def _gas(view: View) -> dict[str, dict[str, Any]]:
    links, junctions = ("pipe", "compressor", "regulator", "valve"), view.size("junction")
    pipe: dict[str, Any] = {
        end: [name for link in links for name in view.text(f"{link}_{end}")]
        for end in ("from", "to")
    }
    stations = len(pipe["from"]) - view.size("pipe")
    pipe |= {
        name: np.append(_first(view[f"pipe_{name}"]), [own] * stations)
        for name, own in STATION.items()
    }
    density = START / (view.scalar("gas_constant") * view.scalar("gas_temperature"))
    pipe["linepack_initial"] = density * np.pi / 4 * pipe["diameter"] ** 2 * pipe["length"]
    pipe["compressibility"] = np.ones(len(pipe["from"]))
    return {
        "junction": {"pressure_min": [LEAST] * junctions, "pressure_max": [MOST] * junctions},
        "pipe": pipe,
        "demand": {"junction": view.text("demand_junction"), "flow": view["demand_flow"]},
        "supply": {
            "junction": view.text("supply_junction") + view.text("demand_junction"),
            "flow_max": np.append(
                view["supply_flow_max"].max(axis=0), view["demand_flow"].max(axis=0)
            ),
            "cost": np.append(_first(view["supply_cost"]), [RESERVE_GAS] * view.size("demand")),
        },
    }


def as_json(case: xr.Dataset) -> str:
    """Variables as lists over elements, each a number or a list over time."""
    view, names = View(moegf.convert(case)), [*case.data_vars, "bus", "junction"]
    ends, count = (view.positions("pipe_from"), view.positions("pipe_to")), view.size("junction")
    links = sparse.coo_array((np.ones(view.size("pipe")), ends), (count, count))
    _, firsts = np.unique(sparse.csgraph.connected_components(links)[1], return_index=True)
    islands = case["junction"].values[firsts].tolist()
    extra = {"steps": view.steps, "start_pressure": START, "gas_islands": islands}
    return json.dumps({name: case[name].values.T.tolist() for name in names} | extra)


def ask_peer(python: str, case: xr.Dataset) -> dict[str, Any] | str:
    """monee's answer, or why there is none."""
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "case.json"), Path(folder, "answer.json")
        question.write_text(as_json(case))
        command = [python, Path(__file__).with_name("_monee_side.py"), question, answer]
        try:
            ended = subprocess.run(command, timeout=PEER_SECONDS, stdout=sys.stderr)
        except subprocess.TimeoutExpired:
            return f"no answer in {PEER_SECONDS} s"
        found = json.loads(answer.read_text()) if ended.returncode == 0 else {"success": False}
    return found if found["success"] else "failed"


def main(python: str) -> None:
    rows, peer_version = [], ""
    moegf.solve(moegf.convert("belgium"))  # imports are timed for neither
    for name in CASES:
        case = common(moegf.convert(name))
        own, peer = moegf.solve(case), ask_peer(python, case)
        assert own.attrs["status"] == "feasible", name
        cost, seconds = own["objective"].item(), own["solve_seconds"].item()
        size = ", ".join(str(case.sizes[part]) for part in ("bus", "junction", "pipe", "time"))
        row = [f"`{name}`", size, f"{cost:,.0f}"]
        if isinstance(peer, str):
            rows.append([*row, peer, f"{seconds:.2f}", "", ""])
            continue
        peer_version = f"monee {peer['version']}. "
        row += [f"{peer['cost']:,.0f} ({peer['cost'] / cost - 1:+.2%})", f"{seconds:.2f}"]
        rows.append([*row, f"{peer['seconds']:.1f}", f"{peer['seconds'] / seconds:.0f}"])
    header = ["Reduced from", "Buses, junctions, pipes, hours", "Cost, moegf", "Cost, monee"]
    header += ["Seconds, moegf", "Seconds, monee", "Ratio"]
    publish(
        "monee.md", "monee", f"{table(header, rows)}\n\n{peer_version}{machine('numpy', 'scipy')}"
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
