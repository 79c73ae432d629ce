import json
import sys

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from power_nets import ring

import moegf
from moegf.converters.parsing import safe_json


def signed(module, kind, content, **more):
    return {"_module": module, "_class": kind, "_object": content, **more}


def table(cell):
    content = {"columns": ["object"], "index": [0], "data": [[cell]]}
    return signed("pandas.core.frame", "DataFrame", json.dumps(content), orient="split")


@pytest.fixture
def planted(tmp_path, monkeypatch):
    """An object of a module that leaves a file behind when it is imported."""
    (tmp_path / "planted.py").write_text("open(__file__ + '.ran', 'w').close()\nThing = str\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield signed("planted", "Thing", "x")
    assert "planted" not in sys.modules
    assert not (tmp_path / "planted.py.ran").exists()


@pytest.mark.parametrize(
    "hide",
    [
        lambda thing: thing,
        table,
        lambda thing: table(signed("pandapower.control", "ConstControl", json.dumps({"a": thing}))),
        lambda thing: thing | {"_class": "function", "_object": "Thing"},
        lambda thing: thing | {"_class": "DataFrame", "_object": table(1)["_object"]},
    ],
)
def test_no_module_that_a_file_names_is_imported(tmp_path, planted, hide):
    saved = json.loads(pp.to_json(ring()))
    saved["_object"]["extra"] = hide(planted)
    (tmp_path / "net.json").write_text(json.dumps(saved))
    case = moegf.convert(tmp_path / "net.json")
    assert "not read: extra" in case.attrs["assumptions"]


def test_no_module_that_a_cell_names_is_imported(tmp_path, planted):
    with pd.ExcelWriter(tmp_path / "net.xlsx") as book:
        for name in ("bus", "ext_grid"):
            ring()[name].assign(geo=json.dumps(planted)).to_excel(book, sheet_name=name)
        pd.DataFrame({"object": [json.dumps(planted)]}).to_excel(book, sheet_name="controller")
    with pytest.raises(moegf.InputError, match="controller 0: a 'Thing' is not converted"):
        moegf.convert(tmp_path / "net.xlsx")


def test_a_table_given_as_a_path_is_not_opened(tmp_path):
    (tmp_path / "other.json").write_text(table(1)["_object"])
    text = json.dumps({"bus": signed("pandas", "DataFrame", str(tmp_path / "other.json"))})
    with pytest.raises(moegf.InputError, match="'bus': holds damaged JSON"):
        safe_json.loads(text)


@pytest.mark.parametrize("depth", [150, 100_000])
def test_deep_nesting_is_refused(depth):
    with pytest.raises(moegf.InputError, match="nested deeper"):
        safe_json.loads("[" * depth + "]" * depth)


def test_nesting_counts_through_strings():
    deep = json.loads("[" * 60 + "]" * 60)
    text = "[" * 60 + json.dumps(table(deep)) + "]" * 60
    with pytest.raises(moegf.InputError, match="nested deeper"):
        safe_json.loads(text)


def test_values_come_back_as_pandapower_saved_them():
    net = ring()
    net["extra"] = {"n": np.int64(3), "no": np.bool_(False), "a": np.array([1.5]), "t": (1, 2)}
    read = safe_json.loads(pp.to_json(net))
    assert read.kind == "pandapowerNet"
    assert read["extra"] == {"n": 3, "no": False, "a": [1.5], "t": [1, 2]}
    columns = ["from_bus", "length_km", "in_service"]
    pd.testing.assert_frame_equal(read["line"][columns], net.line[columns], check_dtype=False)


KEYS = st.sampled_from(["columns", "index", "data", "features", "properties", "id", "a"])
KINDS = st.sampled_from(["DataFrame", "Series", "GeoDataFrame", "int64", "float64", "array", "X"])
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(KEYS, inner)
        | st.builds(signed, st.just("m"), KINDS, inner | inner.map(json.dumps))
    ),
)


@given(KINDS, st.fixed_dictionaries(dict.fromkeys(["columns", "index", "data"], JUNK)) | JUNK)
def test_junk_is_read_or_refused(kind, content):
    try:
        safe_json.loads(json.dumps(signed("m", kind, content)))
    except moegf.InputError as error:
        assert "damaged" in str(error)
