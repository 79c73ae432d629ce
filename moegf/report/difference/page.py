"""The page of a difference."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.spelling import figure
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report import balances, style
from moegf.report.charts import fuel_colours, in_use, largest
from moegf.report.difference.effects import changes_in_time
from moegf.report.difference.findings import Difference, is_notable
from moegf.report.difference.pairing import Pair
from moegf.report.html import render
from moegf.report.prices import mean_price
from moegf.report.style import as_text, clock, time_figure
from moegf.report.verdict import Tile
from moegf.report.words import counted, percent, signed

MOST_ROWS = 500
MOST_JUNCTIONS = 4
_SIDES = (("A", {"color": style.GREY, "dash": "dot"}), ("B", {"color": style.GAS}))


def difference_page(pair: Pair, difference: Difference) -> str:
    sides, *blocks = difference.blocks(MOST_ROWS, MOST_ROWS)
    return render(
        "difference.html",
        {} if difference.totals.empty else _figures(pair, difference),
        title="From A to B",
        subtitle=f"{counted(len(difference.inputs), 'change')} to the inputs",
        sides=sides.rows,
        tiles=list(_tiles(difference.totals)),
        blocks=blocks,
    )


def _tiles(totals: pd.DataFrame) -> Iterator[Tile]:
    labels = {
        ("Cost", "in all"): "Cost",
        ("Unserved", "power"): "Power unserved",
        ("Unserved", "gas"): "Gas unserved",
        ("Linepack", "lowest"): "Lowest linepack",
        ("Pressure", "least margin over a floor"): "Least margin",
    }
    for row in totals.itertuples():
        if row.Index in labels and not np.isnan(row.change):
            label, notable = labels[row.Index], is_notable(row)
            detail = f"from {figure(row.before)} to {figure(row.after)}"
            if label == "Cost" and row.before and notable:
                detail += f", by {percent(abs(row.change / row.before))}"
            tone = ("bad" if row.change > 0 else "good") * (notable and "unserved" in label)
            if notable:
                yield Tile(label, f"{signed(row.change)} {row.unit}", detail, tone)
            else:
                yield Tile(label, "Unchanged", f"{figure(row.after)} {row.unit}")


def _figures(pair: Pair, difference: Difference) -> dict[str, go.Figure]:
    def price(node: str, title: str, frame: pd.DataFrame) -> go.Figure | None:
        if frame.empty:
            return None
        unit = as_text(frame.attrs["unit"])
        return _both(pair, f"{title}, weighted by demand", unit, lambda v: mean_price(v, node))

    figures = {
        "dispatch": _shifts(pair, "Output by fuel, B less A", "MW", balances.generation_by_fuel),
        "gas_sources": _shifts(pair, "Gas by source, B less A", "TJ/d", balances.gas_sources),
        "linepack": _both(pair, "Linepack", "TJ", balances.total_linepack),
        "pressures": _pressures(pair, difference.pressures),
        "power_prices": price("bus", "Power price", difference.power_prices),
        "gas_prices": price("junction", "Gas price", difference.gas_prices),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}


def _times(pair: Pair, seconds: Floats) -> pd.DatetimeIndex:
    return clock(pair.before)[0] + pd.to_timedelta(seconds, unit="s")


def _frame(pair: Pair, title: str, unit: str, traces: list[go.Scatter]) -> go.Figure:
    seconds = np.concatenate(pair.edges)
    span = list(_times(pair, np.array([seconds.min(), seconds.max()])))
    drawn = time_figure(pair.before, title, unit, traces)
    return drawn.update_layout(showlegend=True, xaxis_range=span)


def _shifts(
    pair: Pair, title: str, unit: str, series: Callable[[View], balances.Series]
) -> go.Figure | None:
    sides = [series(view) for view in pair.views]
    size = max((np.abs(values).max() for side in sides for values in side.values()), default=0)
    changes = largest(in_use(changes_in_time(pair, sides), size), len(style.PALETTE))
    colours = dict(zip(changes, style.PALETTE, strict=False))
    if series is balances.generation_by_fuel:
        colours = fuel_colours(list(changes))
    place = {"x": _times(pair, pair.cuts[:-1]), "width": 1000 * np.diff(pair.cuts), "offset": 0}
    traces = [
        go.Bar(y=changes[name], name=as_text(name, 28), marker=style.solid(colour), **place)
        for name, colour in colours.items()
    ]
    return _frame(pair, title, unit, traces).update_layout(barmode="relative") if traces else None


def _both(pair: Pair, title: str, unit: str, series: Callable[[View], Floats]) -> go.Figure | None:
    traces = []
    for view, edges, (name, line) in zip(pair.views, pair.edges, _SIDES, strict=True):
        values = series(view)
        if len(values) < len(edges):
            values, line = np.append(values, values[-1]), line | {"shape": "hv"}
        traces.append(
            go.Scatter(x=_times(pair, edges), y=values, name=name, mode="lines", line=line)
        )
    everything = np.concatenate([trace.y for trace in traces])
    if not np.nan_to_num(everything).any():
        return None
    return style.without_noise(_frame(pair, title, unit, traces), everything)


def _pressures(pair: Pair, pressures: pd.DataFrame) -> go.Figure | None:
    chosen = [row for row in pressures.head(MOST_JUNCTIONS).itertuples() if is_notable(row)]
    traces = []
    for row, colour in zip(chosen, style.PALETTE, strict=False):
        for view, edges, (side, line) in zip(pair.views, pair.edges, _SIDES, strict=True):
            values = to_shown(view, "junction_pressure")[0][
                :, view.ids("junction").index(row.Index)
            ]
            trace = go.Scatter(x=_times(pair, edges[1:]), y=values, line=line | {"color": colour})
            trace.update(name=as_text(row.name, 28) + " (A)" * (side == "A"), legendgroup=row.Index)
            mode = "lines" if view.steps > 1 else "markers"
            traces.append(trace.update(mode=mode, showlegend=side == "B"))
    if not traces:
        return None
    note = style.some_of(len(chosen), len(pressures), "junctions", "those that change most")
    return style.noted(_frame(pair, "Pressures: A dotted, B solid", "bar, absolute", traces), note)
