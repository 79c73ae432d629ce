"""The gas trade's units, whose prefixes are not SI's: M is often a thousand, and MM a million."""

import re

STANDARD_CUBIC_METRE = "standard_cubic_metre"  # gas at 15 °C and 101325 Pa, never a plain volume
_NORMAL = 288.15 / 273.15  # at 0 °C
_FOOT = 0.3048**3 * 288.15 / (273.15 + 140 / 9)  # at 60 °F
_ALWAYS = {"": 1.0, "k": 1e3, "mm": 1e6}
_ROMAN = _ALWAYS | {"m": 1e3, "b": 1e9, "t": 1e12}
_METRIC = _ALWAYS | {"m": 1e6, "g": 1e9}

# By spelling: the unit's size in one of pint's, and the prefixes that the trade agrees on.
_UNITS: dict[str, tuple[float, str, dict[str, float]]] = {
    "scf": (_FOOT, STANDARD_CUBIC_METRE, _ROMAN),
    "cf": (_FOOT, STANDARD_CUBIC_METRE, _ROMAN | {"c": 100.0}),
    "sm3": (1.0, STANDARD_CUBIC_METRE, _METRIC),
    "nm3": (_NORMAL, STANDARD_CUBIC_METRE, _METRIC),
    "scm": (1.0, STANDARD_CUBIC_METRE, _ALWAYS | {"b": 1e9}),
    "ncm": (_NORMAL, STANDARD_CUBIC_METRE, _ALWAYS | {"b": 1e9}),
    "cm": (1.0, STANDARD_CUBIC_METRE, {"k": 1e3, "mm": 1e6, "b": 1e9}),
    "btu": (1.0, "Btu", _ALWAYS | {"b": 1e9, "t": 1e12}),
    "therm": (1e5, "Btu", _ALWAYS),
    **dict.fromkeys(("dth", "dekatherm", "decatherm"), (1e6, "Btu", _ALWAYS | {"m": 1e3})),
}
_PER = {"d": "day", "h": "hour", "m": "minute"}
_SPELLING = re.compile(
    rf"(?P<prefix>[kmgbtc]{{0,3}}?)(?P<unit>{'|'.join(_UNITS)})(?:s|p?(?P<per>[dh]|(?<=f)m))?"
)
_CUBIC_METRES = "Write kSm3 for a thousand, MSm3 for a million, or bcm for a billion."
_THOUSAND_OR_MILLION = "its M is a thousand to some in the trade and a million to others"
_BOTH_WAYS = {
    **dict.fromkeys(("mcm", "mscm", "mncm"), (_THOUSAND_OR_MILLION, _CUBIC_METRES)),
    "tcm": ("its t is a thousand to some in the trade and a trillion to others", _CUBIC_METRES),
    "mbtu": (_THOUSAND_OR_MILLION, "Write kBtu for a thousand, or MMBtu for a million."),
    "mtherm": (_THOUSAND_OR_MILLION, "Write ktherm for a thousand, or MMtherm for a million."),
}


class UnitError(ValueError):
    """The unit is unknown or ambiguous, or measures something else."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(problem)
        self.remedy = remedy


def trade_unit(symbol: str) -> tuple[float, str] | None:
    """A factor and a unit of pint's, in any letter case; None if `symbol` is not the trade's."""
    found = _SPELLING.fullmatch(symbol.casefold())
    if not found or found[0] in ("cm", "cms"):
        return None
    size, unit, prefixes = _UNITS[found["unit"]]
    if both_ways := _BOTH_WAYS.get(found["prefix"] + found["unit"]):
        raise UnitError(f"the unit {symbol!r} is ambiguous: {both_ways[0]}", both_ways[1])
    if found["prefix"] not in prefixes:
        raise UnitError(
            f"the unit {symbol!r} has a prefix that the trade does not use with it",
            "Write k for a thousand, or MM for a million.",
        )
    per = f" / {_PER[found['per']]}" if found["per"] else ""
    return size * prefixes[found["prefix"]], unit + per
