"""Writes the page of the Python API from its docstrings: `python docs/make_api.py`."""

import inspect
import re
import textwrap
from pathlib import Path

import moegf

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# Python API

<!-- Made from the docstrings by `python docs/make_api.py`. -->

A case or result may be a data set or its file. Options are those of the command of the same name.
"""


def api_page() -> str:
    return "\n".join([INTRODUCTION, *map(_entry, sorted(moegf.__all__, key=str.lower))])


def _entry(name: str) -> str:
    public = getattr(moegf, name)
    parameters = inspect.signature(public).parameters.values()
    untyped = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    call = textwrap.fill(f"{name}{untyped}", 100, subsequent_indent="    ")
    text = re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", inspect.getdoc(public) or "")
    return f"## {name}\n\n{textwrap.indent(call, '    ')}\n\n{text}\n"


if __name__ == "__main__":
    PAGE.write_text(api_page(), encoding="utf-8")
