"""How moegf's findings show themselves: as tables in a notebook, and as text from `print`."""

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Block:
    """A titled table of text. Without headings, its first column labels the rows."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    headings: Sequence[str] = ()
    numbers: Sequence[int] = ()  # the columns that stand to the right
    note: str = ""


class Displayed(ABC):
    """A dataclass needs `repr=False` to keep this one."""

    @abstractmethod
    def blocks(self) -> list[Block]: ...

    def __repr__(self) -> str:
        return "\n\n".join("\n".join(text_lines(block)) for block in self.blocks())

    def _repr_html_(self) -> str:
        # Without the classes, Jupyter sets what lies between two dollar signs as mathematics.
        tables = "".join(map(_html, self.blocks()))
        return f'<div class="tex2jax_ignore mathjax_ignore">{tables}</div>'


def printable(words: str) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", words)


def text_lines(block: Block) -> Iterator[str]:
    """The title comes first."""
    rows = [
        [printable(cell).split("\n") for cell in row]
        for row in [block.headings, *block.rows]
        if row
    ]
    widths = [
        max(len(line) for cell in cells for line in cell) for cells in zip(*rows, strict=True)
    ]
    yield printable(block.title)
    for row in rows:
        for depth in range(max(map(len, row))):
            cells = (cell[depth] if depth < len(cell) else "" for cell in row)
            padded = (
                (cell.rjust if k in block.numbers else cell.ljust)(widths[k])
                for k, cell in enumerate(cells)
            )
            yield f"  {'  '.join(padded)}".rstrip()
    if block.note:
        yield f"  {printable(block.note)}"


def _html(block: Block) -> str:
    def line(cells: Sequence[str], headers: int) -> str:
        parts = []
        for k, cell in enumerate(cells):
            tag, side = "th" if k < headers else "td", "right" if k in block.numbers else "left"
            style = f"text-align: {side}; vertical-align: top; white-space: pre-wrap"
            parts.append(f'<{tag} style="{style}">{html.escape(cell)}</{tag}>')
        return f"<tr>{''.join(parts)}</tr>"

    head = f"<thead>{line(block.headings, len(block.headings))}</thead>" * bool(block.headings)
    body = "".join(line(row, not block.headings) for row in block.rows)
    table = f"<table>{head}<tbody>{body}</tbody></table>" * bool(body)
    note = f"<p>{html.escape(block.note)}</p>" * bool(block.note)
    return f"<p><strong>{html.escape(block.title)}</strong></p>{table}{note}"
