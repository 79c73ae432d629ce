"""Reads the JSON of pandapower and pandapipes as plain data.

Their own loaders import the modules and call the classes that a file names. Here those names are
only labels: tables become DataFrames, and any other object a `Saved` dictionary of its attributes.
"""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from moegf.dataset import limits
from moegf.errors import Fault, InputError

_SAVE_AGAIN = "Save it again with `to_json`."
_HEAD_BYTES = 4096
_MODULE, _CLASS = r'"_module"\s*:\s*"[^"]*"\s*', r'"_class"\s*:\s*"(\w+)"\s*'
_LEADING_CLASS = re.compile(rf"\s*\{{\s*(?:{_MODULE},\s*)?{_CLASS}")
_TRAILING_CLASS = re.compile(rf"{_CLASS}(?:,\s*{_MODULE})?\}}\s*$")
_NUMPY_SCALAR = re.compile(r"(u?int|float|bool)_?\d*|(u?long)+")
_SEQUENCES = ("array", "tuple", "set", "frozenset", "list")


class Saved(dict[str, Any]):
    """The attributes of a net, controller, fluid or other object; `kind` names its class."""

    def __init__(self, kind: str, attributes: Mapping[str, Any]) -> None:
        super().__init__(attributes)
        self.kind = kind


def as_saved(value: object) -> Saved:
    """An object in memory in the form that it has when read from a file, one level deep."""
    if isinstance(value, Saved):
        return value
    attributes = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
    return Saved(type(value).__name__, attributes)


def ends_of(path: Path) -> tuple[str, str]:
    """The start and the end of a file as text, to recognise it by."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        file.seek(max(path.stat().st_size - _HEAD_BYTES, 0))
        tail = file.read()
    encoding = json.detect_encoding(head)
    return head.decode(encoding, errors="ignore"), tail.decode(encoding, errors="ignore")


def kind_of(path: Path) -> str:
    """The class of a file's outermost object, such as `pandapowerNet`; "" if it names none."""
    head, tail = ends_of(path) if path.is_file() else ("", "")
    found = _LEADING_CLASS.match(head) or _TRAILING_CLASS.search(tail)
    return found[1] if found else ""


def load(path: Path) -> Any:
    limits.require_size(path)
    try:
        return loads(path.read_bytes())
    except InputError as error:
        raise error.in_file(path) from None


def loads(text: str | bytes) -> Any:
    return _decode(_parse(text), 0)


def _parse(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        limits.require_nesting(limits.MAX_NESTING + 1)
    except UnicodeDecodeError as error:
        raise InputError(Fault(f"is not UTF-8 at byte {error.start}", _SAVE_AGAIN)) from None
    except ValueError as error:
        raise InputError(Fault(f"holds damaged JSON ({error})", _SAVE_AGAIN)) from None


def _decode(value: Any, depth: int) -> Any:
    if not isinstance(value, dict | list):
        return value
    limits.require_nesting(depth)
    if isinstance(value, list):
        return [_decode(item, depth + 1) for item in value]
    if "_class" in value and "_module" in value:
        return _object(value, depth + 1)
    return {key: _member(key, item, depth + 1) for key, item in value.items()}


def _member(key: str, value: Any, depth: int) -> Any:
    try:
        return _decode(value, depth)
    except InputError as error:
        fault = error.faults[0]
        raise InputError(
            Fault(fault.problem, fault.remedy, element=fault.element or repr(key[:60]))
        ) from None


def _object(signed: dict[str, Any], depth: int) -> Any:
    kind = str(signed["_class"])
    rest = {key: item for key, item in signed.items() if key not in ("_class", "_module")}
    content = signed.get("_object", signed.get("_state", rest))
    try:
        if kind in _TABLES:
            return _TABLES[kind](_parse(content) if isinstance(content, str) else content, depth)
        if _NUMPY_SCALAR.fullmatch(kind):
            return _scalar(kind, content)
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(Fault(f"holds a damaged {kind} ({error})", _SAVE_AGAIN)) from None
    if isinstance(content, str) and content.lstrip().startswith("{"):
        content = _parse(content)
    content = _decode(content, depth)
    if isinstance(content, Saved) or kind in _SEQUENCES or kind.endswith("Index"):
        return content
    return Saved(kind, content if isinstance(content, dict) else {"value": content})


def _scalar(kind: str, content: Any) -> bool | float | int:
    if kind.startswith("bool"):
        return content in (True, "true")
    return float(content) if kind.startswith("float") else int(content)


def _frame(content: dict[str, Any], depth: int) -> pd.DataFrame:
    if not isinstance(content.get("columns"), list):
        content = _split(content)
    columns, index, rows = content["columns"], content["index"], content["data"]
    if columns and (len(rows) != len(index) or any(len(row) != len(columns) for row in rows)):
        raise ValueError("its rows do not match its columns and index")
    cells = zip(*rows, strict=True) if rows else [()] * len(columns)
    arrays = {position: _column(column, depth) for position, column in enumerate(cells)}
    return pd.DataFrame(arrays, index=_labels(index)).set_axis(_labels(columns), axis=1)


def _split(by_column: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Old files, and tables with several index levels, are saved column by column."""
    index = list(next(iter(by_column.values()), {}))
    limits.require_cells(1, len(index) * len(by_column))
    return {
        "columns": list(by_column),
        "index": [int(label) if label.isdecimal() else label for label in index],
        "data": [[column[label] for column in by_column.values()] for label in index],
    }


def _labels(labels: list[Any]) -> pd.Index:
    if any(isinstance(label, dict | list) for label in labels):
        labels = [json.dumps(label) for label in labels]
    return pd.Index(labels, dtype=None if labels else np.int64)


def _column(cells: tuple[Any, ...] | list[Any], depth: int) -> Any:
    """Numbers and flags get NumPy's types; a gap among numbers is NaN, and elsewhere None."""
    types = set(map(type, cells))
    if types == {bool}:
        return np.array(cells, dtype=bool)
    if types == {int} and max(map(abs, cells)) < 2**63:
        return np.array(cells, dtype=np.int64)
    if types & {int, float} and types <= {int, float, type(None)}:
        return np.array(cells, dtype=np.float64)
    return np.fromiter((_decode(cell, depth + 1) for cell in cells), object, len(cells))


def _series(content: dict[str, Any], depth: int) -> pd.Series:
    if not isinstance(content.get("data"), list):
        content = {"index": list(content), "data": list(content.values())}
    return pd.Series(_column(content["data"], depth), index=_labels(content["index"]))


def _geo_frame(content: dict[str, Any], depth: int) -> pd.DataFrame:
    features = content["features"]
    columns = list(features[0]["properties"]) if features else []
    rows = [[feature["properties"][column] for column in columns] for feature in features]
    index = [int(feature["id"]) for feature in features]
    return _frame({"columns": columns, "index": index, "data": rows}, depth)


_TABLES: dict[str, Callable[[Any, int], Any]] = {
    "DataFrame": _frame,
    "Series": _series,
    "GeoDataFrame": _geo_frame,
}
