"""A binary for the direction of each pipe's flow, in which its law relaxes to a convex cone."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.model.core.law import Law, Lifting
from moegf.model.core.rows import Rows

FIRST_CUTS = (0.0, 0.15, 0.4, 0.8)  # at these shares of the largest flow in each direction
_BARELY = 1e-12  # a flow that has a direction but no size


class Directions:
    """Each plane holds as tightly as the chosen direction allows.

    That replaces the paper's swapped pressures and their eight big-M rows.
    """

    def __init__(self, law: Law, least: Floats, most: Floats, first_column: int) -> None:
        self._law = law
        self._least, self._most = least, most
        floor = np.vstack([least[:2], np.maximum(least[2], 0)])
        ceiling = np.vstack([most[:2], np.minimum(most[2], 0)])
        self._boxes = (floor, most), (least, ceiling)
        self.columns = first_column + np.arange(len(law))  # 1 is forward
        forward, backward = np.isfinite(self._offsets(most)[1])
        forward &= (most[2] > 0) | ~backward
        backward &= least[2] < 0
        self.lower = 1.0 * (forward & ~backward)
        self.upper = 1.0 * (forward | ~backward)

    def lifting(self) -> Lifting:
        """The sign of each flow, and a few planes of each cone."""
        least, most, ones = self._least, self._most, np.ones(len(self._law))
        pairs = np.column_stack([self._law.columns[2], self.columns])
        ahead, back = np.maximum(most[2], 0), np.minimum(least[2], 0)
        rows = [
            Rows.of_terms(pairs, np.column_stack([ones, -ahead]), -np.inf, 0.0),
            Rows.of_terms(pairs, np.column_stack([ones, back]), back, np.inf),
        ]
        for share in FIRST_CUTS:
            for sign, flow in ((1, ahead), (-1, back)):
                rows.append(self._cuts(np.vstack([(least + most)[:2] / 2, share * flow]), sign))
        return Lifting(rows, self.lower, self.upper)

    def violated(self, x: Floats) -> list[Rows]:
        """Planes that `x` breaks by more than the law's tolerance."""
        law, arguments = self._law, x[self._law.columns]
        rows = []
        for sign in (1, -1):
            cuts, possible = self._cuts(arguments, sign), self._possible(sign)
            rows.append(cuts[cuts.excess(x) > law.allowance(arguments)[possible] / 2])
        return rows

    def _possible(self, sign: int) -> Flags:
        return self.upper > 0 if sign > 0 else self.lower < 1

    def _offsets(self, near: Floats) -> tuple[Floats, Floats]:
        """The tangent's normal, and its least value on the forward and on the backward flows."""
        planes = [self._law.cuts(least, most, near)[0] for least, most in self._boxes]
        return planes[0].normal, np.array([plane.offset for plane in planes])

    def _cuts(self, near: Floats, sign: int) -> Rows:
        flow = sign * np.maximum(sign * near[2], _BARELY)
        normal, (forward, backward) = self._offsets(np.vstack([near[:2], flow]))
        forward, backward = (
            np.where(self.upper > 0, forward, backward),
            np.where(self.lower < 1, backward, forward),
        )
        known = np.isfinite(forward + backward)
        switch = np.subtract(backward, forward, out=np.zeros(len(known)), where=known)
        columns, weights = np.vstack([self._law.columns, self.columns]), np.vstack([normal, switch])
        rows = Rows.of_terms(columns.T, weights.T, np.where(known, backward, -np.inf), np.inf)
        return rows[self._possible(sign)]
