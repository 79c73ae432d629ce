"""The numbers of the improved `slp` and `smilp`."""

from dataclasses import dataclass, replace

from moegf.solvers.core.options import Parameters


@dataclass(frozen=True, kw_only=True)
class SlpSettings(Parameters):
    """The paper's parameters, and those of each improvement. Gains are shares of the costs."""

    # The segmented LP
    # Where a square's cuts touch it, in spacings from the iterate. One is the last iterate.
    ladder: tuple[float, ...] = (-6.0, -1.0, 0.0, 1.0, 6.0)
    first_spacing: float = 0.15  # in typical sizes
    cost_accuracy: float = 1e-5  # of a quadratic cost between the finest cuts
    least_flow: tuple[float, float] = (0.1, 1e-3)  # see `Law.slopes`: at first and at last
    progress: float = 0.5  # alpha grows unless a residual falls to this share
    rough_violation: float = 100.0  # in tolerances; phase I may end below it,
    rough_gain: float = 1e-3  # or once an LP gains less
    final_gain: float = 2e-5
    held_gain: float = 1e-4  # the grid stays put in the last LPs while it promises less
    most_failures: int = 3  # of LPs in a row

    # Narrowing: the distance allowed from the modes, in typical sizes
    widest: float = 0.1
    narrowest: float = 4e-3
    narrowing: float = 0.4  # the share of it that each LP leaves

    # Steering
    beta_growth: float = 10.0
    least_big_m: float = 1e-2
    most_corner_moves: int = 4
    corner: float = 1e-4  # a switch this near to a second mode is in both
    worthwhile: float = 2e-5  # what a change of modes must save to be pursued

    # The search for other local optima
    most_restarts: int = 10
    fruitless_restarts: int = 5  # in a row
    light: float = 0.01  # of alpha, which would hold a new start where it is
    same: float = 1e-4  # two costs that differ by less
    hopeless: float = 1e-3  # a relaxed cost this far above the best schedule
    most_switchings: int = 12
    pull: float = 3.0  # that draws an element to a mode,
    lps_pulled: int = 3  # for so many LPs

    # Move limits
    move_limit: tuple[float, float] = (0.05, 1e-4)  # first and least, in typical sizes
    # Its factor after a move that reversed, that pressed against it, and any other
    limit_factors: tuple[float, float, float] = (0.45, 1.3, 0.8)
    limit_fade: float = 0.97  # by which those fall with each LP, so that the iterates come to rest

    def lightened(self) -> "SlpSettings":
        return replace(self, alpha=self.light * self.alpha)
