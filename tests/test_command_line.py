"""What every command does about memory, code pages, warnings and an outdated result."""

import errno
import json
import os
import warnings

import pytest
from click.testing import CliRunner
from study_cases import power_case, run

import moegf
from moegf.cli import main
from moegf.errors import DataWarning


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(power_case([50, 150]).assign_attrs(title="Łódź"), "case.nc")


def solving(monkeypatch, action):
    monkeypatch.setattr("moegf.studies.solve.solve", lambda *_, **__: action())


def failing(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize(
    "error",
    [
        MemoryError("Unable to allocate 137. MiB"),
        OSError(errno.ENOMEM, "Not enough space"),
        ImportError("libhighs.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_lack_of_memory_is_one_line(monkeypatch, error):
    solving(monkeypatch, failing(error))
    ran = run("solve", "--quiet", "--json")
    (line,) = ran.stderr.splitlines()
    assert "not enough memory" in line and "--window" in line
    assert (ran.exit_code, json.loads(ran.stdout)["ok"]) == (2, False)


def test_other_errors_are_not_taken_for_lack_of_memory(monkeypatch):
    solving(monkeypatch, failing(RuntimeError("a bug")))
    assert str(CliRunner().invoke(main, ["solve"]).exception) == "a bug"


@pytest.mark.parametrize("command", ["info", "convert case.nc -o copy.nc"])
def test_a_console_that_lacks_a_letter(command):
    ran = CliRunner(charset="cp1252").invoke(main, command)
    assert (ran.exit_code, ran.stdout.splitlines()[0]) == (0, r"\u0141ód\u017a")


def test_a_warning_is_shown_once(monkeypatch):
    def warn_twice():
        for _ in range(2):
            with warnings.catch_warnings():
                warnings.warn("Look.", DataWarning, stacklevel=1)
        raise KeyboardInterrupt

    solving(monkeypatch, warn_twice)
    assert run("solve", "--quiet").stderr.count("warning: Look.") == 1


def test_a_result_of_another_case_is_pointed_out():
    case, stale = moegf.load("case.nc"), "result.nc is not a result of case.nc"
    run("solve", "--shed")
    assert stale not in run("check").stderr
    moegf.save(case, "case.nc")
    assert stale not in run("check").stderr
    moegf.save(power_case([50, 151]), "case.nc")
    for command in (["check"], ["info"], ["report", "--no-validate"]):
        ran = run(*command)
        assert (ran.exit_code, stale in ran.stderr) == (0, True)
    assert stale not in run("check", "case.nc").stderr
    moegf.save(power_case([50, 150, 90]), "case.nc")
    os.utime("case.nc", (0, 0))
    assert stale in run("check").stderr
