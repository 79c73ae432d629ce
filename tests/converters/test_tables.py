"""Tables as a whole case and as additions. The gas has 50 MJ/kg, so 4.32 TJ/d is 1 kg/s."""

import numpy as np
import pytest
from table_cases import TOWN, assert_same_case, town, write_tables

import moegf
from moegf.dataset.assumptions import assumptions_of
from moegf.errors import InputError


def amended(tmp_path, **tables):
    return moegf.convert(town(tmp_path), write_tables(tmp_path / "more", tables))


def test_a_whole_case_has_the_values_worked_out_by_hand(tmp_path):
    case = moegf.convert(town(tmp_path))
    expected = {
        "junction_pressure_min": [5_151_325, 3_101_325],
        "junction_pressure_max": [7e6, 7e6],
        "pipe_length": [80_500],
        "pipe_diameter": [1.2005],
        "supply_flow_max": [100],
        "supply_cost": [0.4],
        "demand_flow": [10],
        "generator_efficiency": [0.4],
        "load_p": [[100.5], [120], [90], [70]],
        "step_length": [1, 1, 1, 1],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(case[name], values, err_msg=name)
    assert case["time"][0] == np.datetime64("2019-08-19T12:00")
    assert case.attrs["title"] == "Town"
    assert assumptions_of(case) == []


@pytest.mark.parametrize("key", ["id\nG", "id\ngen/0", "origin\ngen/0", "generator\nG"])
def test_an_addition_finds_its_element(tmp_path, key):
    header, cell = key.split("\n")
    case = amended(tmp_path, costs=f"{header},cost_1 [$/kWh],ramp_up [MW/min]\n{cell},0.05,2\n")
    assert case["generator"].values.tolist() == ["G"]
    assert case["generator_cost_1"].item() == pytest.approx(50)
    assert case["generator_ramp_up"].item() == pytest.approx(120)
    assert case["generator_p_max"].item() == 300


def test_a_name_stands_for_an_id_unless_two_share_it(tmp_path):
    case = amended(tmp_path, generator="id,junction\nG,KÖLN PLANT\n")
    assert case["generator_junction"].item() == "A"
    twins = TOWN["junction"].replace("Köln plant", "Town gate")
    folder = town(tmp_path, "twins", junction=twins, demand="id,junction,flow\nD,Town gate,1\n")
    with pytest.raises(InputError, match=r"more than one junction.*'A', 'B'"):
        moegf.convert(folder)


def test_a_star_row_sets_all_but_those_with_their_own(tmp_path):
    case = amended(tmp_path, limits="junction,pressure_max [bar]\nB,65\n*,80\n")
    np.testing.assert_allclose(case["junction_pressure_max"], [80e5, 65e5])


def test_none_clears_a_reference(tmp_path):
    assert amended(tmp_path, generator="id,junction\nG,none\n")["generator_junction"].item() == ""


def test_a_later_constant_replaces_a_series(tmp_path):
    case = amended(tmp_path, load="id,p [kW]\nC,5000\n")
    assert (case["load_p"] == 5).all()


def test_tables_amend_a_stored_case_and_keep_its_unknown_variables(tmp_path):
    stored = moegf.convert(town(tmp_path)).assign(pipe_age=("pipe", [40]))
    more = write_tables(tmp_path / "more", {"supply": "id,cost [$/GJ]\nS,10\n"})
    with pytest.warns(match="pipe_age"):
        case = moegf.convert(stored, more / "supply.csv")
    assert case["supply_cost"].item() == pytest.approx(0.5)
    assert case["pipe_age"].item() == 40
    assert_same_case(case.drop_vars("supply_cost"), stored.drop_vars("supply_cost"))


def test_a_profile_scales_its_followers_and_a_later_one_replaces_it(tmp_path):
    demand = "id,junction,flow [kg/s],profile\nD,B,10,cold\nE,B,4,Cold\nF,B,1,\n"
    profiles = "time,cold [%]\n2019-08-19 22:00,150\n2019-08-20 00:00,50\n"
    folder = town(tmp_path, demand=demand, profiles=profiles)
    np.testing.assert_allclose(moegf.convert(folder)["demand_flow"][1:3], [[15, 6, 1], [5, 2, 1]])
    later = write_tables(tmp_path / "later", {"profiles": profiles.replace("150", "200")})
    np.testing.assert_allclose(moegf.convert(folder, later)["demand_flow"][0], [20, 8, 1])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("any", "time,load_p:C [GW]\n2019-08-19 23:00,0.24\n2019-08-20 00:00,0.18\n"),
        ("any", "time,load_p:* [factor]\n2019-08-19 23:00,2\n2019-08-20 00:00,2\n"),
        ("loads", "time,id,p [MW]\n2019-08-20 00:00,C,180\n2019-08-19 23:00,C,240\n"),
        ("load_p", "end,C [MW]\n2019-08-20 00:00,240\n2019-08-20 01:00,180\n"),
        ("load_p", "hour,C [MW]\n0,\n1,240\n2,180\n"),
        ("load_p", "step,C [MW]\n1,\n2,240\n3,180\n"),
        ("load_p", "time,C [MW]\n23:00,240\n00:00,180\n"),
        ("load_p", "time [UTC],C [MW]\n2019-08-19 13:00,240\n2019-08-19 14:00,180\n"),
    ],
)
def test_each_layout_of_a_series_lies_over_the_earlier_one(tmp_path, name, text):
    case = amended(tmp_path, **{name: text})
    np.testing.assert_allclose(case["load_p"][:, 0], [100.5, 240, 180, 70])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"pipe": "id,lenght [km]\nP,1\n"}, "unknown column 'lenght .km.'.*Did you mean 'length'"),
        ({"pipe": "id,length_km\nP,1\n"}, r"Did you mean 'length \[km\]'"),
        ({"pipe": "id,length [kg]\nP,1\n"}, "pipe_length.*'kg' does not convert"),
        ({"pipe": "id,length [km]\nP,far\n"}, "pipe.csv, row 2: pipe 'P': pipe_length = 'far'"),
        ({"pipe": "id,length [km]\nPP,1\n"}, "pipe 'PP': no such pipe"),
        ({"pipe": "id,length [km],Length [m]\nP,1,2\n"}, "give the same"),
        ({"pipe": "id,length [km]\nP,1,5\n"}, "row 2: has 3 cells under 2 headers"),
        ({"pipe": 'id,name\nP,"open\nQ,x\n'}, "quote is never closed"),
        ({"pipe": ""}, "pipe.csv: is empty"),
        ({"junction": "id,pressure_min,pressure_max\nBB,1,2\n"}, "'BB': no such junction"),
        ({"supply": "id,flow_max [m3/h]\nS,1\n"}, "say Sm3"),
        ({"supply": "id,cost [EUR/GJ],cost_2 [USD s2/(kg2 h)]\nS,1,1\n"}, "one currency"),
        ({"settings": "setting,value\ntimezon,UTC\n"}, "Did you mean 'timezone'"),
        ({"settings": "setting,value\ntimezone,Mars\n"}, "'Mars': is not a time zone"),
        ({"demand": "id,profile\nD,cold\n"}, "no table gives the profile 'cold'"),
        ({"load_p": "time,X [MW]\n2019-08-19 22:00,1\n"}, "load 'X': no such load"),
        ({"supply_cost": "time,S [$/GJ]\n2020-01-01,1\n"}, "no value within the horizon"),
        ({"mystery": "id,flow_max\nX,1\n"}, "cannot tell which component"),
    ],
)
def test_a_slip_is_refused_with_its_cause(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        amended(tmp_path, **tables)


def test_faults_of_the_tables_and_of_the_case_come_together(tmp_path):
    pipe = "id,from,to,length [km],diameter [mm]\nP,A,B,0,500\nP,A,B,1,500\nQ,A,Z,1,wide\n"
    with pytest.raises(InputError) as refusal:
        moegf.convert(town(tmp_path, pipe=pipe, demand="id,junction,flow\nD,B,\n"))
    found = {(fault.element, fault.attribute) for fault in refusal.value.faults}
    assert found == {
        ("pipe 'P'", ""),
        ("pipe 'P'", "pipe_length"),
        ("pipe 'Q'", "pipe_to"),
        ("pipe 'Q'", "pipe_diameter"),
        ("demand 'D'", "demand_flow"),
    }
    assert all(".csv" in fault.file and fault.remedy for fault in refusal.value.faults)


def test_a_missing_unit_is_listed_as_an_assumption(tmp_path):
    case = amended(tmp_path, pipe="id,length\nP,900\n")
    assert assumptions_of(case) == ["pipe_length has no unit in 'pipe' and is read in m."]
