"""Opens CSV files and workbooks as tables."""

import codecs
import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moegf.converters.parsing.sheets.frames import rows_of
from moegf.converters.parsing.sheets.names import key_of
from moegf.converters.parsing.sheets.table import (
    HEADER_WITHIN,
    Row,
    Table,
    header_position,
    make_table,
    tidy,
)
from moegf.converters.parsing.sheets.workbook import is_workbook, sheets_of
from moegf.dataset import limits
from moegf.errors import Fault, InputError, raise_if_any

DELIMITERS = ",;\t|"
_PROSE = ("readme", "read_me", "notes", "help", "sources", "licence", "license")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"


def recognises(source: object) -> bool:
    if isinstance(source, Mapping):
        return True
    if not isinstance(source, Path) or not source.is_file():
        return False
    if is_workbook(source):
        return True
    with source.open("rb") as file:
        head = file.read(65536)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        return False
    if source.suffix.lower() in (".csv", ".tsv"):
        return True
    text = head.decode(_marked_encoding(head) or "utf-8", errors="replace").lstrip(_PADDING)
    if "\0" in text or text.startswith(("{", "[", "<")) or _is_prose(source.stem):
        return False
    return _header_width(text, _delimiter_of(text)) > 1


def tables_in(path: Path, encoding: str | None, notes: list[str]) -> list[Table]:
    """The tables of a CSV file or a workbook."""
    limits.require_size(path)
    if is_workbook(path):
        grids = [(name, f"{path}, sheet {name!r}", rows, "") for name, rows in sheets_of(path)]
    else:
        try:
            text = decode(path, encoding, notes)
            delimiter = _delimiter_of(text)
            grids = [(path.stem, str(path), _split(text, delimiter), delimiter)]
        except InputError as error:
            raise error.in_file(path) from None
    if not any(rows for _, _, rows, _ in grids):
        raise InputError(Fault("is empty", "Save it again, or remove it.", str(path)))
    return _tables_of(grids, notes)


def tables_in_memory(given: Mapping[Any, Any], notes: list[str]) -> list[Table]:
    """The tables of a dict of data frames or lists of records, by name."""
    places = {name: f"the table {name!r}" for name in given}
    grids = [(str(n), at, rows_of(given[n], str(n), at), "") for n, at in places.items()]
    return _tables_of(grids, notes)


def _tables_of(grids: list[tuple[str, str, list[Row], str]], notes: list[str]) -> list[Table]:
    tables: list[Table] = []
    faults: list[Fault] = []
    for name, file, rows, delimiter in grids:
        if _is_prose(name):
            notes.append(f"The table {name!r} is taken for remarks and is not read.")
        elif rows and not name.startswith("#"):
            try:
                tables.append(make_table(name, file, rows, delimiter))
            except InputError as error:
                faults += error.faults
    raise_if_any(faults)
    return tables


def _is_prose(name: str) -> bool:
    return key_of(name) in _PROSE


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]  # in UTF-16 without a mark, every other byte of a header is zero
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.3 * len(head) and 0 not in head[1 - offset :: 2]:
            return encoding
    return None


def decode(path: Path, encoding: str | None, notes: list[str]) -> str:
    raw = path.read_bytes()
    marked = _marked_encoding(raw)
    candidates = [marked] if marked else ["utf-8", encoding or "cp1252"]
    for candidate in candidates:
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            fault = Fault("is unknown", "Use a name such as cp1250.", "", "", "encoding", candidate)
            raise InputError(fault) from None
        if "\0" in text.rstrip("\0"):
            break
        if candidate == "cp1252" and not encoding:
            notes.append(f"{path.name} is not UTF-8 and is read as Windows-1252; see --encoding.")
        return text.rstrip("\0").lstrip("\ufeff")
    problem = f"is not text in {' or '.join(candidates)}"
    raise InputError(Fault(problem, "Save it as CSV in UTF-8, or give --encoding."))


def _delimiter_of(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE):
        return declared[1] if declared[1] in DELIMITERS else ","
    return max(DELIMITERS, key=lambda d: (_header_width(text, d), text.count(d, 0, 1000)))


def _header_width(text: str, delimiter: str) -> int:
    head = "\n".join(re.split(r"[\r\n]+", text[:2_000_000], maxsplit=HEADER_WITHIN)[:HEADER_WITHIN])
    try:
        rows = _rows(head, delimiter, strict=False)
    except csv.Error:
        return 0
    position = header_position(rows)
    return 0 if position is None else len(rows[position][1])


def _split(text: str, delimiter: str) -> list[Row]:
    try:
        try:
            return _rows(text, delimiter, strict=True)
        except csv.Error as error:
            if "end of data" in str(error):  # the lenient reader would swallow the rest of the file
                raise csv.Error("a quote is never closed") from None
            return _rows(text, delimiter, strict=False)
    except csv.Error as error:
        raise InputError(Fault(f"is not valid CSV: {error}", "Check its quotes.")) from None


def _rows(text: str, delimiter: str, *, strict: bool) -> list[Row]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return tidy((reader.line_num, [cell.strip(_PADDING) for cell in cells]) for cells in reader)
