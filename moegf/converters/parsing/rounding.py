"""Closes the balance of a steady gas case whose file has rounded each flow on its own."""

import pandas as pd

from moegf.converters.core.draft import Draft

ROUNDING = 1e-5  # share of the flow by which entries and exits may differ


def absorb_rounding(draft: Draft) -> None:
    """Left as it is, a difference of some grams a second proves the case infeasible."""

    def working(component: str, attribute: str) -> pd.Series:
        on = draft.column(component, "in_service") != 0
        return draft.column(component, attribute)[on].astype(float)

    least, most = working("supply", "flow_min"), working("supply", "flow_max")
    fixed = working("demand", "flow").sum()
    lacking = fixed + working("offtake", "flow_min").sum() - most.sum()
    surplus = least.sum() - fixed - working("offtake", "flow_max").sum()
    gap = max(lacking, surplus)
    if not most.notna().any() or not 1e-12 * fixed < gap <= ROUNDING * fixed:
        return
    largest, change = most.idxmax(), gap if lacking > 0 else -gap
    limits = {"flow_min": least[largest] + change, "flow_max": most[largest] + change}
    if least[largest] != most[largest]:
        del limits["flow_min" if lacking > 0 else "flow_max"]
    draft.add("supply", pd.DataFrame(limits, [largest]))
    draft.note(
        f"Entries and exits differ by {gap:.2g} kg/s of rounding, which supply {largest!r} "
        "makes up."
    )
