import numpy as np
import pytest
from format_samples import MATGAS, SERIES, assumptions, converted, edited, solved
from pytest import approx

import moegf
from moegf.dataset.view import View
from moegf.errors import InputError


def test_network(tmp_path):
    case = converted(tmp_path, MATGAS)
    assert case["junction_pressure_min"][0] == approx([5e6, 3e6, 3e6, 2e6])
    assert case["junction_pressure_max"][0] == approx([5e6, 6.5e6, 6.5e6, 7e6])
    assert case["junction_height"] == approx([0, 0, 100, 100])
    zrt = case["pipe_compressibility"].item() * case.scalar("gas_constant") * 280
    assert zrt == approx(320**2)
    assert case.scalar("gas_heating_value") == approx(50)
    assert case["pipe_flow_min"].item() == 0
    assert case["compressor_power_max"].item() == 2
    assert case.ids("valve") == ["1", "short_pipe_1"]
    assert case["valve_switchable"][0] == approx([1, 0])
    assert case["valve_in_service"][0] == approx([0, 1])
    assert (case["demand_flow"].item(), case["supply_cost"].item()) == (20, 0.25)
    assert (case["offtake_flow_max"].item(), case["offtake_value"].item()) == (3, 0.5)
    assert "Expansion candidates are not built: ne_pipe" in assumptions(case)
    assert "narrow those of their junctions (junction '2', '3')" in assumptions(case)


def test_pipe_floor_narrows_a_junction_but_never_pins_it(tmp_path):
    text = edited(MATGAS, "0.01 3e6 6.5e6", "0.01 4e6 6.5e6")
    case = converted(tmp_path, edited(text, "3 3e6 7e6", "3 3e6 4e6"))
    assert case["junction_pressure_min"][0, 1:3] == approx([4e6, 3e6])
    assert "reaches its junction's p_max (junction '3')" in assumptions(case)


def test_junction_that_is_off_takes_with_it_what_touches_it(tmp_path):
    text = edited(MATGAS, "3 3e6 7e6 3e6 0 1", "3 3e6 7e6 3e6 0 0")
    case = converted(tmp_path, edited(text, "2 4 0 3 1 1 1 0.5", "2 2 0 10 10 0 1"))
    assert case.in_service("demand")[0].tolist() == [False, True]
    assert case["junction_pressure_max"][0, 1] == 7e6  # and no longer the pipe's 6.5e6
    assert "Out of service with a junction whose status is 0 (delivery '1')" in assumptions(case)
    assert solved(case)["supply_flow"].item() == approx(10)


def test_junction_that_is_off_for_a_step(tmp_path):
    rows = [f"2020-03-14T00:{t}:00+02:00,junction,3,status,{on}" for t, on in (("00", 0), (30, 1))]
    case = converted(tmp_path, MATGAS, SERIES + "\n".join(rows))
    assert case.in_service("demand")[:, 0].tolist() == [False, True]
    assert case["junction_pressure_max"][:, 1] == approx([7e6, 6.5e6])


def test_compressor_of_directionality_0_compresses_backwards_too(tmp_path):
    # Junction 1 is held at 50 bar, the town needs 55, and the compressor points away from it.
    text = edited(MATGAS, "1 1 2 1 1.4 2e6", "1 2 1 1 1.4 2e6")
    text = edited(text, "3 3e6 7e6", "3 5.5e6 7e6")
    result = solved(converted(tmp_path, edited(text, "1 10 2", "1 10 0")))
    assert result.ids("compressor") == ["1", "reverse_1"]
    assert result["compressor_flow"][0] == approx([-23, 23])
    assert moegf.solve(converted(tmp_path, text).data).attrs["status"] == "infeasible"


@pytest.mark.parametrize(
    ("receipt", "limits"),
    [("0 19.9999 0 1", [0, 20]), ("0 80 20.0001 0", [20, 20]), ("0 19.9 0 1", [0, 19.9])],
)
def test_only_rounding_is_made_up(tmp_path, receipt, limits):
    case = converted(
        tmp_path, edited(edited(MATGAS, "0 80 40 1", receipt), "0 3 1 1 1", "0 3 1 1 0")
    )
    assert [case[f"supply_flow_{end}"].item() for end in ("min", "max")] == approx(limits, abs=1e-9)


def test_any_table_named_after_another_extends_it(tmp_path):
    extension = "%column_names% flow_max\nmgc.pipe_limits = [\n33\n];\nmgc.ne_pipe"
    assert converted(tmp_path, edited(MATGAS, "mgc.ne_pipe", extension))["pipe_flow_max"] == 33


def test_column_names_go_with_a_table_that_is_commented_out(tmp_path):
    text = edited(MATGAS, "mgc.pipe =", "%column_names% id status\n%mgc.old = [1 1];\nmgc.pipe =")
    assert converted(tmp_path, text)["pipe_length"].item() == 40000


@pytest.mark.parametrize(
    ("flag", "length"), [("per_unit = true", 80000), ("is_per_unit = false", 40000)]
)
def test_per_unit_flag_as_gasmodels_writes_it(tmp_path, flag, length):
    bases = f"mgc.{flag}; mgc.base_length = 2; mgc.base_pressure = 1; mgc.base_flow = 1;"
    case = converted(tmp_path, edited(MATGAS, "mgc.units", f"{bases}\nmgc.units"))
    assert case["pipe_length"].item() == length


def test_heating_value_without_a_standard_density(tmp_path):
    case = converted(tmp_path, edited(MATGAS, "mgc.standard_density = 0.8;", ""))
    # GasModels' estimate is 101325 x 0.7 x 0.02896 / (280 x 8.314) = 0.88236 kg/m3.
    assert case.scalar("gas_heating_value") == approx(40 / 0.88236, rel=1e-5)


def test_series_that_ends_early_says_so(tmp_path):
    case = converted(
        tmp_path, MATGAS, edited(SERIES, "02:00:00+02:00,receipt", "00:30:00+02:00,receipt")
    )
    assert case["supply_cost"][:, 0] == approx([0.4, 0.25])
    assert "where a series has none: receipt offer_price" in assumptions(case)


def test_customary_units(tmp_path):
    text = edited(MATGAS, "'si'", "'usc'").replace("e6 ", "e2 ")
    case = converted(tmp_path, edited(text, "0.5 40000", "20 25"))
    assert (case["pipe_diameter"].item(), case["pipe_length"].item()) == approx((0.508, 40233.6))
    assert case["junction_pressure_min"][0, 0] == approx(34.4738e5)
    # 20 million cubic feet a day are 6.555 m3/s, of gas 0.7 times as dense as air's 1.261 kg/m3.
    assert case["demand_flow"].item() == approx(6.555 * 0.7 * 1.261, rel=2e-3)


def test_series_is_averaged_between_its_instants(tmp_path):
    case = converted(tmp_path, MATGAS, SERIES)
    assert str(case.data.time.values[0]).startswith("2020-03-13T22:00")
    assert case["step_length"] == approx([0.5, 1.5])
    assert case["demand_flow"][:, 0] == approx([20, 25])
    assert case["supply_cost"][:, 0] == approx([0.25, 0.45])
    hourly = converted(tmp_path, MATGAS, SERIES, step="1h")
    assert hourly["demand_flow"][:, 0] == approx([22.5, 25])


def test_series_with_its_columns_in_another_order(tmp_path):
    saved = "\n".join(",".join(line.split(",")[::-1]) for line in SERIES.splitlines())
    assert converted(tmp_path, MATGAS, saved)["demand_flow"][:, 0] == approx([20, 25])


def test_series_as_a_german_spreadsheet_saves_it(tmp_path):
    saved = "Export\r\n\r\n" + SERIES.replace(",", ";").replace(".", ",").replace("value", "Value")
    assert converted(tmp_path, MATGAS, saved)["demand_flow"][:, 0] == approx([20, 25])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([SERIES], "Give that .m file too"),
        ([MATGAS, MATGAS], "2 files are each a matgas network"),
        ([MATGAS, SERIES.replace("receipt,1", "receipt,5")], "receipt '5': is not in the matgas"),
        ([MATGAS, edited(SERIES, "00:30:00+02:00", "00:30:00")], "row '2': timestamp"),
        ([MATGAS, SERIES.replace("receipt,1,offer_price", "pipe,1,length")], "cannot vary in time"),
        ([edited(MATGAS, "mgc.units = 'si';", "")], "units: is missing"),
        ([edited(MATGAS, "; 100]", "]")], "junction_data does not extend the 4 rows"),
        ([edited(MATGAS, "0.5 40000", "0.5 0")], "pipe '1'.*length"),
        ([edited(MATGAS, "1 3 0 50 20 0 1", "1 3 0 20 0 1 0.5")], "status = '0.5': is not one of"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_name_their_cause(tmp_path, texts, message):
    with pytest.raises(InputError, match=message):
        converted(tmp_path, *texts)


def test_english_series(shared_data):
    folder = shared_data / "benchmarks/gasmodels"
    series = folder / "transient/time-series-case-6a-english.csv"
    case = View(moegf.convert(folder / "matgas/case-6.m", series))
    assert (case.steps, np.sum(case["step_length"])) == (100, approx(24))
    # GasModels' own factor for this gas is 0.2404 kg/s a million cubic feet a day.
    assert case["offtake_flow_max"][0, 0] == approx(0.2404 * (21.65 + 21.5) / 2, rel=1e-3)
