"""Piecewise-linear terms as bounded columns.

A cut or a step penalty stated as a row makes an LP several times slower than the same term
stated as a segment: `x = point + the sum of the moves along its segments`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from moegf.arrays import Floats, Ints
from moegf.model.core.rows import Rows
from moegf.solvers.backends.program import Basis, Program


@dataclass(frozen=True)
class Segments:
    """Arrays are shaped (segment, variable); there is one break fewer than segments."""

    columns: Ints
    breaks: Floats
    costs: Floats
    followers: Ints | None = None  # columns that change too, by `slopes` along each segment
    slopes: Floats | None = None


@dataclass(frozen=True)
class Dependants:
    """Columns that start from `values` and change by `slopes` times the moves of `sources`."""

    columns: Ints
    values: Floats
    sources: Ints  # (source, variable)
    slopes: Floats


class Substitution:
    """A linear program in the moves from `point`, and the way back."""

    def __init__(
        self,
        program: Program,
        point: Floats,
        segments: list[Segments],
        dependants: list[Dependants],
    ) -> None:
        width = len(program.cost)
        self._origin = np.where(program.lower == program.upper, program.lower, 0)
        plain, dependent = program.lower < program.upper, np.zeros(width, dtype=bool)
        parts = []
        for part in segments:
            plain[part.columns] = False
            self._origin[part.columns] = point[part.columns]
            parts.append(_segment_columns(program, point, part))
            if part.followers is not None:
                dependent[part.followers] = True
                self._origin[part.followers] = point[part.followers]
        following = sparse.eye_array(width, format="csr")
        for group in dependants:
            dependent[group.columns] = True
            where = (
                np.broadcast_to(group.columns, group.sources.shape).ravel(),
                group.sources.ravel(),
            )
            following += sparse.csr_array((group.slopes.ravel(), where), (width, width))
            self._origin[group.columns] = group.values
        kept = np.flatnonzero(plain & ~dependent)
        identity = sparse.eye_array(width, format="csc")[:, kept]
        parts.insert(0, (identity, np.zeros(len(kept)), program.lower[kept], program.upper[kept]))
        moves, *arrays = zip(*parts, strict=True)
        self._moves = following @ sparse.hstack(moves, format="csr")
        cost, lower, upper = map(np.concatenate, arrays)

        bounded = np.flatnonzero(
            dependent & (np.isfinite(program.lower) | np.isfinite(program.upper))
        )
        bounds = Rows.of_terms(
            bounded[:, None],
            np.ones((len(bounded), 1)),
            program.lower[bounded],
            program.upper[bounded],
        )
        rows = Rows.stack([program.rows, bounds], width)
        constant = rows.matrix @ self._origin
        self._owner = np.concatenate([part.indices[part.indptr[:-1]] for part in moves])
        self._width, self._height = width, len(program.rows)
        padding = (0, len(cost) - len(kept))
        self.program = Program(
            cost + program.cost @ self._moves,
            np.zeros(len(cost)),
            lower,
            upper,
            Rows(rows.matrix @ self._moves, rows.lower - constant, rows.upper - constant),
            program.stages_of(self._owner),
            None if program.integer is None else np.pad(program.integer[kept], padding),
            program.basis and self._in_moves(program.basis, lower, upper, len(rows)),
            np.pad(point[kept], padding),
            program.gap,
        )

    def _in_moves(self, basis: Basis, lower: Floats, upper: Floats, height: int) -> Basis:
        """Of a basic variable, the segment that holds the point is basic."""
        holding = np.flatnonzero(basis.columns[self._owner])
        holding = holding[np.argsort((lower >= 0)[holding] | (upper <= 0)[holding], kind="stable")]
        columns = np.zeros(len(lower), dtype=bool)
        columns[holding[np.unique(self._owner[holding], return_index=True)[1]]] = True
        return Basis(columns, np.pad(basis.rows, (0, height - self._height), constant_values=True))

    def basis(self, of_moves: Basis) -> Basis:
        columns = np.zeros(self._width, dtype=bool)
        columns[self._owner[of_moves.columns]] = True
        return Basis(columns, of_moves.rows[: self._height])

    def point(self, moves: Floats) -> Floats:
        return np.asarray(self._origin + self._moves @ moves)


def _segment_columns(
    program: Program, point: Floats, part: Segments
) -> tuple[sparse.csc_array, Floats, Floats, Floats]:
    lower, upper = program.lower[part.columns], program.upper[part.columns]
    ends = np.vstack([lower, np.clip(part.breaks, lower, upper), upper])
    anchor = np.clip(point[part.columns], ends[:-1], ends[1:])
    used = ends[1:] - ends[:-1] > 1e-12
    own = np.broadcast_to(part.columns, used.shape)[used]
    count, shape = np.arange(len(own)), (len(point), len(own))
    moves = sparse.csc_array((np.ones(len(own)), (own, count)), shape)
    if part.followers is not None and part.slopes is not None:
        other = np.broadcast_to(part.followers, used.shape)[used]
        moves += sparse.csc_array((part.slopes[used], (other, count)), shape)
    return moves, part.costs[used], (ends[:-1] - anchor)[used], (ends[1:] - anchor)[used]
