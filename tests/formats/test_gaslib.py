import re
import zipfile

import pytest
from format_samples import (
    GASLIB_NET,
    GASLIB_SCN,
    assumptions,
    converted,
    edited,
    solved,
    write_files,
)
from pytest import approx

import moegf
from moegf.dataset.view import View
from moegf.errors import InputError


def test_network_and_nomination(tmp_path):
    case = converted(tmp_path, GASLIB_SCN, GASLIB_NET)
    assert case.labels("junction") == ["in", "Town", "a", "b", "c", "d"]
    assert case["junction_pressure_min"][0, :2] == approx([20e5, 31.01325e5])
    assert case["junction_pressure_max"][0] == approx([80e5, 80e5, 75e5, 75e5, 80e5, 80e5])
    sizes = [case[f"pipe_{name}"].item() for name in ("length", "diameter", "roughness")]
    assert sizes == approx([30e3, 0.6, 2e-5])
    flows = [case[name].item() for name in ("supply_flow_min", "supply_flow_max", "demand_flow")]
    assert flows == approx([40, 40, 40])
    gas = [case.scalar(f"gas_{name}") for name in ("constant", "temperature", "heating_value")]
    assert gas == approx([461.91, 283.15, 50], rel=1e-5)
    assert case.scalar("gas_density") == approx(0.75835, rel=1e-5)


def test_stations(tmp_path):
    case = converted(tmp_path, GASLIB_NET, GASLIB_SCN)
    assert case["compressor_ratio_max"].item() == approx(2)
    assert (case["compressor_one_way"].item(), case["compressor_closable"].item()) == (1, 1)
    assert case.ids("regulator") == ["meter", "cv"]
    assert case["regulator_lift_min"][0] == approx([-0.5e5, -30.25e5])
    assert case["regulator_lift_max"][0] == approx([-0.5e5, -1.25e5])
    assert (case.ids("valve"), case["valve_switchable"].item()) == (["bypass_cv"], 1)


def station_alone(tag, ends, flow_min=-900):
    """At 20 bar, below the 35 that it needs to work, a station between the source and the sink."""
    limits = f"""<flowMin unit="m_cube_per_s" value="{flow_min}"/>
    <pressureInMin unit="bar" value="35"/>"""
    text = re.sub(r"<innode.*?</innode>", "", GASLIB_NET, flags=re.S).replace('"80"', '"20"')
    connection = f'<framework:connections><{tag} id="s" {ends}>{limits}</{tag}>'
    return re.sub(r"<framework:connections>.*(?=</framework:conn)", connection, text, flags=re.S)


@pytest.mark.parametrize("tag", ["compressorStation", "controlValve"])
@pytest.mark.parametrize(
    ("ends", "flow_min", "flow"),
    [
        ('from="in" to="out"', -900, 40),
        ('from="in" to="out"', 60, 40),
        ('from="out" to="in"', -900, -40),
    ],
)
def test_bypass_serves_both_directions_free_of_the_active_limits(
    tmp_path, tag, ends, flow_min, flow
):
    nomination = edited(GASLIB_SCN, 'value="30"', 'value="10"')
    result = solved(converted(tmp_path, station_alone(tag, ends, flow_min), nomination))
    assert (result.ids("valve"), result["valve_flow"].item()) == (["bypass_s"], approx(flow))


@pytest.mark.parametrize(("flag", "valves"), [("false", []), ("true", ["bypass_s"])])
def test_bypass_is_an_xml_boolean(tmp_path, flag, valves):
    ends = f'from="in" to="out" internalBypassRequired="{flag}"'
    assert converted(tmp_path, station_alone("controlValve", ends)).ids("valve") == valves


def test_bypass_leaves_a_valve_of_its_name_alone(tmp_path):
    own = '<valve id="bypass_cv" from="a" to="c"/><controlValve'
    case = converted(tmp_path, edited(GASLIB_NET, "<controlValve", own), GASLIB_SCN)
    assert case.ids("valve") == ["bypass_cv", "internal_bypass_cv"]
    assert case.text("valve_from") == ["a", "d"]


def test_values_without_a_unit(tmp_path):
    bare = r' unit="(1000m_cube_per_hour|bar|m|meter|kg_per_\w+|MJ_per_m_cube)"'
    case = converted(tmp_path, *(re.sub(bare, "", text) for text in (GASLIB_NET, GASLIB_SCN)))
    assert case.data.equals(converted(tmp_path, GASLIB_NET, GASLIB_SCN).data)
    assert "without a unit are read in 1000m_cube_per_hour: flow, flowMax" in assumptions(case)
    assert "are read in m: diameter, height." in assumptions(case)


def test_limits_and_properties_that_are_left_out(tmp_path):
    optional = r"<(flowM..|height|calorificValue|molarMass|gasTemperature) [^>]*>"
    case = converted(tmp_path, re.sub(optional, "", GASLIB_NET), GASLIB_SCN)
    # An ideal gas of 0.8 kg a normal m3 has R = 101325 / (0.8 x 273.15).
    assert case.scalar("gas_constant") == approx(463.69, rel=1e-5)
    assert "so gas_heating_value is the default" in assumptions(case)
    assert solved(case)["compressor_flow"].item() == approx(40)


def test_nomination_as_power(tmp_path):
    power = '<power bound="both" unit="kW" value="1e6"/>'  # at 50 MJ/kg
    case = converted(tmp_path, GASLIB_NET, re.sub(r"<flow [^>]*>", power, GASLIB_SCN))
    flows = [case[name].item() for name in ("supply_flow_min", "supply_flow_max", "demand_flow")]
    assert flows == approx([20, 20, 20])


def test_nomination_limits_an_inner_node_and_shuts_the_sources_that_it_omits(tmp_path):
    inner = '<innode id="c"><pressure bound="upper" unit="bar" value="44"/></innode>'
    case = converted(tmp_path, GASLIB_NET, re.sub(r'<node type="entry".*', inner, GASLIB_SCN))
    assert case["junction_pressure_max"][0, 4] == approx(44e5)
    assert (case["supply_flow_min"].item(), case["supply_flow_max"].item()) == (0, 0)
    assert "leaves out are shut (supply 'in')" in assumptions(case)


def test_ids_that_look_like_numbers_stay_as_they_are(tmp_path):
    case = converted(tmp_path, GASLIB_NET.replace('"a"', '"01"'), GASLIB_SCN)
    assert case.text("pipe_from") == ["01"]


def test_zip_folder_and_choice_of_nomination(tmp_path):
    other = GASLIB_SCN.replace('"180"', '"90"').replace('"50"', '"25"')
    files = {"grid/a.net": GASLIB_NET, "grid/1.scn": GASLIB_SCN, "grid/2.scn": other}
    files |= {"grid/a.cdf": "<combinedDecisions/>", "grid/a-description.txt": "A ring, in short."}
    paths = write_files(tmp_path, files)
    with zipfile.ZipFile(tmp_path / "grid.zip", "w") as archive:
        for name, text in {**files, "__MACOSX/grid/._a.net": "\0\5"}.items():
            archive.writestr(name, text)
    for source in (tmp_path / "grid", tmp_path / "grid.zip"):
        first = View(moegf.convert(source))
        assert first["demand_flow"].item() == approx(40)
        assert "a.cdf" in assumptions(first)
        assert "Of 2 nominations, 1.scn is used" in assumptions(first)
        assert View(moegf.convert(source, paths[2]))["demand_flow"].item() == approx(20)


def test_only_rounding_is_made_up(tmp_path):
    for nominated, supplied in {"180.0009": 40, "189": 42}.items():
        case = converted(tmp_path, GASLIB_NET, edited(GASLIB_SCN, '"180"', f'"{nominated}"'))
        assert case["supply_flow_min"].item() == approx(supplied, rel=1e-9)
        assert ("rounding" in assumptions(case)) == (supplied == 40)


def test_network_without_nomination(tmp_path):
    case = converted(tmp_path, GASLIB_NET)
    assert case["demand_flow"].item() == 0
    assert "No nomination" in assumptions(case)


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "{secret}"'])
def test_entities_are_refused(tmp_path, entity):
    (secret,) = write_files(tmp_path, {"secret": "kept private"})
    declared = f"<!DOCTYPE network [<!ENTITY e {entity.format(secret=secret.as_uri())}>]><network "
    with pytest.raises(InputError, match="declares XML entities"):
        converted(tmp_path, edited(GASLIB_NET, "<network ", declared).replace("Sample", "&e;"))


def test_archive_that_expands_too_far_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.net", " " * 21_000_000)
    with pytest.raises(InputError, match="expands to 21,000,000 bytes"):
        moegf.convert(tmp_path / "big.zip")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('unit="km"', 'unit="furlong"', "pipe 'p': length unit = 'furlong'"),
        ('value="30"/><diam', 'value="thirty"/><diam', "pipe 'p': length = 'thirty'"),
        ('unit="mm" value="500"', 'value="500"', "diameter = '500': has no unit, and cannot be"),
        ('unit="Celsius" ', "", "gasTemperature = '10': has no unit, and cannot be in K"),
        ('Required="0"', 'Required="no"', "internalBypassRequired = 'no': is neither"),
        ('to="b"', 'to="z"', "pipe 'p': to = 'z': there is no such node"),
        ('id="meter"', 'id="cv"', "connection 'cv': the id is used twice"),
        ('<innode id="a">', '<heater id="h"/><innode id="a">', "heater 'h'.*cannot model"),
        ("</network>", "", "not well-formed"),
        ("Sample", "<a>" * 200 + "</a>" * 200, "nested deeper"),
        ('<sink id="out"', '<sink id="elsewhere"', "node 'out'.*no source or sink"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_their_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        converted(tmp_path, edited(GASLIB_NET, old, new), GASLIB_SCN)


@pytest.mark.parametrize(
    ("name", "junctions", "pipes", "nominated"),
    [
        ("GasLib-11-2017.zip", 11, 8, 300),
        ("GasLib-24", 24, 19, 544.324),
        ("GasLib-40-2015.zip", 40, 39, 2175),
        ("GasLib-134", 134, 86, 500.257),
        ("GasLib-582", 582, 278, 6777.304),
        ("GasLib-4197", 4197, 3537, 2805.997),
        ("GasLib-Integration.zip", 11, 1, 40000),
    ],
)
def test_published_sizes(shared_data, name, junctions, pipes, nominated):
    case = View(moegf.convert(shared_data / "benchmarks/gaslib" / name))
    assert (case.size("junction"), case.size("pipe")) == (junctions, pipes)
    normal_density = case.scalar("gas_density") * 288.15 / 273.15
    assert 3.6 * case["supply_flow_max"].sum() / normal_density == approx(nominated, abs=1e-3)
