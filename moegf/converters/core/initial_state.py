"""Keeps the pressures at the start when pipes change, since the case holds them as kilograms."""

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft
from moegf.converters.core.interpolation import along_links, from_means
from moegf.dataset.gas_properties import mean_pressure, paper_compressibility
from moegf.dataset.spelling import listed
from moegf.dataset.view import View

ENDS = ["from", "to"]
SIZES = ["length", "diameter"]


def mass_per_pascal(case: View) -> Floats:
    """What each pipe holds at the start, for each pascal of its mean pressure."""
    volume = np.pi / 4 * case["pipe_diameter"] ** 2 * case["pipe_length"]
    gas_rt = case.scalar("gas_constant") * case.scalar("gas_temperature")
    return np.asarray(volume / (case["pipe_compressibility"][0] * gas_rt))


def pipes_now(draft: Draft) -> pd.DataFrame:
    """Each pipe's ends, size, compressibility, Z R T and first linepack, and the final target."""
    pipes = draft.table("pipe").reindex(columns=[*ENDS, *SIZES, "linepack_initial"])
    gas = draft.scalar("gas_constant"), draft.scalar("gas_temperature")
    middle = _limits(draft).mean(axis=1)
    a, b = (pipes[end].map(middle).to_numpy(dtype=np.float64) for end in ENDS)
    with np.errstate(all="ignore"):  # the checks report bad limits
        default = pd.Series(paper_compressibility(a, b, *map(np.float64, gas)), pipes.index)
    z = _typical(draft, "pipe", "compressibility", rows=1).fillna(default).fillna(1.0)
    final = draft.scalar("linepack_final_min")
    return pipes.assign(compressibility=z, zrt=z * gas[0] * gas[1], final=final)


def record_state(draft: Draft) -> None:
    """Take the pipes as they stand for those that the first linepack describes."""
    if draft.column("pipe", "linepack_initial").notna().any():
        draft.packed = pipes_now(draft)


def keep_first_pressures(draft: Draft) -> None:
    """Give changed and new pipes the gas that they hold at the pressures first stated."""
    if draft.packed is None or "pipe" not in draft.tables:
        return
    now, packed = pipes_now(draft), draft.packed
    then = packed.reindex(now.index)
    then = then.where(then.notna(), now.assign(linepack_initial=np.nan))
    held = now["linepack_initial"]
    stands = held == then["linepack_initial"]  # else a later input gave it for the pipe as it is
    same_ends = (now[ENDS] == then[ENDS]).all(axis=1)
    new = (held.isna() & ~now.index.isin(packed.index)) | (stands & ~same_ends)
    growth = _per_pascal(now) / _per_pascal(then)
    changed = stands & ~new & ((growth - 1).abs() > 1e-9)
    kept = held.mask(changed, held * growth)
    if new.any():
        kept[new] = _mean_pressures(draft, packed, now[new]) * _per_pascal(now[new])
    gone = packed.index.difference(now.index, sort=False)
    for ids, words in (
        (now.index[changed], "Changed pipes keep their first pressure, not their kilograms"),
        (now.index[new], "New and rerouted pipes start at their neighbours' first pressures"),
        (gone, "Removed pipes take their gas with them, and the others keep their first pressure"),
    ):
        if len(ids):
            draft.note(f"{words} ({listed('pipe', list(ids))}).")
    if changed.any() or new.any() or len(gone):
        draft.tables["pipe"] = draft.tables["pipe"].assign(linepack_initial=kept)
        _follow_with_target(draft, packed, kept.sum())


def _follow_with_target(draft: Draft, packed: pd.DataFrame, total: float) -> None:
    """A target that came with the state keeps its proportion to it."""
    target = draft.scalar("linepack_final_min")
    before = packed.loc[packed["final"] == target, "linepack_initial"].sum()
    if before > 0:
        draft.scalars["linepack_final_min"] = target * total / before
        draft.note("linepack_final_min changes in proportion to the first linepack.")


def note_pressures_outside_limits(draft: Draft, case: View) -> None:
    """Such as where a pipe was resized in the very table that gives its linepack."""
    ends = np.array([case.positions(f"pipe_{end}") for end in ENDS])
    if "pipe_linepack_initial" not in case.data or (ends < 0).any():
        return
    with np.errstate(all="ignore"):
        mean = case["pipe_linepack_initial"] / mass_per_pascal(case)
    least = case["junction_pressure_min"][0][ends].min(axis=0)
    most = case["junction_pressure_max"][0][ends].max(axis=0)
    if (outside := (mean < least * (1 - 1e-3)) | (mean > most * (1 + 1e-3))).any():
        pipes = listed("pipe", np.array(case.ids("pipe"))[outside].tolist())
        draft.note(
            f"The first linepack means a pressure outside the junctions' limits, such as "
            f"{mean[outside][0] / 1e5:.3g} bar, which may leave no schedule ({pipes})."
        )


def _per_pascal(pipes: pd.DataFrame) -> pd.Series:
    return (np.pi / 4 * pipes["diameter"] ** 2 * pipes["length"] / pipes["zrt"]).astype(np.float64)


def _mean_pressures(draft: Draft, packed: pd.DataFrame, new: pd.DataFrame) -> Floats:
    """Old junctions have what the old pipes held, and new ones lie evenly between them."""
    mean = packed["linepack_initial"] / _per_pascal(packed)
    old = packed[np.isfinite(mean)]
    valves = draft.table("valve").reindex(columns=ENDS).assign(length=1.0)
    links = pd.concat([new, valves] if len(valves) else [new])
    nodes = pd.Index(pd.concat([old, links])[ENDS].to_numpy().ravel()).unique()
    first, second = (nodes.get_indexer(old[end]) for end in ENDS)
    known = from_means(mean[old.index].to_numpy(), first, second, len(nodes))
    known[~np.isin(np.arange(len(nodes)), [first, second])] = np.nan
    limits = _limits(draft).reindex(nodes).replace([np.inf, -np.inf], np.nan)
    first, second = (nodes.get_indexer(links[end]) for end in ENDS)
    metres = links["length"].astype(np.float64).fillna(1.0).clip(1.0, 1e7).to_numpy()
    middle = limits.mean(axis=1).fillna(1.0).to_numpy()
    found = pd.Series(along_links(known, middle, first, second, metres), nodes)
    pressures = found.clip(limits["min"], limits["max"]).clip(lower=1.0).to_numpy()
    return mean_pressure(pressures[first], pressures[second])[: len(new)]


def _limits(draft: Draft) -> pd.DataFrame:
    return pd.DataFrame({e: _typical(draft, "junction", f"pressure_{e}") for e in ("min", "max")})


def _typical(draft: Draft, component: str, attribute: str, rows: int | None = None) -> pd.Series:
    """The constant, or the mean over the first `rows` of a series."""
    values = draft.column(component, attribute).astype(np.float64)
    for series in draft.series:
        if series.field.name == f"{component}_{attribute}":
            mean = series.frame.iloc[:rows].mean().reindex(values.index)
            values = (values * mean if series.relative else mean).fillna(values)
    return values
