"""Every equation and limit, recomputed from a result. Shares no code with the model."""

from collections.abc import Iterator

import numpy as np

from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals import commitment, cost, gas, power, security, stations
from moegf.validation.residuals.measure import Measure


def measures_of(view: View) -> list[Measure]:
    """One measure for each equation and each side of each limit, of the components present."""
    # NaN and infinity are answers here, which fail the check.
    with np.errstate(all="ignore"):
        return list(_measures(view, Tolerances.of(view)))


def _measures(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    for module in (power, commitment, security, gas, stations):
        for component, rule in module.RULES:
            if view.size(component):
                yield from rule(view, tolerances)
    yield from cost.totals(view, tolerances)
