"""The price and the cap on what all units and supplies emit."""

import numpy as np

from moegf.model.core.builder import Builder


def emissions(model: Builder) -> None:
    for emitted in model.emissions:
        model.pay(model.case.scalar("carbon_price") * emitted)
    cap = np.full((1, 1), model.case.scalar("emission_cap"))
    total = [(np.zeros(1, dtype=np.int64), emitted) for emitted in model.emissions]
    # About a tonne goes with each MWh, so the power's unit suits.
    model.constrain("", "emission_cap", model.units.power, -np.inf, total, cap)
