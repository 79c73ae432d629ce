"""`moegf simulate`, on a tank of 1,000 kg a bar."""

import json

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from round_cases import BAR
from round_results import flow_at, result_of, tank

import moegf
from moegf.cli import main
from moegf.dataset.normalise import case_of


def served(supplied=(3.0, 1.0), taken=4.0, floor=30):
    """Four hours from 06:00, at 50 bar."""
    return result_of(
        {"A": 50, "B": 50},
        (1, 1, 1, 1),
        limits={"B": {"pressure_min": floor * BAR, "name": "[red]Town"}},
        pipe={"p": tank("AB")},
        supply={
            "big": flow_at("A", supplied[0], name="Big field"),
            "small": flow_at("A", supplied[1]),
        },
        demand={"d": flow_at("B", taken)},
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(data, *options):
        moegf.save(data, "result.nc")
        return CliRunner().invoke(main, ["simulate", *options])

    return invoke


def test_it_prints_the_errors_and_the_broken_limits_and_saves_the_history(run):
    ran = run(served(taken=6.0))
    assert ran.exit_code == 0
    assert "mean error 36 %, largest 58 %" in ran.stdout
    assert (
        "'[red]Town' is 29 % below its floor at 2019-08-09 10:00 (21.2 against 30 bar)"
        in ran.stdout
    )
    saved = xr.load_dataset("simulation.nc")
    assert saved["pipe_linepack"].dims == ("time", "pipe")
    assert (saved["time"] == served()["time"]).all()
    assert saved["pipe_linepack"][:, 0].to_numpy() == pytest.approx([42800, 35600, 28400, 21200])
    assert saved["history_junction_pressure"].sizes == {"instant": 49, "junction": 2}
    assert saved["breach_instant"].to_numpy() == [np.datetime64("2019-08-09T10:00")]


def test_a_collapse_is_told_and_the_history_kept_until_then(run):
    ran = run(served(taken=9.0), "--json")
    stop = json.loads(ran.stdout)["stop"]
    assert (ran.exit_code, stop["cause"], stop["junction"]) == (1, "collapse", "B")
    assert stop["seconds"] == pytest.approx(10_000, rel=2e-3)
    saved = xr.load_dataset("simulation.nc")
    assert np.isfinite(saved["junction_pressure"]).all("junction").values.tolist() == [1, 1, 0, 0]
    assert np.isfinite(saved["history_junction_pressure"]).all()
    assert "collapses at junction '[red]Town', 2019-08-09 08:46" in saved.attrs["explanation"]


@pytest.mark.parametrize(
    ("options", "hours"),
    [
        ({"trip": "big@07:00"}, 20 / 10.8),
        ({"trip": "Big Field@2019-08-09 07:13"}, 20 / 10.8),
        ({"trip": "supply:big", "at": "30min", "remaining": 0.25, "hold": "flows"}, 20 / 8.1),
        ({"trip": "small@07:00"}, np.inf),
        ({"trip": "p@07:30"}, 0),
    ],
)
def test_the_survival_time_is_the_usable_linepack_over_the_lost_flow(options, hours):
    found = moegf.simulate(served(), **options)
    assert found["survival_time"].item() == pytest.approx(hours, abs=1e-3)
    assert found["survival_junction"].item() == ("" if hours == np.inf else "B")


def test_a_floor_that_breaks_anyway_is_not_blamed_on_a_trip(run):
    ran = run(served((4.0, 0.0), taken=4.1, floor=50), "--trip", "small@07:00")
    assert "Without a trip 1 of the floors break too" in ran.stdout
    assert "no floor breaks in the 3 h 00 min until the schedule ends" in ran.stdout


def test_a_dead_inlet_is_no_broken_floor():
    result = result_of(
        {"S": 30, "A": 50, "B": 50},
        (4,),
        limits={"S": {"pressure_min": 29 * BAR}, "B": {"pressure_min": 32 * BAR}},
        pipe={"p": tank("AB")},
        supply={"s": flow_at("S", 5.0)},
        demand={"d": flow_at("B", 5.0)},
        compressor={"c": {"ends": "SA", "flow": 5.0}},
    )
    ranked = moegf.simulate(result, trips="supplies,compressor@08:00", workers=1)
    assert ranked["survival_time"].to_numpy() == pytest.approx([1, 1], abs=1e-3)


def test_trips_are_ranked_alike_by_one_worker_and_by_two(run):
    ran = run(served(), "--trips", "supply,pipe", "--at", "07:00", "--workers", "2")
    lines = [" ".join(line.split()) for line in ran.stdout.splitlines()]
    assert lines[1:4] == [
        "0 min pipe 'p', at junction '[red]Town'",
        "1 h 51 min supply 'Big field', at junction '[red]Town'",
        "over 3 h 00 min supply 'small'",
    ]
    alone = moegf.simulate(served(), trips=["supply", "pipe"], at="07:00", workers=1)
    xr.testing.assert_equal(xr.load_dataset("simulation.nc"), alone)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--trip bigg@07:00", "Did you mean 'big'?"),
        ("--trip big@11:00", "runs from 2019-08-09 06:00 until 2019-08-09 10:00"),
        ("--trip big@soon", "Write it as 16:00"),
        ("--trip big@", "Write it as 16:00"),
        ("--trip big@07:00 --at 08:00", "has a time already"),
        ("--trip big --trips pipe", "Give one of the two"),
        ("--trip p --remaining 0.5", "for supplies and stores alone"),
        ("--trip big --remaining 2", "is not a share"),
        ("--trips bus", "cannot trip"),
        ("--trips valve", "has none of these"),
        ("--trips pipe --workers 0", "Give 1 or more"),
        ("--at 07:00", "needs a trip"),
        ("--cell 0", "cell = '0'"),
        ("--step never", "step = 'never'"),
        ("-o result.nc", "would overwrite the input"),
    ],
)
def test_bad_options_are_refused(run, options, words):
    ran = run(served(), *options.split())
    assert (ran.exit_code, words in ran.stderr) == (2, True), ran.stderr


@pytest.mark.parametrize(
    "options", [{"trip": ["big"]}, {"trip": "big", "at": 3}, {"trip": "big", "remaining": None}]
)
def test_options_of_another_type_are_refused(options):
    with pytest.raises(moegf.InputError, match=r"is not (text|a share)"):
        moegf.simulate(served(), **options)


def test_what_holds_no_gas_schedule_is_refused(run):
    gap = served().assign(supply_flow=("supply", [np.nan, 1.0]))
    for data, words in (
        (case_of(served()), "Run `moegf solve` first"),
        (gap, "result.nc: supply 'big': supply_flow"),
        (moegf.simulate(served()), "is a simulation"),
    ):
        ran = run(data)
        assert (ran.exit_code, words in ran.stderr) == (2, True), ran.stderr
