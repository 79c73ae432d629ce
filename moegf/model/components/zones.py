"""The linepack that zones of pipes must hold at the end of each gas day."""

import numpy as np

from moegf.dataset.linepack_zones import day_ends, members
from moegf.model.core.builder import Builder


def zones(model: Builder) -> None:
    case, unit = model.case, model.units.mass
    if not case.size("zone"):
        return
    (zone, pipe), at_end = np.nonzero(members(case)), day_ends(case)
    position = np.arange(case.steps)[:, None] * case.size("zone")
    held = [(position + zone, model.outputs["pipe_linepack"].at(pipe))]
    least, target = case["zone_linepack_min"], case["zone_linepack_target"]
    model.constrain("zone", "linepack_min", unit, least, held, np.inf, where=at_end & (least > 0))
    aimed, price = at_end & ~np.isnan(target), case["zone_target_cost"]
    for name, sign in (("linepack_short", 1.0), ("linepack_over", -1.0)):
        missed = model.variable("zone", name, unit, 0.0, where=aimed & np.isfinite(price))
        model.pay(np.nan_to_num(price, posinf=0) * missed)
        held.append((position + np.arange(case.size("zone")), sign * missed))
    model.constrain("zone", "linepack_target", unit, target, held, target, where=aimed)
