import numpy as np
import pytest
from format_samples import MATGAS, MATPOWER, SERIES, assumptions, converted, edited, links
from pytest import approx

import moegf
from moegf.dataset.view import View
from moegf.errors import DataWarning, InputError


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
        ([MATGAS, links()], "no generator '2'"),
        ([MATGAS, MATPOWER, links(delivery="8")], "no delivery '8'"),
        ([MATGAS, MATPOWER, links(heat_rate=(1, 2))], "link '1': is incomplete"),
        ([MATGAS, MATPOWER, links(heat_rate=(0, 0, 0))], "burns no gas"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_name_their_cause(tmp_path, texts, message):
    with pytest.raises(InputError, match=message):
        converted(tmp_path, *texts)


def test_link_puts_the_unit_in_place_of_its_delivery(tmp_path):
    case = converted(tmp_path, links(heat_rate=(5e3, 2.1e6, 25e6)), MATGAS, MATPOWER)
    assert case.text("generator_junction") == ["", "4", ""]
    assert case["generator_efficiency"][1] == approx(0.4)  # 2.1 + 0.005 x 80 MJ/s a MW
    assert case.size("offtake") == 0
    assert case["demand_flow"][0] == approx([20, 0.5])
    assert case["generator_p_max"][0, 1] == approx(50)  # 3 kg/s are 150 MJ/s, less 25 for idling


def test_per_unit_file_equals_its_si_twin(shared_data):
    folder = shared_data / "benchmarks/gaspowermodels"
    others = folder / "matpower/case5-GPF.m", folder / "json/GasLib-11-case5.json"
    with pytest.warns(DataWarning, match="efficiency"):
        per_unit, si = (
            View(moegf.convert(folder / f"matgas/GasLib-11-{kind}.m", *others))
            for kind in ("GPF", "SI")
        )
    for name in ("pipe_length", "junction_pressure_min", "supply_flow_max", "compressor_power_max"):
        assert per_unit[name] == approx(si[name], rel=1e-6)
    assert per_unit.scalar("gas_heating_value") == approx(si.scalar("gas_heating_value"))


def test_english_series(shared_data):
    folder = shared_data / "benchmarks/gasmodels"
    series = folder / "transient/time-series-case-6a-english.csv"
    case = View(moegf.convert(folder / "matgas/case-6.m", series))
    assert (case.steps, np.sum(case["step_length"])) == (100, approx(24))
    # GasModels' own factor for this gas is 0.2404 kg/s a million cubic feet a day.
    assert case["offtake_flow_max"][0, 0] == approx(0.2404 * (21.65 + 21.5) / 2, rel=1e-3)
