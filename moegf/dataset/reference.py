"""Writes docs/format.md from the schema: `python -m moegf.dataset.reference > docs/format.md`."""

import sys

from moegf.dataset.schema import (
    COMPONENTS,
    FORMAT_VERSION,
    RECORDS,
    SCHEMA,
    STATUSES,
    Field,
    fields_of,
)

_COMMON = ("name", "origin", "source", "in_service")
_INTRODUCTION = f"""\
# The data set

<!-- Made from moegf/dataset/schema.csv by `python -m moegf.dataset.reference > docs/format.md`. -->

A case is one flat `xarray.Dataset`, saved as NetCDF-4. A result is the same with more variables.
This is format {FORMAT_VERSION}; its files will keep opening. The [model](model.md) gives the
equations, and [tables](tables.md) use the same names.

```python
import numpy as np
import xarray as xr
import moegf

case = xr.Dataset(
    {{
        "generator_bus": ("generator", ["a"]),
        "generator_p_max": ("generator", [0.1], {{"units": "GW"}}),
        "load_bus": ("load", ["a"]),
        "load_p": (("time", "load"), [[40.0], [60.0]]),
    }},
    coords={{
        "time": np.array(["2025-01-01T00", "2025-01-01T01"], dtype="datetime64[ns]"),
        "bus": ["a"],
        "generator": ["g"],
        "load": ["l"],
    }},
    attrs={{"moegf_format": {FORMAT_VERSION}}},
)
moegf.save(case, "case.nc")
assert moegf.load("case.nc")["generator_p_max"].item() == 100
```

## Conventions

- A component is a dimension of text ids, and its variables are `<component>_<attribute>`. Without
  the dimension there are none. A reference holds an id, or `""` for none.
- What varies has the dimensions `(component)` or `(time, component)`, in either order.
- A missing variable or a NaN takes the default. A limit may be infinite, except a junction's.
- `units` is a UDUNITS string. Without it the unit below is meant; another of the same dimension is
  converted. Costs are in the case's currency, which the unit may name or leave out.
- Pressures are absolute and gas flows are mass flows.
- `time` is the start of each step, in UTC. States are those at the step's end. Where `step_length`
  differs from the spacing, it is used, with a warning.
- Unknown variables are kept, with a warning.

Beyond the ranges below, `moegf check` refuses unknown references, duplicate ids, crossed limits,
links from a node to itself, branches without impedance, and demand that may not be shed in an
island without a source. The plausible range is of sizes other than 0, and binds only
[tables](tables.md#units) that state no unit.

## Global attributes

| Attribute | Meaning |
|---|---|
| `moegf_format` | {FORMAT_VERSION} |
| `title`, `currency` | For display |
| `timezone` | Zone for display: an IANA name, or an offset such as `+10:00` |
| `inputs`, `assumptions` | What `convert` read and what it assumed, one a line |
| `status` | Of a result: {", ".join(f"`{status}`" for status in STATUSES)} |
| `method` | What solved it |
| `explanation` | Why a result has no schedule |
"""


def reference_page() -> str:
    sections = [_INTRODUCTION, "## Case\n"]
    sections += [_section("Scalars", fields_of("")), _section("time", fields_of("time"))]
    common = [SCHEMA[f"bus_{attribute}"] for attribute in _COMMON]
    sections.append(_section("Every component", common, prefix="…"))
    sections.append("A segment has no `in_service`.\n")
    for component in COMPONENTS:
        own = [field for field in fields_of(component) if field.attribute not in _COMMON]
        sections.append(_section(component, own))
    results = [field for field in SCHEMA.values() if field.role == "result"]
    results.sort(key=lambda field: ("", "time", *COMPONENTS, *RECORDS).index(field.component))
    sections.append("## Result\n\n" + _table(results))
    return "\n".join(sections)


def _section(title: str, fields: list[Field], prefix: str = "") -> str:
    return f"### {title}\n\n{_table(fields, prefix)}"


def _table(fields: list[Field], prefix: str = "") -> str:
    lines = [
        "| Variable | Unit | Varies | Default | Range | Plausible | Meaning |",
        "|---|---|---|---|---|---|---|",
    ]
    for field in fields:
        name = f"{prefix}_{field.attribute}" if prefix else field.name
        unit = f"{field.kind} id" if field.is_reference else field.unit or field.kind
        limits = "0 or 1" if field.kind == "flag" else field.range
        limits = (
            limits.replace(">=", "≥").replace("<=", "≤").replace(" ", ", ", field.kind != "flag")
        )
        ranges = (limits, field.plausible.replace("..", " to "))
        cells = (f"`{name}`", unit, "yes" * field.timed, field.default, *ranges, field.meaning)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
