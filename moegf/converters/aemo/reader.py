"""Reads AEMO's reports together, and lays them over whatever network the other inputs give."""

from pathlib import Path

from moegf.converters.aemo.gas_flows import add_gas_flows
from moegf.converters.aemo.network import add_network
from moegf.converters.aemo.power import add_regional_demand
from moegf.converters.aemo.reports import LAYOUTS, UNUSED
from moegf.converters.aemo.state import add_starting_state
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.published import assume_market_conventions, layout_of, read_published
from moegf.errors import Fault, InputError

_READ = "INT128, 153, 236, 256, 258, 259, 260 and 276, Bulletin Board flows and PRICE_AND_DEMAND"


def recognises(source: object) -> bool:
    return layout_of(source, LAYOUTS) is not None


def read(sources: list[Path], options: ReadOptions) -> Draft:
    draft = Draft()
    reports = read_published(sources, LAYOUTS, options, draft.notes)
    if reports.pop(UNUSED, None) is not None:
        if not reports:
            raise InputError(Fault("is an AEMO report that is not read", f"Give {_READ}."))
        unused = [s.name for s in sources if (one := layout_of(s, LAYOUTS)) and one.name == UNUSED]
        draft.note(f"These reports of AEMO's hold nothing that is read: {', '.join(unused)}.")

    def lay_over(case: Draft) -> None:
        assume_market_conventions(case)
        add_gas_flows(case, reports, options)
        if "PRICE_AND_DEMAND" in reports:
            add_regional_demand(case, reports["PRICE_AND_DEMAND"], options)
        # The start is known only when every other input has added its series.
        case.defer(lambda whole: add_starting_state(whole, reports, options))

    add_network(draft, reports, options)
    draft.defer(lay_over)
    return draft
