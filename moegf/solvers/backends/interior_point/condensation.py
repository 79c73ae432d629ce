"""Eliminating the unknowns with few neighbours by sparse products, before a factorisation.

In a supernodal code each would be a supernode of its own, whose overhead far exceeds its
arithmetic. Matrices are the upper triangles of `[D A'; A -E]`, with `D` and `E` diagonal.
"""

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints

FEW_NEIGHBOURS = 4  # eliminating an unknown with no more adds hardly any fill
LEAST_SHARE = 0.02  # of the unknowns, below which another round does not pay


def numbered(matrix: sparse.csc_array | sparse.csr_array) -> sparse.csc_array | sparse.csr_array:
    """The pattern with its entries counted from 1, which shows where a rearrangement puts each."""
    numbers = np.arange(1.0, matrix.nnz + 1)
    return type(matrix)((numbers, matrix.indices, matrix.indptr), matrix.shape)


class Condensation:
    """Rounds of unknowns that are not each other's neighbours. What they leave is `rest`."""

    def __init__(self, upper: sparse.csc_array, columns: int) -> None:
        """The leading `columns` go first, as only they give the rows pivots of any size."""
        self._rounds: list[_Round] = []
        self.rest, unknowns = upper, np.arange(upper.shape[0])
        chosen = _unlinked_with_few_neighbours(upper, unknowns < columns)
        while not self._rounds or LEAST_SHARE < chosen.mean() < 1:
            self._rounds.append(_Round(self.rest, chosen, upper.indptr[unknowns[chosen] + 1] - 1))
            self.rest, unknowns = self._rounds[-1].rest, unknowns[~chosen]
            chosen = _unlinked_with_few_neighbours(self.rest, np.ones(len(unknowns), dtype=bool))

    def eliminate(self, upper: sparse.csc_array) -> None:
        """Fill in `rest` for new values on the pattern."""
        entries = upper.data
        for each in self._rounds:
            entries = each.eliminate(entries, upper.data)

    def reduced(self, target: Floats) -> tuple[Floats, list[Floats]]:
        """The right-hand side of `rest`, and the parts of it that `expanded` needs."""
        parts = []
        for each in self._rounds:
            parts.append(target[each.chosen])
            target = target[each.kept] - each.transpose @ parts[-1]
        return target, parts

    def expanded(self, solution: Floats, parts: list[Floats]) -> Floats:
        for each, own in zip(self._rounds[::-1], parts[::-1], strict=True):
            whole = np.empty(len(own) + len(solution))
            whole[each.kept] = solution
            whole[each.chosen] = own * each.inverse - each.coupling @ solution
            solution = whole
        return solution


def _unlinked_with_few_neighbours(upper: sparse.csc_array, among: Flags) -> Flags:
    """Luby's maximal independent set, with the fewest neighbours first."""
    entries = upper.tocoo()
    links = np.array([entries.row, entries.col])[:, entries.row != entries.col]
    neighbours = np.bincount(links.ravel(), None, len(among))
    # In their own order, a chain would give up one unknown at a time.
    rank = neighbours + np.random.default_rng(0).random(len(among))
    first, second = np.where(rank[links[0]] < rank[links[1]], links, links[::-1])
    undecided, chosen = among & (neighbours <= FEW_NEIGHBOURS), np.zeros_like(among)
    while undecided.any():
        both = undecided[first] & undecided[second]
        first, second, winners = first[both], second[both], undecided.copy()
        winners[second] = False
        chosen |= winners
        undecided &= ~winners
        undecided[second[winners[first]]] = False
    return chosen


class _Round:
    def __init__(self, upper: sparse.csc_array, chosen: Flags, first_pivots: Ints) -> None:
        """`first_pivots` are the places of the chosen unknowns' pivots before any round."""
        self.chosen, self.kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        self._pivots, self._first_pivots = upper.indptr[self.chosen + 1] - 1, first_pivots
        places = numbered(upper)
        self.coupling = (places + places.T).tocsr()[self.chosen][:, self.kept]
        self.coupling.sort_indices()
        self._source = self.coupling.data.astype(np.int64) - 1
        self.transpose = self.coupling.T  # shares the data

        # Every two neighbours of a chosen unknown add their product to one entry of the rest.
        starts, rows = self.coupling.indptr, self.coupling.indices
        self._owner = np.repeat(np.arange(len(self.chosen)), np.diff(starts))
        left = starts[1:][self._owner] - np.arange(len(rows))
        self._pairs = np.hstack(
            [
                np.flatnonzero(left > apart) + np.array([[0], [apart]])
                for apart in range(FEW_NEIGHBOURS)
            ]
        )
        rest = places[:, self.kept][self.kept].tocoo()
        self._unchanged = rest.data.astype(np.int64) - 1
        row, column = np.hstack([np.array([rest.row, rest.col]), rows[self._pairs]])
        count = len(self.kept)
        keys = column.astype(np.int64) * count + row
        keys, self._position = np.unique(keys, return_inverse=True)
        pattern = np.ones(len(keys)), (keys % count, keys // count)
        self.rest = sparse.csc_array(pattern, (count, count))

    def eliminate(self, entries: Floats, first_entries: Floats) -> Floats:
        # Elimination only moves a pivot away from zero, where rounding could cancel it.
        pivots, least = entries[self._pivots], first_entries[self._first_pivots]
        self.inverse = 1 / np.where(least > 0, np.maximum(pivots, least), np.minimum(pivots, least))
        weights = entries[self._source]
        self.coupling.data[:] = weights * self.inverse[self._owner]
        products = self.coupling.data[self._pairs[0]] * weights[self._pairs[1]]
        terms = np.concatenate([entries[self._unchanged], -products])
        self.rest.data[:] = np.bincount(self._position, terms)
        return np.asarray(self.rest.data)
