"""What `diff` found, as data frames and in words."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from moegf.dataset.spelling import figure
from moegf.display import Block, Displayed
from moegf.report.words import counted, moment, signed

MOST_INPUTS = 20
MOST_ELEMENTS = 5
FEWEST_GROUPED = 4
DECIMALS = 4  # a change that rounds to nothing here, or is as small a share, is the solver's


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Displayed):
    """From A, `before`, to B, `after`. All but `inputs` are empty unless both have a schedule."""

    titles: tuple[str, str]
    notes: list[str]
    inputs: pd.DataFrame
    totals: pd.DataFrame  # cost, energies, linepack, margin and mean prices
    dispatch: pd.DataFrame  # each unit's energy
    pressures: pd.DataFrame  # these three: each node, when the two are furthest apart
    power_prices: pd.DataFrame
    gas_prices: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = {"titles": self.titles, "notes": self.notes}
        content["inputs"] = self.inputs.to_dict("records")
        for name in ("totals", "dispatch", "pressures", "power_prices", "gas_prices"):
            frame = getattr(self, name)
            content[name] = frame.reset_index().assign(**frame.attrs).to_dict("records")
        return content

    def blocks(self, most_inputs: int = MOST_INPUTS, most: int = MOST_ELEMENTS) -> list[Block]:
        sides = [*zip("AB", self.titles, strict=True), *(("Note", note) for note in self.notes)]
        blocks = [Block("From A to B", sides), _inputs(self.inputs, most_inputs)]
        if len(self.totals):
            blocks.append(_totals(self.totals))
        for title, frame in (
            ("Energy of units", self.dispatch),
            ("Absolute pressures, when furthest apart", self.pressures),
            ("Power prices, when furthest apart", self.power_prices),
            ("Gas prices, when furthest apart", self.gas_prices),
        ):
            if len(changed := frame[[is_notable(row) for row in frame.itertuples()]]):
                blocks.append(_elements(f"{title} ({frame.attrs['unit']})", changed, most))
        return blocks


def is_notable(row: Any) -> bool:
    """False for a change that is only rounding."""
    if math.isnan(row.change):
        return True
    return bool(abs(row.change) > 10**-DECIMALS * max(1, 0.01 * abs(row.before)))


def _figures(row: Any) -> list[str]:
    """With as many decimals as the change needs to show."""
    if not row.change or math.isnan(row.change) or not is_notable(row):
        values = (
            "" if math.isnan(v) else figure(round(v, DECIMALS)) for v in (row.before, row.after)
        )
        return [*values, "" if math.isnan(row.change) else "0"]
    decimals = min(max(2 - math.floor(math.log10(abs(row.change))), 0), DECIMALS)
    before, after = (f"{round(v, decimals) + 0.0:,.{decimals}f}" for v in (row.before, row.after))
    return [before, after, signed(round(row.change, DECIMALS))]


def _totals(totals: pd.DataFrame) -> Block:
    rows, same = [], 0
    for group, members in groupby(totals.itertuples(), key=lambda row: row.Index[0]):
        every = list(members)
        shown = [row for row in every if is_notable(row) or group in ("Cost", "Unserved")]
        same += len(every) - len(shown)
        rows += [
            [group * (not k), row.Index[1], *_figures(row), row.unit] for k, row in enumerate(shown)
        ]
    note = f"Unchanged, and not listed: {counted(same, 'total')}." * bool(same)
    return Block("Totals", rows, ["", "", "A", "B", "Change", "Unit"], [2, 3, 4], note)


def _elements(title: str, frame: pd.DataFrame, most: int) -> Block:
    timed = "time" in frame
    rows = [
        [row.name, *_figures(row), *([moment(row.time)] if timed else [])]
        for row in frame.head(most).itertuples()
    ]
    note = f"The largest {most} of {len(frame):,} changes." * (len(frame) > most)
    return Block(title, rows, ["", "A", "B", "Change", *["When"] * timed], [1, 2, 3], note)


def _inputs(inputs: pd.DataFrame, most: int) -> Block:
    if inputs.empty:
        return Block("Inputs", note="The inputs are the same.")
    kinds = [_rows(kind) for _, kind in inputs.groupby(["component", "attribute"], sort=False)]
    # The kinds take turns, so that many changed demands hide no changed pipe.
    places = sorted((turn, k) for k, rows in enumerate(kinds) for turn in range(len(rows)))
    rows = [kinds[k][turn] for turn, k in sorted(places[:most], key=lambda place: place[::-1])]
    note = f"{len(places) - most:,} more are not listed; `--json` and `.inputs` have them all."
    headings = ["Element", "Input", "A", "B", "Unit", "When" * any(row[-1] for row in rows)]
    return Block("Inputs", rows, headings, [2, 3], note * (len(places) > most))


def _rows(kind: pd.DataFrame) -> list[list[str]]:
    """Of one attribute. Many elements with one new value, or scaled alike, share a row."""
    every = list(kind.itertuples())
    first, cells = every[0], [(*_told_apart(r.before, r.after), r.unit, r.when) for r in every]
    if len(every) >= FEWEST_GROUPED and kind["when"].nunique() == 1:
        label = [counted(len(every), first.component), first.attribute]
        if len(set(cells)) == 1:
            return [[*label, *cells[0]]]
        before, after = (pd.to_numeric(kind[side], errors="coerce") for side in ("before", "after"))
        factor = (after / before).round(6)
        if np.isfinite([before, factor]).all() and factor.nunique() == 1:
            when = first.when.removeprefix("mean").removeprefix(", ")
            return [[*label, "", f"times {factor.iloc[0]:g}", "", when]]
    return [
        [f"{row.component} {row.name}".strip(), row.attribute, *own]
        for row, own in zip(every, cells, strict=True)
    ]


def _told_apart(before: float | str, after: float | str) -> list[str]:
    def words(value: float | str, digits: int) -> str:
        if isinstance(value, str):
            return value or "not given"
        return "not given" if math.isnan(value) else f"{value:,.{digits}g}"

    digits = next((n for n in (6, 8, 10) if words(before, n) != words(after, n)), 6)
    return [words(before, digits), words(after, digits)]
