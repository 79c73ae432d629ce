"""What tables and columns are called, and what people call them."""

import re
import unicodedata

from moegf.dataset.schema import COMPONENTS, SCHEMA, Field

ID_COLUMNS = ("id", "index", "name", "origin")
START_COLUMNS = ("time", "timestamp", "time_stamp", "datetime", "date_time", "start", "date")
END_COLUMNS = ("end", "time_end", "interval_end", "interval_ending", "step_end")
TIME_COLUMNS = (*START_COLUMNS, *END_COLUMNS, "step", "hour")
SETTING_COLUMNS = ("setting", "name", "key", "parameter")
REMARK_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks")

_PLURALS = {"bus": "buses", "branch": "branches", "battery": "batteries", "supply": "supplies"}
COMPONENT_NAMES = {name: name for name in COMPONENTS} | {
    _PLURALS.get(name, f"{name}s"): name for name in COMPONENTS
}
KEY_COLUMNS = {*ID_COLUMNS, *TIME_COLUMNS, *SETTING_COLUMNS, *COMPONENTS, "scenario"}
KEY_COLUMNS |= {f"{component}_id" for component in COMPONENTS}

_FIRST_GUESS = {"load": "p", "demand": "flow", "generator": "p_max", "supply": "flow_max"}


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def key_of(text: str) -> str:
    """A name without regard to case, spaces or punctuation: `Pressure Max` is `pressure_max`."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", text)
    return re.sub(r"[\W_]+", "_", folded(words)).strip("_")


def split_unit(header: str) -> tuple[str, str]:
    """A header's name, and the unit in the square or round brackets at its end."""
    if header.endswith("]") and "[" in header:
        name, _, unit = header[:-1].rpartition("[")
        return name.strip(), unit.strip()
    if header.endswith(")") and "(" in header:
        name, _, unit = header[:-1].partition("(")
        return name.strip(), unit.strip()
    return header, ""


def is_remark(header: str) -> bool:
    return header.startswith("#") or key_of(split_unit(header)[0]) in REMARK_COLUMNS


def field_named(key: str, component: str = "") -> Field | None:
    """The variable that a column stands for, with or without the component before it."""
    for name in (f"{component}_{key}", key, f"{component}_{key.removesuffix('_id')}"):
        if name in SCHEMA and component in ("", SCHEMA[name].component):
            return SCHEMA[name]
    end, _, node = key.partition("_")  # from_bus, to_junction
    field = SCHEMA.get(f"{component}_{end}")
    return field if field and field.is_reference and node in (field.kind, "node") else None


def field_in(table_name: str) -> Field | None:
    """The variable that a table is named after: `load_p`, `loads-p` or `load_p 2`."""
    words = [COMPONENT_NAMES.get(word, word) for word in key_of(table_name).split("_")[:20]]
    for length in range(len(words), 1, -1):
        for first in range(len(words) - length + 1):
            field = SCHEMA.get("_".join(words[first : first + length]))
            if field and field.timed:
                return field
    return None


def component_in(table_name: str) -> str:
    """The component that a table is named after, as in `pipes` or `generator costs`."""
    named = [COMPONENT_NAMES[w] for w in key_of(table_name).split("_") if w in COMPONENT_NAMES]
    return named[0] if named else ""


def main_field(component: str) -> Field | None:
    """What a profile or series is of, if it names only the component."""
    return SCHEMA.get(f"{component}_{_FIRST_GUESS.get(component)}")
