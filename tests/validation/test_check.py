import json
from math import exp, pi, sqrt

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from hand_result import COSTS, LINEPACK, OBJECTIVE, changed, hand_result

from moegf.cli import main
from moegf.dataset.normalise import case_of
from moegf.dataset.schema import COMPONENTS, SCHEMA
from moegf.dataset.view import View
from moegf.validation.check import check, cost_of, residuals_of, step_costs_of
from moegf.validation.residuals.cost import cost_parts_of

RESULT = hand_result()
PRESSURES = dict(zip("ABCDEF", RESULT.junction_pressure.values[0], strict=True))


def pressures(**shifts):
    return {"junction_pressure": [p + shifts.get(id_, 0) for id_, p in PRESSURES.items()]}


def failing(data):
    return {r.family: r for r in residuals_of(View(data)) if not r.ok}


# Most errors are two to four times their tolerance.
CORRUPTIONS = [
    ("bus balance", {"bus_shunt": [0.8, 0.002]}),
    ("branch equation", {"branch_p_from": [65.22]}),
    ("branch equation", {"branch_p_to": [-62.82]}),
    ("branch rating", {"branch_rating": [65.198]}),
    ("branch rating", {"branch_in_service": [0]}),
    ("branch angle", {"branch_angle_max": [2.8645]}),
    ("branch angle", {"branch_angle_min": [2.8651]}),
    ("generator output", {"generator_p_max": [124.998, 50]}),
    ("generator output", {"generator_p_min": [100.002, 0]}),
    ("generator output", {"bus_in_service": [1, 0]}),
    ("generator ramp", {"generator_ramp_up": [12.499, 5]}),
    ("generator ramp", {"generator_p_initial": [90, 55.002]}),
    ("load shedding", {"load_shed": [[0, 3], [0.002, 3]]}),
    ("load shedding", {"load_shed": [0, -0.002]}),
    ("load shedding", {"load_shed": [0, 132]}),
    ("dcline power", {"dcline_p_max": [19.998]}),
    ("electrolyser power", {"electrolyser_p_min": [10.002]}),
    ("battery power", {"battery_charge_max": [3.998]}),
    ("battery power", {"battery_discharge_max": [1.348]}),
    ("battery power", {"battery_charge": [[4], [-0.002]]}),
    ("battery power", {"battery_in_service": [0]}),
    ("battery direction", {"battery_discharge": [[0.002], [1.35]]}),
    ("battery continuity", {"battery_energy_initial": [5.002]}),
    ("battery continuity", {"battery_energy_initial": None}),
    ("battery energy", {"battery_energy_max": [8.598]}),
    ("battery final energy", {"battery_energy_final_min": [5.604]}),
    ("junction balance", {"demand_flow": [[89.102], [85.1]]}),
    ("junction pressure", {"junction_pressure_max": [59.99e5] * 6}),
    ("junction pressure", pressures(F=-200)),
    ("pipe law", pressures(A=500)),
    ("pipe law", {"pipe_loss_coefficient": [10]}),
    ("pipe law", {"junction_height": [0, 5, 0, 0, 0, 0]}),
    ("pipe flow", {"pipe_flow_max": [100.998]}),
    ("pipe flow", {"pipe_flow_min": [99.002]}),
    ("pipe flow", {"junction_pressure_min": [40e5] * 6, "junction_pressure_max": [60e5] * 6}),
    ("pipe flow", {"pipe_in_service": [0]}),
    ("linepack", {"pipe_linepack": [LINEPACK * 1.0001]}),
    ("linepack continuity", {"pipe_linepack_initial": [LINEPACK - 7208]}),
    ("linepack continuity", {"pipe_linepack_initial": None}),
    ("final linepack", {"linepack_final_min": LINEPACK * 1.0001}),
    ("final linepack", {"pipe_linepack_initial": [LINEPACK * 1.0001]}),
    ("resistor law", pressures(C=500)),
    ("resistor flow", {"resistor_flow_max": [89.998]}),
    ("supply flow", {"supply_flow_max": [100.998]}),
    ("daily quantity", {"supply_daily_taken": [16_430]}),
    ("demand shedding", {"demand_shed_cost": None}),
    ("offtake flow", {"offtake_flow_max": [9.098]}),
    ("storage flow", {"storage_withdrawal_max": [1.998]}),
    ("storage flow", {"storage_injection_max": [0.998]}),
    ("storage flow", {"storage_in_service": [0]}),
    ("storage continuity", {"storage_level_initial": [9992]}),
    ("storage level", {"storage_level_min": [2808]}),
    ("storage final level", {"storage_level_final_min": [10_015]}),
    ("compressor mode", {"compressor_active": [1 - 1e-9, 0]}),
    ("compressor mode", {"compressor_one_way": [0, 1]}),
    ("compressor mode", {"compressor_in_service": [0, 1]}),
    ("compressor flow", {"compressor_flow_max": [89.998, 95]}),
    ("compressor flow", {"compressor_flow_max": [95, 4.998]}),
    ("compressor flow", {"compressor_flow": [90, 0.002]}),
    ("compressor flow", {"compressor_flow": [-0.002, -5]}),
    ("compressor bypass", pressures(E=400)),
    ("compressor ratio", {"compressor_ratio_max": [1.2498, 1.5]}),
    ("compressor lift", {"compressor_lift_max": [9.995e5, 0]}),
    ("compressor pressure", {"compressor_inlet_pressure_min": [40.004e5, 0]}),
    ("compressor fuel", {"compressor_fuel": [0.902, 0]}),
    ("compressor fuel", {"compressor_fuel": [0.9, -0.05]}),
    ("compressor power", {"compressor_power": [2.59, 0]}),
    ("compressor power", {"compressor_power": None, "compressor_power_max": [2.54, 3]}),
    ("regulator mode", {"regulator_closable": [0, 0]}),
    ("regulator mode", {"regulator_active": [1, 1]}),
    ("regulator flow", {"regulator_flow": [90, 0.002]}),
    ("regulator flow", {"regulator_flow_min": [90.002, 0]}),
    ("regulator bypass", {"regulator_closed": None}),
    ("regulator ratio", {"regulator_ratio_min": [0.5001, 0.4]}),
    ("regulator lift", {"regulator_lift_min": [-19.996e5, 0]}),
    ("regulator pressure", {"regulator_outlet_pressure_max": [19.998e5, 1e5]}),
    ("valve mode", {"valve_open": [0]}),
    ("valve mode", {"valve_open": [0.999]}),
    ("valve mode", {"valve_in_service": [0]}),
    ("valve flow", {"valve_flow_max": [94.998]}),
    ("valve flow", {"valve_open": [0], "valve_switchable": [1]}),
    ("valve pressure", pressures(E=400)),
    ("zone linepack", {"zone_linepack_min": [1.001 * LINEPACK]}),
    ("zone target", {"zone_linepack_target": [0.999 * LINEPACK]}),
    ("emission cap", {"emission_cap": 160.82}),
    ("objective", {"objective": OBJECTIVE + 0.5}),
    ("lower bound", {"lower_bound": OBJECTIVE + 0.5}),
]


def test_the_hand_calculation_passes_with_every_component():
    assert set(COMPONENTS) <= set(RESULT.dims)
    report = check(RESULT)
    assert report.ok, (report.faults, failing(RESULT))
    assert report.worst.ratio < 0.01


def test_cost_matches_the_hand_calculation():
    view = View(RESULT)
    assert {k: v.sum() for k, v in cost_parts_of(view).items()} == pytest.approx(COSTS)
    assert cost_of(view) == pytest.approx(OBJECTIVE)
    first = 822 + 36_462.01 - 5832 + 360 + 10 + 10 + 3000 + 7200 + 536.36
    assert step_costs_of(view) == pytest.approx([first, OBJECTIVE - first])


@pytest.mark.parametrize(("family", "changes"), CORRUPTIONS)
def test_each_family_fails_on_a_corrupted_copy(family, changes):
    assert family in failing(changed(RESULT, **changes))


def test_every_family_has_a_corruption():
    assert {r.family for r in check(RESULT).residuals} == {family for family, _ in CORRUPTIONS}


def test_a_failure_names_its_place_and_size():
    report = check(changed(RESULT, demand_flow=[[89.1], [85.105]]))
    worst = report.worst
    assert not report
    assert (worst.family, worst.element, worst.step) == ("junction balance", "junction 'F'", 1)
    assert (worst.value, worst.ratio) == pytest.approx((0.005, 5))


def test_an_error_within_tolerance_passes():
    assert check(changed(RESULT, demand_flow=[[89.1], [85.1009]]))


REQUIRED = [f.name for f in SCHEMA.values() if f.role == "result" and f.required]


@pytest.mark.parametrize("name", REQUIRED)
def test_a_missing_or_nan_variable_never_passes(name):
    assert not check(RESULT.drop_vars(name))
    holed = RESULT.copy(deep=True)
    holed[name].values.flat[-1] = np.nan
    assert failing(holed)
    assert [fault.attribute for fault in check(holed).faults] == [name]


def test_an_outage_lifts_limits_ramps_and_costs():
    data = changed(
        RESULT,
        generator_in_service=[[1, 1], [1, 0]],
        generator_p=[[100, 50], [125, 0]],
        load_shed=[[0, 3], [0, 53]],
        objective=OBJECTIVE - 2 * 622 - 2 * 50 * 10 + 2 * 50 * 1000,
    )
    assert not failing(data)


def test_the_daily_quantity_starts_again_each_gas_day():
    data = changed(RESULT, supply_daily_max=[720_000])
    assert set(failing(data)) == {"daily quantity"}
    assert not failing(data.assign(gas_day=("time", [0.0, 1.0])))


def one_pipe(outlet, **extra):
    """100 kg/s from 60 bar, with only the core format's variables and one of them transposed."""
    linepack = pi / 4 * 2 / 3 * (60e5 + outlet - 60e5 * outlet / (60e5 + outlet))
    data = xr.Dataset(
        coords={"time": RESULT.time[:1], "junction": ["A", "B"], "pipe": ["P"]}
        | {"supply": ["S"], "demand": ["D"]},
        attrs={"moegf_format": 1, "status": "feasible"},
    )
    # fmt: off
    data = changed(
        data, gas_constant=400.0, gas_temperature=250.0, junction_pressure_min=[1e5, 1e5],
        junction_pressure_max=[7e6, 7e6], pipe_from=["A"], pipe_to=["B"], pipe_length=[1e5],
        pipe_diameter=[1.0], pipe_friction=[pi**2 / 80], pipe_compressibility=[1.0],
        supply_junction=["A"], supply_flow_max=[200.0], supply_cost=[1.0], demand_junction=["B"],
        demand_flow=[100.0], supply_flow=[[100.0]], pipe_flow_in=[[100.0]],
        pipe_flow_out=[[100.0]], pipe_linepack=[[linepack]], objective=360_000.0, **extra,
    )
    # fmt: on
    pressure = [[60.0], [outlet / 1e5]]
    return data.assign(junction_pressure=(("junction", "time"), pressure, {"units": "bar"}))


def test_a_result_written_by_another_program_is_checked(tmp_path):
    one_pipe(40e5).to_netcdf(tmp_path / "good.nc")
    assert check(tmp_path / "good.nc")
    assert check(one_pipe(40.01e5)).worst.family == "pipe law"


def test_a_climbing_pipe_follows_the_integrated_momentum_equation():
    # d(p²)/dx = -(q²/K + e p²)/L, integrated in closed form.
    e = 2 * 9.80665 * 500 / 1e5
    outlet = sqrt((36e12 + 20e12 / e) * exp(-e) - 20e12 / e)
    assert check(one_pipe(outlet, junction_height=[0.0, 500.0]))
    assert not check(one_pipe(outlet, junction_height=[500.0, 0.0]))


def run(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)])


def test_the_command_prefers_the_result_and_exits_with_the_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run().exit_code == 2
    case_of(RESULT).to_netcdf("case.nc")
    assert json.loads(run("--json").stdout)["kind"] == "case"
    RESULT.to_netcdf("result.nc")
    assert run().exit_code == 0
    changed(RESULT, **pressures(A=5000)).to_netcdf("result.nc")
    outcome = run()
    assert outcome.exit_code == 1
    assert "pipe 'main'" in outcome.stdout
    assert json.loads(run("--json").stdout)["ok"] is False


def test_the_command_tells_a_faulty_case_from_an_unreadable_file(tmp_path):
    changed(case_of(RESULT), pipe_to=["[bold]Z"]).to_netcdf(tmp_path / "case.nc")
    outcome = run(tmp_path / "case.nc")
    assert outcome.exit_code == 1
    assert "[bold]Z" in outcome.stdout
    (tmp_path / "text.nc").write_text("not NetCDF")
    assert run(tmp_path / "text.nc").exit_code == 2
