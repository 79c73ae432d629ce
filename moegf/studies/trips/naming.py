"""Trips as people type them: `longford@18:00`, `compressor:euroa`, `supply,compressor`."""

from collections.abc import Iterable

from moegf.dataset.spelling import did_you_mean
from moegf.dataset.view import View
from moegf.errors import Fault, InputError, raise_if_any
from moegf.simulation.plan import Trip
from moegf.studies.scenarios.period import Periods

# A bare name means one of the first lot if it can: a regulator often shares its site's name.
_LOTS = (("supply", "compressor", "pipe"), ("storage", "regulator", "valve", "resistor"))
KINDS = (*_LOTS[0], *_LOTS[1])
_PLURALS = {"supplies": "supply", "stores": "storage"} | {f"{kind}s": kind for kind in KINDS}


class _Clock(Periods):
    def seconds(self, text: str | None) -> float:
        """After the start, of a time as scenarios give it."""
        if text is None:
            return 0.0
        first, last = self._edges[0], self._edges[-1]
        try:
            time = self._time(text.strip() or "?", "", after=first)
            if not first <= time < last:
                raise ValueError(f"Give a time within the result, which runs {self.words(0, -1)}.")
        except ValueError as error:
            fault = Fault("is no time of a trip", str(error), attribute="at", value=repr(text))
            raise InputError(fault) from None
        return float((time - first).total_seconds())


def named_trip(result: View, text: str, at: str | None, remaining: float) -> Trip:
    whole = _matches(result, text)  # a name may hold an @ of its own
    name, at = (text, at) if whole else _split_time(text, at, "trip")
    found = whole or _matches(result, name)
    if len(found) != 1:
        choices = " or ".join(f"{kind}:{result.ids(kind)[position]}" for kind, position in found)
        hint = did_you_mean(name, (id_ for kind in KINDS for id_ in result.ids(kind)))
        problem, remedy = "names several elements", f"Write {choices}."
        if not found:
            problem, remedy = "names nothing that can trip", f"{hint}Name a {_kinds()}."
        raise InputError(Fault(problem, remedy, attribute="trip", value=repr(name)))
    _require_supplies([found[0][0]], remaining)
    return Trip(*found[0], _Clock(result).seconds(at), remaining)


def every_trip(
    result: View, kinds: str | Iterable[str], at: str | None, remaining: float
) -> list[Trip]:
    text, at = _split_time(kinds if isinstance(kinds, str) else ",".join(kinds), at, "trips")
    words = dict.fromkeys(_PLURALS.get(w, w) for w in text.lower().replace(",", " ").split())
    raise_if_any(
        Fault("cannot trip", f"{did_you_mean(word, KINDS)}Use {_kinds()}.", "", "", "trips", word)
        for word in words
        if word not in KINDS
    )
    _require_supplies(words, remaining)
    seconds = _Clock(result).seconds(at)
    trips = [Trip(k, at, seconds, remaining) for k in words for at in range(result.size(k))]
    if not trips:
        problem, remedy = "the result has none of these", f"Use {_kinds()}."
        raise InputError(Fault(problem, remedy, attribute="trips", value=repr(text)))
    return trips


def _kinds() -> str:
    return f"{', '.join(KINDS[:-1])} or {KINDS[-1]}"


def _split_time(text: str, at: str | None, option: str) -> tuple[str, str | None]:
    if "@" not in text:
        return text, at
    if at is not None:
        fault = Fault("has a time already", "Leave out --at.", attribute=option, value=repr(text))
        raise InputError(fault)
    name, _, time = text.rpartition("@")
    return name, time


def _require_supplies(kinds: Iterable[str], remaining: float) -> None:
    if remaining and not set(kinds) <= {"supply", "storage"}:
        problem = "is for supplies and stores alone"
        raise InputError(Fault(problem, "Leave it out.", attribute="remaining"))


def _matches(result: View, text: str) -> list[tuple[str, int]]:
    """By id, or else by id or name in any case."""
    name = text.strip()
    kind, _, rest = name.partition(":")
    searches: list[tuple[tuple[str, ...], str]] = [(lot, name) for lot in _LOTS]
    if kind.lower() in KINDS:
        searches.append(((kind.lower(),), rest.strip()))
    for exact in (True, False):
        for kinds, wanted in searches:
            found = [
                (k, position)
                for k in kinds
                for position, names in enumerate(zip(result.ids(k), result.labels(k), strict=True))
                if (wanted == names[0] if exact else wanted.casefold() in map(str.casefold, names))
            ]
            if found:
                return found
    return []
