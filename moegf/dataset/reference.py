"""Writes docs/format.md from the schema: `python -m moegf.dataset.reference > docs/format.md`."""

import re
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
_STATIONS = ("compressor", "regulator")
_SIDES = re.compile(
    r"_(from|to|in|out|x|y|up|down|min|max|mean|charge|discharge|injection|withdrawal)(?=[_`])"
)
_INTRODUCTION = f"""\
# The data set

<!-- Made from moegf/dataset/schema.csv by `python -m moegf.dataset.reference > docs/format.md`. -->

A case is one flat `xarray.Dataset`, saved as NetCDF-4, and a result has more variables. The
[model](model.md) gives the equations.

## Conventions

- A component is a dimension of text ids, and its variables are `<component>_<attribute>`. Without
  the dimension there are none. A reference holds an id, or `""` for none.
- What is marked † may also have the dimension `time`, in either order.
- A missing variable or a NaN takes the default. A flag is 0 or 1.
  A limit may be infinite, except a junction's.
- `units` is a UDUNITS string, converted to the unit below, which is its default.
  Costs are in the case's currency, which the unit may name or leave out.
- Pressures are absolute and gas flows are mass flows.
- `time` is the start of each step, in UTC. States are those at the step's end. Where `step_length`
  differs from the spacing, it is used, with a warning.
- Unknown variables are kept, with a warning.

Beyond the ranges below, `moegf check` refuses unknown references, duplicate ids, crossed limits,
links from a node to itself, branches without impedance, and demand that may not be shed in an
island without a source.

## Global attributes

| Attribute | Meaning |
|---|---|
| `moegf_format` | {FORMAT_VERSION}; such files will keep opening |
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
    shared = _of_both_stations()
    for component in COMPONENTS:
        listed: tuple[str, ...] = _COMMON
        if component in _STATIONS:
            listed += tuple(field.attribute for field in shared)
        if component == _STATIONS[0]:
            sections.append(_section(" and ".join(_STATIONS), shared, prefix="…"))
        own = [field for field in fields_of(component) if field.attribute not in listed]
        sections.append(_section(component, own))
    sections.append(_results())
    return "\n".join(sections)


def _of_both_stations() -> list[Field]:
    compressor, regulator = (fields_of(station) for station in _STATIONS)
    alike = [_case_row(field, "…") for field in regulator if field.attribute not in _COMMON]
    return [field for field in compressor if _case_row(field, "…") in alike]


def _section(title: str, fields: list[Field], prefix: str = "") -> str:
    rows = [_case_row(field, prefix) for field in fields]
    return f"### {title}\n\n{_table(('Variable', 'Unit, range', 'Default', 'Meaning'), rows)}"


def _case_row(field: Field, prefix: str) -> tuple[str, ...]:
    limits = field.range.replace(">=", "≥").replace("<=", "≤").split()
    unit = ", ".join([_unit(field), *(limits if field.kind != "flag" else [])])
    return _name(field, prefix), unit, field.default, field.meaning


def _results() -> str:
    fields = [field for field in SCHEMA.values() if field.role == "result"]
    fields.sort(key=lambda field: ("", "time", *COMPONENTS, *RECORDS).index(field.component))
    compressor, regulator = ({f.attribute for f in fields if f.component == s} for s in _STATIONS)
    rows: list[tuple[str, ...]] = []
    for field in fields:
        names = [field]
        if field.component in _STATIONS and field.attribute in compressor & regulator:
            if field.component == "regulator":
                continue
            names.append(SCHEMA[f"regulator_{field.attribute}"])
        name = ", ".join(map(_name, names))
        name = f"**{name}**" if field.default == "required" else name
        told = field.default in ("required", "unknown", "", "0")
        default = "" if told else f" (if absent, {field.default})"
        rows.append((name + "°" * (field.default == "0"), _unit(field), field.meaning + default))
    note = "A schedule requires those in bold. Those marked ° are 0 if absent."
    return f"## Result\n\n{note}\n\n{_table(('Variable', 'Unit', 'Meaning'), rows)}"


def _name(field: Field, prefix: str = "") -> str:
    name = f"{prefix}_{field.attribute}" if prefix else field.name
    return f"`{name}`{'†' * field.timed}"


def _unit(field: Field) -> str:
    return f"{field.kind} id" if field.is_reference else field.unit or field.kind


def _paired(rows: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Counterparts that differ only in name and meaning, such as two ends, share a row."""
    paired: list[tuple[str, ...]] = []
    for row in rows:
        last = paired[-1] if paired else ("",)
        alike = _SIDES.sub("", row[0]) == _SIDES.sub("", last[0]) and row[1:-1] == last[1:-1]
        if alike and ";" not in row[-1] + last[-1]:
            meaning = f"{last[-1]}; {row[-1][0].lower()}{row[-1][1:]}"
            paired[-1] = (f"{last[0]}, {row[0]}", *row[1:-1], meaning)
        else:
            paired.append(row)
    return paired


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    first, *rest = (f"| {' | '.join(cells)} |\n" for cells in (header, *_paired(rows)))
    return first + "|---" * len(header) + "|\n" + "".join(rest)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
