"""Changes to a case that has a first state, series and daily limits."""

import math

import numpy as np
import pytest
from table_cases import write_tables

import moegf
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.view import View
from moegf.errors import InputError

ZRT = 0.9 * 500 * 300


def held(bar, km=50, mm=500):
    return bar * 1e5 * math.pi / 4 * (mm / 1e3) ** 2 * km * 1e3 / ZRT


PACKED = {
    "settings": "setting,value\ngas_constant,500\ngas_temperature,300\n"
    f"linepack_final_min [kg],{held(60)!r}\n",
    "junction": "id,pressure_min [bar],pressure_max [bar]\nA,30,70\nB,30,70\nC,30,70\n",
    "pipe": "id,from,to,length [km],diameter [mm],compressibility,linepack_initial [kg]\n"
    f"P,A,B,50,500,0.9,{held(60)!r}\nQ,B,C,50,500,0.9,{held(60)!r}\n",
    "supply": "id,junction,flow_max [kg/s]\nS,A,50\n",
    "demand": "id,junction,flow [kg/s],profile\nD,B,10,day\n",
    "profiles": "time,day\n2025-01-01 06:00,1.5\n2025-01-01 12:00,0.5\n",
}
NEW = {"length [km]": 20, "diameter [mm]": 300, "compressibility": 0.9}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_tables(tmp_path_factory.mktemp("packed"), PACKED)


@pytest.fixture(scope="module")
def stored(folder):
    return moegf.convert(folder)


@pytest.mark.parametrize("over", ["folder", "stored"])
@pytest.mark.parametrize(
    ("change", "expected", "words"),
    [
        ({"pipe": [{"id": "P", "diameter [mm]": 700}]}, [held(60, mm=700), held(60)], "Changed"),
        ({"pipe": [{"id": "Q", "compressibility": 1}]}, [held(60), 0.9 * held(60)], "Changed"),
        ({"pipe": [{"id": "Q", "remove": "yes"}]}, [held(60)], "Removed"),
        (
            {"pipe": [{"id": "R", "from": "A", "to": "C"} | NEW]},
            [held(60), held(60), held(60, 20, 300)],
            "New",
        ),
        (
            {
                "junction": [{"id": "E", "pressure_min [bar]": 30, "pressure_max [bar]": 50}],
                "pipe": [{"id": "Q", "to": "E"}],
            },
            [held(60), held(2 / 3 * (110 - 3000 / 110))],
            "rerouted",
        ),
    ],
)
def test_pipes_keep_their_first_pressures(request, over, change, expected, words):
    case = moegf.convert(request.getfixturevalue(over), change)
    np.testing.assert_allclose(case["pipe_linepack_initial"], expected, rtol=1e-5)
    assert case["linepack_final_min"] == pytest.approx(sum(expected) / 2, rel=1e-5)
    assert any(words in line and "pressure" in line for line in assumptions_of(case))


def test_a_linepack_given_with_the_change_stands(stored):
    change = {"pipe": [{"id": "P", "diameter [mm]": 900, "linepack_initial [kg]": held(60)}]}
    case = moegf.convert(stored, change)
    assert case["pipe_linepack_initial"].values.tolist() == [held(60)] * 2
    assert "outside the junctions' limits, such as 18.5 bar" in assumptions_of(case)[-1]


def test_a_state_for_only_some_pipes_is_refused(tmp_path):
    pipe = PACKED["pipe"].rpartition(",")[0] + ",\n"
    with pytest.raises(InputError, match=r"pipe 'Q'.*all pipes or none"):
        moegf.convert(write_tables(tmp_path, PACKED | {"pipe": pipe}))


def test_a_file_beside_an_exported_workbook_amends_it(stored, tmp_path):
    moegf.export(stored, "xlsx", tmp_path / "case.xlsx")
    changes = {"wider": "pipe,diameter [mm]\nP,700\n", "flat": "demand,flow [kg/s]\nD,7\n"}
    write_tables(tmp_path, changes)
    case = moegf.convert(*(tmp_path / name for name in ("case.xlsx", "wider.csv", "flat.csv")))
    np.testing.assert_allclose(case["pipe_linepack_initial"], [held(60, mm=700), held(60)])
    assert (case["demand_flow"] == 7).all()


def test_a_new_constant_says_what_becomes_of_the_shape(folder, stored):
    change = {"demand": [{"id": "D", "flow [kg/s]": 20}]}
    shaped, flat = moegf.convert(folder, change), moegf.convert(stored, change)
    assert shaped["demand_flow"][:, 0].values.tolist() == [30, 10]
    assert "multiplied by its profile (demand 'D')" in shaped.attrs["assumptions"]
    assert (flat["demand_flow"] == 20).all()
    assert "loses its shape (demand 'D')" in assumptions_of(flat)[-1]


@pytest.mark.parametrize("over", ["folder", "stored"])
def test_a_removed_element_takes_its_series_with_it(request, over):
    case = moegf.convert(request.getfixturevalue(over), {"demand": [{"id": "D", "remove": 1}]})
    assert "demand" not in case.sizes


def test_faults_in_a_changed_bundled_case_cite_the_users_file(tmp_path):
    changes = {"limits": "junction,pressure_max [bar]\n*,2\n", "gone": "bus,remove\n1,1\n"}
    write_tables(tmp_path, changes)
    for name in changes:
        with pytest.raises(InputError) as refusal:
            moegf.convert("paper-a", tmp_path / f"{name}.csv")
        assert {fault.file for fault in refusal.value.faults} == {str(tmp_path / f"{name}.csv")}


@pytest.mark.parametrize(
    ("start", "step", "steps_by_day"),
    [
        ("2025-04-05T06:00", "1h", [25, 24]),
        ("2025-10-04T06:00", "30min", [46, 48]),
        ("2025-04-05T06:00", "6h", [4, 5]),
        ("2025-10-04T06:00", "24h", [1, 1]),
        ("2025-07-01T06:00", "7h", [4, 3]),
    ],
)
def test_gas_days_follow_the_clock(start, step, steps_by_day):
    tables = {"junction": [{"id": "A", "pressure_min [bar]": 1, "pressure_max [bar]": 2}]}
    case = moegf.convert(
        tables, timezone="Australia/Melbourne", start=start, length="2d", step=step
    )
    assert np.bincount(View(case)["gas_day"].astype(int)).tolist() == steps_by_day


def rationed(start="2025-04-05T06:00"):
    supplies = {"id": ["cheap", "dear"], "junction": "A", "flow_max [TJ/d]": 200}
    tables = {
        "junction": [{"id": "A", "pressure_min [bar]": 30, "pressure_max [bar]": 70}],
        "demand": [{"id": "D", "junction": "A", "flow [TJ/d]": 60}],
        "supply": supplies | {"daily_max [TJ]": [50, None], "cost [$/GJ]": [5, 20]},
    }
    day = {"timezone": "Australia/Melbourne", "start": start, "length": "1d"}
    return moegf.convert(tables, step="1h", **day)


def test_a_daily_limit_holds_through_a_day_of_25_hours():
    result = moegf.solve(rationed(), bound="off", prices=False)
    assert result["objective"] == pytest.approx(50e3 * 5 + 12.5e3 * 20, rel=1e-5)


def test_a_stored_case_without_a_rule_keeps_its_gas_days_of_24_hours():
    case = rationed().drop_vars("gas_day_rule")
    result = moegf.solve(case, bound="off", prices=False)
    assert result["objective"] == pytest.approx(52.5e3 * 5 + 10e3 * 20, rel=1e-5)
    assert moegf.check(result) and not moegf.check(result.assign(gas_day_rule="clock"))
    again = moegf.convert(case)
    assert View(again)["gas_day"][-1] == 1 and "keep their 24 hours" in again.attrs["assumptions"]
    assert not View(moegf.convert(case, {"settings": {"gas_day_rule": "clock"}}))["gas_day"].any()


@pytest.mark.parametrize(
    ("start", "steps_by_day"), [("2025-04-04T06:00", [24, 25]), ("2025-04-05T06:00", [25, 24])]
)
def test_gas_days_still_follow_the_clock_in_a_lengthened_case(start, steps_by_day):
    case = moegf.convert(rationed(start), length="2d")
    assert np.bincount(View(case)["gas_day"].astype(int)).tolist() == steps_by_day


def test_stated_gas_days_survive_a_second_conversion_and_an_export(stored, tmp_path):
    days = {"time": ["2025-01-01 06:00", "2025-01-01 12:00"], "gas_day": [3, 4]}
    moegf.export(moegf.convert(moegf.convert(stored, {"time": days})), "tables", tmp_path / "out")
    assert moegf.convert(tmp_path / "out")["gas_day"].values.tolist() == [3, 4]
