import pytest
from format_samples import RAHELI, assumptions, edited, write_files
from pytest import approx

import moegf
from moegf.dataset.view import View
from moegf.errors import InputError


def test_folder(tmp_path):
    write_files(tmp_path, RAHELI)
    case = View(moegf.convert(tmp_path, step="1h"))
    assert case["junction_pressure_min"][0] == approx([5.5e6, 3e6, 3e6])
    assert case["demand_flow"][:, 0] == approx([15, 18])
    assert case["load_p"][:, 0] == approx([60, 120])
    assert case["generator_p_max"][1] == approx([100, 90, 20])
    assert case.text("generator_junction") == ["", "3", ""]
    assert 1 / case["generator_efficiency"][1] / case.scalar("gas_heating_value") == approx(0.05)
    assert (case["supply_cost"][0, 0], case["supply_cost_2"][0, 0]) == approx((0.1, 1.8))
    # Of 10 kg that enter, 2 burn at the outlet and 8 flow on.
    assert case["compressor_fuel_fraction"][0, 0] == approx(2 / 8)
    assert "Not used from gas_compressors: Compression_cost" in assumptions(case)


def test_all_faults_of_a_table_come_at_once(tmp_path):
    pipes = "Pipe_No,From_Node,To_Node,friction,Diameter_m,Length_m\n1,2,9,rough,0.5,\n"
    write_files(tmp_path, RAHELI | {"gas/gas_pipes.csv": pipes})
    with pytest.raises(InputError) as error:
        moegf.convert(tmp_path)
    assert {fault.attribute for fault in error.value.faults} == {"To_Node", "friction", "Length_m"}


UNITS = "power/dispatchablegenerators.csv"


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        (",NGFPP,", ",NGFP,", "Type"),
        (",NGFPP,3", ",NGFPP,", "NG_node"),
        (",19,", ",,", "C1_per_MWh"),
    ],
)
def test_no_slip_makes_power_free(tmp_path, old, new, column):
    write_files(tmp_path, RAHELI | {UNITS: edited(RAHELI[UNITS], old, new)})
    with pytest.raises(InputError) as error:
        moegf.convert(tmp_path)
    assert [fault.attribute for fault in error.value.faults] == [column]


def test_gas_fired_unit_pays_only_for_its_gas(tmp_path):
    write_files(tmp_path, RAHELI | {UNITS: edited(RAHELI[UNITS], "0.05,NaN", "0.05,7")})
    assert View(moegf.convert(tmp_path))["generator_cost_1"][0] == approx([19, 0, 0])


def test_a_row_of_totals_is_no_pipe(tmp_path):
    pipes = RAHELI["gas/gas_pipes.csv"] + "Total,2,3,0.01,0.5,50000\n"
    write_files(tmp_path, RAHELI | {"gas/gas_pipes.csv": pipes})
    with pytest.raises(InputError, match="'Total': is not a number"):
        moegf.convert(tmp_path)


def test_missing_table_is_named(tmp_path):
    write_files(tmp_path, {name: text for name, text in RAHELI.items() if "lines" not in name})
    with pytest.raises(InputError, match=r"has no lines\.csv"):
        moegf.convert(tmp_path)


@pytest.mark.parametrize(
    ("name", "steps", "junctions", "buses"),
    [("Case_Study_A", 288, 4, 3), ("GasLib-40_IEEE24", 288, 39, 24), ("Gas_line", 60, 3, 0)],
)
def test_published_sizes(shared_data, name, steps, junctions, buses):
    case = View(moegf.convert(shared_data / "benchmarks/raheli" / name))
    assert (case.steps, case.size("junction"), case.size("bus")) == (steps, junctions, buses)
