"""Numbers and text as people type them."""

import math
import re
from collections.abc import Iterable

from moegf.converters.parsing.sheets.table import Cell, header_text

FORMULA_STARTS = ("=", "+", "-", "@")
_SPECIAL_STARTS = ("'", "*", "#")
_NOT_GIVEN = ("", "nan", "na", "n/a", "n.a.", "none", "null", "-", "\u2013", "\u2014")
_WORDS = (
    dict.fromkeys(_NOT_GIVEN, math.nan)
    | dict.fromkeys(("inf", "+inf", "infinity", "∞", "unlimited"), math.inf)
    | dict.fromkeys(("-inf", "-infinity", "-∞"), -math.inf)
)
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "wahr", "vrai"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "off", "falsch", "faux"), 0.0
)
_GAP = "[ '\u2019\xa0\u2009\u202f]"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:{_GAP}\d{{3}})+|(?:[{group}]\d{{3}})+))"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_BEYOND_NUMBER = re.compile(r"[^-+.,\d\seE]")
_QUANTITY = re.compile(
    rf"'?(?P<money>[$€£]?) ?(?P<number>[-+\u2212]?[.,]?\d(?:[\d.,]|{_GAP}(?=\d))*(?:[eE][-+]?\d+)?)"
    r"\s*(?P<unit>(?:[^\W\d]|[%°$€£/]).*)"
)


class NumberReader:
    """Reads the numbers of one table, whose plain ones settle what 1,234 and 1.234 mean."""

    def __init__(self, cells: Iterable[Cell], delimiter: str, decimal: str | None) -> None:
        marks = set()
        for cell in cells:
            if isinstance(cell, str) and len(fits := _marks_that_fit(_bare(cell))) == 1:
                marks.add(fits[0])
        self.decimal = decimal or (marks.pop() if len(marks) == 1 else None)
        # Semicolons are how spreadsheets make room for decimal commas.
        self.usual = "," if delimiter == ";" else "."

    def read(self, cell: Cell, *, flag: bool = False) -> float:
        """The cell's number; NaN if it gives none. Raises ValueError with the remedy."""
        if isinstance(cell, float):
            return cell
        if not isinstance(cell, str):
            raise ValueError("The spreadsheet has made a date of it: type the number again.")
        text = _bare(cell)
        if text in _WORDS:
            return _WORDS[text]
        if flag and text in _FLAGS:
            return _FLAGS[text]
        mark = self._mark_in(text, flag)
        value = float(re.sub(rf"[^-+e0-9{mark}]", "", text).replace(",", "."))
        return value / 100 if cell.endswith("%") else value

    def _mark_in(self, text: str, flag: bool) -> str:
        fits = _marks_that_fit(text)
        if not fits:
            raise ValueError(
                "Use 1 or 0." if flag else "Give a number, with its unit in the header."
            )
        if len(fits) == 1 or not ("," in text or "." in text):
            return fits[0]
        if self.decimal or self.usual in text:
            return self.decimal or self.usual
        raise ValueError("Its mark may be a decimal or a thousands separator: give --decimal.")


def split_quantity(cell: Cell) -> tuple[Cell, str]:
    """A cell's number, and the unit after it, as in `80 km`, `35%` or `$8.5/GJ`."""
    if not (isinstance(cell, str) and _BEYOND_NUMBER.search(cell)):
        return cell, ""
    found = _QUANTITY.fullmatch(cell) if len(cell) < 200 else None
    if not found or (found["unit"] != "%" and _marks_that_fit(_bare(cell))):
        return cell, ""
    return found["number"], found["money"] + found["unit"]


def _bare(cell: str) -> str:
    text = cell.lower().replace("\u2212", "-").removeprefix("'").removesuffix("%")
    return text.strip("$€£ \xa0\u202f") or text


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


def read_text(cell: Cell) -> str:
    """The inverse of `quoted`."""
    text = header_text(cell)
    if not text.startswith("'"):
        return text
    if text.endswith("'") and text[1:-1] != text[1:-1].strip():
        return text[1:-1]
    return text[1:] if text[1:].startswith(FORMULA_STARTS + _SPECIAL_STARTS) else text


def quoted(text: str, *, formulas: bool) -> str:
    """Text marked with the apostrophe that spreadsheets use, where it would be read as more."""
    if text != text.strip():
        return f"'{text}'"
    starts = _SPECIAL_STARTS + (FORMULA_STARTS if formulas else ())
    return f"'{text}" if text.startswith(starts) else text
