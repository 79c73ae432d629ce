"""One self-contained page from a template and figures."""

import json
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
    environment.filters.update(figure=words.figure, counted=words.counted, embedded=_embedded)
    folder = files("moegf.report") / "templates"
    return environment.get_template(template).render(
        figures=figures,
        version=__version__,
        style=Markup((folder / "page.css").read_text(encoding="utf-8")),
        script=Markup((folder / "page.js").read_text(encoding="utf-8")),
        plotly=Markup(get_plotlyjs()),
        **content,
    )


def _embedded(figure: go.Figure) -> Markup:
    """JSON in which no name can end the script element that holds it."""
    # Plotly escapes every slash too, which bloats its base64 arrays.
    compact = json.dumps(json.loads(figure.to_json(validate=False)), separators=(",", ":"))
    return Markup(compact.replace("<", "\\u003c"))
