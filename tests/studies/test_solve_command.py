import inspect
import json
import os
import signal
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from study_cases import power_case, run, run_json

import moegf
from moegf.cases.generator import generate
from moegf.commands import _progress
from moegf.commands import solve as solve_command
from moegf.solvers.core.options import Parameters
from moegf.solvers.solve import solve


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(power_case([50, 150]), "case.nc")


def test_it_solves_the_default_files():
    ran = run("solve")
    assert ran.exit_code == 0
    assert "Saved result.nc" in ran.stdout
    assert float(moegf.load("result.nc").objective) == pytest.approx(500 + 1000 + 2500)
    assert run("check").exit_code == 0


def test_every_option_of_the_function_is_an_option_of_the_command():
    wanted = {*inspect.signature(solve).parameters, *(f.name for f in fields(Parameters))}
    wanted |= {"window", "overlap"}
    offered = {parameter.name for parameter in solve_command.command.params}
    assert wanted - offered == {"extend", "progress", "parameters"}


def test_options_reach_the_solver():
    code, told = run_json("solve", "--method", "SLP", "--bound", "off", "--no-prices", "--beta", 2)
    assert (code, told["method"], told["lower_bound"]) == (0, "slp", None)
    assert moegf.load("result.nc").bus_price.isnull().all()
    assert run_json("solve", "--start", "result.nc", "-o", "again.nc")[0] == 0


def test_a_shortfall_exits_3_and_shedding_prices_it():
    moegf.save(power_case([50, 230]), "case.nc")
    code, told = run_json("solve")
    assert (code, told["ok"], told["status"]) == (3, False, "infeasible")
    code, told = run_json("solve", "--shed")
    assert code == 0
    assert told["load_shed_mwh"] == {"town": pytest.approx(30, abs=1e-3)}


def test_running_out_of_time_exits_4():
    moegf.save(generate(0, steps=2), "case.nc")
    code, told = run_json("solve", "--time-limit", 0)
    assert (code, told["status"]) == (4, "time_limit")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.nc"], "missing.nc: no such file"),
        (["-o", "case.nc"], "would overwrite the input"),
        (["-o", "."], "would overwrite the input"),
        (["-o", "case.nc/result.nc"], "cannot be written"),
        (["--method", "magic"], "'magic' is not one of"),
        (["--gamma", "0.5"], "error: gamma = 0.5"),
        (["--time-limit", "-1"], "error: time_limit = -1"),
        (["--start", "case.nc"], "the start is not a result"),
        (["--overlap", "1h"], "error: overlap: needs a window"),
        (["--window", "soon"], "error: window = 'soon'"),
        (["--window", "1h", "--overlap", "1h"], "not shorter than the window"),
        (["--window", "1h", "--method", "polyhedral"], "bound nothing"),
        (["--window", "1h", "--time-limit", "-1"], "error: time_limit = -1"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(arguments, words):
    ran = run("solve", *arguments, "--json")
    assert (ran.exit_code, json.loads(ran.stdout)["ok"]) == (2, False)
    assert words in ran.stderr
    assert [path.name for path in Path().iterdir()] == ["case.nc"]


def test_a_fault_of_the_case_names_its_file():
    moegf.save(power_case([50], generator_p_min=[120.0, 0]), "case.nc")
    assert "error: case.nc: generator 'coal'" in run("solve").stderr


def test_what_a_c_library_prints_stays_off_standard_output():
    code = (
        "import ctypes\nfrom moegf.commands._solving import stdout_kept_clean\n"
        "with stdout_kept_clean(): ctypes.CDLL(None).puts(b'banner'); print('chatter')\n"
        "print('{}')"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ran.stdout == "{}\n"
    assert sorted(ran.stderr.split()) == ["banner", "chatter"]


def test_a_log_gets_at_most_a_line_a_second(monkeypatch, capsys):
    clock = iter([0.0, 0.4, 0.9, 1.0, 1.9, 5.0])
    with monkeypatch.context() as patch, _progress.progress_display(False, "") as show:
        patch.setattr(_progress.time, "monotonic", lambda: next(clock))
        for line in "abcdef":
            show(line)
    assert capsys.readouterr().err.split() == ["a", "d", "f"]


def test_quiet_shows_no_progress():
    assert "iteration" in run("solve").stderr
    assert run("solve", "-q").stderr == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_saves_the_iterate_and_spares_an_earlier_result(monkeypatch, number):
    def press(iteration):
        if iteration.number == 2:
            os.kill(os.getpid(), number)
        return ""

    moegf.save(generate(0, steps=4), "case.nc")
    monkeypatch.setattr(solve_command, "iteration_line", press)
    code, told = run_json("solve")
    assert (code, told["status"], told["output"]) == (130, "interrupted", "result.nc")
    assert moegf.load("result.nc").generator_p.notnull().all()
    earlier = Path("result.nc").read_bytes()
    assert run_json("solve")[1]["output"] == "result.interrupted.nc"
    assert Path("result.nc").read_bytes() == earlier
