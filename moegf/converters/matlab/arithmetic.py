"""The arithmetic that case files use to change units: numbers, names and whole columns."""

import ast
import re
from collections.abc import Callable

import numpy as np

from moegf.arrays import Floats, Ints

MAX_LENGTH = 200  # characters, which also bounds the nesting
_ALL = "_all_"
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "true": 1.0, "false": 0.0}
Lookup = Callable[[str], Floats]  # the matrix of a name; raises ValueError if there is none


def number(cell: str) -> float:
    """A cell such as `1.5e3`, `Inf` or `135/sqrt(3)`."""
    try:
        return float(cell)
    except ValueError:
        return float(evaluate(cell, _no_names).item())


def evaluate(text: str, lookup: Lookup) -> Floats:
    """The value of an expression as a matrix. Raises ValueError for anything but arithmetic."""
    with np.errstate(all="ignore"):
        return _value(_parse(text), lookup)


def subscript(text: str, lookup: Lookup) -> tuple[str, tuple[Ints, ...]]:
    """The name and the positions that `name(rows, columns)` stands for."""
    node = _parse(text)
    if not isinstance(node, ast.Call):
        raise ValueError("not an assignment to a matrix")
    return ast.unparse(node.func), _positions(node, lookup)


def _no_names(name: str) -> Floats:
    raise ValueError(f"{name} is not known")


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH or not re.fullmatch(r"[\w\s.,:+\-*/^()\[\]]*", text, re.ASCII):
        raise ValueError("not plain arithmetic")
    if re.search(r"\*\*|\b\d[\d.]*+(e[-+]?\d++)?+[a-z_]", text, re.IGNORECASE):  # Python's own
        raise ValueError("not plain arithmetic")
    text = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**").replace(":", _ALL)
    text = re.sub(r"\[[\w\s,]*\]", lambda m: re.sub(r"(?<=\w)\s+(?=\w)", ",", m[0]), text)
    try:
        return ast.parse(text.strip(), mode="eval").body
    except SyntaxError:
        raise ValueError("not plain arithmetic") from None


def _value(node: ast.expr, lookup: Lookup) -> Floats:
    match node:
        case ast.Constant(value=int() | float() as value):
            return np.full((1, 1), float(value))
        case ast.Name() | ast.Attribute():
            name = ast.unparse(node)
            return np.full((1, 1), _CONSTANTS[name]) if name in _CONSTANTS else lookup(name)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
            return _value(node.operand, lookup) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _combine(node, _value(node.left, lookup), _value(node.right, lookup))
        case ast.List(elts=[_, *_]):
            return np.array([[_value(item, lookup).item() for item in node.elts]])
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return np.asarray(_FUNCTIONS[name](_value(argument, lookup)))
        case ast.Call():
            return lookup(ast.unparse(node.func))[_positions(node, lookup)]
    raise ValueError("not plain arithmetic")


def _combine(node: ast.BinOp, left: Floats, right: Floats) -> Floats:
    """Only where MATLAB's matrix operators and its order of powers make no difference."""
    if isinstance(node.op, ast.Pow) and "**" in ast.unparse(node.right):
        raise ValueError("a power of a power")
    same_shape = left.shape == right.shape and isinstance(node.op, ast.Add | ast.Sub)
    scaled = right.size == 1 or (left.size == 1 and not isinstance(node.op, ast.Div | ast.Pow))
    if not (same_shape or scaled):
        raise ValueError("matrix algebra")
    return np.asarray(_OPERATORS[type(node.op)](left, right))


def _positions(node: ast.Call, lookup: Lookup) -> tuple[Ints, ...]:
    shape = lookup(ast.unparse(node.func)).shape
    if len(node.args) != 2:
        raise ValueError("a matrix needs a row and a column")
    chosen = []
    for argument, size in zip(node.args, shape, strict=True):
        whole = isinstance(argument, ast.Name) and argument.id == _ALL
        index = np.arange(1.0, size + 1) if whole else _value(argument, lookup).ravel()
        if len(index) > size or not np.isin(index, np.arange(1, size + 1)).all():
            raise ValueError("an index is outside the matrix")
        chosen.append(index.astype(np.int64) - 1)
    return np.ix_(*chosen)
