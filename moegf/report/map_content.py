"""The layers of the map, from the bottom up."""

from collections.abc import Iterator

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import GAS_LINKS
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import to_shown
from moegf.report import style
from moegf.report.map_layers import Layer, Sketch, Trace
from moegf.report.margins import near_limits
from moegf.report.operation.states import STATE_WORDS, State, station_states
from moegf.report.style import as_text
from moegf.validation.residuals.measure import sum_at_nodes, wanted
from moegf.validation.residuals.stations import compressor_power

PIPE, WIRE = "#8fbdd6", "#c4c0b8"
LOADINGS = (
    (0.5, 0.8, "loaded over 50 %", "#f0c05a"),
    (0.8, 0.999, "loaded over 80 %", "#ec8332"),
    (0.999, np.inf, "at its rating", style.ALARM),
)
STATION_MARKERS = {"compressor": ("hexagon", 16), "regulator": ("diamond", 8)}
STATE_COLOURS = {  # by `State`
    "compressor": ("white", "#1fae62", "#f6d98a", style.INK),
    "regulator": ("white", "#6fb7e3", "#f6d98a", style.INK),
}
HALOS = {"floor": "rgba(226, 45, 60, 0.75)", "ceiling": "rgba(245, 178, 45, 0.8)"}
NEAR = 0.05  # of the range between a junction's limits
PRESSURE_COLOURS = ["#f2f9fd", "#a9d8ee", "#4aa3d6", "#1d5fae", "#0c1c58"]
PRICE_COLOURS = ["#fff3d6", "#fdc171", "#ef7547", "#b92d5d", "#54146b"]


def layers_of(sketch: Sketch, solved: bool) -> list[Layer]:
    parts = [_branches, _pipes, _outages, _couplings, _sources]
    parts += (
        [_flows, _near_limits, _nodes, _stations, _shedding]
        if solved
        else [_nodes, _unset_stations]
    )
    parts.append(_shortfalls)
    layers = [layer for part in parts for layer in part(sketch)]
    for rank, layer in enumerate(layers):
        layer.trace["legendrank"] = rank
    # Plotly lifts the layers that a frame changes over the others, so they start there.
    return sorted(layers, key=lambda layer: layer.at_step is not None)


def _reading(sketch: Sketch, name: str, words: str) -> tuple[Floats, str]:
    values, unit = to_shown(sketch.view, name)
    return values, f"{words} {{}} {unit}"


def _every(sketch: Sketch, component: str) -> Flags:
    return np.ones(sketch.view.size(component), dtype=bool)


def _loading(sketch: Sketch) -> Floats:
    view = sketch.view
    carried = np.maximum(np.abs(view["branch_p_from"]), np.abs(view["branch_p_to"]))
    rating = view["branch_rating"]
    return carried / np.where(np.isfinite(rating) & (rating > 0), rating, np.nan)


def _branches(sketch: Sketch) -> Iterator[Layer]:
    width = 1.4 * sketch.scale
    for link, name, dash in (("branch", "power line", "solid"), ("dcline", "DC line", "dash")):
        line = {"color": WIRE, "width": width, "dash": dash}
        yield from sketch.lines("power", sketch.ends(link), _every(sketch, link), name, **line)
    loading, ends = _loading(sketch), sketch.ends("branch")
    for low, high, name, colour in LOADINGS:
        within = (loading >= low) & (loading < high)
        yield from sketch.lines("power", ends, within, name, color=colour, width=width + 1.2)


def _pipes(sketch: Sketch) -> Iterator[Layer]:
    diameter = sketch.view["pipe_diameter"]
    widths = np.ceil(3 * diameter / diameter.max(initial=1e-9))
    for width in np.unique(widths):
        name = "gas pipe" if width == widths.max() else ""
        line = {"color": PIPE, "width": (0.6 + 1.5 * width) * sketch.scale}
        yield from sketch.lines("gas", sketch.ends("pipe"), widths == width, name, **line)
    for link in GAS_LINKS[1:]:
        line = {"color": PIPE, "width": 2 * sketch.scale}
        yield from sketch.lines("gas", sketch.ends(link), _every(sketch, link), "", **line)


def _outages(sketch: Sketch) -> Iterator[Layer]:
    for topic, name, links in (("power", "line", ("branch", "dcline")), ("gas", "pipe", GAS_LINKS)):
        first, second = np.concatenate([sketch.ends(link) for link in links], axis=1)
        out = np.hstack([~sketch.view.in_service(link) for link in links])
        line = {"color": style.INK, "width": 2, "dash": "dot"}
        yield from sketch.lines(topic, (first, second), out, f"{name} out of service", **line)


def _couplings(sketch: Sketch) -> Iterator[Layer]:
    for component, gas_end, name, symbol, power in (
        ("generator", "junction", "gas-fired unit", "star-diamond", "generator_p"),
        ("electrolyser", "junction", "power-to-gas", "hourglass", "electrolyser_p"),
        ("compressor", "from", "electric drive", "cross", "compressor_power"),
    ):
        ends = sketch.places(f"{component}_bus"), sketch.places(f"{component}_{gas_end}")
        reach = np.maximum(np.hypot(*(ends[1] - ends[0]).T) / (50 * sketch.scale), 1)[:, None]
        beside_bus = sketch.midway(ends[0], ends[0] + (ends[1] - ends[0]) / reach)
        if not (coupled := np.isfinite(beside_bus[:, 0])).any():
            continue
        strength = min(1.0, 0.2 + 16 / coupled.sum())  # many would veil the networks
        line = {"color": f"rgba(142, 68, 173, {strength:.2f})", "width": 1.1 * sketch.scale}
        line["dash"] = "dot"
        yield from sketch.lines("coupling", ends, coupled, "", **line)
        output = np.nan_to_num(np.abs(sketch.view[power])) * coupled
        size = (7 + 12 * np.sqrt(output / (output.max() or 1.0))) * sketch.scale
        marker = {"symbol": symbol, "color": style.COUPLING, "opacity": 0.9, "line": {"width": 0}}
        hover = sketch.hover(component, _reading(sketch, power, "power"))
        yield from sketch.markers(
            "coupling", beside_bus, hover, marker, name, by_step={"size": size}
        )


def _sources(sketch: Sketch) -> Iterator[Layer]:
    """Rings around the junctions, which stay visible inside."""
    for component, name, symbol in (("supply", "supply", "circle"), ("storage", "store", "square")):
        marker = {"symbol": symbol, "size": 21 * sketch.scale, "color": "white"}
        marker["line"] = {"color": style.GAS, "width": 2}
        hover = sketch.hover(component, _reading(sketch, f"{component}_flow", "injects"))
        xy = sketch.places(f"{component}_junction")
        yield from sketch.markers("gas", xy, hover, marker, f"gas {name}")


def _flows(sketch: Sketch) -> Iterator[Layer]:
    view = sketch.view
    for link, name in (("branch", "branch_p_from"), ("dcline", "dcline_p")):
        readings = [(np.abs(view[name]), "carries {} MW")]
        readings += [(100 * _loading(sketch), "{} % of its rating")] * (link == "branch")
        hover = sketch.hover(link, *readings)
        yield from sketch.arrows("power", link, view[name], hover, "#7a746a")
    inflow, outflow = (to_shown(view, f"pipe_flow_{end}")[0] for end in ("in", "out"))
    flows = {link: to_shown(view, f"{link}_flow")[0] for link in ("resistor", "valve")}
    for link, flow in (flows | {"pipe": (inflow + outflow) / 2}).items():
        readings = [(np.abs(flow), "carries {} TJ/d")]
        readings += [_reading(sketch, "pipe_linepack", "holds")] * (link == "pipe")
        yield from sketch.arrows("gas", link, flow, sketch.hover(link, *readings), "#14587e")


def _nodes(sketch: Sketch) -> Iterator[Layer]:
    view, places = sketch.view, sketch.layout.places
    outline = {"color": "#4b5560", "width": 0.8 * min(sketch.scale, 1)}
    if "bus" in places:
        load = sum_at_nodes(view, "load_bus", wanted(view, "load_p"))
        output = sum_at_nodes(view, "generator_bus", view["generator_p"])
        price = _reading(sketch, "bus_price", "price")
        hover = sketch.hover("bus", price, (load, "load {} MW"), (output, "generation {} MW"))
        marker = {"symbol": "square", "size": 7.5 * sketch.scale, "line": outline}
        marker, by_step = _coloured(sketch, marker, "bus_price", "Power price", PRICE_COLOURS, 0)
        yield from sketch.markers("power", places["bus"], hover, marker, "bus", by_step=by_step)
    if "junction" not in places:
        return
    demand = sum_at_nodes(view, "demand_junction", to_shown(view, "demand_flow")[0])
    hover = sketch.hover(
        "junction",
        _reading(sketch, "junction_pressure", "pressure"),
        _reading(sketch, "junction_pressure_min", "floor"),
        _reading(sketch, "junction_price", "price"),
        (demand, "demand {} TJ/d"),
    )
    for topic, name, title in (
        ("pressure", "junction_pressure", "Gas pressure"),
        ("gas price", "junction_price", "Gas price"),
    ):
        marker = {"size": 12 * sketch.scale, "line": outline}
        marker, by_step = _coloured(sketch, marker, name, title, PRESSURE_COLOURS, 1)
        if by_step or topic == "pressure":
            xy = places["junction"]
            yield from sketch.markers(topic, xy, hover, marker, "junction", by_step=by_step)


def _coloured(
    sketch: Sketch, marker: Trace, name: str, title: str, colours: list[str], slot: int
) -> tuple[Trace, dict[str, Floats]]:
    """A marker coloured by a variable on one scale for all steps, with its bar in `slot`."""
    values, unit = to_shown(sketch.view, name)
    if not (known := values[np.isfinite(values)]).size:
        return marker | {"color": "white"}, {}
    # A few price spikes would leave every other node in one colour.
    low, high = np.percentile(known, (1, 99) if name.endswith("price") else (0, 100))
    margin = max(0.0, (1e-3 * (abs(high) or 1.0) - (high - low)) / 2)
    bar = {"title": {"text": f"{title}<br>{as_text(unit)}", "font": {"size": 12}}, "x": 1.0}
    bar |= {"len": 0.42, "y": 0.26 + 0.48 * slot, "thickness": 12, "outlinewidth": 0}
    scale = {"colorscale": colours, "cmin": low - margin, "cmax": high + margin, "colorbar": bar}
    return marker | scale, {"color": values}


def _stations(sketch: Sketch) -> Iterator[Layer]:
    view = sketch.view
    for kind in STATION_MARKERS:
        if not view.size(kind):
            continue
        pressure = to_shown(view, "junction_pressure")[0]
        readings = [
            _reading(sketch, f"{kind}_flow", "carries"),
            (pressure[:, view.positions(f"{kind}_from")], "from {} bar"),
            (pressure[:, view.positions(f"{kind}_to")], "to {} bar"),
        ]
        readings += [(compressor_power(view), "shaft power {} MW")] * (kind == "compressor")
        hover, xy = sketch.hover(kind, *readings), sketch.midway(*sketch.ends(kind))
        states = station_states(view, kind)
        for state, colour in zip(State, STATE_COLOURS[kind], strict=True):
            marker, name = (
                _station_marker(sketch, kind, colour),
                f"{kind} {STATE_WORDS[kind][state]}",
            )
            if kind == "compressor" and state != State.WORKING:
                marker["size"] *= 0.65
            yield from sketch.markers("gas", xy, hover, marker, name, states == state)


def _near_limits(sketch: Sketch) -> Iterator[Layer]:
    """A halo under the junction, which keeps its colour and its figures."""
    if not sketch.view.size("junction"):
        return
    hover: tuple[Trace, Floats] = {"hoverinfo": "skip"}, np.empty((sketch.view.steps, 0))
    for where, (limit, colour) in zip(near_limits(sketch.view, NEAR), HALOS.items(), strict=True):
        marker = {"size": 24 * sketch.scale, "color": colour, "line": {"width": 0}}
        xy = sketch.layout.places["junction"]
        yield from sketch.markers("gas", xy, hover, marker, f"near its {limit}", where)


def _unset_stations(sketch: Sketch) -> Iterator[Layer]:
    for kind in STATION_MARKERS:
        xy, marker = sketch.midway(*sketch.ends(kind)), _station_marker(sketch, kind, WIRE)
        yield from sketch.markers("gas", xy, sketch.hover(kind), marker, kind)


def _station_marker(sketch: Sketch, kind: str, colour: str) -> Trace:
    symbol, size = STATION_MARKERS[kind]
    outline = {"color": "#14532d", "width": 1.2}
    return {"symbol": symbol, "size": size * sketch.scale, "color": colour, "line": outline}


def _shedding(sketch: Sketch) -> Iterator[Layer]:
    tolerances = Tolerances.of(sketch.view)
    for topic, component, node, tolerance in (
        ("power", "load", "bus", tolerances.power),
        ("gas", "demand", "junction", tolerances.flow),
    ):
        hover = sketch.hover(component, _reading(sketch, f"{component}_shed", "sheds"))
        where = sketch.view[f"{component}_shed"] > tolerance
        xy = sketch.places(f"{component}_{node}")
        yield from sketch.markers(topic, xy, hover, _ring(sketch), f"{topic} shed", where)


def _shortfalls(sketch: Sketch) -> Iterator[Layer]:
    """The worst of the horizon, since a map without a schedule has no slider."""
    for topic, node in (("power", "bus"), ("gas", "junction")):
        short, unit = to_shown(sketch.view, f"{node}_shortfall")
        most = np.broadcast_to(short.max(axis=0), short.shape)
        if (most > 0).any():
            hover = sketch.hover(node, (most, f"short by up to {{}} {unit}"))
            xy = np.where(most[0, :, None] > 0, sketch.layout.places[node], np.nan)
            for layer in sketch.markers(topic, xy, hover, _ring(sketch), f"{topic} short"):
                yield Layer(topic, layer.trace | {"customdata": hover[1][0]})


def _ring(sketch: Sketch) -> Trace:
    size = 26 * sketch.scale
    return {"symbol": "circle-open", "size": size, "color": style.ALARM, "line": {"width": 2.5}}
