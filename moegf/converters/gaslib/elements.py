"""GasLib elements of one kind as a table, in which every cell has its own unit."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.converters.parsing.records import Records
from moegf.dataset.schema import SCHEMA
from moegf.errors import Fault

ATMOSPHERE = 101325.0
# Factor and offset to SI by unit. The first is that of a value which names none.
Units = dict[str, tuple[float, float]]
LENGTH: Units = {"m": (1, 0), "meter": (1, 0), "km": (1e3, 0), "cm": (0.01, 0), "mm": (1e-3, 0)}
PRESSURE: Units = {"bar": (1e5, 0), "barg": (1e5, ATMOSPHERE), "Pa": (1, 0)}
DIFFERENCE: Units = {"bar": (1e5, 0), "Pa": (1, 0)}
FLOW: Units = {
    "1000m_cube_per_hour": (1 / 3.6, 0),
    "m_cube_per_hour": (1 / 3600, 0),
    "m_cube_per_s": (1, 0),
}
POWER: Units = {"MW": (1, 0), "kW": (1e-3, 0), "W": (1e-6, 0)}
TEMPERATURE: Units = {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
DENSITY: Units = {"kg_per_m_cube": (1, 0)}
CALORIFIC: Units = {"MJ_per_m_cube": (1, 0)}
MOLAR_MASS: Units = {"kg_per_kmol": (1e-3, 0)}


@dataclass
class Elements(Records):
    """Columns are the XML attributes, and the children by tag or by `tag bound`."""

    assumed: dict[str, set[str]] = field(default_factory=dict)  # tags without a unit, by the unit

    @classmethod
    def of(cls, name: str, elements: list[Element], file: str, faults: list[Fault]) -> "Elements":
        cells: dict[str, list[str]] = defaultdict(lambda: [""] * len(elements))
        for row, element in enumerate(elements):
            for column, cell in _cells(element):
                cells[column][row] = cell.strip()
        ids = [element.get("id", "").strip() for element in elements]
        return cls(file, name, ids, dict(cells), faults, used={"id"})

    def quantity(
        self, column: str, units: Units, default: float | None = None, like: str = ""
    ) -> Floats:
        """A column in SI, with volumes at 0 °C and 1 atm.

        A value without a unit must be plausible for the variable that it is `like`.
        """
        values = self.numbers(column, None if default is None else np.nan)
        stated, usual, given = self.text(f"{column} unit"), next(iter(units)), ~np.isnan(values)
        bare = np.array([not unit for unit in stated], dtype=bool) & given
        stated = [unit or usual for unit in stated]
        unknown = np.array([unit not in units for unit in stated], dtype=bool) & given
        remedy = f"Use one of {', '.join(units)}."
        self.refuse(unknown, f"{column} unit", "is not a unit of this quantity", remedy)
        factor, offset = np.array([units.get(unit, (1, 0)) for unit in stated]).reshape(-1, 2).T
        values = values * factor + offset
        if bare.any() and len(units) > 1:
            self.assumed.setdefault(usual, set()).add(column.split()[0])
        if like:
            least, most = map(float, SCHEMA[like].plausible.split(".."))
            problem = f"has no unit, and cannot be in {usual}"
            self.refuse(bare & ((values < least) | (values > most)), column, problem, remedy)
        return np.where(given, values, np.nan if default is None else default)

    def flag(self, column: str) -> Flags:
        """An XML boolean that is true unless it is given."""
        cells = np.array([cell.lower() for cell in self.text(column)], dtype=object)
        false = np.isin(cells, ["0", "false"])
        unclear = ~false & ~np.isin(cells, ["", "1", "true"])
        self.refuse(unclear, column, "is neither true nor false", "Give 1 or 0.")
        return ~false


def _cells(element: Element) -> Iterable[tuple[str, str]]:
    yield from element.attrib.items()
    for child in element:
        bound = child.get("bound")
        bounds = ["lower", "upper"] if bound == "both" else [bound]
        for column in [f"{child.tag} {end}" if end else child.tag for end in bounds]:
            yield column, child.get("value", "")
            yield f"{column} unit", child.get("unit", "")
