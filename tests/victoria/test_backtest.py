"""The backtest on a schedule written by hand, so that every error can be worked out by hand."""

import json

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import moegf
from moegf.cli import main

NASTY = "</script><b>x"
TJ = 2e4  # kg, at 50 MJ/kg


@pytest.fixture
def result():
    """Two hours from 06:00 at UTC+10: 100, 98 and 101 TJ, with 9 and then 3.6 TJ withdrawn."""
    over_junctions, over_pipes = ("time", "junction"), ("time", "pipe")
    variables = {
        "gas_heating_value": 50.0,
        "junction_name": ("junction", ["Plant", NASTY]),
        "junction_origin": ("junction", ["int258/3", ""]),
        "junction_pressure_min": ("junction", [1e6, 1e6]),
        "junction_pressure_max": ("junction", [8e6, 8e6]),
        "pipe_from": ("pipe", ["a"]),
        "pipe_to": ("pipe", ["b"]),
        "pipe_length": ("pipe", [1e5]),
        "pipe_diameter": ("pipe", [0.75]),
        "pipe_linepack_initial": ("pipe", [100 * TJ]),
        "supply_junction": ("supply", ["a"]),
        "supply_flow_max": ("supply", [100.0]),
        "demand_junction": ("demand", ["b"]),
        "demand_flow": (("time", "demand"), [[50.0], [20.0]]),
        "junction_pressure": (over_junctions, [[60e5, 50e5], [62e5, 54e5]]),
        "pipe_linepack": (over_pipes, [[98 * TJ], [101 * TJ]]),
    }
    ids = {"junction": ["a", "b"], "pipe": ["p"], "supply": ["s"], "demand": ["d"]}
    times = pd.date_range("2025-01-14 20:00", periods=2, freq="h")
    attrs = {"moegf_format": 1, "timezone": "+10:00", "status": "feasible"}
    return xr.Dataset(variables, {"time": times, **ids}, attrs)


@pytest.fixture
def errors(result, tmp_path):
    def compare(*texts, **options):
        paths = [tmp_path / f"measured{k}.csv" for k in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return moegf.backtest(result, *paths, **options).to_dict()

    return compare


def test_linepack_errors_leave_out_the_start_and_what_lies_outside(errors):
    readings = {"05:00": 70, "06:00": 90, "07:00": 100, "08:00": 100, "09:00": 130}
    text = "time,linepack [TJ]\n" + "".join(f"2025-01-15 {t},{v}\n" for t, v in readings.items())
    found = errors(text)
    expected = {"readings": 2, "mean_error_percent": 1.5, "max_error_percent": 2, "bias": -0.5}
    assert {key: found["linepack"][key] for key in expected} == pytest.approx(expected)
    assert found["linepack"]["worst_time"] == "2025-01-15T07:00:00+10:00"
    # Injecting 6.3 TJ an hour gives 97.3 and 100 TJ.
    assert found["linepack"]["guess"]["mean_error_percent"] == pytest.approx(1.35)
    assert found["pressure"] is None


@pytest.mark.parametrize(
    "text",
    [
        "time,linepack [GJ]\n2025-01-15 07:30,100000\n",
        "time,Total Linepack\n2025-01-14T21:30Z,2000000\n",
        "Zeit und Menge\n\nTime;linepack (TJ)\n15.01.2025 07:30;100,0\n",
        "hour,linepack [TJ]\n1.5,100\n",
        "time,linepack [TJ]\n07:30,100\n",
        "commencement_datetime,actual_linepack,current_date\n15 Jan 2025 07:30:00,100000,x\n",
    ],
)
def test_a_reading_between_steps_meets_the_interpolated_schedule(errors, text):
    assert errors(text)["linepack"]["bias"] == pytest.approx(-0.5)


@pytest.mark.parametrize(
    "text",
    [
        "time,a [bar],b [bar]\n06:00,66,\n07:00,60,40\n08:00,,60\n",
        "time,plant pressure [barg],junction_pressure:b [MPa]\n"
        "06:00,64.98675,\n07:00,58.98675,4\n08:00,,6\n",
        "time,junction,pressure [bar]\n06:00,a,66\n07:00,Plant,60\n07:00,b,40\n08:00,b,60\n",
    ],
)
def test_pressure_errors_by_junction_and_pooled(errors, text):
    found = errors(text)
    assert found["junctions"]["b"]["mean_error_percent"] == pytest.approx((25 + 10) / 2)
    assert found["junctions"]["a"]["guess"]["max_error_percent"] == pytest.approx(10)
    assert found["pressure"]["mean_error_percent"] == pytest.approx(35 / 3)
    assert found["pressure"]["worst_junction"] == "b"


def test_aemos_pressures_are_gauge_count_backwards_and_unknown_nodes_are_named(errors):
    ago = ",".join(f"hour_{hours:02}_ago" for hours in range(1, 25))
    found = errors(
        f"node_id,node_name,measurement_datetime,current_hour,{ago}\n"
        f"3,Longford,15 Jan 2025 09:00:00,1,6098.675,5898.675{',' * 22}\n"
        f"4,Elsewhere,15 Jan 2025 09:00:00,1,5000,5000{',' * 22}\n"
    )
    assert found["pressure"]["readings"] == 2
    assert found["pressure"]["max_error"] == pytest.approx(0, abs=1e-9)
    assert "Elsewhere" in found["notes"][0]


def test_hour_one_is_an_hour_after_the_start(errors):
    found = errors("hour,linepack [TJ]\n1,98\n2,101\n")["linepack"]
    assert (found["readings"], found["max_error"]) == pytest.approx((2, 0))


def test_the_later_of_two_readings_stands_and_that_is_said(errors):
    found = errors("time,linepack [TJ]\n07:00,90\n", "time,linepack [TJ]\n07:00,98\n")
    assert found["linepack"]["max_error"] == pytest.approx(0)
    assert "replaced by later ones" in found["notes"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,linepack [TJ]\n2024-03-01 07:00,100\n", "no reading lies within.*2024-03-01 07:00"),
        ("time,linepack\n07:00,100\n", "read in kg.*unit in the header"),
        ("time,a [TJ]\n07:00,100\n", "measured0.csv.*Use a unit"),
        ("time,Plantt [bar]\n07:00,60\n", "Did you mean 'Plant'"),
        ("time,a [bar]\n07:00,high\n", "row 2.*'high'"),
        ("time,a [bar]\n07:00,0\n", "dead gauge"),
        ("time,a [bar]\n07:00,\n", "nothing can be compared"),
        ("step,a [bar]\n7,60\n", "beyond the result's 2"),
        ("id,pressure [bar]\na,60\n", "no times"),
        ("gas_date,total_gas_used,current_date\n01 May 2025,1,01 May 2025\n", "holds no linepack"),
    ],
)
def test_bad_measurements_are_refused_by_name(errors, text, message):
    with pytest.raises(moegf.InputError, match=message):
        errors(text)


def test_a_case_is_refused(result, tmp_path):
    with pytest.raises(moegf.InputError, match="Run `moegf solve`"):
        moegf.backtest(result.drop_vars(["junction_pressure", "pipe_linepack"]), tmp_path)


def test_the_command_prints_plots_and_spares_its_inputs(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moegf.save(result, "result.nc")
    (tmp_path / "log").mkdir()
    (tmp_path / "log/day.csv").write_text(text := "time,linepack [TJ],b [bar]\n07:00,100,40\n")

    def run(*options):
        return CliRunner().invoke(main, ["backtest", "result.nc", "log", *options])

    assert "mean error 2.00 % (2 TJ)" in run().stdout
    assert json.loads(run("--json").stdout)["pressure"]["max_error_percent"] == pytest.approx(25)
    page = (tmp_path / "backtest.html").read_text(encoding="utf-8")
    assert 'data-figure="linepack"' in page
    assert "&lt;/script&gt;&lt;b&gt;x" in page
    assert NASTY not in page
    assert run("-o", "log/day.csv").exit_code == run("-o", "result.nc").exit_code == 2
    assert (tmp_path / "log/day.csv").read_text() == text


def test_a_real_day_starts_from_its_measured_state(shared_data):
    folder = shared_data / "victoria/aemo"
    reports = [next(folder.glob(f"int{number}*")) for number in (128, 153, 258, 276)]
    case = moegf.convert("victoria-network", *reports, start="2025-03-31T06:00", length="4h")
    report = moegf.backtest(moegf.solve(case), folder)
    assert list(report.linepack["measured"].round(1)) == [799.1, 795.5, 792.4, 790.8]
    assert report.to_dict()["linepack"]["max_error_percent"] < 3
    assert len(report.to_dict()["junctions"]) == 21
