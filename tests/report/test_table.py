import numpy as np
import pandas as pd
import pytest
from hand_result import LINEPACK, changed, hand_result, without_schedule

import moegf
from moegf import InputError, table
from moegf.dataset.normalise import case_of
from moegf.dataset.schema import COMPONENTS, SCHEMA

RESULT = changed(
    hand_result(), junction_price=[8.0] * 6, junction_name=["Well", "Town", "Town", "", "", ""]
).assign_attrs(timezone="Australia/Melbourne")


@pytest.mark.parametrize(
    ("name", "unit", "label", "expected"),
    [
        ("junction_pressure", None, "bar", 60),
        ("junction_pressure", "barg", "barg", 58.98675),
        ("junction_pressure", "psig", "psig", 855.5305),
        ("junction_pressure", "kPa", "kPa", 6000),
        ("compressor_ratio_max", "%", "%", 150),
        ("supply_flow", None, "TJ/d", 101 * 50 * 0.0864),
        ("supply_flow", "kSm3/h", "kSm3/h", 101 / 0.735 * 3.6),
        ("supply_flow", "MW", "MW", 101 * 50),
        ("pipe_linepack", "t", "t", LINEPACK / 1000),
        ("supply_cost", None, "AUD/GJ", 2),
        ("supply_cost", "$/GJ", "$/GJ", 2),
        ("junction_price", "AUD/MWh", "AUD/MWh", 8 * 3.6),
        ("junction_price", "$/MMBtu", "$/MMBtu", 8 * 1.055056),
        ("junction_price", "$/Sm3", "$/Sm3", 8 * 0.05 * 0.735),
        ("pipe_length", "mi", "mi", 62.13712),
        ("gas_temperature", "degC", "degC", -23.15),
        ("objective", None, "AUD", 125_003.17),
    ],
)
def test_units(name, unit, label, expected):
    found = table(RESULT, name, unit=unit)
    assert (found.iloc[0, 0], found.attrs["unit"]) == (pytest.approx(expected), label)


def test_a_difference_of_pressures_is_the_same_in_gauge():
    assert (
        table(changed(RESULT, compressor_lift_max=[5e5] * 2), "compressor_lift_max", "barg").iloc[
            0, 0
        ]
        == 5
    )


def test_flows_stand_at_the_steps_start_and_states_at_its_end_in_the_cases_zone():
    def clock(name):
        return table(RESULT, name).index.strftime("%H:%M %Z").tolist()

    assert clock("supply_flow") == ["16:00 AEST", "17:00 AEST"]
    assert clock("junction_pressure") == clock("storage_level") == ["17:00 AEST", "19:00 AEST"]
    margin = table(RESULT, "junction_pressure") - table(RESULT, "junction_pressure_min")
    assert margin["A"].tolist() == pytest.approx([30, 30])


def test_names_on_request_stay_distinct():
    assert list(table(RESULT, "junction_pressure")) == list("ABCDEF")
    assert list(table(RESULT, "junction_pressure", names=True))[:4] == [
        "Well",
        "Town (B)",
        "Town (C)",
        "D",
    ]
    assert table(RESULT, "pipe_from", names=True).loc["main"].item() == "Well"


def test_defaults_fill_what_the_case_leaves_out():
    assert table(RESULT, "compressor_efficiency").squeeze().tolist() == [0.8, 0.8]
    assert table(RESULT, "storage_level_final_min", "kg").squeeze() == 1e4
    least = table(RESULT, "pipe_flow_min", "kg/s")["main"]
    assert least.tolist() == pytest.approx([-((5e-10 * (70e5**2 - 30e5**2)) ** 0.5)] * 2)
    power = table(changed(RESULT, compressor_power=None), "compressor_power")
    assert power["booster"].tolist() == pytest.approx([2.567225] * 2)


def test_a_component_gives_its_inputs():
    loads = table(RESULT, "load")
    assert loads["p [MW]"].tolist() == ["varies", pytest.approx(131.232775)]
    assert (loads.loc["city", "bus"], loads.loc["city", "in_service"]) == ("S", 1)
    assert table("belgium", "pipe").shape[0] == 24


def test_every_kind_of_variable_has_a_table():
    kinds = {
        (f.is_numeric, f.timed, f.component in COMPONENTS or f.component): f
        for f in SCHEMA.values()
    }
    for name in (field.name for field in kinds.values()):
        assert isinstance(table(RESULT, name, names=True), pd.DataFrame)


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        (RESULT, ["junction_presure"], "Did you mean 'junction_pressure'"),
        (RESULT, ["junction_pressure", "TJ/d"], "does not convert"),
        (RESULT, ["supply_flow", "mcm/d"], "ambiguous"),
        (RESULT, ["junction_price", "EUR/GJ"], "no rate of exchange"),
        (RESULT, ["pipe_from", "km"], "is text"),
        (RESULT, ["pipe", "km"], "several units"),
        (case_of(RESULT), ["junction_pressure"], "Solve the case first"),
        (without_schedule(hand_result()), ["load_shed"], "the status is infeasible"),
        ("belgum", ["pipe"], "Did you mean 'belgium'"),
    ],
)
def test_refusals(data, arguments, words):
    with pytest.raises(InputError, match=words):
        table(data, *arguments)


@pytest.mark.filterwarnings("error::moegf.errors.DataWarning")
def test_a_saved_simulation_knows_its_gas_names_and_zone(tmp_path):
    moegf.save(moegf.simulate(RESULT, cell="20km"), tmp_path / "run.nc")
    run = moegf.load(tmp_path / "run.nc")
    pressures = table(run, "junction_pressure", "barg", names=True)
    assert pressures.index.hour.tolist() == [17, 19]
    assert pressures["Well"].values == pytest.approx(run["junction_pressure"][:, 0] / 1e5 - 1.01325)
    flow = table(run, "compressor_flow")["booster"]
    assert (flow.index[1].strftime("%H:%M"), flow.iloc[1]) == ("16:05", pytest.approx(90 * 4.32))
    assert np.isfinite(table(run, "history_junction_pressure").values).all()
    with pytest.raises(InputError, match="is not in the simulation"):
        table(run, "bus_price")


def test_a_simulation_goes_to_a_workbook_and_to_tables(tmp_path):
    named = changed(RESULT, junction_name=["=Well", "Town", "Town", "", "", ""])
    named = changed(named, junction_pressure_max=[50e5, *[70e5] * 5])
    run = moegf.simulate(named, cell="20km", trip="booster@17:00").assign(survival_time=1.25)
    moegf.export(run, "xlsx", tmp_path / "run.xlsx")
    book = pd.read_excel(tmp_path / "run.xlsx", sheet_name=None, index_col=0)
    assert next(iter(book)) == "summary"
    assert book["trips"]["survival [h]"].item() == 1.25
    pressures, expected = book["junction_pressure"], run["history_junction_pressure"][:, 0] / 1e5
    assert pressures.index[1] == pd.Timestamp("2019-08-09 16:05")
    assert pressures["=Well [bar]"].values == pytest.approx(expected.values, abs=1e-4)
    assert book["compressor_flow"]["booster [TJ/d]"].values[:2] == pytest.approx(
        [np.nan, 90 * 4.32], nan_ok=True
    )
    broken = book["broken limits"].loc["junction_pressure_max"]
    assert broken["value"] == pytest.approx(50 * (1 + broken["broken by [%]"] / 100), abs=1e-3)
    moegf.export(run, "tables", tmp_path / "run")
    assert "16:05:00+10:00" in (tmp_path / "run/junction_pressure.csv").read_text("utf-8")
    with pytest.raises(InputError, match="only to tables or xlsx"):
        moegf.export(run, "pandapipes", tmp_path / "run.json")


@pytest.mark.parametrize(
    "reshape", [lambda f: f, lambda f: f.reset_index(), lambda f: f.iloc[:, 0]], ids=list("frs")
)
def test_a_changed_table_goes_back_with_its_unit_and_zone(reshape):
    case = case_of(RESULT)
    doubled = reshape(2 * table(case, "demand_flow", names=True))
    flows = moegf.convert(case, {"demand_flow": doubled})["demand_flow"]
    assert flows.values.ravel() == pytest.approx(2 * case["demand_flow"].values.ravel())


def test_times_with_a_zone_are_read_through_the_repeated_hour():
    hours = pd.date_range("2025-04-06 01:00", periods=4, freq="h", tz="Australia/Melbourne")
    tables = {
        "bus": [{"id": "b"}],
        "generator": [{"id": "g", "bus": "b", "p_max": 9}],
        "load": [{"id": "town", "bus": "b"}],
        "load_p": pd.DataFrame({"town": [1, 2, 3, 4]}, hours),
    }
    read = table(moegf.convert(tables), "load_p")["town"]
    assert (read.index.hour.tolist(), read.tolist()) == ([14, 15, 16, 17], [1, 2, 3, 4])


def test_an_attribute_alone_leads_to_its_variable():
    with pytest.raises(InputError, match="Did you mean 'junction_pressure'"):
        table(RESULT, "pressure")
