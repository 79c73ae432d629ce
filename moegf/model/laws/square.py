"""The paper's envelopes of `x²` and `x|x|`, as lines `slope x + intercept`."""

import numpy as np

from moegf.arrays import Floats

Line = tuple[Floats, Floats]

# A tangent of x|x| at this multiple of a negative x passes through (x, x|x|).
TOUCH = 1 - np.sqrt(2)


def square_tangent(at: Floats) -> Line:
    return 2 * at, -(at**2)


def square_tangents(lower: Floats, upper: Floats, count: int) -> list[Line]:
    """Lines below `x²`."""
    return [square_tangent(lower + s * (upper - lower)) for s in np.linspace(0, 1, count)]


def square_secant(lower: Floats, upper: Floats) -> Line:
    """The line above `x²`."""
    return lower + upper, -lower * upper


def square_range(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.clip(0, lower, upper) ** 2, np.maximum(lower**2, upper**2)


def signed_root(value: Floats) -> Floats:
    return np.asarray(np.sign(value) * np.sqrt(np.abs(value)))


def below_signed_square(lower: Floats, upper: Floats, count: int = 3) -> list[Line]:
    """Lines below `x|x|`, for any bounds.

    Tangents are valid only beyond the point whose tangent meets the curve at the lower bound.
    The paper takes that point to lie inside the bounds; where it does not, the secant serves.
    """
    first = np.maximum(lower, TOUCH * lower)
    width = np.maximum(upper - lower, 1e-300)
    chord = np.where(lower * upper >= 0, np.abs(lower + upper), (upper**2 + lower**2) / width)
    lines = []
    for slope, intercept in square_tangents(first, upper, count):
        touches = first < upper
        lines.append(
            (
                np.where(touches, slope, chord),
                np.where(touches, intercept, lower * np.abs(lower) - chord * lower),
            )
        )
    return lines


def above_signed_square(lower: Floats, upper: Floats, count: int = 3) -> list[Line]:
    return [(slope, -offset) for slope, offset in below_signed_square(-upper, -lower, count)]
