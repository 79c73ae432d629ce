"""How much of the machine the user allows."""

import os


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allowed_threads() -> int:
    """For one solve or validation: the usable cores, or `OMP_NUM_THREADS` if that is fewer."""
    given = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    asked = int(given) if given.isdecimal() else 0
    return min(asked or usable_cores(), usable_cores())
