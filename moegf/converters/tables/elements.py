"""Tables with a row an element."""

from typing import Any

import pandas as pd

from moegf.converters.parsing.sheets.cells import read_text
from moegf.converters.parsing.sheets.names import component_in, field_named, folded, main_field
from moegf.converters.parsing.sheets.table import Column, Table
from moegf.converters.tables import equivalents
from moegf.converters.tables.derived import record_sizes, with_equivalents
from moegf.converters.tables.ids import ALIASES, Lookup
from moegf.converters.tables.reading import Reading
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.spelling import did_you_mean, listed
from moegf.errors import Fault, InputError

EVERY = "*"
_OTHER_COLUMNS = equivalents.COLUMNS | {
    f"{component}_remove": Field(component, "remove", "case", "flag", "", "", False, "0", "", "")
    for component in COMPONENTS
}


def component_of(table: Table, reading: Reading) -> str:
    """From the table's name if its columns agree, else from the columns."""
    keys = [column.key for column in table.columns]
    fit = {
        component: sum(
            _target(key, component) is not None or key in _keys_of(component) for key in keys
        )
        for component in COMPONENTS
    }
    named = component_in(table.name)
    best = [component for component in COMPONENTS if fit[component] == max(fit.values())]
    if named and (named in best or not set(keys) & set(COMPONENTS) - {"bus", "junction"}):
        return named
    if len(best) > 1:
        best = (
            [c for c in best if keys[0] in (c, f"{c}_id")]
            or [c for c in best if _has_ids(table, c, reading)]
            or best
        )
    if len(best) > 1:
        hint = did_you_mean(table.name, COMPONENTS)
        remedy = f"{hint}Name the table or its first column after one, such as {best[0]}."
        raise InputError(Fault("cannot tell which component this table is of", remedy, table.file))
    return best[0]


def _has_ids(table: Table, component: str, reading: Reading) -> bool:
    ids = {read_text(cell) for cell in table.columns[0].cells}
    return bool(ids) and ids <= set(reading.known.table(component).index)


def _keys_of(component: str) -> tuple[str, ...]:
    return ("id", component, f"{component}_id", "index")


def key_column(table: Table, component: str) -> Column:
    column = table.find(*_keys_of(component), "origin", "name")
    if column is None:
        remedy = f"Add a column `id` with the id of each {component}."
        raise InputError(Fault("has no id column", remedy, table.file))
    return column


def _target(key: str, component: str) -> tuple[Field, bool] | None:
    """The variable of a column, and whether the column names a profile for it."""
    profile = key.endswith("profile")
    name = key.removesuffix("profile").rstrip("_")
    field = field_named(name, component) if name or not profile else main_field(component)
    field = field or _OTHER_COLUMNS.get(f"{component}_{name.removeprefix(f'{component}_')}")
    return (field, profile) if field and field.role == "case" and field.timed >= profile else None


def targets_of(
    table: Table, columns: list[Column], component: str, reading: Reading
) -> dict[tuple[Field, bool], Column]:
    """The columns by what they give. Unknown and repeated ones are faults."""
    targets: dict[tuple[Field, bool], Column] = {}
    for column in columns:
        target = _target(column.key, component)
        if target is None:
            hint = _hint(column.key.removeprefix(f"{component}_"), component)
            remedy = f"{hint}See docs/format.md, or start the header with # to have it skipped."
            fault = Fault(f"unknown column {column.header!r} for {component}", remedy, table.file)
            reading.draft.faults.append(fault)
        elif target in targets:
            problem = f"the columns {targets[target].header!r} and {column.header!r} give the same"
            reading.draft.faults.append(Fault(problem, "Keep one.", table.file))
        else:
            targets[target] = column
    return targets


def _hint(key: str, component: str) -> str:
    attributes = [field.attribute for field in fields_of(component)]
    name, _, unit = key.rpartition("_")
    if close := did_you_mean(key, attributes, cutoff=0.85):
        return close
    if name in attributes and SCHEMA[f"{component}_{name}"].is_numeric:
        return f"Did you mean '{name} [{unit}]'? "
    reordered = [a for a in attributes if set(a.split("_")) <= set(key.split("_")) and "_" in a]
    return f"Did you mean {reordered[0]!r}? " if reordered else did_you_mean(key, attributes, 0.6)


def read_elements(table: Table, component: str, reading: Reading) -> None:
    key = key_column(table, component)
    others = [c for c in table.columns if c is not key or c.key == "name"]
    targets = targets_of(table, others, component, reading)
    lookup = Lookup(reading.known, component, key.key if key.key in ("name", "origin") else "id")
    ids = _row_ids(table, key, lookup, {field for field, _ in targets}, reading)
    if key.key == "name" and lookup.ids:
        targets.pop((SCHEMA[f"{component}_name"], False))
    numeric = (
        cell
        for (f, profile), c in targets.items()
        if f.is_numeric and not profile
        for cell in c.cells
    )
    reader = reading.number_reader(table, numeric)
    columns: dict[str, Any] = {}
    for (field, profile), column in sorted(targets.items(), key=lambda t: t[0][0].is_numeric):
        cells = {k: (f"{component} {id_!r}", column.cells[k]) for k, id_ in ids.items()}
        if field.is_numeric and not profile:
            columns[field.attribute] = reading.quantities(
                table, reader, cells, field, column.unit, list(ids.values())
            )
        else:
            name = f"{field.attribute} profile" if profile else field.attribute
            columns[name] = _texts(table, cells, field, reading)
        if component == "branch" and field.is_reference:  # ohms need the voltage at the ends
            ends = pd.DataFrame({name: columns[name]}, index=list(ids.values()))
            reading.draft.add(component, ends.drop(EVERY, errors="ignore"))
        reading.draft.files[field.name] = table.file
    frame = _spread(pd.DataFrame(columns, index=list(ids.values())), key, ids, lookup)
    frame = _without_removed(frame, table, component, reading)
    _store(with_equivalents(frame, table, reading), table, component, reading)


def _row_ids(
    table: Table, key: Column, lookup: Lookup, given: set[Field], reading: Reading
) -> dict[int, str]:
    """The id of each usable row, by position."""
    component, faults = lookup.component, reading.draft.faults
    defines = all(f in given for f in fields_of(component) if f.required and f.is_reference)
    rows: dict[str, int] = {}
    for k, cell in enumerate(key.cells):
        text = read_text(cell)
        element = f"{component} {text!r}"
        try:
            found = lookup.find(text, any_case=not defines or component in ("bus", "junction"))
        except ValueError as error:
            faults.append(Fault("several elements are called so", str(error), table.at(k), element))
            continue
        id_ = found or text
        if not text:
            faults.append(Fault(f"the {component} has no id", "Give it one.", table.at(k)))
        elif id_ in rows:
            problem = f"duplicate id, also in row {table.rows[rows[id_]]}"
            faults.append(Fault(problem, "Give each element one row.", table.at(k), element))
        elif (
            found
            or cell == EVERY
            or not lookup.ids
            or _may_add(table, k, text, lookup, defines, reading)
        ):
            rows[id_] = k
    return {k: id_ for id_, k in rows.items()}


def _may_add(
    table: Table, k: int, id_: str, lookup: Lookup, defines: bool, reading: Reading
) -> bool:
    """A new id among known ones is a slip, unless the element gets connected."""
    component = lookup.component
    if defines and component not in ("bus", "junction"):
        return True
    remedy = f"{lookup.hint(id_)}Correct the id or, for a new element, say where it connects."
    fault = Fault(f"no such {component}", remedy, table.at(k), f"{component} {id_!r}")
    if defines:
        reading.added_nodes.append((component, id_, fault))
    else:
        reading.draft.faults.append(fault)
    return defines


def _texts(table: Table, cells: dict[int, Any], field: Field, reading: Reading) -> list[str | None]:
    lookup = Lookup(reading.known, field.kind) if field.is_reference else None
    texts: list[str | None] = []
    for k, (element, cell) in cells.items():
        text = read_text(cell)
        try:
            found = lookup.find(text) if lookup and text else None
        except ValueError as error:
            problem = f"is the name of more than one {field.kind}"
            fault = Fault(problem, str(error), table.at(k), element, field.name, repr(text))
            reading.draft.faults.append(fault)
            found, text = None, ""
        cleared = lookup and not found and not field.required and text.lower() in ("none", "-")
        texts.append("" if cleared else found or text or None)
    return texts


def _spread(frame: pd.DataFrame, key: Column, ids: dict[int, str], lookup: Lookup) -> pd.DataFrame:
    """The row `*` gives its values to every element that this table gives no other."""
    if not any(key.cells[k] == EVERY for k in ids):
        return frame
    everyone = list(dict.fromkeys([*lookup.ids, *frame.index.drop(EVERY)]))
    spread = frame.reindex(everyone)
    return pd.DataFrame(
        {
            name: column.where(column.notna(), frame.at[EVERY, name])
            for name, column in spread.items()
        },
        index=everyone,
    )


def _without_removed(
    frame: pd.DataFrame, table: Table, component: str, reading: Reading
) -> pd.DataFrame:
    if "remove" not in frame:
        return frame
    marks = frame.pop("remove").fillna(0)
    reading.draft.faults += [
        Fault("is neither 0 nor 1", "Use 0 or 1.", table.file, f"{component} {id_!r}", "remove")
        for id_ in frame.index[~marks.isin([0, 1])]
    ]
    if ids := list(frame.index[marks == 1]):
        for draft in (reading.draft, reading.earlier, reading.known):
            draft.remove(component, ids)
        for field, id_ in list(reading.follows):
            if field.component == component and id_ in ids:
                del reading.follows[field, id_]
        reading.draft.note(f"The table {table.name!r} removes {listed(component, ids)}.")
    return frame.drop(ids)


def _store(frame: pd.DataFrame, table: Table, component: str, reading: Reading) -> None:
    for name in [name for name in frame.columns if name.endswith(" profile")]:
        field = SCHEMA[f"{component}_{name.removesuffix(' profile')}"]
        for id_, profile in frame.pop(name).dropna().items():
            reading.follows[field, str(id_)] = folded(profile)
            reading.scaled.discard((field, str(id_)))
    if component in reading.base.tables:
        new = frame.index.difference(reading.known.table(component).index, sort=False)
        if len(new):
            reading.draft.note(f"The table {table.name!r} adds {listed(component, list(new))}.")
    reading.draft.add(component, frame)
    reading.known.add(component, frame.filter(ALIASES))
    reading.draft.cite(table.file, component, frame.index, frame.columns)
    if "linepack_initial" in frame:
        record_sizes(frame.index[frame["linepack_initial"].notna()], reading)
    if component == "compressor" and "in_service" in frame and component in reading.base.tables:
        _note_shut_lines(list(frame.index[frame["in_service"] == 0]), reading)
    if component not in reading.base.tables:
        reading.draft.files.setdefault(component, table.file)


def _note_shut_lines(ids: list[str], reading: Reading) -> None:
    if ids:
        reading.draft.note(
            "A compressor out of service shuts its line; a ratio_min and ratio_max of 1 would let "
            f"gas pass ({listed('compressor', ids)})."
        )
