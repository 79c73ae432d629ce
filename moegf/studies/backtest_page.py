"""The backtest's plots, as one page that works offline."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from moegf.dataset.files import StrPath, atomic_path
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report.html import render
from moegf.report.style import GAS, GREY, INK, clock, time_figure

MOST_JUNCTIONS_DRAWN = 40
HELD = "First reading held"


def names_in(errors: dict[str, Any]) -> tuple[str, str]:
    """What was compared, and the naive guess for the linepack."""
    return ("Hindcast", HELD) if "drivers" in errors else ("Schedule", "Flat injection")


def write_page(
    view: View,
    linepack: pd.DataFrame,
    pressures: pd.DataFrame,
    errors: dict[str, Any],
    path: StrPath,
) -> None:
    labels = dict(zip(view.ids("junction"), view.labels("junction"), strict=True))
    ranked = sorted(errors["junctions"].items(), key=lambda item: -item[1]["mean_error_percent"])
    figures, (ours, guess) = {}, names_in(errors)
    for k, (id_, _) in enumerate(ranked[:MOST_JUNCTIONS_DRAWN]):
        rows = pressures[pressures["junction"] == id_]
        figures[f"pressure-{k}"] = _figure(view, rows, labels[id_], "bar", ours, HELD)
    drawn = list(figures)
    if len(linepack):
        figures["linepack"] = _figure(view, linepack, "Total linepack", "TJ", ours, guess)
    page = render(
        "backtest.html",
        figures,
        title=view.data.attrs.get("title") or "moegf backtest",
        guesses=(guess, HELD),
        subtitle=f"The {ours.lower()} against measurements. Errors are shares of the reading.",
        errors=errors,
        junctions=[(labels[id_], own) for id_, own in ranked],
        drawn=drawn,
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _figure(
    view: View, rows: pd.DataFrame, title: str, unit: str, ours: str, guess: str
) -> go.Figure:
    times = clock(view)[0] + (rows["time"] - step_edges(view)[0])
    lines = (
        ("measured", "Measured", "markers", {"color": INK}),
        ("scheduled", ours, "lines", {"color": GAS, "width": 2.5}),
        ("guess", guess, "lines", {"color": GREY, "dash": "dash"}),
    )
    traces = [
        go.Scatter(
            x=times, y=rows[column], name=name, mode=mode if len(rows) > 1 else "markers", line=line
        )
        for column, name, mode, line in lines
    ]
    # The page shows the title as a caption, which the template escapes.
    return time_figure(view, title, unit, traces)
