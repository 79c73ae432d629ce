"""The bundled Victorian days against what is published of the real system."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import moegf
from moegf.cases import catalogue
from moegf.cli import main
from moegf.dataset.schema import COMPONENTS

DAYS = {"low": "2019-11-23", "medium": "2019-08-21", "high": "2019-08-09"}


@cache
def case_of(day):
    return moegf.convert(f"victoria-{day}")


@cache
def solved(day):
    return moegf.solve(case_of(day))


def terajoules(data, kilograms):
    return kilograms * data["gas_heating_value"].item() / 1e6


def gas_burnt(result):
    units = result["generator_junction"] != ""
    output = result["generator_p"].where(units) / result["generator_efficiency"]
    return output.sum().item() * 3.6e-3


def test_cases_lists_the_days():
    run = CliRunner().invoke(main, ["cases", "--json"])
    titles = {case["name"]: case["title"] for case in json.loads(run.stdout)["cases"]}
    assert "9 August 2019" in titles["victoria-high"]
    assert {"victoria-low", "victoria-medium", "victoria-network"} < set(titles)
    assert "victoria-low" in CliRunner().invoke(main, ["cases"]).stdout


def test_an_unknown_case_is_refused_with_the_known_ones():
    with pytest.raises(moegf.InputError, match="victoria-high"):
        catalogue.folders("victoria")


def test_the_networks_are_of_the_papers_size():
    case = case_of("high")
    assert (case.sizes["bus"], case.sizes["branch"], case.sizes["supply"]) == (72, 122, 5)
    assert (case["generator_junction"] != "").sum() == 17
    assert (case["generator_fuel"] == "interconnector").sum() == 4
    for component, papers in {"junction": 47, "pipe": 39, "compressor": 10, "regulator": 7}.items():
        assert abs(case.sizes[component] - papers) <= 4
    for node in ("bus", "junction"):
        assert ((case[f"{node}_x"] > 140.9) & (case[f"{node}_x"] < 150)).all()
        assert ((case[f"{node}_y"] > -39.2) & (case[f"{node}_y"] < -34)).all()


def test_iona_and_lng_are_stores_of_their_published_size():
    case = case_of("high")
    held = terajoules(case, case["storage_level_max"]).to_series().to_dict()
    assert held == pytest.approx({"iona": 26000, "dandenong_lng": 680.8})


def test_every_fossil_unit_emits():
    case = case_of("high")
    fossil = case["generator_fuel"].str.contains("coal|gas")
    assert ((case["generator_emission_factor"] > 0.5) == fossil).all()


@pytest.mark.parametrize("day", DAYS)
def test_every_element_says_what_is_sourced_or_estimated(day):
    case = case_of(day)
    for component in set(COMPONENTS) & set(case.dims):
        assert case[f"{component}_source"].str.contains("sourced|estimated").all(), component


@pytest.mark.parametrize("day", DAYS)
def test_a_day_is_served_and_its_linepack_falls_in_the_evening_and_recovers(day):
    result = solved(day)
    assert result.attrs["status"] == "feasible"
    assert moegf.check(result).ok
    assert not {"load_shed_cost", "demand_shed_cost"} & set(result)
    assert result["time"][0] == pd.Timestamp(f"{DAYS[day]} 06:00") - pd.Timedelta(hours=10)
    held = terajoules(result, result["pipe_linepack"].sum("pipe"))
    at = dict(zip([*range(7, 24), *range(7)], held.values, strict=True))
    assert 780 * 0.97 < held.min() < held.max() < 890 * 1.02
    assert at[16] > at[19] > at[21]
    assert at[23] < at[2] < at[5]
    assert at[6] > terajoules(result, result["pipe_linepack_initial"].sum()) - 0.01


@pytest.mark.parametrize("day", DAYS)
def test_losses_are_those_of_a_transmission_grid(day):
    result = solved(day)
    lost = (result["branch_p_from"] + result["branch_p_to"]).sum() / result["load_p"].sum()
    assert 0.01 < lost < 0.04


def test_the_peak_day_takes_the_record_with_units_and_compressors_at_work():
    result = solved("high")
    towns = terajoules(result, result["demand_flow"].sum().item() * 3600)
    assert towns + gas_burnt(result) == pytest.approx(1304, rel=0.02)
    assert gas_burnt(result) > 50
    inlet, outlet = (
        result["junction_pressure"].sel(junction=result[f"compressor_{end}"])
        for end in ("from", "to")
    )
    working = (outlet > 1.05 * inlet) & (result["compressor_flow"] > 10)
    assert working.sel(compressor="winchelsea").any()


def test_the_peak_day_holds_in_pandapipes_with_its_own_gas_too():
    report = moegf.validate(solved("high"))
    assert report.ok
    assert report.gas.own.drop_median < 0.05
    assert not report.gas.own.held_at_lowest


@pytest.mark.parametrize("day", DAYS)
def test_power_demand_is_aemos(day, shared_data):
    month = DAYS[day][:7].replace("-", "")
    rows = pd.read_csv(shared_data / f"victoria/aemo/PRICE_AND_DEMAND_{month}_VIC1.csv")
    first = rows.index[pd.to_datetime(rows["SETTLEMENTDATE"]) == f"{DAYS[day]} 06:30"][0]
    hourly = rows["TOTALDEMAND"][first : first + 48].to_numpy().reshape(24, 2).mean(axis=1)
    np.testing.assert_allclose(case_of(day)["load_p"].sum("load"), hourly, rtol=1e-4)


def test_gas_demand_of_the_mild_day_is_the_bulletin_boards():
    case = case_of("low")
    towns, culcairn, bassgas, power = 310.2, 67.4, 3.5, 0.5
    total = terajoules(case, case["demand_flow"].sum().item() * 3600)
    assert total == pytest.approx(towns + culcairn + bassgas - power, abs=1)
