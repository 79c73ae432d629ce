import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from browser import FLAGS, opened
from study_cases import die, gas_case, hold_once, power_case, run, run_json, started, wait_for

import moegf
from moegf.solvers.core.clock import Clock
from moegf.studies.scenarios.dispatch import answers
from moegf.studies.scenarios.job import Job, Workers, answer
from moegf.studies.scenarios.local import local_workers
from moegf.studies.scenarios.shelf import Shelf

ODD = "../<b>=x</script>[red]"
TABLE = f"""scenario,action,component,element,attribute,value,from
{ODD},scale,generator,oil,cost_1,2
no oil,outage,generator,oil,,,01:00
no field,outage,supply,field
broken,set,generator,coal,p_min,500
"""
CASE = power_case([50, 150]).merge(gas_case([5, 12]), combine_attrs="override")
BASE_COST = 4000 + 3600 * (15 * 0.1 + 2 * 0.5)
SWEEP = ("sweep", "case.nc", "scenarios.csv", "--workers", 1)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    moegf.save(CASE, folder / "case.nc")
    (folder / "scenarios.csv").write_text(TABLE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return folder, *run_json(*SWEEP)


@contextmanager
def in_a_thread(_):
    with ThreadPoolExecutor(1) as thread:
        yield Workers(partial(thread.submit, answer), lambda: 1)


@pytest.fixture
def swept(first_run, tmp_path, monkeypatch):
    """A folder in which the sweep has run once. Later runs use a thread, which starts sooner."""
    monkeypatch.setattr("moegf.studies.sweep.local_workers", in_a_thread)
    shutil.copytree(first_run[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def solved_anew(told):
    return {row["scenario"] for row in told["scenarios"] if not row["reused"]}


def test_the_ranking_agrees_with_a_hand_calculation(first_run):
    _, code, told = first_run
    assert (code, told["ok"]) == (4, False)
    broken, no_field, no_oil, dear, base = rows = told["scenarios"]
    assert [row["scenario"] for row in rows] == ["broken", "no field", "no oil", ODD, "base"]
    assert (broken["status"], broken["objective"], broken["file"]) == ("failed", None, None)
    assert "generator_p_min = 500 MW" in broken["explanation"]
    assert no_field["unserved_gas_tj"] == pytest.approx(2 * 3600 * 50 / 1e6, rel=1e-4)
    assert no_field["unserved_energy_mwh"] == pytest.approx(2 * 50, rel=1e-4)
    assert no_oil["unserved_power_mwh"] == pytest.approx(50, rel=1e-4)
    assert dear["cost_over_base"] == pytest.approx(2500, rel=1e-3)
    assert (base["objective"], base["unserved_energy_mwh"]) == (pytest.approx(BASE_COST, 1e-4), 0)


def test_the_results_open_as_one_data_set(swept):
    data = moegf.load("sweep.nc")
    with xr.open_dataset("sweep.nc") as plain:
        assert plain.scenario.values.tolist() == ["base", ODD, "no oil", "no field", "broken"]
    assert data.generator_p.dims == ("scenario", "time", "generator")
    assert data.load_p.dims == ("time", "load")
    assert data.generator_cost_1.sel(generator="oil").values.tolist() == [50, 100, 50, 50, 50]
    with pytest.warns(UserWarning, match="unknown variable"):
        assert moegf.check(data.sel(scenario="no oil")).ok


def test_each_scenario_is_a_result_of_its_own_inside_the_folder(first_run, swept):
    files = [Path(row["file"]) for row in first_run[2]["scenarios"][1:]]
    assert sorted(files) == sorted(Path("sweep.nc.scenarios").iterdir())
    assert all(moegf.check(file).ok for file in files)


def test_names_that_file_systems_confuse_get_their_own_files(tmp_path):
    names = ["a b", "a-b", "A B", "a/b", "寒", "暑", "nul", "x" * 300, "x" * 301]
    assert len({Shelf(tmp_path).path(name).name.lower() for name in names}) == len(names)


def test_a_sweep_is_summarised_and_tabulated(swept):
    code, told = run_json("info", "sweep.nc")
    assert (code, told["kind"], told["scenarios"][1]["scenario"]) == (0, "sweep", "no field")
    assert "no field" in run("info", "sweep.nc").stdout
    assert "&lt;b&gt;" in moegf.summarise("sweep.nc")._repr_html_()
    output = moegf.table("sweep.nc", "generator_p", names=True)
    assert output.loc["base"]["Peaker"].tolist() == pytest.approx([0, 50], abs=1e-3)
    assert moegf.table("sweep.nc", "load_shed").loc["broken"].isna().all(axis=None)
    short = moegf.table("sweep.nc", "unserved_gas", "GJ").squeeze()
    assert short["no field"] == pytest.approx(360, rel=1e-4)
    assert moegf.table("sweep.nc", "generator_cost_1", scenario=ODD)["oil"].tolist() == [100, 100]


def test_a_sweep_is_exported_whole_or_by_scenario(swept):
    assert run("export", "sweep.nc", "--to", "xlsx").exit_code == 0
    sheets = pd.read_excel("sweep.xlsx", sheet_name=None, index_col=0)
    ranking = next(iter(sheets.values()))
    assert list(ranking.index) == ["broken", "no field", "no oil", ODD, "base"]
    assert ranking.loc["no field", "unserved gas [TJ]"] == 0.36
    assert sheets["generator_p"].loc["base", "Peaker [MW]"].tolist() == [0, 50]
    moegf.export("sweep.nc", "tables", "all")
    assert len(pd.read_csv("all/load_shed.csv")) == 4 * 2
    moegf.export("sweep.nc", "tables", "one", scenario=ODD)
    assert moegf.convert("one")["generator_cost_1"].values.tolist() == [10, 100]
    assert "--scenario" in run("export", "sweep.nc", "--to", "pandapower").stderr
    assert (
        "Did you mean 'no oil'"
        in run("export", "sweep.nc", "--to", "xlsx", "--scenario", "no_oil").stderr
    )


@pytest.mark.parametrize("command", ["check", "solve", "validate"])
def test_other_commands_point_to_the_scenarios_own_results(swept, command):
    ran = run(command, "sweep.nc")
    assert ran.exit_code == 2
    assert "is a sweep" in ran.stderr


def test_a_rerun_solves_only_what_changed_or_is_damaged(swept):
    Path("scenarios.csv").write_text(TABLE.replace("cost_1,2", "cost_1,3").replace("500", "5"))
    Path("sweep.nc.scenarios/base.nc").write_text("cut short")
    code, told = run_json(*SWEEP)
    assert (code, solved_anew(told)) == (0, {ODD, "broken", "base"})
    ran = run(*SWEEP)
    assert "5 of 5 results were reused" in ran.stdout
    assert ODD in ran.stdout
    assert moegf.sweep("case.nc", "scenarios.csv", folder="sweep.nc.scenarios").reused.all()


def test_another_option_reuses_nothing_and_without_shedding_a_shortfall_exits_3(swept):
    Path("scenarios.csv").write_text(TABLE.partition("no field")[0])
    code, told = run_json(*SWEEP, "--no-shed")
    assert (code, solved_anew(told)) == (3, {"base", ODD, "no oil"})
    assert told["scenarios"][0]["status"] == "infeasible"


def test_outages_in_rolling_windows_from_python_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(
        {"scenario": ["x"], "action": "scale", "attribute": "emission_cap", "value": 2}
    )
    data = moegf.sweep(CASE, table, outages=["generator"], workers=2, window="1h")
    assert data.scenario.values.tolist() == ["base", "x", "generator coal out", "generator oil out"]
    assert data.unserved_power.values == pytest.approx([0, np.nan, 50, 50], abs=1e-2, nan_ok=True)
    assert data["rank"].values.tolist() == [4, 1, 2, 3]  # oil at 50 is dearer than coal at 10
    assert "no finite value to scale" in data.explanation.values[1]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["case.nc"], "scenarios: there are none"),
        (["case.nc", "missing.csv"], "missing.csv: no such file"),
        (["case.nc", "case.nc"], "is not text"),
        (["--outages", "generatr"], "Did you mean 'generator'"),
        (["--outages", "load", "--workers", 0], "workers = 0"),
        (["--outages", "load", "--gamma", 0.5], "error: gamma = 0.5"),
        (["--outages", "load", "--time-limit", -1], "error: time_limit"),
        (["case.nc", "scenarios.csv", "-o", "scenarios.csv"], "would overwrite the input"),
        (["sweep.nc.scenarios/base.nc", "scenarios.csv"], "would overwrite the input"),
    ],
)
def test_bad_usage_exits_2_and_changes_nothing(swept, arguments, words):
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    ran = run("sweep", *arguments)
    assert ran.exit_code == 2
    assert words in ran.stderr
    assert before == {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_killed_worker_loses_nothing_and_a_job_that_kills_fails_alone(tmp_path):
    marker = tmp_path / "worker"
    hooks = {"held": partial(hold_once, marker), "deadly": die, "faulty": abs, "sound": None}
    killed = []

    def kill_the_held_worker(_):
        if marker.exists() and not killed:
            killed.append(int(marker.read_text()))
            os.kill(killed[0], signal.SIGKILL)

    def job_of(name):
        return Job(CASE, {"progress": hooks[name]})

    with local_workers(1) as workers:
        got = dict(answers(list(hooks), job_of, workers, Clock(), kill_the_held_worker))
    assert killed
    assert got["held"].attrs["status"] == got["sound"].attrs["status"] == "feasible"
    assert "exit code 9" in got["deadly"]
    assert "raised TypeError" in got["faulty"]


def test_a_worker_of_another_version_refuses():
    assert "Install 0.0.0 there" in answer(Job(CASE, {}, "0.0.0"))


def test_ctrl_c_exits_130_with_what_is_finished_and_a_rerun_goes_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(CASE, "case.nc")
    rows = "".join(f"s{k},scale,load,*,p,0.{k}\n" for k in range(1, 10))
    Path("scenarios.csv").write_text(TABLE.splitlines(keepends=True)[0] + rows)
    with started(*SWEEP) as process:
        wait_for(Path("sweep.nc.scenarios/base.nc").exists)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert (process.returncode, "Traceback" in errors) == (130, False)
    status = moegf.load("sweep.nc").status.to_series()
    assert (status["base"], status["s9"]) == ("feasible", "interrupted")
    monkeypatch.setattr("moegf.studies.sweep.local_workers", in_a_thread)
    code, told = run_json(*SWEEP)
    assert (code, solved_anew(told)) == (0, set(status.index[status == "interrupted"]))


def test_the_page_ranks_draws_and_keeps_names_as_text(swept):
    api = pytest.importorskip("playwright.sync_api", reason="pip install playwright")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    assert run("report", "sweep.nc").exit_code == 0
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        with opened(browser, Path("report.html").resolve()) as page:
            names = page.locator("#ranking td:nth-child(2)").all_inner_texts()
            assert names == ["broken", "no field", "no oil", ODD, "base"]
            assert "No schedule for 1 of 5" in page.inner_text("#verdict")
            assert page.locator("#cost .ytick").all_text_contents() == names[1:]
            assert page.locator("#power_price .legendtext").all_text_contents() == names[1:]
            drawn = page.evaluate(
                "[...document.getElementById('unserved_power').calcdata[0]].map(p => p.s)"
            )
            assert drawn == pytest.approx([0, 50, 0, 0], abs=1e-2)
            drawn = page.evaluate(
                "document.getElementById('unserved_gas').calcdata[0].map(p => p.s)"
            )
            assert drawn == pytest.approx([0.36, 0, 0, 0], abs=1e-3)
            assert page.locator("#unserved_gas .xtitle").text_content() == "TJ"
            assert page.locator("#pressures .legendtext").all_text_contents() == [
                *names[1:],
                "floor",
            ]
            assert "Only 4 of the 5 scenarios" in page.inner_text("main")
            assert page.locator("main b").count() == 0
