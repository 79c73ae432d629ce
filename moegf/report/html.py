"""One self-contained page from a template and figures."""

import base64
import gzip
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from moegf import __version__
from moegf.report import words


def render(template: str, figures: Mapping[str, go.Figure], **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("moegf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        figure=words.figure, counted=words.counted, percent=words.percent, packed=_packed
    )
    folder = files("moegf.report") / "templates"
    return environment.get_template(template).render(
        figures=figures,
        version=__version__,
        style=Markup((folder / "page.css").read_text(encoding="utf-8")),
        script=Markup((folder / "page.js").read_text(encoding="utf-8")),
        plotly=Markup(get_plotlyjs()),
        **content,
    )


def _packed(content: go.Figure | str) -> str:
    """Gzipped and in base64, which is smaller, and in which no name can end its element."""
    text = content if isinstance(content, str) else content.to_json(validate=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()
