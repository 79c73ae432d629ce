import numpy as np
import pytest
from hand_result import changed, hand_result, without, without_schedule
from study_cases import power_case, run, run_json

import moegf
from moegf.dataset.normalise import case_of

RESULT = hand_result()


def inputs(before, after):
    rows = moegf.diff(before, after).inputs
    return {
        (r.element, r.attribute): (r.before, r.after, r.unit, r.when) for r in rows.itertuples()
    }


def test_nothing_differs_whatever_the_order_the_units_or_a_stated_default():
    other = changed(RESULT, compressor_efficiency=[0.8, 0.8]).isel(junction=slice(None, None, -1))
    other["pipe_length"] = ("pipe", [100.0], {"units": "km"})
    found = moegf.diff(RESULT, other)
    assert found.inputs.empty and not found.notes
    assert not found.totals["change"].round(9).any() and not found.pressures["change"].any()
    assert "The inputs are the same" in str(found)


def test_changed_inputs_are_in_peoples_units_with_their_times():
    rough = changed(case_of(RESULT), pipe_friction=None)
    other = changed(
        rough,
        pipe_diameter=[1.2],
        supply_flow_max=[[101], [50]],
        demand_flow=[[90], [90]],
        generator_junction=["E", ""],
    ).isel(load=[1])
    assert inputs(rough, other) == {  # and not the friction, which only follows the diameter
        ("main", "diameter"): (1000, 1200, "mm", ""),
        ("field", "flow_max"): pytest.approx(
            (436.32, 216, "TJ/d", "Fri 9 Aug, 07:00 to Fri 9 Aug, 09:00")
        ),
        ("homes", "flow"): pytest.approx((4.32 * (89.1 + 2 * 85.1) / 3, 388.8, "TJ/d", "mean")),
        ("turbine", "junction"): ("F", "E", "", ""),
        ("town", ""): ("present", "absent", "", ""),
    }


def test_a_series_of_the_whole_system():
    found = inputs(RESULT, RESULT.assign(reserve_requirement=("time", [0.0, 30])))
    assert found["", "reserve_requirement"][:3] == (0, 30, "MW")


def test_what_a_law_makes_of_a_solve_is_no_input():
    lawful = changed(RESULT, pipe_roughness=[1e-5]).assign(friction_law="colebrook")
    assert inputs(lawful, changed(lawful, pipe_friction=[0.01])) == {}
    assert list(inputs(RESULT, changed(RESULT, pipe_friction=[0.01]))) == [("main", "friction")]


def test_a_new_heating_value_is_one_change():
    assert list(inputs(RESULT, RESULT.assign(gas_heating_value=40.0))) == [
        ("", "gas_heating_value")
    ]


@pytest.fixture(scope="module")
def solved():
    return moegf.solve(power_case([50, 90])), moegf.solve(power_case([50, 130]))


def test_effects_by_hand(solved):
    found = moegf.diff(*solved)
    change = found.totals["change"]
    assert change["Cost", "in all"] == pytest.approx(10 * 10 + 30 * 50, abs=0.01)
    assert change["Generation", "oil"] == pytest.approx(30, abs=1e-3)
    assert found.dispatch["change"].to_dict() == pytest.approx({"oil": 30, "coal": 10}, abs=1e-3)
    assert list(found.dispatch.index) == ["oil", "coal"]
    price = found.power_prices.loc["b"]
    assert (price["change"], price["time"].hour) == (pytest.approx(40, abs=1e-3), 1)
    mean = (50 * 10 + 130 * 50) / 180 - 10
    assert change["Mean price", "power, weighted by demand"] == pytest.approx(mean, abs=1e-3)


def test_pressures_and_linepack():
    pressure = RESULT["junction_pressure"].values.copy()
    pressure[1, 2] -= 3e5
    other = changed(RESULT, junction_pressure=pressure, pipe_linepack=RESULT["pipe_linepack"] + 2e4)
    found = moegf.diff(RESULT, other)
    first = found.pressures.iloc[0]
    assert (first.name, first["change"], first["time"].hour) == ("C", pytest.approx(-3), 9)
    assert found.totals["change"]["Linepack", "at the end"] == pytest.approx(1)


def test_steps_of_other_lengths_are_compared_over_their_common_time():
    halves = power_case([50, 50, 90, 70, 10, 10])
    halves["time"] = halves["time"].values[0] + np.arange(6) * np.timedelta64(30, "m")
    found = inputs(power_case([50, 90]), halves)
    assert found["town", "p"] == (90, 70, "MW", "Mon 1 Jul, 01:30 to Mon 1 Jul, 02:00")
    assert found["", "hours"][:2] == (2, 3)


def test_other_days_are_compared_hour_by_hour():
    later = power_case([50, 95])
    later["time"] = later["time"] + np.timedelta64(7, "D")
    assert inputs(power_case([50, 90]), later)["town", "p"][:2] == (90, 95)
    assert "hour by hour" in moegf.diff(power_case([50, 90]), later).notes[0]


def test_what_cannot_be_compared_is_said():
    assert "B is infeasible" in str(moegf.diff(RESULT, without_schedule(RESULT)))
    euros = moegf.diff(RESULT, RESULT.assign_attrs(currency="EUR"))
    assert "currencies differ" in euros.notes[0] and "Cost" not in euros.totals.index
    assert (
        "within the solves' gaps" in moegf.diff(RESULT, RESULT.assign(objective=125_002.0)).notes[0]
    )
    fewer = moegf.diff(RESULT, without(RESULT, "storage"))
    assert fewer.totals.loc[("Gas supplied", "cavern"), "after"] == 0


def test_the_command(solved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(solved[0], "a.nc")
    moegf.save(solved[1].assign_attrs(title="[red]x\x1b[2J"), "b.nc")
    printed = run("diff", "a.nc", "b.nc").stdout
    assert "+1,600" in printed and "[red]x" in printed and "\x1b" not in printed
    code, told = run_json("diff", "a.nc", "b.nc")
    assert (code, told["inputs"][0]["after"], told["dispatch"][0]["name"]) == (0, 130, "Peaker")
    assert run("diff", "a.nc", "b.nc", "-o", "b.nc").exit_code == 2
    assert "c.nc: no such file" in run("diff", "a.nc", "c.nc").stderr


def test_many_like_changes_share_a_row():
    case = case_of(RESULT)
    other = changed(
        case, junction_pressure_min=case["junction_pressure_min"] * 1.1, junction_height=[5.0] * 6
    )
    rows = moegf.diff(case, other).blocks()[1].rows
    assert [row[:4] for row in rows] == [
        ["6 junctions", "pressure_min", "", "times 1.1"],
        ["6 junctions", "height", "0", "5"],
    ]
