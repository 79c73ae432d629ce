"""A Victorian winter of any length, blended from the two bundled winter days.

python benchmarks/victoria_days.py 30 month.nc
"""

import sys

import numpy as np
import xarray as xr

import moegf
from moegf.dataset.assumptions import with_assumptions


def victoria_days(days: int, *, seed: int = 0) -> xr.Dataset:
    """Each day lies between `victoria-medium` and `victoria-high`; the fourth is the peak."""
    medium, high = moegf.convert("victoria-medium"), moegf.convert("victoria-high")
    cold = np.random.default_rng(seed).uniform(0, 0.8, days)
    cold[3:4] = 1
    timed = [name for name in medium.data_vars if "time" in medium[name].dims]
    rise = high[timed].assign_coords(time=medium["time"]) - medium[timed]
    blends = [
        (medium[timed] + share * rise).assign_coords(time=medium["time"] + np.timedelta64(day, "D"))
        for day, share in enumerate(cold)
    ]
    case = medium.drop_dims("time").merge(xr.concat(blends, "time"))
    for name in timed:
        case[name].attrs = medium[name].attrs
    case.attrs = medium.attrs | {"title": f"Victoria, {days} synthetic winter days"}
    return with_assumptions(case, ["Each day is a seeded blend of 21 and 9 August 2019."])


if __name__ == "__main__":
    moegf.save(victoria_days(int(sys.argv[1])), sys.argv[2])
