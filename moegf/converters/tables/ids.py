"""Finds the element that a cell means: by id, origin or name."""

from collections import defaultdict

from moegf.converters.core.draft import Draft
from moegf.converters.parsing.sheets.names import folded
from moegf.dataset.spelling import MOST_SUGGESTIONS, did_you_mean

ALIASES = ["name", "origin", "fused"]  # the columns by which an element is known beside its id


class Lookup:
    """The elements of one component, as they stand."""

    def __init__(self, draft: Draft, component: str, first: str = "id") -> None:
        self.component = component
        self.ids = list(draft.table(component).index)
        self._suggestions = 0
        self._exact: list[dict[str, list[str]]] = []
        self._loose: dict[str, list[str]] = defaultdict(list)
        for key in dict.fromkeys((first, "id", "origin", "name")):
            texts = self.ids if key == "id" else draft.column(component, key)
            found = defaultdict(list)
            for id_, text in zip(self.ids, texts, strict=True):
                if isinstance(text, str) and text:
                    found[text].append(id_)
                    self._loose[folded(text)].append(id_)
            self._exact.append(found)
        if component == "bus":
            self._exact.append(_fused_buses(self.ids, list(draft.column("bus", "fused"))))

    def find(self, text: str, *, any_case: bool = True) -> str | None:
        """The id meant; None if there is none. Raises ValueError if several are."""
        found = next((known[text] for known in self._exact if text in known), [])
        if not found and any_case:
            found = list(dict.fromkeys(self._loose.get(folded(text), [])))
        if len(found) > 1:
            raise ValueError(f"Use one of the ids {', '.join(map(repr, found[:5]))}.")
        return found[0] if found else None

    def hint(self, text: str) -> str:
        self._suggestions += 1
        if self._suggestions > MOST_SUGGESTIONS:
            return ""
        close = did_you_mean(text, (known for texts in self._exact for known in texts))
        examples = ", ".join(map(repr, self.ids[:3]))
        return close or (f"The {self.component} ids are like {examples}. " if examples else "")


def _fused_buses(ids: list[str], fused: list[object]) -> dict[str, list[str]]:
    """A bus that closed switches joined to another goes on under its origin and its index."""
    return {
        alias: [id_]
        for id_, origins in zip(ids, fused, strict=True)
        if isinstance(origins, str)
        for origin in origins.replace(",", " ").split()
        for alias in (origin, origin.partition("/")[2])
    }
