"""Where the horizon is cut, so that the work of a factorisation grows only with its length."""

STEPS_BETWEEN_CUTS = 3


def steps_before_cuts(steps: int) -> range:
    """The last step is one of them, since a cyclic horizon leads from there to the first."""
    if steps < 2 * STEPS_BETWEEN_CUTS:
        return range(0)
    return range(steps - 1, STEPS_BETWEEN_CUTS - 2, -STEPS_BETWEEN_CUTS)
