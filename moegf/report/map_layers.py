"""What the map draws: each layer is one Plotly trace, and the part of it that follows the step."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import SCHEMA
from moegf.dataset.view import View
from moegf.report.layout import Layout
from moegf.report.style import as_text

Trace = dict[str, Any]


@dataclass(frozen=True)
class Layer:
    topic: str  # decides in which of the map's views it shows
    trace: Trace
    at_step: Callable[[int], Trace] | None = None


class Sketch:
    """Makes layers from a case's elements and their places."""

    def __init__(self, view: View, layout: Layout) -> None:
        self.view, self.layout = view, layout
        self.scale = max(layout.scale, 0.4)
        self._taken: Counter[bytes] = Counter()

    def places(self, reference: str) -> Floats:
        """Where the node that each element refers to lies; NaN if it refers to none."""
        nodes = self.layout.places.get(SCHEMA[reference].kind, np.empty((0, 2)))
        return np.vstack([nodes, [np.nan, np.nan]])[self.view.positions(reference)]

    def ends(self, link: str) -> tuple[Floats, Floats]:
        return self.places(f"{link}_from"), self.places(f"{link}_to")

    def hover(self, component: str, *readings: tuple[Floats, str]) -> tuple[Trace, Floats]:
        """Hover labels with each element's name, and the readings in them by step."""
        known = [(values, words) for values, words in readings if not np.isnan(values).all()]
        rows = [
            as_text(words).replace("{}", f"%{{customdata[{k}]:,.4~r}}")
            for k, (_, words) in enumerate(known)
        ]
        template = "<br>".join(["<b>%{hovertext}</b>", *rows]) + f"<extra>{component}</extra>"
        names = [as_text(label) for label in self.view.labels(component)]
        values = np.empty((self.view.steps, len(names), len(known)))
        for k, (reading, _) in enumerate(known):
            values[..., k] = np.where(np.abs(reading) < 1e-9, 0, reading)
        return {"hovertext": names, "hovertemplate": template}, values

    def lines(
        self, topic: str, ends: tuple[Floats, Floats], where: Flags, name: str, **line: Any
    ) -> Iterator[Layer]:
        """Straight lines for the elements `where`, which is by step if it has two dimensions."""
        if not where.any():
            return
        path = np.stack([*ends, np.full_like(ends[0], np.nan)], axis=1)

        def chosen(mask: Flags) -> Trace:  # a legend entry needs a point, even a missing one
            return coordinates(np.vstack([path[mask].reshape(-1, 2), [np.nan, np.nan]]))

        trace = {"mode": "lines", "line": line, "hoverinfo": "skip", **in_legend(name)}
        if where.ndim == 1:
            yield Layer(topic, trace | chosen(where))
        else:
            yield Layer(topic, trace, lambda step: chosen(where[step]))

    def markers(
        self,
        topic: str,
        xy: Floats,
        hover: tuple[Trace, Floats],
        marker: Trace,
        name: str = "",
        where: Flags | None = None,
        by_step: dict[str, Floats] | None = None,
    ) -> Iterator[Layer]:
        """A marker for each element. `by_step` holds the marker's properties that vary in time."""
        if not len(xy) or (where is not None and not where.any()):
            return
        labels, readings = hover[0], hover[1].astype(np.float32)

        def at_step(step: int) -> Trace:
            varying = {
                key: values[step].astype(np.float32) for key, values in (by_step or {}).items()
            }
            trace = {"marker": varying} | ({"customdata": readings[step]} if readings.size else {})
            if where is not None:
                trace |= coordinates(np.where(where[step, :, None], xy, np.nan))
            return trace

        trace = {"mode": "markers", "marker": marker, **coordinates(xy), **labels}
        yield Layer(topic, trace | in_legend(name), at_step)

    def arrows(
        self, topic: str, link: str, flow: Floats, hover: tuple[Trace, Floats], colour: str
    ) -> Iterator[Layer]:
        """An arrow on each link that points with the flow and grows with it."""
        first, second = self.ends(link)
        bearing = np.degrees(np.arctan2(*(second - first).T))
        angle = (bearing + 180 * (flow < 0) + 180) % 360 - 180
        size = np.nan_to_num(np.abs(flow))
        share = size / (size.max(initial=0) or 1.0)
        room = np.clip(np.hypot(*(second - first).T) / (45 * self.scale), 0.5, 1)
        sizes = np.where(share > 1e-5, (9 + 9 * np.sqrt(share)) * room * self.scale, 0)
        marker = {"symbol": "arrow", "color": colour, "opacity": 1, "line": {"width": 0}}
        xy = self.midway(first, second)
        yield from self.markers(topic, xy, hover, marker, by_step={"angle": angle, "size": sizes})

    def midway(self, first: Floats, second: Floats) -> Floats:
        """A place on each link for its marker: halfway, unless a parallel link's is there."""
        along = []
        for middle in map(bytes, first + second):
            along.append((0.5, 0.68, 0.32, 0.82, 0.18)[self._taken[middle] % 5])
            self._taken[middle] += 1
        return first + (second - first) * np.array(along)[:, None]


def coordinates(xy: Floats) -> Trace:
    return {"x": xy[:, 0].astype(np.float32), "y": xy[:, 1].astype(np.float32)}


def in_legend(name: str) -> Trace:
    return {"name": name, "showlegend": bool(name)}
