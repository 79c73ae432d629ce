"""moegf's own parsers read back what is written, and answer anything else with an InputError."""

import json
import os
import sys
from contextlib import suppress
from xml.etree import ElementTree

import pytest
from format_samples import GASLIB_NET, GASLIB_SCN, MATGAS, MATPOWER, write_files
from hypothesis import given, settings
from hypothesis import strategies as st

import moegf
from moegf.converters.matlab import arithmetic
from moegf.converters.matlab.casefile import read_case_file
from moegf.converters.parsing import safe_json
from moegf.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning", "error::RuntimeWarning")
ROUNDS = int(os.environ.get("MOEGF_FUZZ_ROUNDS", "12"))
one_of = st.sampled_from


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers")


def matlab(folder, text):
    return read_case_file(*write_files(folder, {"case.m": text}))


@settings(max_examples=4 * ROUNDS)
@given(
    rows=st.lists(
        st.lists(st.floats(allow_nan=False), min_size=2, max_size=2), min_size=1, max_size=4
    ),
    spelling=one_of(["{!r}", "{:+.17e}", "{:.17G}", "({!r})", "{!r} * 1", "0 + {!r}"]),
    between=one_of([" ", "\t", ", ", " ... to be continued ];\n "]),
    end=one_of([";", "\n", ";\r\n", "; % it's ];\n", "\n%{\n1 2\n%}\n", "\n\n% 3 4\n"]),
)
def test_matlab_matrix_is_read_however_it_is_laid_out(folder, rows, spelling, between, end):
    cells = [[spelling.format(value).replace("INF", "Inf") for value in row] for row in rows]
    case = matlab(folder, f"mpc.table = [{end.join(map(between.join, cells))}];")
    assert [list(map(arithmetic.number, row)) for row in case.rows("table")] == rows


WORDS = [*"[](){},;=:'\"%\n+-*/^ ", "...", ".*", "%{\n", "%}\n", "%column_names% a b\n", "x", "if "]
WORDS += ["0", "2", "1e999", "9" * 150, "end", "else", "function ", "return", "idx_bus", "sqrt("]
WORDS += ["mpc.bus", "mpc.bus(:, 3)", "mpc.bus_name", "x = ", "PD", "define_constants", "None", "é"]


@settings(max_examples=10 * ROUNDS)
@given(st.lists(st.lists(one_of(WORDS), max_size=7).map("".join), max_size=3), one_of([0, 1]))
def test_matlab_statements_are_followed_or_refused(folder, lines, assigned):
    code = "\n".join("mpc.bus(:, 3) = " * assigned + line for line in lines)
    with suppress(InputError):
        assert matlab(folder, f"{MATPOWER}x = 2;\n{code}").text("baseMVA") == "50"


@pytest.mark.parametrize("piece", ["1 ", "1 + ", "[", "'", "x,", "a.", "%", "1,", "\t", "(", "-"])
def test_matlab_reader_does_not_hang_on_a_long_line(folder, piece):
    """Anything quadratic in the length would take hours."""
    with pytest.raises(InputError):
        moegf.convert(*write_files(folder, {"long.m": f"{MATGAS}x = [{piece * 50_000}!"}))


TEXTS = ["", " ", "0", "-1", "1e999", "-1e999", "nan", "1e-320", "1e300", "true", "in", "out", "a"]
TEXTS += ["both", "lower", "entry", "exit", "bar", "km", "K", "MW", "cv", "bypass_cv", "1.0"]
TAGS = ["source", "sink", "innode", "pipe", "valve", "shortPipe", "resistor", "controlValve"]
TAGS += ["compressorStation", "flow", "power", "pressure", "flowMax", "pressureSet", "id", "nodes"]


def mutate(root, data):
    parent, child = data.draw(
        one_of([(parent, child) for parent in root.iter() for child in parent])
    )
    attribute = data.draw(one_of([*child.attrib, "unit", "bound"]))
    match data.draw(one_of(["set", "set", "unset", "remove", "repeat", "rename"])):
        case "set":
            child.set(attribute, data.draw(one_of(TEXTS)))
        case "unset":
            child.attrib.pop(attribute, None)
        case "remove" if len(root) > 1 or parent is not root:
            parent.remove(child)
        case "repeat":
            parent.append(child)
        case "rename":
            child.tag = data.draw(one_of(TAGS))


@settings(max_examples=3 * ROUNDS)
@given(st.data())
def test_gaslib_document_of_any_shape_is_converted_or_refused(folder, data):
    roots = {"a.net": ElementTree.XML(GASLIB_NET), "a.scn": ElementTree.XML(GASLIB_SCN)}
    for name in data.draw(st.lists(one_of(list(roots)), min_size=1, max_size=3)):
        mutate(roots[name], data)
    files = {name: ElementTree.tostring(root) for name, root in roots.items()}
    try:
        case = moegf.convert(*write_files(folder, files))
    except InputError as error:
        assert all(fault.problem and fault.remedy for fault in error.faults)
    else:
        assert moegf.check(case).ok


KEYS = ["columns", "index", "data", "features", "properties", "id", "_object", "_state", "0", "²"]
CLASSES = ["DataFrame", "Series", "GeoDataFrame", "int64", "float64", "bool_", "array", "Popen"]
SCALARS = one_of([None, True, 0, -1, 2**70, 10**400, 1.5, float("inf"), "", "a", "{", "1"])


def containers(inner):
    lists = st.lists(inner, max_size=3)
    tables = st.fixed_dictionaries(
        {"columns": lists, "index": lists, "data": st.lists(lists | inner, max_size=3)}
    )
    content = tables | st.dictionaries(one_of(KEYS), inner, max_size=3)
    saved = content | content.map(json.dumps) | inner
    signed = {"_module": st.just("this"), "_class": one_of(CLASSES), "_object": saved}
    return st.fixed_dictionaries(signed) | lists | content


@settings(max_examples=8 * ROUNDS)
@given(st.recursive(SCALARS, containers, max_leaves=10))
def test_json_of_any_shape_is_read_or_refused_and_imports_nothing(document):
    with suppress(InputError):
        safe_json.loads(json.dumps(document))
    assert "this" not in sys.modules


@given(st.lists(st.tuples(st.integers(), st.floats(allow_nan=False), st.text()), max_size=3))
def test_json_table_keeps_its_cells(rows):
    table = {"columns": ["a", "b", "c"], "index": list(range(len(rows))), "data": rows}
    signed = {"_module": "pandas", "_class": "DataFrame", "_object": json.dumps(table)}
    assert list(safe_json.loads(json.dumps(signed)).itertuples(index=False)) == rows
