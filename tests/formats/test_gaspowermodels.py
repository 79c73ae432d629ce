"""100 MW come from gas at 10 a MWh, or else at 90. Each MW of gas burns 0.05 kg/s."""

import pytest
from format_samples import MATGAS, MATPOWER, assumptions, converted, edited, links, solved
from pytest import approx

import moegf
from moegf.dataset.view import View
from moegf.errors import DataWarning, InputError

GAS = """mgc.units = 'si';
mgc.standard_density = 0.8;
mgc.energy_factor = 2.5e-8;
mgc.junction = [1 4e6 6e6 5e6 0 1; 2 4e6 6e6 5e6 0 {junction}];
mgc.pipe = [1 1 2 0.5 9000 0.01 4e6 6e6 1];
mgc.receipt = [1 1 0 50 0 1 1];
mgc.delivery = [1 2 {delivery}];
"""
POWER = """mpc.baseMVA = 100;
mpc.bus = [1 3 100 0 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 80 0; 1 0 0 0 0 1 100 1 80 0; 1 0 0 0 0 1 100 1 200 0];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 10 0; 2 0 0 2 90 0];
"""
ONE_UNIT = edited(POWER, "80 0; 1 0 0 0 0 1 100 1", "80 0; 1 0 0 0 0 1 100 0")


def coupled(folder, delivery, *more, power=ONE_UNIT, junction=1, **link):
    gas = GAS.format(delivery=delivery, junction=junction)
    return converted(folder, gas, power, links(**{"delivery": "1", "gen": "1"} | link), *more)


@pytest.mark.parametrize(
    ("delivery", "options", "cost", "gas", "note"),
    [
        ("0 2 0 1 1", {}, 40 * 10 + 60 * 90, 2, "limited by the delivery's"),
        ("2 2 2 0 1", {}, 9000, 2, "whose delivery is fixed"),
        ("0 0 0 1 1", {"status": 0}, 9000, 0, "whose link has status 0"),
        ("1 1 0 1 1", {"status": 0, "heat_rate": (0, 0, 0)}, 9000, 1, "whose link has status 0"),
        ("1 2 0 1 0", {"heat_rate": (0, 2.5e6, 5e7)}, 9000, 0, "whose delivery is out of service"),
        ("1 2 0 1 1", {"junction": 0}, 9000, 0, "whose delivery is out of service"),
        ("1 1 0 1 1", {"gen": "2", "heat_rate": (0, 2.5e6, 9e7)}, 800 + 1800, 1, ""),
        ("1 2 0 1 1", {"gen": "3"}, 80 * 10 + 20 * 90, 1, "limited by the delivery's"),
        ("3 5 0 1 1", {"gen": "3"}, 40 * 10 + 60 * 90, 3, "limited by the delivery's"),
        ("0 3 0 1 1", {"gen": "1 2", "power": POWER}, 60 * 10 + 40 * 90, 3, "that is shared"),
    ],
)
def test_units_keep_the_status_and_limits_of_their_links_and_deliveries(
    tmp_path, delivery, options, cost, gas, note
):
    case = coupled(tmp_path, delivery, **options)
    result = solved(case)
    assert result.scalar("objective") == approx(cost, rel=1e-6)
    assert result["supply_flow"].item() == approx(gas, abs=1e-4)
    assert note in assumptions(case)


def test_series_of_a_linked_delivery_reach_its_unit(tmp_path):
    rows = [
        f"2020-01-01T0{hour}:00:00,delivery,1,{parameter},{value}"
        for parameter, values in {"withdrawal_max": (1, 3, 5, 5), "status": (1, 1, 0, 0)}.items()
        for hour, value in enumerate(values)
    ]
    series = "\n".join(["timestamp,component_type,component_id,parameter,value", *rows])
    result = solved(coupled(tmp_path, "0 9 0 1 1", series, heat_rate=(0, 2.5e6, 25e6)))
    # Of 2 and 4 kg/s, idling takes 0.5.
    assert result["generator_p"][:, 0] == approx([30, 70, 0], abs=1e-3)
    assert result.in_service("demand")[:, 0].tolist() == [True, True, False]


def test_heat_rate_beyond_physics_is_one_warning(tmp_path):
    with pytest.warns(DataWarning, match="heat rate") as caught:
        coupled(tmp_path, "0 9 0 1 1", power=POWER, gen="1 2", heat_rate=(0, 1.4e5, 0))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([MATGAS, links()], "no generator '2'"),
        ([MATGAS, MATPOWER, links(delivery="8")], "no delivery '8'"),
        ([MATGAS, MATPOWER, links(heat_rate=(1, 2))], "link '1': is incomplete"),
        ([MATGAS, MATPOWER, links(heat_rate=(0, 0, 0))], "burns no gas"),
        ([MATGAS, MATPOWER, links(gen="1", heat_rate=(0, 2e7, 0))], "allow the unit no output"),
        ([MATGAS, MATPOWER, links(gen="2 2")], "has other links"),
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
