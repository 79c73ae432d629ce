"""A better start for phase II: LPs that allow less and less distance from the modes.

Prices then decide each mode, where the paper goes by the direction of the flow.
"""

import numpy as np

from moegf.solvers.core.run import Run
from moegf.solvers.discrete.complementarity import RelaxedModes
from moegf.solvers.methods.algorithm1 import iterate
from moegf.solvers.methods.improvements.segmented import SegmentedLp


def narrowed(lp: SegmentedLp, run: Run) -> SegmentedLp:
    """`lp` stands at the end of phase I, and is returned if there is nothing to narrow."""
    settings, relaxed = lp.settings, RelaxedModes(run.problem)
    modes = relaxed.law
    modes.tau = min(settings.widest, relaxed.farthest(lp.x)) if modes else 0.0
    if modes.tau < settings.narrowest:
        return lp
    narrow = lp.moved(relaxed.problem, relaxed.lifted(lp.x, 0), modes)
    while modes.tau > settings.narrowest:
        # The margin blurs the minimum, so that a tangent leaves a way to every near mode.
        narrow.x = relaxed.lifted(narrow.x, 3 * modes.tau)
        narrow.steer(np.zeros(len(narrow.x)))
        # The price rises to the steering's. A high one would enforce the first, poor tangents.
        narrow.price_modes(settings.beta * settings.narrowest / modes.tau)
        if not iterate(narrow, run, "II"):
            return lp
        modes.tau = settings.narrowing * np.clip(
            relaxed.farthest(narrow.x), modes.tau / 3, modes.tau
        )
    return narrow.moved(run.problem, narrow.x[: run.problem.width])
