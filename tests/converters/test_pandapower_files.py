"""The forms in which pandapower nets are saved."""

import contextlib
import json
import random

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import xarray as xr
from pandapower.control import ConstControl
from pandapower.io_utils import to_dict_of_dfs
from pandapower.timeseries import DFData
from power_nets import as_power_flow, flow_error, ring, solved

import moegf


@pytest.fixture(scope="module")
def net():
    net = ring()
    low = pp.create_bus(net, 20, geodata=(1.5, -2e-5))
    pp.create_transformer(net, 1, low, "25 MVA 110/20 kV", tap_pos=2)
    pp.create_switch(net, 2, 1, "l", closed=False)
    pp.create_gen(net, low, 1, min_p_mw=0, max_p_mw=9)
    pp.create_pwl_cost(net, 0, "gen", [[0, 4, 1.5], [4, 9, 20]])
    ConstControl(net, "load", "p_mw", 0, "a", DFData(pd.DataFrame({"a": [3.0, 4.0]})))
    return net


@pytest.fixture(scope="module")
def case(net):
    return moegf.convert(net)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_gives_the_case_of_the_net(tmp_path, net, case, encoding):
    text = pp.to_json(net, sort_keys=encoding == "utf-8")
    (tmp_path / "grid.txt").write_text(text, encoding=encoding)
    xr.testing.assert_allclose(moegf.convert(tmp_path / "grid.txt"), case)


def test_the_order_of_keys_does_not_matter(tmp_path, net, case):
    saved = json.loads(pp.to_json(net))
    (tmp_path / "net.json").write_text(json.dumps(dict(reversed(saved.items()))))
    xr.testing.assert_allclose(moegf.convert(tmp_path / "net.json"), case)


def test_a_workbook_gives_the_case_of_the_net(tmp_path, net, case):
    with pd.ExcelWriter(tmp_path / "net.xlsx") as book:  # `to_excel`, without needing xlsxwriter
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            retyped = table.rename(columns={"vn_kv": "Vn_kV ", "closed": "Closed"})
            retyped.to_excel(book, sheet_name=name)
    read = moegf.convert(tmp_path / "net.xlsx")
    xr.testing.assert_allclose(read, case)
    assert read["bus_y"].values[-1] == -2e-5


def test_version_2_taps_and_coordinates(tmp_path, net, case):
    old = pp.from_json_string(pp.to_json(net))
    old.version = old.format_version = "2.8.0"
    old.trafo = old.trafo.drop(columns=["tap_changer_type", "tap_dependency_table"])
    old.trafo["tap_phase_shifter"] = False
    old.bus = old.bus.drop(columns="geo")
    old["bus_geodata"] = pd.DataFrame({"x": [1.5], "y": [-2e-5]}, index=[3])
    pp.to_json(old, tmp_path / "old.json")
    xr.testing.assert_allclose(moegf.convert(tmp_path / "old.json"), case)
    assert case["branch_tap"].values[-1] == pytest.approx(1.03)


@pytest.mark.parametrize("name", ["l2rpn_case14_sandbox", "educ_case14_storage"])
def test_files_of_version_2_give_the_flows_of_rundcpp(shared_data, name):
    path = shared_data / "benchmarks" / "pandapower-grid2op" / name / "grid.json"
    case = moegf.convert(path, lossless=True)
    assert "not read (poly_cost 0)" in case.attrs["assumptions"]
    net = as_power_flow(pp.from_json(path))
    assert np.allclose(case["branch_x"], moegf.convert(net)["branch_x"])
    assert flow_error(net, solved(net)) < 1e-4


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged JSON"),
        (lambda text: '{"some": "json"}', "no network"),
        (lambda text: text.replace(f'"{pp.__format_version__}"', '"1.6.1"'), "version = '1.6.1'"),
        (lambda text: text.replace('"sn_mva": 50', '"sn_mva": "big"'), "sn_mva = big"),
        (lambda text: json.dumps(json.loads(text) | {"_object": []}), "no bus"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, net, damage, message):
    (tmp_path / "net.json").write_text(damage(pp.to_json(net)))
    with pytest.raises(moegf.InputError, match=f"net.json.*{message}"):
        moegf.convert(tmp_path / "net.json")


@pytest.mark.parametrize("version", [{"version": 1.3}, {}])
def test_a_workbook_of_version_1_is_refused_as_such(tmp_path, version):
    with pd.ExcelWriter(tmp_path / "old.xlsx") as book:
        pd.DataFrame({"parameters": {"f_hz": 50} | version}).to_excel(book, sheet_name="parameters")
        pd.DataFrame({"vn_kv": [20.0]}).to_excel(book, sheet_name="bus")
        pd.DataFrame({"bus": [0]}).to_excel(book, sheet_name="ext_grid")
        pd.DataFrame({"bus": [0], "p_kw": [5.0]}).to_excel(book, sheet_name="load")
    with pytest.raises(moegf.InputError, match=f"version = '{version.get('version', 1)}': is not"):
        moegf.convert(tmp_path / "old.xlsx")


def test_a_pickle_is_refused(tmp_path):
    pp.to_pickle(ring(), str(tmp_path / "net.p"))
    with pytest.raises(moegf.InputError, match="is a pickle"):
        moegf.convert(tmp_path / "net.p")


@pytest.mark.parametrize("seed", range(10))
def test_damaged_cells_give_a_sound_case_or_faults(tmp_path, net, seed):
    draw, saved = random.Random(seed), json.loads(pp.to_json(net))
    for name in draw.sample(["bus", "line", "trafo", "switch", "gen", "load", "pwl_cost"], 2):
        table = json.loads(saved["_object"][name]["_object"])
        row = draw.choice(table["data"])
        row[draw.randrange(len(row))] = draw.choice([None, "x", -1, 0, 1e308, [], {"a": 1}, True])
        saved["_object"][name]["_object"] = json.dumps(table)
    (tmp_path / "net.json").write_text(json.dumps(saved))
    with contextlib.suppress(moegf.InputError):
        assert np.isfinite(moegf.convert(tmp_path / "net.json")["branch_x"]).all()
