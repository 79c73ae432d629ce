"""The study of docs/longford.md in steps of two hours, against what its prose claims."""

import os
import sys
from pathlib import Path

import pytest


def test_the_study_finds_what_its_page_says(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    from longford import run_study

    study = run_study("2h")
    base, halved, alone, warned, alone_warned = (study["table"][name] for name in study["table"])
    assert halved["Longford (TJ)"] == pytest.approx(440 * 14 / 24, rel=1e-3)
    assert halved["Iona (TJ)"] == pytest.approx(440 * 14 / 24, rel=1e-2)
    assert max(halved["LNG (TJ)"], alone_warned["LNG (TJ)"]) < 0.1 < alone["LNG (TJ)"]
    assert alone["Highest gas price (AUD/GJ)"] == pytest.approx(20, rel=1e-2)
    for rising in ("Highest gas price (AUD/GJ)", "Highest power price (AUD/MWh)"):
        assert base[rising] < halved[rising] < alone[rising]
    output, cost = "Gas-fired units (MWh)", "Cost over base (1000 AUD)"
    assert base[output] > halved[output] > alone[output]
    assert 0 < warned[cost] < halved[cost]

    # Half of Longford lasts longer than none of it, but most of the linepack cannot be used.
    hours = study["survival"]["survival_time"]
    assert 0 < hours["supply:longford"] < hours["Longford halved"]
    lost = base["Longford (TJ)"] / 14 * hours["supply:longford"]
    assert lost < base["Lowest linepack (TJ)"] / 2
