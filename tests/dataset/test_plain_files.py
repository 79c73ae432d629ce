"""Files that another program writes with plain xarray go through every command."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from table_cases import assert_same_case

import moegf
from moegf.cli import main
from moegf.dataset.normalise import case_of
from moegf.dataset.schema import GAS_COMPONENTS, POWER_COMPONENTS

pytestmark = pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning")

# An hour of each step. The turbine, at 54 a MWh, runs at its 100 MW, and diesel gives the rest.
# Gas costs 0.3 a kg: 5 kg/s for the turbine, and the demand.
DIESEL = 200 * np.array([20, 50, 30])
GAS = 0.3 * 3600 * np.array([10, 20, 15])
TURBINE = 0.3 * 3600 * 5
HOURLY = DIESEL + GAS + TURBINE


def coupled():
    variables = {
        "gas_heating_value": 50,
        "branch_from": ("branch", ["north"]),
        "branch_to": ("branch", ["south"]),
        "branch_r": ("branch", [0]),
        "branch_x": ("branch", [0.05]),
        "generator_bus": ("generator", ["north", "south"]),
        "generator_p_max": ("generator", [100, 500]),
        "generator_cost_1": ("generator", [0, 200]),
        "generator_junction": ("generator", ["town", ""]),
        "generator_efficiency": ("generator", [0.4, np.nan]),
        "load_bus": ("load", ["south"]),
        "load_p": (("time", "load"), [[120], [150], [130]]),
        "junction_pressure_min": ("junction", [30e5, 45e5, 40e5, 20e5]),
        "junction_pressure_max": ("junction", [40e5, 70e5, 70e5, 30e5]),
        "compressor_from": ("compressor", ["well"]),
        "compressor_to": ("compressor", ["head"]),
        "compressor_ratio_max": ("compressor", [2]),
        "compressor_flow_max": ("compressor", [100]),
        "pipe_from": ("pipe", ["head"]),
        "pipe_to": ("pipe", ["town"]),
        "pipe_length": ("pipe", [60e3]),
        "pipe_diameter": ("pipe", [0.5]),
        "regulator_from": ("regulator", ["town"]),
        "regulator_to": ("regulator", ["homes"]),
        "regulator_ratio_min": ("regulator", [0.2]),
        "regulator_flow_max": ("regulator", [100]),
        "supply_junction": ("supply", ["well"]),
        "supply_flow_max": ("supply", [60]),
        "supply_cost": ("supply", [0.3]),
        "demand_junction": ("demand", ["homes"]),
        "demand_flow": (("time", "demand"), [[10], [20], [15]]),
    }
    coords = {
        "time": pd.date_range("2024-07-01", periods=3, freq="h"),
        "bus": ["north", "south"],
        "generator": ["turbine", "diesel"],
        "junction": ["well", "head", "town", "homes"],
    }
    single = ("branch", "load", "compressor", "pipe", "regulator", "supply", "demand")
    return xr.Dataset(variables, coords | {name: ["1"] for name in single}, {"moegf_format": 1})


def transposed_with_gaps(data):
    for name in ("generator_p_max", "junction_pressure_min", "supply_cost", "compressor_flow_max"):
        data[name] = data[name].expand_dims(time=data["time"])
    optional = (
        "branch_tap branch_shift branch_rating branch_angle_min bus_shunt generator_p_min "
        "generator_ramp_up generator_p_initial generator_cost_2 load_shed_cost demand_shed_cost "
        "pipe_friction pipe_compressibility pipe_flow_max pipe_linepack_initial supply_flow_min "
        "compressor_ratio_min compressor_fuel_fraction regulator_ratio_max"
    )
    for name in optional.split():
        data[name] = xr.full_like(data[name.partition("_")[0]], np.nan, dtype=float)
    data = data.assign(base_power=np.nan, linepack_final_min=np.nan, gas_constant=np.nan)
    return data.assign(step_length=("time", [np.nan] * 3)).transpose(..., "time")


def other_units_and_bytes(data):
    for name, factor, unit in (
        ("load_p", 1e3, "kW"),
        ("generator_cost_1", 1e-3, "kW-1 h-1"),
        ("junction_pressure_min", 1e-5, "bar"),
        ("junction_pressure_max", 1e-6, "MPa"),
        ("pipe_length", 1e-3, "km"),
        ("demand_flow", 3.6, "t h-1"),
        ("supply_cost", 1e3, "t-1"),
        ("generator_efficiency", 100, "percent"),
        ("gas_heating_value", 1e6, "J kg-1"),
    ):
        data[name] = (data[name] * factor).assign_attrs(units=unit)
    return with_text_as(data, "S")


def objects_and_unknown_variables(data):
    return (
        with_text_as(data, object)
        .assign(
            pipe_owner=("pipe", ["Größe & Co"]),
            weather=(("station", "time"), np.ones((2, 3))),
            checked=True,
        )
        .assign_attrs(timezone="Australia/Melbourne", currency="AUD", years=[2023, 2024])
    )


def with_text_as(data, dtype):
    texts = {n: v.astype(dtype) for n, v in data.variables.items() if v.dtype.kind == "U"}
    return data.assign(texts)


def power_only(data):
    return data.drop_dims(GAS_COMPONENTS, errors="ignore").drop_vars("generator_junction")


def gas_only(data):
    return data.drop_dims(POWER_COMPONENTS, errors="ignore")


def islands_and_empty_tables(data):
    data["generator_bus"][:] = ["south", "south"]
    return data.isel(branch=[])


def uneven(data):
    times = data["time"].values[0] + np.array([0, 30, 210], "timedelta64[m]")
    return data.assign_coords(time=times).assign(step_length=("time", [0.5, 3, 2]))


WAYS = {
    transposed_with_gaps: HOURLY.sum(),
    other_units_and_bytes: HOURLY.sum(),
    objects_and_unknown_variables: HOURLY.sum(),
    power_only: DIESEL.sum(),
    gas_only: GAS.sum(),
    islands_and_empty_tables: HOURLY.sum(),
    uneven: HOURLY @ [0.5, 3, 2],
    lambda data: data.isel(time=1, drop=True): HOURLY[1],
}


def run(*arguments):
    done = CliRunner().invoke(main, [*arguments, "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("way", WAYS)
def test_a_plain_file_goes_through_the_commands(way):
    theirs = way(coupled())
    theirs.to_netcdf("case.nc")
    for command in ("check", "info", "solve", "check", "validate", "info"):
        run(command)
    result = xr.load_dataset("result.nc", decode_timedelta=False)
    assert result["objective"] == pytest.approx(WAYS[way], rel=1e-5)
    assert set(theirs.data_vars) <= set(result.data_vars)
    run("report", "--no-validate")
    for to in ("tables", "xlsx"):
        exported = run("export", "result.nc", "--to", to)["output"]
        assert_same_case(moegf.convert(exported), case_of(moegf.load("case.nc")))
    for to, node in (("pandapipes", "junction"), ("pandapower", "bus")):
        if node in theirs.dims:
            run("export", "result.nc", "--to", to, "--step", "0")


def test_a_solved_result_is_exported_in_the_units_that_people_use():
    moegf.save(moegf.solve(coupled()), "result.nc")
    book = pd.read_excel(run("export", "result.nc", "--to", "xlsx")["output"], sheet_name=None)
    folder = run("export", "result.nc", "--to", "tables")["output"]
    for table in (book.get, lambda name: pd.read_csv(f"{folder}/{name}.csv")):
        np.testing.assert_allclose(table("generator_p")["diesel [MW]"], [20, 50, 30], atol=1e-3)
        np.testing.assert_allclose(table("bus_price")["south [$/MWh]"], 200, rtol=1e-4)
        np.testing.assert_allclose(table("junction_price")["well [$/GJ]"], 6, rtol=1e-4)
        assert table("supply_flow")["1 [TJ/d]"].mean() == pytest.approx(20 * 4.32, rel=1e-4)
        assert table("junction_pressure")["homes [bar]"].between(19.999, 30.001).all()


def test_a_result_that_another_program_rewrote_is_checked_and_validated():
    result = moegf.solve(coupled())
    result["junction_pressure"] = (result["junction_pressure"] / 1e5).assign_attrs(units="bar")
    result["compressor_active"] = result["compressor_active"].astype(bool)
    with_text_as(result.transpose(..., "time"), "S").to_netcdf("result.nc")
    assert run("check")["ok"]
    assert run("validate")["ok"]
