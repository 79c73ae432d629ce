import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from study_cases import gas_case, power_case, run, run_json, started, wait_for

import moegf
from moegf.cases.generator import generate
from moegf.dataset.view import View
from moegf.solvers.core.clock import Clock
from moegf.studies.rolling import roll
from moegf.studies.rolling.plan import Window, plan_windows

BATTERY = {
    "battery_bus": ["b"],
    "battery_charge_max": [20.0],
    "battery_discharge_max": [20.0],
    "battery_energy_max": [100.0],
}
CAVERN = {
    "storage_junction": ["j"],
    "storage_injection_max": [0.0],
    "storage_withdrawal_max": [10.0],
    "storage_level_max": [1e6],
    "storage_level_initial": [8 * 3600.0],
    "storage_level_final_min": [0.0],
}


def rolled(case, window, overlap=None, **options):
    result = moegf.solve(case, window=window, overlap=overlap, **options)
    assert result.attrs["status"] == "feasible", result.attrs["explanation"]
    assert moegf.check(result).ok
    return result


def near(values):
    return pytest.approx(np.array(values), abs=2e-3)


@pytest.fixture
def solves(monkeypatch):
    """The case and options of each window's solve."""
    calls, solve = [], roll.solve

    def recording(case, **options):
        calls.append((case, options))
        return solve(case, **options)

    monkeypatch.setattr(roll, "solve", recording)
    return calls


def test_the_window_includes_the_overlap():
    windows = plan_windows(View(power_case([1] * 11)), 6, 2)
    assert windows == [Window(0, 4, 6), Window(4, 8, 10), Window(8, 11, 11)]


def test_windows_take_whole_steps_of_any_length():
    case = power_case([1] * 5).assign(step_length=("time", [0.5, 0.5, 3, 1, 1]))
    assert [w.keep for w in plan_windows(View(case), 1, 0)] == [2, 3, 4, 5]


def test_ramps_hold_across_seams():
    case = power_case([100] * 6, generator_ramp_up=[15, np.inf], generator_p_initial=[0, np.nan])
    assert rolled(case, "2h").generator_p[:, 0].values == near([15, 30, 45, 60, 75, 90])


def test_each_step_has_its_own_price():
    assert rolled(power_case([50, 150, 150, 50]), "2h", "1h").bus_price[:, 0].values == near(
        [10, 50, 50, 10]
    )


def test_no_ramp_leads_out_of_an_outage_that_ends_at_a_seam():
    service = [[1, 1], [0, 1], [1, 1], [1, 1]]
    case = power_case([100] * 4, generator_ramp_up=[15, np.inf], generator_in_service=service)
    assert rolled(case, "2h").generator_p[:, 0].values == near([100, 0, 100, 100])


def test_a_window_left_in_a_dead_end_is_solved_with_the_one_before():
    case = power_case([100, 100, 100, 100, 10, 10], generator_ramp_down=[50, np.inf])
    assert rolled(case, "2h").generator_p[:, 0].values == near([100, 100, 100, 60, 10, 10])


@pytest.mark.parametrize("taken", [0, 2])
def test_a_daily_quantity_is_spent_once_a_day(taken):
    limits = {"supply_daily_max": [12 * 3600, np.inf], "supply_daily_taken": [taken * 3600, 0]}
    case = gas_case([5] * 10, gas_day=[0] * 4 + [1] * 6, **limits)
    cheap = rolled(case, "3h", "1h").supply_flow[:, 0].values
    assert [cheap[:4].sum(), cheap[4:].sum()] == near([12 - taken, 12])


def test_a_daily_quantity_is_saved_for_the_evening():
    case = gas_case([5] * 10 + [15] * 2, supply_daily_max=[10 * 3600, np.inf])
    assert rolled(case, "1h").supply_flow[-2:, 0].values == near([5, 5])


def test_an_emission_cap_holds_for_the_whole():
    case = power_case([50, 50, 100, 100], generator_emission_factor=[1.0, 0], emission_cap=150.0)
    result = rolled(case, "2h")
    assert result.generator_p[:, 0].values.reshape(2, 2).sum(axis=1) == near([50, 100])
    assert float(result.objective) == pytest.approx(150 * 10 + 150 * 50, rel=1e-5)


def test_a_store_is_drawn_evenly_down_to_its_end_rule():
    result = rolled(gas_case([5] * 8, **CAVERN), "2h")
    assert result.storage_level[1::2, 0].values / 3600 == near([6, 4, 2, 0])


@pytest.mark.parametrize("shed", [False, True])
def test_an_interim_rule_causes_neither_failure_nor_shedding(shed):
    result = rolled(gas_case([23, 23, 5, 5, 5, 5, 5, 5], **CAVERN), "2h", shed=shed)
    assert View(result)["demand_shed"].max() < 1e-3
    assert result.storage_level[1, 0] <= 2 * 3600 + 1


def test_a_battery_meets_an_end_rule_that_takes_several_windows_to_reach():
    rule = {"battery_energy_initial": [0.0], "battery_energy_final_min": [100.0]}
    service = [[1]] * 6 + [[0]] * 6
    case = power_case([50] * 12, **BATTERY, **rule, battery_in_service=service)
    assert rolled(case, "1h").battery_energy[5:, 0].values == near([100] * 7)


def test_a_battery_without_an_initial_level_ends_where_it_began():
    paid_to_charge = [[10, 50]] * 6 + [[-10, 50]] * 2
    case = power_case([50, 150] * 3 + [50, 50], **BATTERY, generator_cost_1=paid_to_charge)
    result = rolled(case, "4h", "2h")
    assert "battery_energy_initial" not in result
    assert float((result.battery_charge - result.battery_discharge).sum()) == near(0)


@pytest.mark.parametrize("seed", [1, 2])
def test_generated_cases_cost_about_what_they_do_in_one_piece(seed):
    case = generate(seed, buses=4, junctions=4, steps=18, step_hours=2.0, extras=True)
    before = case.copy(deep=True)
    result, whole = rolled(case, "16h", "8h"), moegf.solve(case)
    assert float(result.objective) == pytest.approx(float(whole.objective), rel=0.02)
    assert np.isnan(result.lower_bound)
    assert case.identical(before)


def test_a_linepack_that_the_first_window_chose_is_recorded():
    case = generate(0, buses=3, junctions=3, steps=6, step_hours=4.0)
    result = rolled(case.drop_vars("pipe_linepack_initial", errors="ignore"), "16h", "8h")
    assert "the first window chose it" in result.attrs["assumptions"]
    assert result.pipe_linepack[-1].sum() >= (1 - 5e-5) * result.pipe_linepack_initial.sum()


def test_gas_properties_are_those_of_the_whole_horizon_or_of_the_operating_point():
    case = generate(1, buses=3, junctions=3, steps=6, step_hours=4.0)
    case = case.drop_vars("pipe_compressibility", errors="ignore")
    rising = np.linspace(1, 1.1, 6)[:, None] * View(case)["junction_pressure_max"]
    case["junction_pressure_max"] = ("time", "junction"), rising
    assert rolled(case, "16h", "8h").pipe_compressibility.dims == ("pipe",)
    following = rolled(case.assign(compressibility_law="paper"), "16h", "8h")
    assert following.pipe_compressibility.dims == ("time", "pipe")


def test_one_window_is_a_plain_solve_with_its_bound():
    assert float(rolled(power_case([50, 50]), "1d").lower_bound) == pytest.approx(1000, rel=1e-3)


def test_each_window_starts_from_the_last_and_is_no_longer(solves):
    rolled(power_case([10, 20, 30, 40, 50, 60, 70, 80]), "4h", "2h")
    assert [case.sizes["time"] for case, _ in solves] == [4, 4, 4]
    assert solves[1][1]["start"].generator_p[:, 0].values == near([30, 40, 40, 40])


def test_infeasible_is_claimed_only_where_it_is_proved():
    early = moegf.solve(power_case([250] + [50] * 11), window="2h")
    assert early.attrs["status"] == "infeasible"
    late = moegf.solve(power_case([50] * 11 + [250]), window="2h")
    assert late.attrs["status"] == "not_converged"
    assert "from 2024-07-01 10:00 to 2024-07-01 12:00" in late.attrs["explanation"]
    assert float(late.bus_shortfall[-1, 0]) == pytest.approx(50, abs=0.1)
    assert late.generator_p[:10].notnull().all()
    assert late.generator_p[10:].isnull().all()
    assert not moegf.check(late).ok


def interrupted_in_window_3(case, folder):
    pressed = []

    def press(iteration):
        if "window 3" in iteration.phase and not pressed:
            pressed.append(True)
            os.kill(os.getpid(), signal.SIGINT)

    result = moegf.solve(case, window="2h", checkpoint=folder, progress=press)
    assert result.attrs["status"] == "interrupted"
    return result


def test_ctrl_c_keeps_the_finished_windows_and_only_the_same_run_resumes(tmp_path, solves):
    case = power_case([50] * 8)
    partial = interrupted_in_window_3(case, tmp_path / "windows")
    assert partial.generator_p[:, 0].notnull().values.tolist() == [True] * 4 + [False] * 4
    moegf.save(partial, tmp_path / "partial.nc")
    assert run("info", tmp_path / "partial.nc").exit_code == 0
    page = ["-o", tmp_path / "page.html", "--no-validate"]
    assert run("report", tmp_path / "partial.nc", *page).exit_code == 0
    for changed, count in ((power_case([60] * 8), 4), (case, 2)):
        solves.clear()
        rolled(changed, "2h", checkpoint=tmp_path / "windows")
        assert len(solves) == count


def test_the_time_limit_counts_for_the_whole_run(monkeypatch, solves):
    monkeypatch.setattr(Clock, "remaining", property(lambda _: 0 if len(solves) > 2 else 50.0))
    result = moegf.solve(power_case([50] * 8), window="2h", time_limit=250)
    assert [options["time_limit"] for _, options in solves] == [50] * 3
    assert result.attrs["status"] == "time_limit"
    assert "schedule up to 2024-07-01 04:00" in result.attrs["explanation"]


def test_a_damaged_window_is_solved_again(tmp_path, solves):
    rolled(power_case([50] * 8), "2h", checkpoint=tmp_path)
    (second,) = tmp_path.glob("*-2.npz")
    second.write_bytes(second.read_bytes()[:100])
    rolled(power_case([50] * 8), "2h", checkpoint=tmp_path)
    assert len(solves) == 4 + 3


def test_a_killed_run_resumes_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = generate(2, buses=3, junctions=3, steps=18, step_hours=4.0)
    moegf.save(case, "case.nc")
    command = ("solve", "--window", "24h", "--overlap", "12h")
    with started(*command) as process:
        wait_for(lambda: list(Path().glob("result.nc.windows/*.npz")))
        process.kill()
    assert not Path("result.nc").exists()
    code, told = run_json(*command)
    assert code == 0
    assert "Resumed at" in told["explanation"]
    assert told["objective"] == pytest.approx(float(rolled(case, "24h", "12h").objective), rel=1e-9)
    assert json.loads(run("check", "--json").stdout)["ok"]
    assert sorted(path.name for path in Path().iterdir()) == ["case.nc", "result.nc"]
