"""Units against hand calculations, for a gas of 50 MJ/kg and 0.8 kg/Sm3."""

import pytest

from moegf.dataset.schema import SCHEMA
from moegf.dataset.units import to_schema, unit_label
from moegf.errors import InputError

GAS = {"gas_heating_value": 50, "gas_density": 0.8}


@pytest.mark.parametrize(
    ("name", "unit", "two_is"),
    [
        ("junction_pressure_max", "barg", 301_325),
        ("junction_pressure_max", "kPa(g)", 103_325),
        ("junction_pressure_max", "MPa", 2e6),
        ("junction_pressure_max", "bara", 2e5),
        ("junction_pressure_max", "psig", 115_114.5),
        ("compressor_lift_max", "barg", 2e5),
        ("demand_flow", "TJ/d", 0.462963),
        ("demand_flow", "TJ/day", 0.462963),
        ("demand_flow", "GJ per hour", 0.0111111),
        ("demand_flow", "MW", 0.04),
        ("demand_flow", "t/h", 0.555556),
        ("demand_flow", "Sm³/s", 1.6),
        ("demand_flow", "1000 Sm3/h", 0.444444),
        ("demand_flow", "kSm3/h", 0.444444),
        ("demand_flow", "Nm3/s", 1.687864),
        ("demand_flow", "MSm3/d", 18.51852),
        ("demand_flow", "MMscfd", 0.523377),
        ("demand_flow", "MMSCMD", 18.51852),
        ("demand_flow", "MMcf/d", 0.523377),
        ("storage_level_max", "Mscf", 45.21979),  # 28.31685 m3 at 60 °F, which is 288.706 K
        ("storage_level_max", "mcf", 45.21979),
        ("storage_level_max", "Bcf", 45.21979e6),
        ("storage_level_max", "therm", 4.220224),
        ("storage_level_max", "Dth", 42.20224),
        ("storage_level_max", "MDth", 42_202.24),
        ("storage_level_max", "MMSm3", 1.6e6),
        ("storage_level_max", "kNm3", 1687.864),
        ("storage_level_max", "MNm3", 1.687864e6),
        ("storage_level_max", "MMNm3", 1.687864e6),
        ("emission_cap", "kt", 2000),
        ("generator_cost_0", "MM$/h", 2e6),
        ("gas_viscosity", "mPa s", 0.002),
        ("pipe_linepack_initial", "GJ", 40),
        ("supply_cost", "AUD/GJ", 0.1),
        ("supply_cost", "€/MWh", 0.0277778),
        ("supply_cost", "$/Sm3", 2.5),
        ("supply_cost", "$/MMBtu", 0.0947817),
        ("supply_cost_2", "$/((TJ/d)^2 h)", 37.3248),
        ("generator_cost_0", "k$/h", 2000),
        ("generator_cost_2", "$/MW²h", 2),
        ("generator_emission_factor", "kg/MWh", 0.002),
        ("generator_emission_factor", "tCO2/MWh", 2),
        ("generator_efficiency", "%", 0.02),
        ("branch_rating", "MVA", 2),
        ("branch_shift", "rad", 114.5916),
        ("branch_shift", "°", 2),
        ("load_q", "kvar", 0.002),
        ("pipe_diameter", "in", 0.0508),
        ("pipe_diameter", "MM", 0.002),
        ("gas_heating_value", "MJ/Sm3", 2.5),
        ("gas_heating_value", "kWh/kg", 7.2),
        ("gas_density", "kg/Nm3", 1.895887),
        ("gas_temperature", "°C", 275.15),
    ],
)
def test_a_typed_unit(name, unit, two_is):
    assert to_schema(2, unit, SCHEMA[name], GAS) == pytest.approx(two_is, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "unit", "gas"),
    [
        ("demand_flow", "m3/h", GAS),
        ("demand_flow", "TJ", GAS),
        ("demand_flow", "TJ/d", None),
        ("load_p", "kg/s", GAS),
        ("load_p", "MWh", GAS),
        ("load_p", "$ MW", GAS),
        ("branch_shift", "%", GAS),
        ("branch_x", "ohm", GAS),
        ("pipe_length", "degC", GAS),
        ("load_p", "dBm", GAS),
        ("pipe_length", "9**9**9 m", GAS),
        ("pipe_length", "furlongs a fortnight?", GAS),
    ],
)
def test_a_unit_of_something_else_is_refused(name, unit, gas):
    with pytest.raises(InputError, match=name):
        to_schema(1, unit, SCHEMA[name], gas)


@pytest.mark.parametrize("unit", ["Mcm", "mscm", "tcm", "MBtu", "Mtherm", "Mm3", "MT", "tons"])
def test_a_spelling_that_the_trade_uses_both_ways_is_refused_with_the_reason(unit):
    with pytest.raises(InputError, match=r"thousand.*illion|several sizes"):
        to_schema(1, unit, SCHEMA["storage_level_max"], GAS)


@pytest.mark.parametrize("unit", ["Gcf", "MMMcf", "µSm3", "GBtu", "Mlb", "kMJ", "dt", "mts"])
def test_an_unknown_prefix_is_not_read_as_si(unit):
    with pytest.raises(InputError, match=r"prefix|unknown"):
        to_schema(1, unit, SCHEMA["storage_level_max"], GAS)


def test_every_label_means_what_its_shortcut_does():
    """A label in brackets misses the shortcut and goes through pint."""
    for field in SCHEMA.values():
        if field.role == "case" and (label := unit_label(field)):
            expected = to_schema(3, label, field, GAS)
            assert to_schema(3, f"({label})", field, GAS) == pytest.approx(expected), field.name
