"""Splits a case file into statements and matrices."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from moegf.errors import Fault, InputError

_STRING = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\""""
_TOKEN = re.compile(
    rf"""{_STRING}|[%#].*|\.\.\..*|[;,=\[\]{{}}]|(?:[^\s;,=\[\]{{}}%#'".]|\.(?!\.\.))++|\S"""
)
_PLAIN_ROW = re.compile(r"[\d\s.eE+\-]*+;?\s*+")
_DECIMAL_COMMA = re.compile(r"\d,\d"), re.compile(r"\d\s++[-\d]")
_SPACED_OPERATOR = re.compile(r"[-+*/^]\s|\s\.?[*/^]")
_COMMENTED_TABLE = re.compile(r"%[\s%]*+[\w.]++\s*+=\s*+[\[{]")
_END_OF_LINE = "\n"


@dataclass(frozen=True)
class Statement:
    line: int
    target: str  # "" unless it is an assignment
    expression: str
    rows: list[list[str]] | None = None  # of a matrix or cell array; strings keep their quotes
    column_names: tuple[str, ...] = ()  # from a %column_names% comment before it


def statements(text: str) -> Iterator[Statement]:
    tokens = _tokens(text)
    words: list[str] = []
    names: tuple[str, ...] = ()
    target, depth = "", 0
    for line, token in tokens:
        if token.startswith("%"):
            names = tuple(token.split()[1:])
        elif token in "[{" and target and not words and not target.startswith("function"):
            yield Statement(line, target, "", _rows(tokens, line, target), names)
            target, names = "", ()
        elif token == "=" and not target:
            target, words = " ".join(words), []
        elif token in (_END_OF_LINE, ";") or (token == "," and depth == 0):
            if target or words:
                yield Statement(line, target, " ".join(words))
                names = ()
            target, words, depth = "", [], 0
        else:
            words.append(token)
            if token[0] not in "'\"":
                depth += sum(map(token.count, "([")) - sum(map(token.count, ")]"))


def unquoted(cell: str) -> str:
    quote = cell[:1]
    return cell[1:-1].replace(quote * 2, quote).strip() if quote in ("'", '"') else cell


def _rows(tokens: Iterator[tuple[int, str]], start: int, name: str) -> list[list[str]]:
    rows: list[list[str]] = [[]]
    for line, token in tokens:
        if token in "]}":
            return [row for row in rows if row]
        if token in "[{=":
            problem = f"line {line}: {name}, begun on line {start}, is not a plain table"
            raise InputError(Fault(problem, "Close it with ]; and nest no brackets in it."))
        if token in (_END_OF_LINE, ";"):
            rows.append([])
        elif token != "," and not token.startswith("%"):
            rows[-1].append(token)
    problem = f"{name}, begun on line {start}, is never closed, so the file may be cut short"
    raise InputError(Fault(problem, "Copy the file again, or close the table with ];."))


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    """Words and punctuation by line number. The only comments kept are those naming columns."""
    commented = 0
    for number, line in enumerate(text.split("\n"), 1):
        stripped = line.strip()
        if commented or stripped == "%{":
            commented += (stripped == "%{") - (stripped == "%}")
            continue
        for token in _line_tokens(stripped, number):
            yield number, token


def _line_tokens(line: str, number: int) -> list[str]:
    spaced = _SPACED_OPERATOR.search(line)
    if _PLAIN_ROW.fullmatch(line) and "..." not in line and not spaced:
        return [*line.rstrip(";").split(), _END_OF_LINE]
    if line.startswith("%column_names%"):
        return [line.replace("%column_names%", "% ", 1)]
    if _COMMENTED_TABLE.match(line):
        return ["%"]  # the names above it were its own
    code = re.split(r"""[%#'"]""", line, maxsplit=1)[0]
    if all(pattern.search(code) for pattern in _DECIMAL_COMMA) and "(" not in code:
        problem = f"line {number} seems to have decimal commas, but a comma parts two numbers"
        raise InputError(Fault(problem, "Write decimal points.", value=repr(line[:60])))
    tokens: list[str] = _TOKEN.findall(line)
    continued = bool(tokens) and tokens[-1].startswith("...")
    tokens = [token for token in tokens if not token.startswith(("%", "#", "..."))]
    return (_joined(tokens) if spaced else tokens) + [_END_OF_LINE] * (not continued)


def _joined(tokens: list[str]) -> list[str]:
    """`1 - 2` and `3 * 4` are each one value, as in MATLAB, where `1 -2` are two."""
    values: list[list[str]] = []
    for token in tokens:
        last = values[-1][-1] if values else ";"
        operator = token in ("+", "-") or token.startswith(("*", "/", "^", ".*", "./", ".^"))
        if (operator or last[-1] in "+-*/^") and not {token[0], last[0]} & set(";,=[]{}'\""):
            values[-1].append(token)
        else:
            values.append([token])
    return ["".join(parts) for parts in values]
