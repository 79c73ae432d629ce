"""Reads a unit in UDUNITS' or people's spelling. Only single symbols reach pint's evaluator."""

import math
import re
from functools import cache
from typing import Any

from moegf.dataset.schema import Field
from moegf.dataset.trade_units import STANDARD_CUBIC_METRE, UnitError, trade_unit

ATMOSPHERE = 101325.0  # Pa
MAX_UNIT_LENGTH = 80

_CURRENCY = re.compile(
    r"(?:(?:AU?|US|NZ|CA?)?[$€£¥¤]|(?<![a-z]{2})(?:AUD|USD|EUR|GBP|NZD|CAD|CHF|JPY|CNY|INR|DKK|NOK"
    r"|SEK|PLN|CZK|BRL|ZAR|KRW|MXN|SGD|currency|dollars?|euros?)(?![a-z]))",
    re.IGNORECASE,
)
_MONEY = re.compile("cost|price|^value|^slope|intercept|objective|lower_bound")
_GAUGE = re.compile(
    r"(m?bar|[kmh]?pa|psi)[ _-]?\(?(?:(g|gauge|ü)|a|abs|absolute)\)?", re.IGNORECASE
)
_TOKEN = re.compile(
    r"\s*(?:(?P<number>\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?(?:\^[-+]?\d{1,2})?)"
    r"|(?P<symbol>(?:[^\W\d]|[%°])+|\))(?:(?:\^|\*\*)?(?P<power>[-+]?\d)(?!\d))?"
    r"|(?P<mark>[/(*.·-]))"
)
_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")
_DIMENSIONLESS = ("pu", "p.u.", "p.u", "per unit", "-", "none", "dimensionless", "fraction")
_DEFINITIONS = ("var = volt_ampere = VAr = VAR", f"{STANDARD_CUBIC_METRE} = [standard_volume]")
# Letter case is ignored for these in tables, where nobody means milliwatts or megametres.
_COMMON = (
    "m km mm cm in ft mi s min h hr hour d day K degC degF W kW MW GW Wh kWh MWh GWh TWh MVA kVA "
    "Mvar kvar kV J kJ MJ GJ TJ PJ Pa kPa MPa hPa bar mbar psi kg t kt degree deg rad ohm ohms "
    "inch mile miles lb"
)
_TYPED = {symbol.casefold(): symbol for symbol in _COMMON.split()} | {
    "°c": "degC",
    "°f": "degF",
    "°r": "degR",
    "bara": "bar",
    "psia": "psi",
    "mwe": "MW",
}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9}
_OF_MONEY = {"k": "1e3", "M": "1e6", "MM": "1e6"}
# Only these take SI's prefixes. pint would put them before any unit, and before each other.
_PREFIXED = (
    "meter gram second pascal bar watt watt_hour joule calorie volt volt_ampere var ohm siemens "
    "poise radian newton"
)
_TONNES = {"kt": 1e3, "kilotonne": 1e3, "Mt": 1e6, "MMt": 1e6, "megatonne": 1e6, "Gt": 1e9}
_LOGARITHMIC = ("decibel", "decade", "octave", "neper")
_TONS = ("ton", "tons", "mt", "MT")
_ALIASES = {
    "%": "percent",
    "°": "degree",
    "Celsius": "degC",
    "degree_C": "degC",
    "deg_C": "degC",
    "degK": "K",
}
_ANGLES = ("degree", "radian", "arcminute", "arcdegree")


def currency_in(unit: str) -> str:
    """The currency that a unit names; "" if none."""
    found = _CURRENCY.search(unit)
    return found[0] if found else ""


def is_gauge(unit: str) -> bool:
    found = _GAUGE.fullmatch(unit)
    return bool(found and found[2])


def conversion(unit: str, field: Field, gas: tuple[float, float] | None) -> tuple[float, float]:
    """The scale and offset from `unit` to the field's. `gas` is heating value and density."""
    if currency_in(unit) and not _MONEY.search(field.attribute):
        raise UnitError(f"the unit {unit!r} is that of a cost")
    text, offset = unit, 0.0
    if pressure := _GAUGE.fullmatch(unit):
        text = _TYPED[pressure[1].casefold()]
        offset = ATMOSPHERE if pressure[2] and "pressure" in field.attribute else 0.0
    if gas and field.unit == "K" and unit.upper() in ("C", "DEG C"):
        text = "degC"
    if field.name == "gas_viscosity":  # the one place for millipascals
        text = text.replace("mPa", "millipascal")
    given, wanted = _parse(text, typed=gas is not None), _parse(field.unit or "1", typed=False)
    if field.unit == "K" and given.check("[temperature]"):
        zero, one = (float(type(given)(t, given.units).to("K").magnitude) for t in (0, 1))
        return one - zero, zero
    if not given.check("[temperature]") and (field.unit == "degree") == (
        str(given.units) in _ANGLES
    ):
        for bridge in _bridges(field, gas):
            ratio = given * bridge / wanted
            if ratio.dimensionless and 0 < (scale := float(ratio.to("").magnitude)) < math.inf:
                return scale, offset
    is_volume = gas and "kg" in field.unit and re.search(r"(?i)(?<![sn])(m|ft)\^?[3³]", unit)
    hint = "; say Sm3 (15 °C), Nm3 (0 °C) or scf (60 °F)" if is_volume else ""
    if is_volume and "Mm" in unit:
        hint += ", and k or MM for its M, which the trade uses for a thousand and for a million"
    raise UnitError(f"the unit {unit!r} does not convert to {field.unit or '1'!r}{hint}")


def _bridges(field: Field, gas: tuple[float, float] | None) -> list[Any]:
    """Factors that may turn energy or standard volume of gas into its mass."""
    quantity = _registry().Quantity
    if gas is None or "kg" not in field.unit or field.name == "gas_constant":
        return [1]
    if field.name == "gas_density":
        return [1, quantity(1, f"{STANDARD_CUBIC_METRE} / m**3")]
    per_mass = [quantity(1 / gas[1], f"{STANDARD_CUBIC_METRE} / kg")]
    if field.name != "gas_heating_value":
        per_mass.append(quantity(gas[0], "MJ / kg"))
    return [1, *(factor**power for factor in per_mass for power in (1, -1, 2, -2))]


def _parse(unit: str, *, typed: bool) -> Any:
    quantity = _registry().Quantity
    if unit.casefold() in _DIMENSIONLESS:
        return quantity(1.0)
    text = re.sub(r"(?i)\bper\b", "/", unit.translate(_SUPERSCRIPTS))
    text = re.sub(r"(?i)tCO2(-?e(q)?)?|t CO2(-?e(q)?)?", "t", text)
    if currency := _CURRENCY.search(text):
        before = text[: currency.start()].strip()
        text = f"{_OF_MONEY.get(before, before)} {text[currency.end() :]}"
    try:
        if len(text) > MAX_UNIT_LENGTH:
            raise ValueError(text)
        return _product(_tokens(text.strip()), typed)
    except UnitError:
        raise
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        raise UnitError(f"the unit {unit[:MAX_UNIT_LENGTH]!r} is unknown") from None


def _tokens(text: str) -> list[re.Match[str]]:
    tokens = list(_TOKEN.finditer(text))
    if sum(len(token[0]) for token in tokens) != len(text) or re.search(r"\d\*\*", text):
        raise ValueError(text)
    return tokens[::-1]


def _product(tokens: list[re.Match[str]], typed: bool) -> Any:
    """Consume tokens up to a closing bracket. All that follows a slash divides."""
    factors: list[Any] = []
    sign = 1
    while tokens:
        token = tokens.pop()
        power = int(token["power"] or 1)
        if token["symbol"] == ")":
            return math.prod(factors, start=_registry().Quantity(1.0)) ** power
        if token["symbol"]:
            name = token["symbol"]
            if power % 3 == 0 and name.casefold().endswith(("sm", "nm")):  # kSm3 is 1000 Sm3
                name, power = f"{name}3", power // 3
            symbol = _symbol(name, typed)
            factors.append(symbol if sign * power == 1 else symbol ** (sign * power))
        elif token["number"]:
            base, _, exponent = token["number"].partition("^")
            factors.append(_registry().Quantity(float(base) ** (sign * int(exponent or 1))))
        elif token["mark"] == "(":
            factors.append(_product(tokens, typed) ** sign)
        elif token["mark"] == "/":
            sign = -1
    return factors[0] if len(factors) == 1 else math.prod(factors, start=_registry().Quantity(1.0))


def _symbol(symbol: str, typed: bool) -> Any:
    registry = _registry()
    if trade := trade_unit(symbol):
        return registry.Quantity(*trade)
    if symbol.casefold() in _MULTIPLES:
        return registry.Quantity(_MULTIPLES[symbol.casefold()])
    if symbol in _TONS or symbol.casefold() in _TONS[:2]:
        problem = f"the unit {symbol!r} is ambiguous: it stands for tons of several sizes"
        raise UnitError(problem, "Write t for tonnes, Mt for a million of them, or lb.")
    if is_gauge(symbol):
        problem = f"the gauge pressure {symbol!r} cannot be a part of another unit"
        raise UnitError(problem, "Give the value for absolute pressures, in bar or psi.")
    name = _TYPED.get(symbol.casefold(), symbol) if typed else symbol
    if name in _TONNES:
        return registry.Quantity(_TONNES[name], "t")
    name = registry.get_name(_ALIASES.get(name, name))
    prefix, base, _ = registry.parse_unit_name(name)[0]
    if (prefix and base not in _PREFIXED.split()) or name.startswith(_LOGARITHMIC):
        raise ValueError(symbol)
    return registry.Quantity(1.0, name)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry
