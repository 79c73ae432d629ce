"""What follows from a table of elements: attributes from their equivalents, and the first state."""

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.core.initial_state import ENDS, SIZES, pipes_now
from moegf.converters.parsing.sheets.table import Table
from moegf.converters.tables import equivalents
from moegf.converters.tables.reading import Reading
from moegf.dataset.schema import Field
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError


def with_equivalents(frame: pd.DataFrame, table: Table, reading: Reading) -> pd.DataFrame:
    """The frame with the format's attributes in place of heat rates and pipes' constants."""
    if "heat_rate" in frame:
        rated = frame.pop("heat_rate")  # as efficiencies already
        _refuse_both(frame, "efficiency", rated, equivalents.HEAT_RATE, table, reading)
        return frame.assign(efficiency=rated.fillna(frame.get("efficiency", np.nan)))
    names = [equivalents.WEYMOUTH.attribute, equivalents.LINEPACK.attribute]
    constants = frame.reindex(columns=names).dropna(how="all")
    frame = frame.drop(columns=names, errors="ignore")
    if not len(constants):
        return frame
    whole = reading.so_far()
    whole.add("pipe", frame.filter([*ENDS, *SIZES, "friction", "compressibility"]))
    pipes = pipes_now(whole).assign(friction=whole.column("pipe", "friction"))
    pipes = constants.join(pipes[[*SIZES, "friction", "compressibility"]]).astype(np.float64)
    with np.errstate(all="ignore"):  # the checks report bad sizes
        found = equivalents.pipes_of(
            pipes, whole.scalar("gas_constant") * whole.scalar("gas_temperature")
        )
    if lacking := list(found.index[found[SIZES].isna().any(axis=1)]):
        problem = "one constant does not give both a pipe's flow and the gas that it holds"
        remedy = f"Give {' and '.join(names)}, or the length or the diameter with one."
        raise InputError(Fault(problem, remedy, table.file, listed("pipe", lacking)))
    fitted = whole.column("pipe", "loss_coefficient").reindex(found.index) > 0
    if (fitted := fitted & found["friction"].notna()).any():  # the constant includes the fittings
        found["loss_coefficient"] = np.where(fitted, 0.0, np.nan)
    weymouth = constants[equivalents.WEYMOUTH.attribute]
    sized = weymouth.where(pipes[SIZES].notna().any(axis=1))
    for attribute in ("friction", "loss_coefficient"):
        given = sized if attribute == "friction" else weymouth
        _refuse_both(frame, attribute, given, equivalents.WEYMOUTH, table, reading)
    reading.draft.note(
        "Pipes given by constants get the friction, compressibility and any missing length or "
        "diameter that reproduce them; a friction or compressibility law would overrule that "
        f"({listed('pipe', list(found.index))})."
    )
    return frame.assign(
        **{
            str(name): column.reindex(frame.index).fillna(frame.get(name, np.nan))
            for name, column in found.items()
        }
    )


def _refuse_both(
    frame: pd.DataFrame, attribute: str, given: pd.Series, of: Field, table: Table, reading: Reading
) -> None:
    own = frame.reindex(given.index, columns=[attribute])[attribute]
    if both := list(given.index[given.notna() & (own > 0)]):
        problem, elements = f"has both {attribute} and {of.attribute}", listed(of.component, both)
        reading.draft.faults.append(Fault(problem, "Keep one.", table.file, elements))


def record_sizes(ids: pd.Index, reading: Reading) -> None:
    """Remember the pipes that a table gives a first linepack, since a later one may change them."""
    if not len(ids):
        return
    pipes = reading.so_far().table("pipe").reindex(columns=[*ENDS, *SIZES])
    is_first = reading.base.packed is None and reading.earlier.packed is None
    both = pd.concat(
        [reading.sized, pipes if is_first and reading.sized is None else pipes.loc[ids]]
    )
    reading.sized = both[~both.index.duplicated(keep="last")]


def state_of_folder(reading: Reading) -> Draft:
    """The pipes that the folder's first linepack describes, with the gas of all its tables."""
    sized, reading.sized = reading.sized, None
    if sized is None:
        return Draft()
    pipes = pipes_now(reading.so_far())
    packed = pipes.reindex(sized.index).assign(**sized.to_dict("series"))
    if not pipes.index.isin(sized.index).all() and reading.base.packed is not None:
        packed["final"] = np.nan  # the target came with the other pipes
    return Draft(packed=packed)
