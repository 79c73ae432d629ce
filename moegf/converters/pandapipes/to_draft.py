"""All of a network's elements as a draft, with fallbacks for what they lack."""

import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conversion import Conversion
from moegf.converters.pandapipes.elements import convert_elements
from moegf.converters.pandapipes.fallbacks import Fallbacks
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.own_flow import OwnFlow
from moegf.converters.pandapipes.stations import convert_stations
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.errors import raise_if_any


def network_to_draft(
    network: Network, state: SteadyState, *, step: pd.Timedelta | None = None, cut_off: bool = True
) -> Draft:
    draft = Draft()
    into = Conversion(network, draft)
    convert_elements(into, cut_off=cut_off)
    convert_stations(into, state)
    raise_if_any(network.lost_series())
    own = Draft({name: table.copy() for name, table in draft.tables.items()}, list(draft.series))
    draft.deferred.insert(0, OwnFlow(network, state, own))  # before others amend the elements
    draft.defer(Fallbacks(network, state, own, step))
    return draft
