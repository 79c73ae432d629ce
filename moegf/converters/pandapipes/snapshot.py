"""One step of a result as a steady state that pandapipes can solve.

Each pipe carries its mean flow, and each of its ends gives up half of what it packs. The largest
supply of each network is an external grid at the result's pressure, and its flow must come out as
scheduled. Active compressors keep their ratio, and active regulators their outlet pressure.

Each zone of pipes gets its pressure from one place only. So a second station into a zone, one with
no flow, and a valve that closes a loop of valves become flow controls. A zone that no station sets
is held at one junction, where the balance is checked.
"""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapipes import simulator
from moegf.converters.pandapipes.conventions import GRAVITY, NORMAL_PRESSURE, equivalent_roughness
from moegf.converters.pandapipes.layout import Layout
from moegf.converters.pandapipes.roles import assign_roles
from moegf.dataset.commitment import generator_fuel
from moegf.dataset.schema import STATIONS
from moegf.dataset.view import View

SCHEDULED = "moegf_mdot_kg_per_s"  # column of `ext_grid`: what the result injects there
SECTION_ERROR = 2e-5  # of the pressure, allowed to pandapipes' trapezoidal rule on a slope
MOST_SECTIONS = 100


class Snapshot(Layout):
    """Tables whose pipe flow should give the result's pressures.

    With `physics="matched"` they carry the result's friction and compressibility; with
    `"library"`, true roughness and the nearest gas of pandapipes' own. `hold="supply"` holds the
    pressure at the largest supply of each network, `"lowest"` at the low point of each zone.
    """

    def __init__(
        self,
        view: View,
        step: int,
        *,
        physics: Literal["matched", "library"] = "matched",
        hold: Literal["supply", "lowest"] = "supply",
    ) -> None:
        super().__init__(view, step)
        self.pressure = np.where(
            self.working("junction"), self["junction_pressure"], NORMAL_PRESSURE
        )
        of_pipes = view["pipe_compressibility"]  # of all steps, so that they share one gas
        self.compressibility = float(of_pipes.mean()) if of_pipes.size else 1.0
        drawn = self._add_exchanges()
        supplied = np.bincount(
            view.positions("supply_junction"), self.flow("supply"), view.size("junction")
        )
        # Ties, as in a zone without a supply, go to the highest pressure.
        preference = supplied + 1e-15 * self.pressure if hold == "supply" else -self.pressure
        self.roles = assign_roles(self, preference, through_stations=hold == "supply")
        # A junction that is out of service stays in the net if the result draws gas there.
        in_service = self.working("junction") | drawn
        self.add_junctions(self.pressure, in_service)
        self._add_supplies(self.roles.held & in_service)
        self._add_stations_and_valves()
        self.fluid = self._add_matched() if physics == "matched" else self._add_library()

    def ends(self, link: str) -> tuple[Floats, Floats]:
        """The result's pressures at `from` and `to`."""
        first, second = (self.view.positions(f"{link}_{end}") for end in ("from", "to"))
        return self.pressure[first], self.pressure[second]

    def _rise(self, link: str) -> Floats:
        height = self["junction_height"]
        return (
            height[self.view.positions(f"{link}_to")] - height[self.view.positions(f"{link}_from")]
        )

    def matched_roughness(self, scale: Floats | float) -> Floats:
        """The roughness that gives each pipe `scale` times its resistance, fittings included."""
        diameter = self["pipe_diameter"]
        fittings = self["pipe_loss_coefficient"] * diameter / self["pipe_length"]
        friction = (self["pipe_friction"] + fittings) * scale
        return equivalent_roughness(friction, diameter, simulator.NIKURADSE_OFFSET)

    def flow(self, component: str, attribute: str = "flow") -> Floats:
        return np.where(self.working(component), self[f"{component}_{attribute}"], 0.0)

    def _withdrawals(self) -> Iterator[tuple[str, str, Ints, Floats]]:
        """Component, what for, where and how much."""
        at, heating_value = self.view.positions, self.view.scalar("gas_heating_value")
        served = self.flow("demand") - self.flow("demand", "shed")
        yield "demand", "", at("demand_junction"), served
        yield "offtake", "", at("offtake_junction"), self.flow("offtake")
        fuel = np.where(self.working("generator"), generator_fuel(self.view)[self.step], 0)
        yield "generator", " fuel", at("generator_junction"), fuel
        yield "compressor", " fuel", at("compressor_from"), self.flow("compressor", "fuel")
        made = self.flow("electrolyser", "p") * self["electrolyser_efficiency"] / heating_value
        yield "electrolyser", "", at("electrolyser_junction"), -made
        # pandapipes is steady: a pipe carries its mean flow, and each end gives up half of
        # what the pipe packs.
        packing = (self.flow("pipe", "flow_in") - self.flow("pipe", "flow_out")) / 2
        for end in ("from", "to"):
            yield "pipe", f" packing ({end})", at(f"pipe_{end}"), packing

    def _add_exchanges(self) -> Flags:
        """Sinks, electrolysers and stores. Returns the junctions at which gas is drawn."""
        drawn = np.zeros(self.view.size("junction"), dtype=bool)
        for component, purpose, junction, flow in self._withdrawals():
            chosen = (junction >= 0) & ((flow != 0) | (not purpose))
            drawn[junction[chosen & (flow != 0)]] = True
            table, sign = ("source", -1) if component == "electrolyser" else ("sink", 1)
            names = [label + purpose for label in self.view.labels(component)]
            self.add(
                table, component, chosen, name=names, junction=junction, mdot_kg_per_s=sign * flow
            )
        self.add_storages(self.flow("storage"), self["storage_level"], self.working("storage"))
        return drawn

    def _add_supplies(self, held: Flags) -> None:
        """The largest supply at a held junction is its external grid. The others are sources."""
        junction, flow = self.view.positions("supply_junction"), self.flow("supply")
        by_size = np.argsort(-flow)
        is_grid = np.zeros(len(flow), dtype=bool)
        is_grid[by_size[np.unique(junction[by_size], return_index=True)[1]]] = True
        is_grid &= held[junction]
        bare = held.copy()
        bare[junction[is_grid]] = False
        gauge = self.gauge(self.pressure)
        self.add("source", "supply", ~is_grid, junction=junction, mdot_kg_per_s=flow)
        self._add_grids("supply", is_grid, junction, gauge[junction], flow)
        self._add_grids("junction", bare, np.arange(len(bare)), gauge, 0.0)

    def _add_grids(self, component: str, where: Flags, at: Ints, gauge: Floats, flow: Any) -> None:
        self.add("ext_grid", component, where, junction=at, p_bar=gauge, **{SCHEDULED: flow})

    def _add_stations_and_valves(self) -> None:
        roles = self.roles
        for link in ("valve", *STATIONS):
            fixed = roles.fixed_flow[link]
            self.add("flow_control", link, fixed, controlled_mdot_kg_per_s=self[f"{link}_flow"])
            self.add_valves(link, ~(fixed | roles.sets_pressure.get(link, False)), roles.open[link])
        inlet, outlet = self.ends("compressor")
        ratio = outlet / np.maximum(inlet, 1.0)
        self.add(
            "compressor", "compressor", roles.sets_pressure["compressor"], pressure_ratio=ratio
        )
        controlled = self.view.positions("regulator_to")
        self.add(
            "press_control",
            "regulator",
            roles.sets_pressure["regulator"],
            controlled_junction=controlled,
            controlled_p_bar=self.gauge(self.pressure)[controlled],
        )

    def _add_matched(self) -> Any:
        """One gas has one Z, so each link's own Z goes into its resistance."""
        roughness = self.matched_roughness(self["pipe_compressibility"] / self.compressibility)
        self.add_pipes(roughness, self.working("pipe"), sections=self._sections())
        drag = self["resistor_drag"] * self["resistor_compressibility"] / self.compressibility
        self.add_resistors(drag, self.working("resistor"))
        return simulator.linear_gas(
            self.view.scalar("gas_constant"),
            viscosity=simulator.NO_VISCOSITY,
            offset=self.compressibility,
            heating_value=self.view.scalar("gas_heating_value"),
        )

    def _add_library(self) -> Any:
        given, sections = self["pipe_roughness"], self._sections()
        implied = equivalent_roughness(self["pipe_friction"], self["pipe_diameter"])
        self.add_pipes(
            np.where(np.isnan(given), implied, given),
            self.working("pipe"),
            sections=sections,
            loss_coefficient=self["pipe_loss_coefficient"] / sections,  # applied once a section
        )
        self.add_resistors(self["resistor_drag"], self.working("resistor"))
        return simulator.closest_library_gas(self.view.scalar("gas_constant"))

    def _sections(self) -> Ints:
        """Enough that pandapipes' weight of the gas column agrees with the exact integral."""
        a, b = self.ends("pipe")
        scale = self.view.scalar("gas_constant") * self.view.scalar("gas_temperature")
        e = np.abs(2 * GRAVITY * self._rise("pipe") / (self["pipe_compressibility"] * scale))
        error = e / 4 * (a - b) ** 2 + e**2 / 12 * np.abs(a**2 - b**2)
        needed = np.sqrt(error / np.maximum(2 * np.minimum(a, b) ** 2, 1.0) / SECTION_ERROR)
        return np.clip(np.ceil(needed), 1, MOST_SECTIONS).astype(np.int64)
