"""Files written with plain xarray, and what NetCDF is known to lose."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import moegf
from moegf.dataset.checks import find_faults
from moegf.dataset.normalise import case_of, is_result, normalise
from moegf.dataset.view import View
from moegf.errors import DataWarning, InputError

STORED = Path(__file__).with_name("format_1.nc")
TIMES = pd.date_range("2024-01-01", periods=3, freq="30min")


def plain(**changes):
    variables = {
        "generator_bus": ("generator", ["a", "a"]),
        "generator_p_max": ("generator", [100, 200]),
        "load_bus": ("load", ["a"]),
        "load_p": (("load", "time"), [[1.0, 2.0, 3.0]]),
    }
    coords = {"time": TIMES, "bus": ["a"], "generator": ["g", "h"], "load": ["l"]}
    for name, value in changes.items():
        (coords if name in coords else variables)[name] = value
    return xr.Dataset(variables, coords={k: v for k, v in coords.items() if v is not None})


def through_file(data, tmp_path, **options):
    data.to_netcdf(tmp_path / "theirs.nc", **options)
    case = moegf.load(tmp_path / "theirs.nc")
    assert find_faults(case) == []
    return View(case)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_plain_file_takes_the_defaults(tmp_path, kind):
    case = through_file(plain(generator_p_min=("generator", [np.nan, 5])), tmp_path, format=kind)
    assert case["load_p"].tolist() == [[1], [2], [3]]
    assert case["generator_p_min"][0].tolist() == [0, 5]
    assert case["step_length"].tolist() == [0.5] * 3
    assert case.size("junction") == 0


@pytest.mark.parametrize("id_", [7, 7.0, b"7"])
def test_ids_of_any_type_become_text(tmp_path, id_):
    data = plain(bus=[id_], generator_bus=("generator", [7, 7]), load_bus=("load", [b"7"]))
    case = through_file(data, tmp_path)
    assert case.ids("bus") == case.text("load_bus") == ["7"]


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("generator_p_max", ("generator", [1, 2], {"units": "GW"}), 1000),
        ("generator_p_max", ((), 7), 7),
        ("generator_p_max", ("time", [4, 5, 6]), 4),
        ("generator_cost_1", ("generator", [2, 2], {"units": "AUD kW-1 h-1"}), 2000),
        ("generator_cost_1", ("generator", [2, 2], {"units": "$/MWh"}), 2),
        ("generator_ramp_up", ("generator", [2, 2], {"units": "MW min-1"}), 120),
        ("generator_in_service", ("generator", [False, True]), 0),
        ("generator_efficiency", (("time", "generator"), np.full((3, 2), 0.4)), 0.4),
        ("step_length", ("time", [30] * 3, {"units": "minutes"}), 0.5),
        ("step_length", ("time", pd.to_timedelta([30] * 3, unit="min")), 0.5),
        ("step_length", ((), 0.5), 0.5),
        ("gas_temperature", ((), 15, {"units": "degC"}), 288.15),
    ],
)
def test_other_units_types_and_shapes(tmp_path, name, value, expected):
    data = plain(**{name: value})
    assert through_file(data, tmp_path)[name].flat[0] == pytest.approx(expected)
    assert View(normalise(data))[name].flat[0] == pytest.approx(expected)


def test_steps_need_dates_or_lengths(tmp_path):
    case = through_file(plain(time=None, step_length=("time", [1, 2, 4])), tmp_path)
    assert case.data["time"].dt.hour.values.tolist() == [0, 1, 3]
    assert through_file(plain().isel(time=1), tmp_path)["load_p"].tolist() == [[2]]
    assert through_file(plain().isel(time=1, drop=True), tmp_path)["step_length"].tolist() == [1]
    with pytest.raises(InputError, match="step_length"):
        normalise(plain(time=[0, 1, 2]))


def test_all_faults_of_form_come_at_once(tmp_path):
    plain(
        generator_p_max=("generator", [1, 2], {"units": "kg"}),
        generator_p_min=("load", [1]),
        generator_cost_1=("generator", ["low", "high"]),
    ).to_netcdf(tmp_path / "bad.nc")
    with pytest.raises(InputError) as refusal:
        moegf.load(tmp_path / "bad.nc")
    attributes = {fault.attribute for fault in refusal.value.faults}
    assert attributes == {"generator_p_max", "generator_p_min", "generator_cost_1"}
    assert all(fault.file.endswith("bad.nc") for fault in refusal.value.faults)


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match=r"moegf_format = 2.*Upgrade"):
        normalise(plain().assign_attrs(moegf_format=2))


def test_an_unknown_variable_is_kept_with_a_warning(tmp_path):
    moegf.save(plain(generator_pmin=("generator", [1, 2])), tmp_path / "case.nc")
    with pytest.warns(DataWarning, match="Did you mean 'generator_p_min'"):
        assert moegf.load(tmp_path / "case.nc")["generator_pmin"].values.tolist() == [1, 2]


@pytest.mark.parametrize("keep", [0, 3, 600])
def test_a_damaged_file_is_refused(tmp_path, keep):
    (tmp_path / "cut.nc").write_bytes(STORED.read_bytes()[:keep])
    with pytest.raises(InputError, match=r"cut\.nc: is (not a NetCDF|damaged)"):
        moegf.load(tmp_path / "cut.nc")


def test_a_small_file_that_declares_huge_arrays_is_refused(tmp_path):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("load", 2_000_000_000)
        file.createVariable("load", "f8", ("load",), zlib=True)
    with pytest.raises(InputError, match="exceed the limit"):
        moegf.load(tmp_path / "huge.nc")


def test_names_attributes_and_zones_survive(tmp_path):
    names = ["Größe 北京 " * 300, ""]
    local = pd.date_range("2019-04-07 01:00", periods=3, freq="h", tz="Australia/Melbourne")
    data = plain(time=local, generator_name=("generator", names), pipe_from=("pipe", []))
    moegf.save(data.assign_attrs(draft=True, made=TIMES[0], none=None), tmp_path / "case.nc")
    case = moegf.load(tmp_path / "case.nc")
    assert case["generator_name"].values.tolist() == names
    assert case["time"].dt.hour.values.tolist() == [14, 15, 16]
    assert case.sizes["pipe"] == 0
    assert case.attrs["timezone"] == "Australia/Melbourne"
    assert (case.attrs["draft"], case.attrs["made"]) == (1, "2024-01-01 00:00:00")


def test_inherited_encodings_cut_nothing_short(tmp_path):
    packed = {"generator": {"dtype": "S1"}, "load_p": {"dtype": "int8", "_FillValue": -1}}
    plain().to_netcdf(tmp_path / "theirs.nc", encoding=packed)
    data = xr.load_dataset(tmp_path / "theirs.nc")
    data["load_p"].values[:] = 1000.5
    data = xr.concat(
        [data, data.assign_coords(generator=["longer", "longest"])],
        "generator",
        data_vars="minimal",
    )
    moegf.save(data, tmp_path / "case.nc")
    case = moegf.load(tmp_path / "case.nc")
    assert case["generator"].values.tolist() == ["g", "h", "longer", "longest"]
    assert (case["load_p"] == 1000.5).all()


def test_saving_over_a_file_that_is_open_elsewhere(tmp_path):
    moegf.save(plain(), tmp_path / "case.nc")
    with xr.open_dataset(tmp_path / "case.nc") as notebook:
        moegf.save(plain().assign_attrs(title="new"), tmp_path / "case.nc")
        assert moegf.load(tmp_path / "case.nc").attrs["title"] == "new"
        assert notebook["load_p"].sum() == 6


def test_a_failed_save_leaves_the_earlier_file(tmp_path):
    moegf.save(plain(), tmp_path / "case.nc")
    before = (tmp_path / "case.nc").read_bytes()
    with pytest.raises(InputError, match="cannot be written"):
        moegf.save(plain(extra=("generator", np.array([{}, 1]))), tmp_path / "case.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_case_of_a_result():
    case = normalise(plain())
    result = case.assign(objective=1.0, iteration_cost=("iteration", [2.0, 1.0]))
    result = result.assign_attrs(status="feasible")
    assert (is_result(result), is_result(case)) == (True, False)
    xr.testing.assert_identical(case_of(result), case)


@pytest.mark.filterwarnings("error::moegf.errors.DataWarning")
def test_a_stored_file_of_format_1_opens_whole():
    """The file is never written again: it stands for those that users have kept."""
    case, stored = moegf.load(STORED), xr.load_dataset(STORED, decode_timedelta=False)
    assert find_faults(case) == []
    xr.testing.assert_equal(case, stored)
    assert case.attrs == stored.attrs
    assert case["pipe_length"].item() == 80_000
    assert case["load_p"][:, 0].values.tolist() == [150, 150, 220, 220]


def test_reading_our_own_file_does_not_set_up_the_unit_parser():
    script = (
        "import sys, moegf; from moegf.dataset.checks import require_valid;"
        "require_valid(moegf.load(sys.argv[1])); "
        "sys.exit('moegf.dataset.unit_parser' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, STORED], check=False).returncode == 0
