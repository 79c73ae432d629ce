"""Warns of distribution lines, for which the paper's branch model was not made."""

from moegf.converters.core.draft import Draft
from moegf.dataset.spelling import figure, listed


def note_resistive_branches(draft: Draft) -> None:
    """With 1 pu at both ends, a branch loses (r² + x²) / x² times the usual r P²."""
    r, x = (draft.column("branch", name).astype(float) for name in ("r", "x"))
    ratio = (r / x.where(x != 0)).abs().clip(upper=1e9).sort_values(ascending=False)
    if len(ratio := ratio[ratio > 1]):
        draft.note(
            "Where resistance exceeds reactance the model overstates losses, here up to "
            f"{figure(1 + ratio.iloc[0] ** 2)} times; if most losses arise there, as in a "
            f"low-voltage grid, --lossless is closer ({listed('branch', list(ratio.index))})."
        )
