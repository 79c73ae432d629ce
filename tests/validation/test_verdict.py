"""A replay that breaks a limit is never a bare pass."""

import json
from math import pi

import pandapipes
import pytest
from click.testing import CliRunner
from round_cases import BAR
from round_results import flow_at, result_of

import moegf
from moegf.cli import main
from moegf.validation.validate import stored_sections


def steady(floor, pipe=None, **scalars):
    """100 kg/s from 60 to 40 bar."""
    return result_of(
        {"A": 60, "B": 40},
        limits={"B": {"pressure_min": floor * BAR, "name": "Town"}},
        pipe={"p": {"ends": "AB", "flow_in": 100.0, "flow_out": 100.0} | (pipe or {})},
        supply={"s": flow_at("A", 100.0)},
        demand={"d": flow_at("B", 100.0)},
        **scalars,
    )


def run(tmp_path, data, *options):
    moegf.save(data, tmp_path / "result.nc")
    return CliRunner().invoke(main, ["validate", str(tmp_path / "result.nc"), *options])


def test_a_schedule_with_room_passes_plainly_even_if_strict(tmp_path):
    ran = run(tmp_path, steady(10), "--strict")
    assert ran.exit_code == 0
    assert "WARN" not in ran.stdout
    assert ran.stdout.endswith("passes validation.\n")


def test_a_transient_breach_warns_and_fails_only_if_strict(tmp_path):
    # A real gas holds the scheduled mass at a lower pressure.
    data = steady(39).assign(compressibility_law="linear", gas_compressibility_slope=-2e-8)
    ran = run(tmp_path, data, "-o", str(tmp_path / "copy.nc"))
    assert ran.exit_code == 0
    assert "WARN  The transient equations" in ran.stdout
    verdict = ran.stdout.partition("passes validation, with warnings")[2]
    assert "junction 'Town' is " in verdict
    assert " % below its floor at 2019-08-09 07:00" in verdict
    assert "'Town'" in stored_sections(moegf.load(tmp_path / "copy.nc"))[2].warning

    ran = run(tmp_path, data, "--strict", "--json")
    report = json.loads(ran.stdout)
    assert (ran.exit_code, report["ok"], report["gas"]["ok"]) == (1, False, True)
    assert report["transient"]["breaches"][0]["element"] == "B"


def test_a_breach_with_pandapipes_own_gas_warns_but_never_fails():
    report = moegf.validate(steady(40), strict=True)
    [breach] = report.gas.own.breaches
    assert report.ok
    assert breach["depth"] == pytest.approx(report.gas.own.pressure.value)
    assert [warning.startswith("pandapipes, with its own") for warning in report.warnings] == [True]


def test_pandapipes_own_gas_is_held_to_the_stations_limits_too():
    data = result_of(
        {"A": 60, "B": 40, "C": 40},
        pipe={"p": {"ends": "AB", "flow_in": 100.0, "flow_out": 100.0}},
        regulator={"r": {"ends": "BC", "flow": 100.0}},
        supply={"s": flow_at("A", 100.0)},
        demand={"d": flow_at("C", 100.0)},
    )
    own = moegf.validate(data).gas.own
    [breach] = own.breaches
    assert (breach["limit"], breach["element"]) == ("regulator_ratio_max", "r")
    assert breach["value"] == pytest.approx(1 / (1 - own.pressure.value))


def test_the_difference_is_split_between_the_gas_and_the_model():
    ideal = {"compressibility_law": "linear"}
    own = moegf.validate(steady(10).assign(ideal)).gas.own
    assert own.from_model.value < 1e-3  # in fully rough flow, the model's pipe is exact
    assert own.from_gas.value == pytest.approx(own.pressure.value, abs=1e-3)
    assert own.from_gas.value > 0.01

    gas = pandapipes.call_lib(own.gas)
    constant = 101325 / 273.15 / gas.get_density(273.15)
    same = steady(10, {"friction": pi**2 / 80 * 400 / constant}, gas_constant=constant)
    own = moegf.validate(same).gas.own
    assert own.from_gas.value < 1e-3
    assert own.from_model.value == pytest.approx(own.pressure.value, abs=1e-3)
    assert own.from_model.value > 0.05
    assert "the model puts a pressure off" in own.warning
