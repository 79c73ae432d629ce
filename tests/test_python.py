"""What a user meets at the Python prompt and in a notebook."""

import ast
import inspect
import json
import re
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from hand_result import changed, hand_result
from study_cases import run

import moegf
from moegf.solvers.core.options import Parameters
from moegf.solvers.solve import solve
from moegf.studies.solve import SolveOptions
from moegf.validation.validate import ValidationReport

NAME = "<b>$x$"


def test_type_checkers_see_every_public_name():
    nodes = ast.walk(ast.parse(Path(moegf.__file__).read_text("utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    seen = {name.asname: node.module for node in imports for name in node.names if name.asname}
    assert seen == {name: getattr(moegf, name).__module__ for name in moegf.__all__}


def test_editors_offer_every_option_of_solve():
    named = [
        p.name for p in inspect.signature(solve).parameters.values() if p.kind is p.KEYWORD_ONLY
    ]
    assert set(SolveOptions.__annotations__) == {*named, *(f.name for f in fields(Parameters))}


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    notebook = json.loads((Path(__file__).parents[1] / "examples/town.ipynb").read_text("utf-8"))
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["difference"].totals["change"]["Generation", "oil"] < -100
    assert 0.2 < names["trip"]["survival_time"] < 5
    assert pd.read_excel("pressures.xlsx", index_col=0)["town"].min() >= 30 - 1e-3


def test_solve_takes_the_name_of_a_bundled_case_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("solve", "belgium", "--quiet").exit_code == 0
    assert moegf.load("result.nc").sizes["pipe"] == 24
    moegf.save(hand_result(), "belgium")
    assert moegf.summarise("belgium").title == "By hand"
    with pytest.raises(moegf.InputError, match="Did you mean 'victoria-high'"):
        moegf.solve("victoria_high")


def test_findings_show_as_tables_in_which_names_stay_text():
    result = changed(hand_result(), demand_flow=[[89.1], [85.2]], supply_name=[NAME])
    checked = moegf.check(result)
    for found, words in (
        (moegf.summarise(result), "125,003 AUD"),
        (checked, "junction 'F', 07:00-09:00"),
        (moegf.check(changed(result, pipe_length=[-1.0])), "pipe_length"),
        (ValidationReport(moegf.check(changed(result, pipe_length=[-1.0])).faults), "fails"),
        (moegf.diff(hand_result(), result), NAME),
    ):
        page = found._repr_html_()
        assert words in repr(found)
        assert "<table>" in page and "<b>" not in page and "mathjax_ignore" in page
        assert not re.search(r"step \d", str(found))
    assert "&lt;b&gt;$x$" in moegf.summarise(result)._repr_html_()


def test_a_step_of_a_day_is_not_called_midnight_to_midnight():
    daily = hand_result().isel(time=[0]).assign(step_length=("time", [24.0]))
    assert "9 Aug 06:00 to 10 Aug" in str(moegf.check(changed(daily, demand_flow=[89.1])))
