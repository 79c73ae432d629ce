"""What the three bundled Victorian days give when solved; fills docs/victoria.md."""

from _docs import publish, table

import moegf
from moegf.dataset.view import View
from moegf.report import balances

DAYS = ("low", "medium", "high")
REFERENCE_BUS = "194"  # Thomastown, where the market sets Victoria's price


def figures(day: str) -> dict[str, str]:
    result = moegf.solve(moegf.convert(f"victoria-{day}"))
    view, replay = View(result), moegf.validate(result)
    if result.attrs["status"] != "feasible" or not replay.ok:
        raise SystemExit(f"victoria-{day} does not solve and validate.")
    uses = {k: balances.terajoules_in_all(view, v) for k, v in balances.gas_uses(view).items()}
    held, demand = balances.total_linepack(view), balances.power_demand(view)
    own = replay.gas.own
    return {
        "gas used, TJ": f"{sum(uses.values()):,.0f}",
        "of which by power stations, TJ": f"{uses['power generation']:.0f}",
        "of which by compressors, GJ": f"{1e3 * uses['compressor fuel']:,.0f}",
        "linepack at 06:00, least and greatest, TJ": (
            f"{held[0]:.0f}, {held.min():.0f}, {held.max():.0f}"
        ),
        "hour of the least linepack": f"{(6 + held.argmin()) % 24:02}:00",
        "power demand, GWh": f"{demand.sum() / 1e3:.1f}",
        "line losses over demand": f"{balances.line_losses(view).sum() / demand.sum():.1%}",
        "mean price at Thomastown, $/MWh": (
            f"{result['bus_price'].sel(bus=REFERENCE_BUS).mean().item():.0f}"
        ),
        "pandapipes' own gas: largest pressure error": f"{own.pressure.value:.1%}",
        "the same: median error in a pipe's drop": f"{own.drop_median:.1%}",
    }


if __name__ == "__main__":
    days = [figures(day) for day in DAYS]
    rows = [[name, *(day[name].replace("%", " %") for day in days)] for name in days[0]]
    publish("victoria.md", "days", table(["", *(f"`victoria-{day}`" for day in DAYS)], rows))
