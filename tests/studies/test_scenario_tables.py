from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from study_cases import gas_case, power_case

from moegf.converters.tables.workbook import write_sheets
from moegf.dataset.view import View
from moegf.errors import DataWarning, InputError
from moegf.studies.scenarios.changes import single_outages
from moegf.studies.scenarios.table import read_scenarios

HEADER = "scenario,action,component,element,attribute,value,unit,from,until\n"
# 30 hours from 10:00 on 1 July, local time.
CASE = power_case([50] * 30).merge(gas_case([5] * 30), combine_attrs="override")
CASE.attrs |= {"timezone": "Australia/Brisbane", "currency": "AUD"}


@pytest.fixture
def read(tmp_path):
    def read(content, header=HEADER, **options):
        file = tmp_path / "scenarios.csv"
        file.write_bytes(content if isinstance(content, bytes) else (header + content).encode())
        return read_scenarios(file, CASE, options.get("encoding"), options.get("decimal"))

    return read


def value_of(scenarios, name):
    (scenario,) = scenarios
    return View(scenario.applied(CASE))[name]


@pytest.mark.parametrize(
    ("row", "name", "expected"),
    [
        ("scale,generator,coal,p_max,0.5", "generator_p_max", [50, 100]),
        ("Scale,Generators,old smoky,,50%", "generator_p_max", [50, 100]),
        ("scale,generator,fuel=oil,P Max,110,%", "generator_p_max", [100, 110]),
        ("scale,,Peak*,generator_cost_1,2", "generator_cost_1", [10, 100]),
        ("scale,generator,*,ramp_up,0", "generator_ramp_up", [0, 0]),
        ("set,supply,ship,flow_max,8.64,TJ/d", "supply_flow_max", [10, 2]),
        ("set,supply,ship,flow_max,8.64 TJ/d", "supply_flow_max", [10, 2]),
        ("set,supply,ship,flow_max [TJ/d],8.64", "supply_flow_max", [10, 2]),
        ("set,supply,*,cost,8,AUD/GJ", "supply_cost", [0.4, 0.4]),
        ("set,junction,j,pressure_min,35,bar", "junction_pressure_min", [35e5]),
        ("set,generator,oil,in_service,no", "generator_in_service", [1, 0]),
        ("out of service,supply,field", "supply_in_service", [0, 1]),
        ("set,,,carbon_price,30", "carbon_price", 30),
    ],
)
def test_a_row_changes_what_it_names(read, row, name, expected):
    before = CASE.copy(deep=True)
    assert np.allclose(value_of(read(f"s,{row}"), name), expected)
    assert CASE.identical(before)


@pytest.mark.filterwarnings("ignore:A period reaches beyond")
@pytest.mark.parametrize(
    ("begins", "ends", "steps"),
    [
        ("16:00", "", (6, 30)),
        ("", "12:00", (0, 2)),
        ("4 pm", "6:00 PM", (6, 8)),
        ("22:00", "02:00", (12, 16)),
        ("08:00", "24:00", (22, 30)),
        ("10:00", "10:00", (0, 24)),
        ("16:30", "17:10", (6, 8)),
        ("0h", "90min", (0, 2)),
        ("2024-07-02 00:00", "2024-07-01T15:00Z", (14, 15)),
        ("01/07/2024 12:00", "7/2/2024 12:00", (2, 26)),
        ("2024-06-01", "2024-07-02", (0, 14)),
    ],
)
def test_a_change_lasts_for_the_steps_that_its_period_touches(read, begins, ends, steps):
    service = value_of(read(f"s,outage,supply,ship,,,,{begins},{ends}"), "supply_in_service")
    assert np.flatnonzero(service[:, 1] == 0).tolist() == list(range(*steps))


def test_a_period_that_the_horizon_cuts_short_says_so(read):
    with pytest.warns(DataWarning, match="row 2 loses 2 h, and lasts from 2024-07-02 09:00"):
        read("s,scale,load,*,p,2,,09:00,18:00")


def test_rows_of_one_name_apply_in_order(read):
    rows = "a,set,load,town,p,60\n,scale,load,*,,2,,,11:00\nplain\na,scale,load,*,p,0.5"
    with pytest.warns(DataWarning, match="'plain' changes nothing"):
        first, plain = read(rows)
    assert View(first.applied(CASE))["load_p"][:2, 0].tolist() == [60, 30]
    assert (plain.name, plain.changes) == ("plain", ())


def test_a_table_as_a_german_spreadsheet_saves_it(read):
    text = "Szenarien;;\r\n\r\nScenario;Action;Component;ID;Value;Notes\r\nKälte;scale;load;*;1,5;x"
    with pytest.warns(DataWarning, match="Windows-1252"):
        scenarios = read(text.encode("cp1252"))
    assert scenarios[0].name == "Kälte"
    assert value_of(scenarios, "load_p")[0, 0] == 75


def test_workbooks_and_data_frames_with_real_times(tmp_path):
    import openpyxl

    header = ["scenario", "action", "component", "element", "value", "from", "until"]
    row = [2030, "scale", "load", "town", 0.5, time(16), datetime(2024, 7, 1, 18)]
    write_sheets({"scenarios": [header], "prices": [["id", "cost"], ["a", 1]]}, tmp_path / "s.xlsx")
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    book["scenarios"].append(row)
    book.save(tmp_path / "s.xlsx")
    with pytest.warns(DataWarning, match="'prices' has no column `scenario`"):
        from_book = read_scenarios(tmp_path / "s.xlsx", CASE, None, None)
    assert from_book == read_scenarios(pd.DataFrame([row], columns=header), CASE, None, None)
    assert from_book == read_scenarios([dict(zip(header, row, strict=True))], CASE, None, None)
    assert from_book[0].name == "2030"
    assert value_of(from_book, "load_p")[5:9, 0].tolist() == [50, 25, 25, 50]


def test_a_gas_value_without_a_unit_is_not_read_silently(read):
    with pytest.warns(DataWarning, match="is read in kg s-1"):
        read("s,set,supply,ship,flow_max,440")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",scale,load,*,p,2", "scenario: is missing"),
        ("s,double,load,*,p,2", "Use scale, set or outage"),
        ("s,scale,laod,*,p,2", "Did you mean 'load'"),
        ("s,scale,,town,p,2", "component: is missing"),
        ("s,outage,,town", "component: is missing"),
        ("s,scale,pipe,*,length,2", "The case has no pipe"),
        ("s,scale,load,twon,p,2", "Did you mean 'town'"),
        ("s,scale,load,,p,2", r"or \* for every load"),
        ("s,scale,generator,fuel=wind,,2", "element = 'fuel=wind'"),
        ("s,scale,generator,*,pmax,2", "Did you mean 'p_max'"),
        ("s,set,generator,*,p,2", "attribute = 'p'"),
        ("s,scale,load,*,p", "value: is missing"),
        ("s,scale,load,*,p,+10%", "such as 1.1 or 110%"),
        ("s,scale,load,*,p,2,MW", "without a unit"),
        ('s,set,load,*,p,"1,500"', "--decimal"),
        ("s,set,load,*,p,2,bar", "bar"),
        ("s,set,junction,*,pressure_min,35", "probably in bar"),
        ("s,outage,load,town,,0.5", "Leave it empty for an outage"),
        ("s,set,generator,*,p_initial,2,,16:00", "cannot vary in time"),
        ("s,outage,load,town,,,,16", "Write it as 16:00"),
        ("s,outage,load,town,,,,2025-01-01", "runs from 2024-07-01 10:00 until 2024-07-02 16:00"),
        ("s,outage,load,town,,,,5h,2h", "end after it begins"),
    ],
)
def test_a_bad_row_is_refused_with_its_place_and_remedy(read, row, words):
    with pytest.raises(InputError, match=rf"scenarios\.csv, row 2: .*{words}"):
        read(row)


def test_all_bad_rows_are_listed_together(read):
    with pytest.raises(InputError) as raised:
        read("a,scale,load,nowhere,p,2\nb,scale,load,town,p,2\nc,scale,load,town,p,x")
    assert [fault.file[-5:] for fault in raised.value.faults] == ["row 2", "row 4"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER, "holds no scenario"),
        ("a,b\n1,2", "no header row with a column `scenario`"),
        ("scenario,acton\na,b", "Did you mean 'action'"),
        ("scenario,value\na,1", "has no column `action`"),
    ],
)
def test_a_bad_header_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, header="")


def test_single_outages_leave_out_what_is_never_in_service():
    case = View(CASE.assign(supply_in_service=("supply", [1, 0])))
    names = [s.name for s in single_outages(case, ["generators", "supply", "generator"])]
    assert names == ["generator coal out", "generator oil out", "supply field out"]
    with pytest.raises(InputError, match="Choose from bus, generator"):
        list(single_outages(case, ["pipe"]))
