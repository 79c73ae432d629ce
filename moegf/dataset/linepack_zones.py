"""Which pipes a zone holds, and when its linepack counts."""

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.view import View


def members(case: View) -> Flags:
    """Shaped (zone, pipe)."""
    named = case.positions("pipe_zone") == np.arange(case.size("zone"))[:, None]
    return np.asarray(named | (case["zone_all_pipes"] > 0.5)[:, None])


def day_ends(case: View) -> Flags:
    """The last step of each gas day, shaped (time, 1). The horizon's end closes a day too."""
    day = case["gas_day"]
    return np.append(day[1:] != day[:-1], True)[:, None]


def zone_linepack(result: View) -> Floats:
    """In kg, shaped (time, zone)."""
    return np.asarray(result["pipe_linepack"] @ members(result).T)
