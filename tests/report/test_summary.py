import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from hand_result import LINEPACK, OBJECTIVE, changed, hand_result, without_schedule

from moegf.cli import main
from moegf.dataset.normalise import case_of
from moegf.report.summary import summarise

RESULT = hand_result()
TJ = 50 / 1e6  # of a kilogram


def info(data, tmp_path, *flags):
    data.to_netcdf(tmp_path / "file.nc")
    outcome = CliRunner().invoke(main, ["info", str(tmp_path / "file.nc"), *flags])
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def test_totals_weigh_each_step_by_its_length():
    found = summarise(RESULT).to_dict()
    assert found["generation_mwh"] == {"gas": 100 + 2 * 125, "coal": 3 * 50}
    assert found["losses_mwh"] == pytest.approx(3 * 2.4)
    assert found["gas_sources_tj"]["field"] == pytest.approx(3600 * (101 + 2 * 100) * TJ)
    assert found["gas_uses_tj"]["power generation"] == pytest.approx(350 / 0.5 * 3600 / 1e6)
    assert found["linepack_tj"]["min"] == pytest.approx((LINEPACK - 7200) * TJ)
    assert found["load_shed_mwh"] == {"city": 9}
    assert found["demand_shed_tj"] == pytest.approx({"homes": 3 * 3600 * TJ})
    assert found["gap"] == pytest.approx(3.17 / OBJECTIVE)


def test_gas_supplied_less_gas_used_is_the_gain_in_linepack():
    schedule = summarise(RESULT).schedule
    gain = sum(schedule.gas_sources_tj.values()) - sum(schedule.gas_uses_tj.values())
    assert gain == pytest.approx(7200 * TJ)


def test_binding_limits_are_those_reached_but_not_idle_equipment():
    assert [(b.limit, b.element, b.steps) for b in summarise(RESULT).schedule.binding] == [
        ("junction_pressure_min", "F", [0, 1]),
        ("supply_flow_max", "field", [0]),
        ("dcline_p_max", "link", [0, 1]),
        ("storage_level_final_min", "cavern", [1]),
        ("generator_p_max", "coal", [0, 1]),
    ]


def test_a_fixed_output_is_not_a_binding_limit():
    binding = summarise(changed(RESULT, generator_p_min=[0, 50])).schedule.binding
    assert "coal" not in [b.element for b in binding]


def test_info_on_a_result(tmp_path):
    printed = info(RESULT, tmp_path)
    for words in ("feasible", "125,003 AUD", "gap 0.0025 %", "coal 150", "pressure floor: F"):
        assert words in printed
    content = json.loads(info(RESULT, tmp_path, "--json"))
    assert (content["status"], content["objective"]) == ("feasible", OBJECTIVE)
    assert content["solve_seconds"] is None


def test_info_on_a_case_shows_local_time_and_assumptions_as_text(tmp_path):
    case = case_of(RESULT).assign_attrs(
        timezone="Australia/Melbourne", title="[red]x\x1b[2J", assumptions="[/b] is 5 bar"
    )
    printed = info(case, tmp_path)
    for words in ("9 August 2019, 16:00", "6 junctions", "peak 162 MW", "[red]x", "[/b] is 5 bar"):
        assert words in printed
    assert "\x1b" not in printed
    assert "Status" not in printed


def test_info_on_a_result_without_a_schedule_gives_the_reason_and_no_figures(tmp_path):
    printed = info(without_schedule(RESULT), tmp_path)
    assert "infeasible" in printed
    assert "5 TJ short" in printed
    assert "Generation" not in printed
    assert "nan" not in printed


def test_a_unit_without_a_fuel_is_gas_only_if_it_burns_network_gas():
    schedule = summarise(changed(RESULT, generator_fuel=None)).schedule
    assert list(schedule.generation_mwh) == ["gas", "other"]


def test_a_hole_in_the_schedule_makes_its_total_unknown(tmp_path):
    holed = changed(RESULT, generator_p=[[np.nan, 50], [125, 50]])
    assert "gas unknown" in info(holed, tmp_path)


def test_the_summary_imports_no_plotting_or_model_code():
    heavy = "{'plotly', 'pandapipes', 'pyomo', 'moegf.model'}"
    code = f"import sys, moegf.report.summary; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_starts_and_a_reserve_that_is_not_held_are_told():
    data = changed(
        RESULT,
        generator_committable=[1, 0],
        generator_hours_initial=[-3, np.nan],
        generator_p_initial=None,
        generator_on=[[1, 1], [1, 1]],
        generator_uplift=[150, 0],
    ).assign(reserve_requirement=("time", [20.0, 30]), reserve_shortfall=("time", [0.0, 4]))
    rows = dict(summarise(data).rows())
    assert rows["Commitment"] == "1 start of 1 unit; uplift 150.00 AUD"
    assert rows["Reserve"] == "up to 30 MW required; short by up to 4 MW"
    assert not {"Commitment", "Reserve"} & dict(summarise(RESULT).rows()).keys()
