"""Values at all junctions from those known at some."""

import numpy as np
from scipy.sparse import coo_array, diags_array, eye_array
from scipy.sparse.linalg import spsolve

from moegf.arrays import Floats, Ints

# Ties each junction to its fallback, which so decides only where nothing known is in reach.
_WEAK_TIE = 1e-9
_EVENNESS = 0.01  # weight of level links, where their means leave the ends open


def along_links(
    known: Floats, fallback: Floats, first: Ints, second: Ints, metres: Floats
) -> Floats:
    """Fill the NaNs of `known` so that values change evenly with distance along the links."""
    links = coo_array((1e3 / metres, (first, second)), shape=(len(known), len(known))).tocsr()
    links = links + links.T
    free = np.isnan(known)
    balance = diags_array(links.sum(axis=1) + _WEAK_TIE) - links
    system = diags_array(1.0 * free) @ balance + diags_array(1.0 * ~free)
    return np.asarray(spsolve(system.tocsc(), np.where(free, _WEAK_TIE * fallback, known)))


def from_means(mean: Floats, first: Ints, second: Ints, size: int) -> Floats:
    """The values at `size` junctions whose averages best match the `mean` of each link."""
    each = eye_array(size, format="csr")
    middle, drop = (each[first] + each[second]) / 2, each[first] - each[second]
    normal = middle.T @ middle + _EVENNESS * drop.T @ drop + _WEAK_TIE * each
    return np.atleast_1d(spsolve(normal.tocsc(), middle.T @ mean))
