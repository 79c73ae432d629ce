"""Which nodes hang together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Ints


def islands(size: int, first: Ints, second: Ints) -> Ints:
    """The number of each node's island, given the ends of the links."""
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
