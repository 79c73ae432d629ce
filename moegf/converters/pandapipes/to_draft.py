"""All of a network's elements as a draft, with fallbacks for what they lack."""

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.elements import Conversion, convert_elements
from moegf.converters.pandapipes.fallbacks import Fallbacks
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.stations import convert_stations
from moegf.converters.pandapipes.steady_state import SteadyState


def network_to_draft(network: Network, state: SteadyState) -> Draft:
    draft = Draft()
    into = Conversion(network, draft)
    convert_elements(into)
    convert_stations(into, state)
    own = {component: table.copy() for component, table in draft.tables.items()}
    draft.defer(Fallbacks(network, state, own))
    return draft
