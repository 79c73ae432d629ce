"""The schema table, from which come defaults, units, checks and the format reference."""

import csv
import math
from dataclasses import dataclass
from importlib.resources import files

FORMAT_VERSION = 1
STATUSES = ("feasible", "relaxation", "infeasible", "not_converged", "time_limit", "interrupted")

POWER_COMPONENTS = ("bus", "branch", "dcline", "generator", "segment", "load", "battery")
GAS_LINKS = ("pipe", "resistor", "valve", "compressor", "regulator")
GRID_COMPONENTS = (*POWER_COMPONENTS, "electrolyser")  # all that a dispatch of the grid decides
GAS_COMPONENTS = ("junction", *GAS_LINKS, "supply", "demand", "offtake", "storage")
COMPONENTS = (*POWER_COMPONENTS, "electrolyser", *GAS_COMPONENTS, "zone")
# Dimensions of a result that are not elements of the network
HISTORY, EXTRAS = ("iteration", "attempt"), ("extra_variable", "extra_constraint")
RECORDS = (*HISTORY, *EXTRAS)
STATIONS = ("compressor", "regulator")


@dataclass(frozen=True)
class Field:
    """One variable of the data set."""

    component: str  # "" for a scalar; also "time" or one of `RECORDS`
    attribute: str
    role: str  # "case" or "result"
    kind: str  # "number", "flag", "text", or the component that it refers to
    unit: str
    shown: str  # the unit that people see, where it differs
    timed: bool
    default: str  # a number, "required", or words for a default that is derived or absent
    range: str  # such as ">0 <=1"
    meaning: str
    plausible: str = ""  # such as "200..450": the sizes, other than 0, that real equipment has

    @property
    def name(self) -> str:
        if self.component in ("", "time"):
            return self.attribute
        return f"{self.component}_{self.attribute}"

    @property
    def required(self) -> bool:
        return self.default == "required"

    @property
    def is_reference(self) -> bool:
        return self.kind in COMPONENTS

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "flag")

    @property
    def fill_value(self) -> float:
        """The default where it is a plain number, else NaN."""
        try:
            return float(self.default)
        except ValueError:
            return math.nan


def _read_schema() -> dict[str, Field]:
    text = files(__package__).joinpath("schema.csv").read_text(encoding="utf-8")
    schema = {}
    for row in csv.DictReader(text.splitlines()):
        if None in row or None in row.values():
            raise ValueError(f"schema.csv: the row of {row['attribute']} does not fit the header")
        owners, timed = row.pop("component"), row.pop("timed") == "yes"
        for component in COMPONENTS if owners == "*" else owners.split(" "):
            field = Field(component=component, timed=timed, **row)
            schema[field.name] = field
    return schema


SCHEMA = _read_schema()


def fields_of(component: str, role: str = "case") -> list[Field]:
    return [f for f in SCHEMA.values() if f.component == component and f.role == role]
