"""The parts of a pandapipes net that a case and a result have in common."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.pandapipes.conventions import FITTING_DIAMETER_MM, gauge_bar
from moegf.dataset.view import View

ELEMENT = "moegf_element"  # the column that says what a row stands for, as `component/id`
END_COLUMNS = {"valve": ("junction", "element")}
LINK_TABLES = ("pipe", "valve", "compressor", "pump", "press_control", "flow_control")


def end_columns(table: str) -> tuple[str, str]:
    return END_COLUMNS.get(table, ("from_junction", "to_junction"))


class Layout:
    """One step of a data set, growing into pandapipes tables. Junctions keep their positions."""

    def __init__(self, view: View, step: int) -> None:
        self.view, self.step = view, step
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def __getitem__(self, name: str) -> Floats:
        values = self.view[name]
        return values[self.step] if values.ndim == 2 else values

    def working(self, component: str) -> Flags:
        return self.view.in_service(component)[self.step]

    def gauge(self, pressure: Floats) -> Floats:
        """Absolute pressures at all junctions, as pandapipes counts them."""
        return gauge_bar(pressure, self["junction_height"])

    def add(self, table: str, component: str, where: Flags | None = None, **columns: Any) -> None:
        """Rows for the chosen elements. Each column has a value for every element, or just one."""
        if not self.view.size(component) or (where is not None and not where.any()):
            return
        rows = {
            "name": self.view.labels(component),
            ELEMENT: [f"{component}/{id_}" for id_ in self.view.ids(component)],
        }
        if table in LINK_TABLES:
            for column, end in zip(end_columns(table), ("from", "to"), strict=True):
                columns[column] = self.view.positions(f"{component}_{end}")
        frame = pd.DataFrame(rows | columns)
        self._parts[table].append(frame if where is None else frame[where])

    def add_junctions(self, pressure: Floats, in_service: Flags) -> None:
        self.add(
            "junction",
            "junction",
            pn_bar=self.gauge(pressure),
            tfluid_k=self.view.scalar("gas_temperature"),
            height_m=self["junction_height"],
            in_service=in_service,
        )

    def add_pipes(self, roughness: Floats, in_service: Flags, **columns: Any) -> None:
        self.add(
            "pipe",
            "pipe",
            length_km=self["pipe_length"] / 1000,
            inner_diameter_mm=self["pipe_diameter"] * 1000,
            k_mm=roughness * 1000,
            in_service=in_service,
            **columns,
        )

    def add_resistors(self, drag: Floats, opened: Flags) -> None:
        diameter = self["resistor_diameter"] * 1000
        self.add(
            "valve", "resistor", inner_diameter_mm=diameter, loss_coefficient=drag, opened=opened
        )

    def add_valves(self, component: str, where: Flags | None, opened: Flags) -> None:
        self.add(
            "valve",
            component,
            where,
            inner_diameter_mm=FITTING_DIAMETER_MM,
            loss_coefficient=0.0,
            opened=opened,
        )

    def add_storages(self, flow: Floats, level: Floats, in_service: Flags) -> None:
        self.add(
            "mass_storage",
            "storage",
            junction=self.view.positions("storage_junction"),
            mdot_kg_per_s=-flow,
            init_m_stored_kg=level,
            min_m_stored_kg=self["storage_level_min"],
            max_m_stored_kg=self["storage_level_max"],
            in_service=in_service,
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
        if "ext_grid" in tables:
            tables["ext_grid"]["t_k"] = self.view.scalar("gas_temperature")
        place = pd.DataFrame({"x": self["junction_x"], "y": self["junction_y"]})
        return tables | {"junction_geodata": place[np.isfinite(place).all(axis=1)]}
