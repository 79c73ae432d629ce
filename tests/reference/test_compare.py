"""`moegf compare` and `moegf.compare`."""

import json
import os
import signal

import pytest
from round_cases import case_of
from study_cases import run

import moegf
from moegf.cases.generator import generate
from moegf.studies import compare as study


def test_each_method_and_start_has_a_row():
    table = moegf.compare("belgium", ["slp", "nlp", "polyhedral"])
    runs = [("slp", "cold"), ("slp", "warm"), ("nlp", ""), ("polyhedral", "")]
    assert list(zip(table["method"], table["start"], strict=True)) == runs
    assert list(table["status"]) == ["feasible"] * 3 + ["relaxation"]
    assert table["cost"].tolist() == pytest.approx([89.08584] * 4, abs=2e-5)
    assert (table["iterations"] > 0).all()
    assert table["violation_max"].iloc[-1] > 1 > 1e-2 > table["violation_max"].iloc[:-1].max()
    assert table["gap"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize("continuous", [False, True])
def test_gap_is_to_the_best_bound(continuous):
    case = generate(4, buses=4, junctions=5, steps=3)
    table = moegf.compare(case, "polyhedral,nlp,micp", continuous=continuous).set_index("method")
    cost, bound = table.loc["nlp", "cost"], table.attrs["lower_bound"]
    assert table["lower_bound"].max() <= bound < cost
    assert table.loc["nlp", "gap"] == pytest.approx((cost - bound) / abs(cost))


def test_command_takes_methods_with_spaces_or_commas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(moegf.convert("belgium").assign_attrs(title="[red]Gas"), "case.nc")
    done = run("compare", "--methods", "slp:scip", "sqp,nlp", "--starts", "warm", "--json")
    answer = json.loads(done.stdout)
    assert (done.exit_code, answer["ok"]) == (0, True)
    assert [row["method"] for row in answer["runs"]] == ["slp:scip", "sqp", "nlp"]
    printed = run("compare", "case.nc", "--methods", "nlp").stdout
    assert all(word in printed for word in ("[red]Gas", "C_max", "C_mean", "89.08584", "0.0000%"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("belgium --methods slp,simplex", "Choose one of auto"),
        ("belgium --methods slp simplex", "'simplex'"),
        ("belgium --methods slp minlp:baron", "scip or bonmin"),
        ("belgium --methods ,", "is empty"),
        ("belgium --starts hot", "cold, warm or both"),
        ("belgium --time-limit -1", "0 or more"),
        ("absent.nc", "absent.nc: no such file"),
    ],
)
def test_bad_request_is_refused_before_any_run(arguments, words):
    done = run("compare", *arguments.split())
    assert done.exit_code == 2
    assert words in done.stderr
    assert "Run 1" not in done.stderr


def test_exit_codes(tmp_path):
    assert run("compare", "belgium", "--methods", "slp", "--time-limit", 0).exit_code == 4
    short = case_of(
        bus={"N": {}}, generator={"G": {"bus": "N", "p_max": 1}}, load={"L": {"bus": "N", "p": 2}}
    )
    moegf.save(short, tmp_path / "short.nc")
    assert run("compare", tmp_path / "short.nc", "--methods", "sqp").exit_code == 3


def test_ctrl_c_keeps_the_finished_rows(monkeypatch):
    def solve(case, method, **options):
        press = (lambda _: os.kill(os.getpid(), signal.SIGINT)) if options["time_limit"] else None
        return moegf.solve(case, method, progress=press if method == "nlp" else None, **options)

    monkeypatch.setattr(study, "solve", solve)
    done = run("compare", "belgium", "--methods", "sqp,nlp,slp", "--json")
    assert done.exit_code == 130
    assert [row["status"] for row in json.loads(done.stdout)["runs"]] == ["feasible", "interrupted"]
