"""Cases small enough to solve by hand, and the command line as users run it."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
from click.testing import CliRunner

from moegf.cli import main

HEATING_VALUE = 50.0  # MJ/kg


def _case(steps, variables, **coords):
    def shaped(name, values):
        values = np.asarray(values)
        dims = ("time", name.split("_")[0])[2 - values.ndim :]
        return ("time", values) if name == "gas_day" else (dims, values)

    times = pd.date_range("2024-07-01", periods=steps, freq="h")
    shaped_variables = {name: shaped(name, values) for name, values in variables.items()}
    return xr.Dataset(shaped_variables, {"time": times, **coords}, {"title": "By hand"})


def power_case(load, **changes):
    """One bus, with 100 MW of coal at 10 and 100 MW of oil at 50 per MWh."""
    variables = {
        "generator_bus": ["b", "b"],
        "generator_name": ["Old Smoky", "Peaker"],
        "generator_fuel": ["coal", "oil"],
        "generator_p_max": [100.0, 100.0],
        "generator_cost_1": [10.0, 50.0],
        "load_bus": ["b"],
        "load_p": np.array(load, dtype=float)[:, None],
    }
    stores = {"battery": ["cell"]} if "battery_bus" in changes else {}
    elements = {"bus": ["b"], "generator": ["coal", "oil"], "load": ["town"], **stores}
    return _case(len(load), variables | changes, **elements)


def gas_case(demand, **changes):
    """One junction, with 10 kg/s at 0.1 and 10 kg/s at 0.5 per kg."""
    variables = {
        "gas_heating_value": HEATING_VALUE,
        "junction_pressure_min": [30e5],
        "junction_pressure_max": [70e5],
        "supply_junction": ["j", "j"],
        "supply_flow_max": [10.0, 10.0],
        "supply_cost": [0.1, 0.5],
        "demand_junction": ["j"],
        "demand_flow": np.array(demand, dtype=float)[:, None],
    }
    stores = {"storage": ["cavern"]} if "storage_junction" in changes else {}
    elements = {"junction": ["j"], "supply": ["field", "ship"], "demand": ["city"], **stores}
    return _case(len(demand), variables | changes, **elements)


def run(*arguments):
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def run_json(*arguments):
    """The exit code, and the one object on standard output."""
    ran = run(*arguments, "--json")
    return ran.exit_code, json.loads(ran.stdout)


def started(*arguments):
    command = [sys.executable, "-m", "moegf", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found


def die(_):
    """As a job's `progress`, this ends its worker as a crash would."""
    os._exit(9)


def hold_once(marker, _):
    """As a job's `progress`, this holds the first worker in mid-solve, and tells its id."""
    if not marker.exists():
        marker.with_suffix(".new").write_text(str(os.getpid()))
        marker.with_suffix(".new").rename(marker)
        time.sleep(120)
