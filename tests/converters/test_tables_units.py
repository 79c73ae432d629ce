"""Units wherever people put them, what stands in for an attribute, and values that cannot be.

The gas has 50 MJ/kg, so 4.32 TJ/d is 1 kg/s.
"""

import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from table_cases import TOWN, assert_same_case, town, write_tables

import moegf
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.checks import find_faults
from moegf.errors import DataWarning, InputError


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    bus = "id,voltage [kV]\nN,220\nM,220\n"
    return moegf.convert(town(tmp_path_factory.mktemp("base"), bus=bus))


@pytest.fixture
def amend(base, tmp_path):
    return lambda **tables: moegf.convert(base, write_tables(tmp_path / "more", tables))


@pytest.mark.parametrize(
    ("table", "text", "name", "expected"),
    [
        ("pipe", "id,length,diameter\n,km,mm\nP,70,500", "pipe_diameter", 0.5),
        ("pipe", "id,from,length\nunit,-,[km]\nP,A,70", "pipe_length", 70e3),
        ("pipe", "length,diameter [m],id\nkm,-\n70,0.5,P", "pipe_length", 70e3),
        ("demand", "id,flow\n-,1000 Sm3/h\nD,9", "demand_flow", 2),
        ("load_p", "time,C\nUTC,kW\n2019-08-19 12:00,5000\n2019-08-19 15:00,5000", "load_p", 5),
        ("pipe", "id,length\nP,70 km", "pipe_length", 70e3),
        ("pipe", "id;length [km]\nP;1,5mi", "pipe_length", 2414.016),
        ("supply", "id,cost\nS,$8.5/GJ", "supply_cost", 0.425),
        ("settings", "setting,value\ngas_temperature,15 °C", "gas_temperature", 288.15),
        ("generator", "id,heat_rate [GJ/MWh]\nG,10", "generator_efficiency", 0.36),
        ("generator", "id,Heat Rate (Btu/kWh)\nG,6824.28", "generator_efficiency", 0.5),
        ("generator", "id,heat_rate [kg/MWh]\nG,240", "generator_efficiency", 0.3),
        ("generator", "id,efficiency [GJ/MWh]\nG,10", "generator_efficiency", 0.36),
        ("generator", "id,efficiency [MWh/GJ]\nG,0.1", "generator_efficiency", 0.36),
        ("branch", "id,x [ohm]\nL,48.4", "branch_x", 0.1),  # 220 kV² / 100 MVA = 484 ohm
        ("branch", "id,from,to,r,x\nK,M,N,0,4.84 Ω\nL,,,,0.01", "branch_x", 0.01),
        ("branch", "id,b [µS]\nL,100", "branch_b", 0.0484),
        ("pipe", "id,diameter [m]\nP,500", "pipe_diameter", 500),
    ],
)
def test_a_value_is_read_in_the_unit_that_is_stated(amend, table, text, name, expected):
    np.testing.assert_allclose(amend(**{table: text})[name], expected, rtol=1e-6)


def test_a_day_of_24_mmscf_at_3_dollars_an_mscf_costs_3000_an_hour():
    case = moegf.convert(
        {
            "junction": [{"id": "hub", "pressure_min": "300 psig", "pressure_max": "900 psig"}],
            "demand": [{"id": "town", "junction": "hub", "flow [MMscf/d]": 24}],
            "supply": [{"id": "well", "junction": "hub", "flow_max": "inf", "cost [$/Mscf]": 3}],
        }
    )
    assert 3600 * case["demand_flow"].item() * case["supply_cost"].item() == pytest.approx(3000)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("settings", "setting,value\ngas_temperature,15", "row 2.*15 K.*probably in degC"),
        ("settings", "setting,value\ngas_heating_value,1030", "probably in Btu/scf"),
        ("pipe", "id,diameter\nP,500", "pipe.csv, row 2: pipe 'P'.*500 m.*probably in mm"),
        ("junction", "id,pressure_max\nA,70\nB,70", r"1 more.*in bar.*\[barg\]"),
        ("junction", "id,pressure_max\nA,7000", "probably in kPa"),
        ("junction_pressure_min", "step,A\n0,4e6\n1,40", "row 3.*probably in bar"),
        ("generator", "id,efficiency\nG,35", r"3,500 %.*`efficiency \[%\]`"),
        ("generator", "id,efficiency\nG,9000", "probably in Btu/kWh"),
        ("generator", "id,heat_rate\nG,10", "has no unit.*GJ/MWh"),
        ("generator", "id,heat_rate [GJ/MWh]\nG,0", "above 0"),
        ("generator", "id,heat_rate [GJ/MWh],efficiency\nG,10,0.3", "has both"),
        ("demand", "id,flow [TJ/d]\nD,110%", "row 2.*'%' does not convert"),
        ("junction", "id,pressure_max\nA,70 bar\nB,7e6", "row 3.*other cells have"),
        ("junction", "id,pressure_max [barg]\nA,70 bar", "bara or barg"),
        ("pipe", "id,length [m]\n,km\nP,1", "the other unit 'km'"),
        ("pipe", "id,from,to\n,A,B\nP,A,B", "has no id"),
        ("pipe", "id,length [km]\n,5 km\nP,1", "has no id"),
        ("branch", "id,x [ohm/km]\nL,0.4", "whole branch"),
        ("pipe", "id,from,to,weymouth [kg/(s bar)]\nQ,A,B,2", "linepack_constant, or the length"),
        ("pipe", "id,weymouth [kg/s]\nP,2", r"such as kg/\(s bar\)"),
    ],
)
def test_a_slip_of_the_unit_is_refused_with_the_likely_one(amend, table, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        amend(**{table: text})
    assert len(refusal.value.faults) == 1


@pytest.mark.parametrize(
    ("voltages", "message"), [("N,\nM,", "voltage of its buses"), ("N,220\nM,66", "two voltages")]
)
def test_ohms_need_one_voltage(tmp_path, voltages, message):
    branch = "id,from,to,r [ohm],x [ohm]\nL,N,M,1,10\n"
    with pytest.raises(InputError, match=f"branch 'L'.*{message}"):
        moegf.convert(town(tmp_path, bus=f"id,voltage [kV]\n{voltages}", branch=branch))


@pytest.mark.parametrize(
    "given",
    [
        {"weymouth [kg/(s bar)]": 2},
        {"weymouth_constant [(kg/s)2/bar2]": 4, "length [km]": 50},
        {"weymouth [bar2/(TJ/d)2]": 1 / 8.64**2, "diameter [mm]": 600},
        {"weymouth [Sm3/h/kPa]": 90, "length [km]": 50, "diameter [mm]": 600},
    ],
)
def test_a_pipe_of_constants_carries_and_holds_what_they_say(base, given):
    """40 kg/s at 2 kg/(s bar) takes 400 bar² off 70 bar."""
    pipe = {"id": "Q", "from": "A", "to": "B", "linepack_constant [t/bar]": 10} | given
    tables = {
        "settings": {"gas_heating_value [MJ/kg]": 50, "gas_density [kg/m3]": 0.8},
        "junction": {"id": ["A", "B"], "pressure_min [bar]": [70, 30], "pressure_max [bar]": 70},
        "pipe": [pipe],
        "supply": [{"id": "S", "junction": "A", "flow_max [kg/s]": 99, "cost [$/GJ]": 1}],
        "demand": [{"id": "D", "junction": "B", "flow [kg/s]": 40}],
    }
    result = moegf.solve(moegf.convert(tables), bound="off", prices=False)
    a, b = 70, math.sqrt(4900 - 400)
    assert result["junction_pressure"][0, 1] == pytest.approx(b * 1e5, rel=1e-4)
    held = 1e4 * 2 / 3 * (a + b - a * b / (a + b))
    assert result["pipe_linepack"].item() == pytest.approx(held, rel=1e-4)
    for header, name, size in (("length [km]", "length", 1e3), ("diameter [mm]", "diameter", 1e-3)):
        if header in given:
            assert result[f"pipe_{name}"].item() == pytest.approx(given[header] * size)


def test_a_stated_value_that_is_not_plausible_is_listed_and_survives_an_export(amend, tmp_path):
    case = amend(generator="id,efficiency [%]\nG,0.35")
    assert "0.35 % is not plausible" in assumptions_of(case)[-1]
    moegf.export(case, "tables", tmp_path / "out")
    assert_same_case(moegf.convert(tmp_path / "out"), case)
    assert_same_case(moegf.convert(case), case)


def test_warnings_of_one_kind_are_one_line(base):
    many = base.isel(generator=[0] * 9).assign_coords(generator=list("abcdefghi"))
    many["generator_efficiency"] = ("generator", np.linspace(2, 4, 9))
    with pytest.warns(DataWarning) as caught:
        assert find_faults(many) == []
        moegf.convert(base.assign(age=1, owner=2))
    efficiency, unknown = (str(warning.message) for warning in caught)
    assert "up to 4" in efficiency and "and 4 more" in efficiency and "heat rate" in efficiency
    assert "'age', 'owner'" in unknown


def test_merged_cells_reach_all_that_they_cover(base, tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Junction"],
        ["id", "pressure_min", "pressure_max", "height [m]"],
        [None, "bar"],
        ["A", 40, 80, 5],
        ["B", 35],
    ):
        book.active.append(row)
    for cells in ("A1:D1", "A2:A3", "D2:D3", "B3:C3", "C4:C5", "D4:D5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "limits.xlsx")
    case = moegf.convert(base, tmp_path / "limits.xlsx")
    assert case["junction_pressure_min"].values.tolist() == pytest.approx([40e5, 35e5])
    assert case["junction_pressure_max"].values.tolist() == pytest.approx([80e5, 80e5])
    assert case["junction_height"].values.tolist() == [5, 5]


@pytest.mark.parametrize("form", ["frames", "indexed", "records", "columns"])
def test_a_dict_of_tables_is_read_as_its_folder(tmp_path, form):
    folder = town(tmp_path)
    frames = {name: pd.read_csv(folder / f"{name}.csv") for name in TOWN}
    frames["load_p"]["time"] = pd.to_datetime(frames["load_p"]["time"])
    shape = {
        "frames": lambda frame: frame,
        "indexed": lambda frame: frame.set_index(frame.columns[0]),
        "records": lambda frame: frame.to_dict("records"),
        "columns": lambda frame: frame.to_dict("list"),
    }[form]
    tables = {name: shape(frame) for name, frame in frames.items()}
    if form == "indexed":
        for name in ("pipe", "load_p"):
            tables[name] = tables[name].rename_axis(None)
    assert_same_case(moegf.convert(tables), moegf.convert(folder))


def test_of_two_dicts_the_later_wins(base):
    first, second = ({"pipe": [{"id": "P", "diameter [mm]": size}]} for size in (300, 400))
    assert moegf.convert(base, first, second)["pipe_diameter"].item() == 0.4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([{"id": "P", "diameter": 500}], "row 1: pipe 'P'.*probably in mm"),
        ([{"id": "P", "lenght [km]": 5}], "Did you mean 'length'"),
        ([{"id": "P", "length [km]": -5}], "out of range"),
        ([{"id": "P", "friction": [0.01, 0.02]}], "list in a cell"),
        ("pipe.csv", "holds no table"),
        ({"id": ["P"], "length": [1, 2]}, "is no table"),
    ],
)
def test_a_fault_in_a_dict_names_its_table(base, content, message):
    with pytest.raises(InputError, match=f"the table 'pipe'.*{message}"):
        moegf.convert(base, {"pipe": content})
