"""Export to tables and workbooks, the template, and the commands around them."""

import csv
import json
import pickle
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from hand_result import hand_result
from table_cases import assert_same_case, town

import moegf
from moegf.cli import main
from moegf.converters.core.assemble import assemble
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.normalise import case_of, normalise
from moegf.errors import InputError

AWKWARD = ["=1+1", "+x", "-y", "@z", "'=q", "*", "# 1", " a ", "007", "1,5", "NaN", "time"]
AWKWARD += ["id", "note", "a:b", "u (1)", "v [2]", 'two\n"lines"', "北京", "a\x01b", "x", "X"]


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.mark.parametrize("to", ["tables", "xlsx"])
def test_a_case_with_every_component_comes_back_the_same(tmp_path, to):
    result = normalise(hand_result())
    for name, data in (("case", case_of(result)), ("result", result)):
        moegf.export(data, to, tmp_path / name)
        assert_same_case(moegf.convert(tmp_path / name), case_of(result))


def test_victoria_comes_back_the_same_with_its_assumptions(tmp_path):
    case = moegf.convert()
    moegf.export(case, "tables", tmp_path / "tables")
    again = moegf.convert(tmp_path / "tables")
    assert_same_case(again, case)
    assert assumptions_of(again) == assumptions_of(case)


@pytest.fixture(scope="module")
def awkward():
    draft = Draft(attrs={"title": "=cmd()", "currency": "Rs"})
    draft.add("bus", pd.DataFrame({"name": AWKWARD[::-1]}, index=AWKWARD))
    draft.add("generator", pd.DataFrame({"bus": AWKWARD, "p_max": np.inf, "cost_1": -2}, AWKWARD))
    times = pd.to_datetime(["2024-01-01 00:00", "2024-01-01 00:20", "2024-01-01 03:00"], utc=True)
    values = pd.DataFrame(np.arange(3 * len(AWKWARD)).reshape(3, -1), times, AWKWARD)
    draft.add_series("generator", "p_min", values, hours=[1 / 3, 8 / 3, 5])
    draft.add_series("generator", "in_service", (values > 30) * 1, hours=[1 / 3, 8 / 3, 5])
    return assemble(draft, ReadOptions())


@pytest.mark.parametrize("to", ["tables", "xlsx"])
def test_awkward_text_and_uneven_steps_come_back_the_same(tmp_path, awkward, to):
    moegf.export(awkward, to, tmp_path / "out")
    again = moegf.convert(tmp_path / "out")
    assert_same_case(again, awkward)
    assert (again.attrs["title"], again.attrs["currency"]) == ("=cmd()", "Rs")


def test_no_exported_text_is_a_formula(tmp_path, awkward):
    moegf.export(awkward, "xlsx", tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book["bus"]["A2"].value == "=1+1"
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    moegf.export(awkward, "tables", tmp_path / "out")
    for file in (tmp_path / "out").iterdir():
        with file.open(encoding="utf-8-sig", newline="") as text:
            cells = {cell for row in csv.reader(text) for cell in row}
        assert {cell for cell in cells if cell.startswith(("=", "+", "-", "@"))} <= {"-2"}


def test_results_are_in_the_units_that_people_use(tmp_path):
    case = moegf.convert(town(tmp_path))
    result = case.assign(
        junction_pressure=(("time", "junction"), np.arange(8).reshape(4, 2) * 1e5 + 50e5),
        pipe_linepack=(("time", "pipe"), np.full((4, 1), 2e6)),
        generator_p=(("time", "generator"), np.full((4, 1), 8.6e-7)),
        objective=12.5,
    ).assign_attrs(status="feasible")
    moegf.export(result, "xlsx", tmp_path / "out.xlsx", step=1)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    header, row = book["junction_pressure"].values
    assert header == ("step end [Australia/Melbourne]", "Köln plant [bar]", "Town gate [bar]")
    assert row == (datetime(2019, 8, 20, 0), pytest.approx(52), pytest.approx(53))
    assert book["pipe_linepack"]["B2"].value == pytest.approx(100)
    summary = {name: rest for name, *rest in book.worksheets[0].values}
    assert (summary["status"][0], summary["objective"][0]) == ("feasible", 12.5)
    assert summary["lowest pressure [bar]"] == [52, "Köln plant, 2019-08-20 00:00"]
    assert list(book["generator_p"].values)[1] == (datetime(2019, 8, 19, 23), 0)
    moegf.export(result, "tables", tmp_path / "out", step=1)
    [state] = pd.read_csv(tmp_path / "out" / "junction_pressure.csv").to_dict("records")
    assert state["time"] == "2019-08-19 23:00:00+10:00"
    assert state["state at step end"] == "2019-08-20 00:00:00+10:00"
    with pytest.raises(InputError, match="from 0 to 3"):
        moegf.export(result, "xlsx", tmp_path / "out.xlsx", step=4)


def test_a_results_workbook_totals_each_source_and_still_reads_as_its_case(tmp_path):
    moegf.export(hand_result(), "xlsx", tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["totals"].values)
    assert ("generator", "turbine", "turbine", "p", 100 + 2 * 125, "MWh") in rows
    assert ("supply", "field", "field", "flow", pytest.approx(301 * 0.18), "TJ") in rows
    assert moegf.convert(tmp_path / "out.xlsx").sizes["generator"] == 2


def test_a_filled_template_completes_a_case(tmp_path):
    folder, path = town(tmp_path, junction="id,name\nA,=plant\nB,\n"), tmp_path / "fill.xlsx"
    assert run("template", folder, "-o", path).exit_code == 0
    book = openpyxl.load_workbook(path)
    assert list(book["junction"].values) == [
        ("id", "#name", "pressure_min [bar]", "pressure_max [bar]"),
        ("A", "=plant", None, None),
        ("B", None, None, None),
    ]
    for cell, value in {"C2": 40, "C3": 30, "D2": 70, "D3": 70}.items():
        book["junction"][cell] = value
    book.save(path)
    np.testing.assert_allclose(moegf.convert(folder, path)["junction_pressure_min"], [40e5, 30e5])
    assert "may have been filled in" in run("template", folder, "-o", path).output


def test_the_examples_of_a_blank_template_make_a_case_once_they_are_unmarked(tmp_path):
    path = tmp_path / "blank.xlsx"
    columns = json.loads(run("template", "-o", path, "--json").stdout)["columns"]
    assert "efficiency [%]" in columns["generator"] and "level_initial [TJ]" in columns["storage"]
    words = {"from", "to", "bus", "junction", "fuel", "profile"}
    assert {h for headers in columns.values() for h in headers if "[" not in h} == words
    with pytest.raises(InputError, match="no bus and no junction"):
        moegf.convert(path)
    book = openpyxl.load_workbook(path)
    for sheet in book.worksheets[1:]:
        for cell in sheet["A"]:
            cell.value = cell.value.removeprefix("# ")
    book.save(path)
    case = moegf.convert(path)
    assert (case.sizes["storage"], case.sizes["battery"], case.sizes["time"]) == (1, 1, 3)
    assert case["generator_efficiency"].item() == pytest.approx(0.35)
    assert moegf.solve(case, bound="off", prices=False).attrs["status"] == "feasible"


def test_convert_prints_and_stores_its_assumptions(tmp_path):
    printed = run("convert", town(tmp_path), "--lossless", "-o", tmp_path / "case.nc")
    case = moegf.load(tmp_path / "case.nc")
    assert case["branch_r"].item() == 0
    [assumption] = assumptions_of(case)
    assert "Lossless" in assumption
    assert assumption in printed.stdout
    answer = json.loads(run("convert", town(tmp_path), "-o", tmp_path / "b.nc", "--json").stdout)
    assert (answer["steps"], answer["components"]["junction"]) == (4, 2)


def test_no_command_overwrites_its_input(tmp_path):
    folder, case = town(tmp_path), tmp_path / "case.nc"
    run("convert", folder, "-o", case)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for arguments in (
        ("convert", case, "-o", case),
        ("convert", folder, "-o", folder / "pipe.csv"),
        ("export", case, "--to", "xlsx", "-o", case),
        ("export", case, "--to", "tables", "-o", tmp_path),
    ):
        refusal = run(*arguments)
        assert (refusal.exit_code, "overwrite the input" in refusal.stderr) == (2, True)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("net.dat", pickle.dumps({"bus": 1}), "is a pickle"),
        ("net.csv", pickle.dumps({"bus": 1}), "is a pickle"),
        ("net.p", pickle.dumps({"bus": 1}, protocol=0), "is a pickle"),
        ("other.json", b'{"a": 1}', "JSON, but no network"),
        ("old.xls", b"\xd0\xcf\x11\xe0" + bytes(20), "Save it as .xlsx"),
        ("letter.txt", b"Dear all", "no format that moegf knows"),
        ("nothing", b"", "is empty"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        moegf.convert(tmp_path / name)


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'victoria-high'"):
        moegf.convert("victoria-hihg")


def test_a_file_left_unread_in_a_folder_is_listed(tmp_path):
    folder = town(tmp_path)
    (folder / "map.png").write_bytes(b"\x89PNG\0")
    assert assumptions_of(moegf.convert(folder)) == ["Not read from the folder 'town': map.png."]


@pytest.mark.parametrize("to", ["tables", "xlsx"])
def test_reserves_and_results_without_a_series_are_exported(tmp_path, to):
    result = normalise(hand_result()).assign(
        reserve_requirement=("time", [20.0, 30]),
        reserve_price=("time", [0.0, 7]),
        generator_uplift=("generator", [150.0, 0]),
        branch_binding_outages=("branch", ["=other"]),
    )
    path = tmp_path / "out"
    moegf.export(result, to, path)

    def read(name):
        return pd.read_csv(path / f"{name}.csv") if to == "tables" else pd.read_excel(path, name)

    assert read("generator_uplift").set_index("id").iloc[:, -1]["turbine"] == 150
    assert read("reserve_price").iloc[:, -1].tolist() == [0, 7]
    assert read("branch_binding_outages").iloc[0, -1] == "'" * (to == "tables") + "=other"
    assert moegf.convert(path)["reserve_requirement"].values.tolist() == [20, 30]


def test_a_series_of_reserve_keeps_the_horizon():
    reserve = {"time": ["2019-08-09 17:00", "2019-08-09 19:00"], "reserve_requirement [GW]": [1, 2]}
    case = moegf.convert("victoria-high", {"reserve": reserve})
    assert case["reserve_requirement"].fillna(0).values.tolist() == (
        [0] * 11 + [1000, 1000, 2000, 2000] + [0] * 9
    )
