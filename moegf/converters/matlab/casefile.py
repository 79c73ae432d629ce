"""The variables that a case file defines.

Assignments of data and of plain arithmetic are followed. Any other statement is refused, since it
could change the data in a way that reading cannot see.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from moegf.arrays import Floats
from moegf.converters.matlab import arithmetic
from moegf.converters.matlab.syntax import Statement, statements, unquoted
from moegf.converters.parsing.records import Records, as_id
from moegf.converters.parsing.text_files import read_text
from moegf.errors import Fault, InputError, raise_if_any

MAX_CALCULATIONS = 1000  # each may touch a whole table
# What MATPOWER's index functions return, in order, under the names that `define_constants` gives.
_INDEX_FUNCTIONS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        [1, 2, 3, 4, *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF "
        "MU_ST ANGMIN ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
_BLOCK_OPENERS = ("if", "for", "while", "switch", "try")


@dataclass
class CaseFile:
    """Every variable as rows of cells, by its name without the structure's."""

    file: str
    title: str = ""
    variables: dict[str, list[list[str]]] = field(default_factory=dict)
    column_names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def rows(self, name: str) -> list[list[str]]:
        self.used.add(name)
        return self.variables.get(name, [])

    def records(self, name: str, columns: Sequence[str], *, numbered: bool = False) -> Records:
        """A table whose ids are its first column, or the row numbers from 1. Rows may be short."""
        rows, names = self.rows(name), self.column_names.get(name) or columns
        cells = {
            column: [unquoted(row[k]) if k < len(row) else "" for row in rows]
            for k, column in enumerate(names)
        }
        ids = [str(k) if numbered else as_id(unquoted(row[0])) for k, row in enumerate(rows, 1)]
        used = set() if numbered else set(names[:1])
        return Records(self.file, name, ids, cells, self.faults, arithmetic.number, used)

    def text(self, name: str) -> str:
        rows = self.rows(name)
        return " ".join(unquoted(cell) for row in rows for cell in row)

    def positive(self, name: str, default: float | None = None) -> float:
        """A scalar that must be above 0, and be given unless there is a `default`."""
        text = self.text(name)
        if not text and default is not None:
            return default
        try:
            value = arithmetic.number(text)
        except ValueError:
            value = np.nan
        if 1e-30 < value < 1e30:
            return value
        problem = "is not a number above 0" if text else "is missing"
        self.faults.append(Fault(problem, "Give one above 0.", self.file, "", name, text[:60]))
        return 1.0

    def unused(self) -> list[str]:
        return [name for name, rows in self.variables.items() if rows and name not in self.used]


def read_case_file(path: Path) -> CaseFile:
    reader = _Reader(CaseFile(str(path), path.stem))
    try:
        for statement in statements(read_text(path)):
            reader.follow(statement)
            if reader.returned:
                break
    except InputError as error:
        raise error.in_file(path) from None
    raise_if_any(reader.case.faults)
    return _by_field(reader.case, reader.output)


def _by_field(case: CaseFile, output: str) -> CaseFile:
    """`mpc.bus` and the first format's bare `bus` are both `bus`, but the structure's wins."""
    names = sorted(case.variables, key=lambda name: ("." in name, name.startswith(f"{output}.")))
    chosen = {name.split(".", 1)[-1]: name for name in names}
    return replace(
        case,
        variables={short: case.variables[name] for short, name in chosen.items()},
        column_names={short: case.column_names[name] for short, name in chosen.items()},
        used={short for short, name in chosen.items() if name in case.used},
    )


class _Reader:
    def __init__(self, case: CaseFile) -> None:
        self.case = case
        self.helpers: dict[str, Floats] = {}  # column numbers, which are no part of the case
        self.matrices: dict[str, Floats] = {}
        self.skipping = 0  # depth inside an `if` whose condition is 0
        self.calculations = 0
        self.output = ""  # what the file's function returns
        self.returned = False

    def follow(self, statement: Statement) -> None:
        text = f"{statement.target} = {statement.expression}".removeprefix(" = ")
        try:
            self._follow(statement, keyword=text.split(" ")[0])
        except ValueError as error:
            problem = f"line {statement.line} cannot be followed without running it ({error})"
            remedy = "Keep to tables and plain arithmetic; MATPOWER's savecase writes such a file."
            self.case.faults.append(Fault(problem, remedy, self.case.file, value=repr(text[:80])))

    def _follow(self, statement: Statement, keyword: str) -> None:
        target, expression = statement.target, statement.expression
        if self.skipping:
            if self.skipping == 1 and keyword in ("else", "elseif"):
                raise ValueError("a branch")
            self.skipping += (keyword in _BLOCK_OPENERS) - (keyword == "end")
        elif keyword == "return" or (keyword == "function" and self.case.variables):
            self.returned = True
        elif keyword == "function":
            self.case.title = unquoted(expression.removeprefix("function ").split("(")[0].strip())
            self.output = target.removeprefix("function").strip("[] ")
        elif keyword == "if" and not target and not self._evaluate(expression[2:]).any():
            self.skipping = 1
        elif expression in _INDEX_FUNCTIONS:
            self._name_columns(target, _INDEX_FUNCTIONS[expression][1])
        elif keyword == "define_constants":
            for names, columns in _INDEX_FUNCTIONS.values():
                self._name_columns(names, columns)
        elif re.fullmatch(r"[A-Za-z][\w.]*", target):
            self._assign(statement)
        elif target and statement.rows is None:
            name, positions = arithmetic.subscript(target, self._matrix)
            self._matrix(name)[positions] = self._evaluate(expression)
            self._write_back(name, positions)
        elif target or expression not in ("end", "endfunction"):
            raise ValueError("not an assignment")

    def _name_columns(self, names: str, columns: list[int]) -> None:
        for name, column in zip(re.findall(r"\w+", names), columns, strict=False):
            self.helpers[name] = np.full((1, 1), float(column))

    def _assign(self, statement: Statement) -> None:
        name, expression, rows = statement.target, statement.expression, statement.rows
        if rows is None and re.fullmatch(r"""'[^']*'|"[^"]*"|[-+.\deE]+""", expression):
            rows = [[expression]]
        elif rows is None:
            rows = [[repr(value) for value in row] for row in self._evaluate(expression).tolist()]
        self.case.variables[name] = rows
        self.case.column_names[name] = statement.column_names
        self.matrices.pop(name, None)
        self.helpers.pop(name, None)

    def _evaluate(self, expression: str) -> Floats:
        self.calculations += 1
        if self.calculations > MAX_CALCULATIONS:
            problem = f"has more than the limit of {MAX_CALCULATIONS} calculations"
            raise InputError(Fault(problem, "Save the case as plain tables."))
        return arithmetic.evaluate(expression, self._matrix)

    def _matrix(self, name: str) -> Floats:
        if name in self.helpers:
            return self.helpers[name]
        if name not in self.matrices:
            if not (rows := self.case.rows(name)):
                raise ValueError(f"{name} is not known")
            self.matrices[name] = np.array([[arithmetic.number(c) for c in row] for row in rows])
        return self.matrices[name]

    def _write_back(self, name: str, positions: Sequence[np.ndarray]) -> None:
        matrix, cells = self._matrix(name), self.case.variables.get(name)
        for row in positions[0].ravel() if cells else ():
            for column in positions[1].ravel():
                self.case.variables[name][row][column] = repr(float(matrix[row, column]))
