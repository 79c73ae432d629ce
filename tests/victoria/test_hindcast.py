"""The hindcast on tanks of 1,000 kg a bar and the standard pipe, and on a real day."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from round_results import flow_at, result_of, tank

import moegf
from moegf.cli import main
from moegf.dataset.normalise import case_of


@pytest.fixture
def hindcast(tmp_path):
    def run(data, text, **options):
        (tmp_path / "readings.csv").write_text(text)
        return moegf.backtest(data, tmp_path / "readings.csv", hindcast=True, **options)

    return run


def line():
    """100 kg/s, which needs 2,000 bar² between the ends."""
    return result_of(
        {"A": 60, "B": 40},
        (1, 1),
        pipe={"p": {"ends": "AB"}},
        supply={"s": flow_at("A", 100.0)},
        demand={"d": flow_at("B", 100.0)},
    )


def gate():
    """A regulator between two tanks, in a schedule that nobody followed."""
    return result_of(
        {"A": 70, "B": 70, "C": 30, "D": 30},
        (1, 1),
        pipe={"in": tank("AB"), "out": tank("CD")},
        supply={"s": flow_at("A", 0.0)},
        demand={"d": flow_at("D", 1.0)},
        regulator={"r": {"ends": "BC", "flow": 0.0, "active": 0.0, "closed": 1.0}},
    )


STEADY = "time,A [bar],B [bar]\n06:00,45,5\n07:00,45,5.5\n08:00,45,5\n"


@pytest.mark.parametrize("given", [line(), case_of(line())], ids=["result", "case"])
def test_the_supplys_gauge_drives_and_the_other_is_predicted(hindcast, given):
    report = hindcast(given, "time,A [bar],B [bar]\n06:00,105,95\n07:00,105,100\n08:00,105,95\n")
    assert report.drivers == ["A"]
    assert list(report.pressures["junction"]) == ["B", "B"]
    assert list(report.pressures["scheduled"]) == pytest.approx([95, 95], rel=1e-4)
    assert report.to_dict()["pressure"]["mean_error_percent"] == pytest.approx(2.5, abs=0.01)


def test_later_readings_of_a_scored_gauge_change_no_prediction(hindcast):
    text = "time,A [bar],B [bar]\n06:00,60,40\n07:00,62,{}\n08:00,61,43\n"
    low, high = (hindcast(line(), text.format(bar)).pressures["scheduled"] for bar in (35, 55))
    assert list(low) == list(high)


def test_a_station_draws_what_its_outlets_readings_need_and_measured_flows_count(hindcast):
    text = (
        "time,B [bar],C [bar],supply:s [kg/s],linepack [kg]\n"
        "06:00,60,30,2,100000\n07:00,58,35,2,103600\n08:00,50,35,0,103600\n"
    )
    report = hindcast(gate(), text)
    # In: 7.2 and 3.6 t. Out: 3.6 t an hour, and 5 t to raise the outlet.
    assert list(report.pressures["scheduled"]) == pytest.approx([58.6, 58.6], abs=1e-3)
    assert report.to_dict()["linepack"]["max_error_percent"] < 1e-3
    assert "5 TJ, the simulated pipes hold 4.5 TJ" in report.notes[-1]
    bare = hindcast(gate(), text.replace(" [kg/s]", ""))
    assert "'supply:s' has no unit and is read in kg/s." in bare.notes


def test_it_begins_with_the_readings_and_late_stamps_can_be_put_right(hindcast):
    text = "time,B [bar],C [bar]\n07:30,60,30\n08:30,50,30\n"
    [row] = hindcast(gate(), text, gauge_lag="1h").pressures.itertuples()
    assert f"{row.time:%H:%M}" == "07:30"
    assert (row.scheduled, row.guess) == pytest.approx((56.4, 60))


def test_a_gauge_that_only_repeats_a_driving_one_is_not_scored(hindcast):
    passing = gate().assign(regulator_ratio_min=("regulator", [1.0]))
    report = hindcast(passing, "time,B [bar],C [bar],D [bar]\n06:00,50,50,50\n07:00,52,52,52\n")
    assert set(report.pressures["junction"]) == {"D"}
    assert any("No pipe parts these" in note for note in report.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,B [bar]\n06:00,40\n07:00,41\n", {}, "no supply, store or station outlet"),
        ("time,A [bar]\n06:00,60\n07:00,61\n", {}, "nothing to predict"),
        (STEADY, {"drive": "A,C"}, "drive = 'C': has no pressures"),
        (STEADY, {"gauge_lag": "soon"}, "is not a duration"),
        ("time,supply:t [kg/s]\n06:00,1\n", {}, "'t': is not one supply"),
        ("time,A [bar],linepack\n06:00,60,200\n07:00,60,200\n", {}, "unit in the header"),
        ("time,A [Pa],B [bar]\n06:00,60,40\n07:00,60,40\n", {}, "unit in the header"),
    ],
)
def test_what_cannot_be_hindcast_is_refused(hindcast, text, options, message):
    with pytest.raises(moegf.InputError, match=message):
        hindcast(case_of(line()), text, **options)


def test_the_command_takes_the_gauges_that_drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(line(), "result.nc")
    Path("log.csv").write_text("time,A [bar],B [bar]\n06:00,60,40\n08:00,61,40\n")

    def run(*options):
        return CliRunner().invoke(main, ["backtest", "result.nc", "log.csv", *options])

    found = json.loads(run("--hindcast", "--drive", "B", "--json").stdout)
    assert (found["drivers"], list(found["junctions"])) == (["B"], ["A"])
    assert found["pressure"]["bias"] == pytest.approx(-1, abs=0.01)
    assert "The hindcast against measurements" in Path("backtest.html").read_text("utf-8")
    assert "hindcast            mean error" in run("--hindcast").stdout
    assert run("--drive", "B").exit_code == 2


def test_a_day_of_may_beats_holding_the_first_reading(shared_data, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    import hindcast as study

    errors = study.hindcast(study.network(study.MAY), lag=2)
    assert not set(errors["drivers"]) & set(errors["junctions"])
    pressure, linepack = errors["pressure"], errors["linepack"]
    assert pressure["mean_error_percent"] < min(2, pressure["guess"]["mean_error_percent"])
    assert linepack["max_error_percent"] < 1.21
