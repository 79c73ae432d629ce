"""pandapipes gas nets and MultiNets, from JSON or from memory.

docs/pandapipes.md has the elements. The finer points:

- While a control is not active, a valve stands in for it. Where the id of a control that became a
  compressor clashes, it starts with `press_control_`. Elements added to an export get `new_`.
- Only pipes feel the weight of the gas. Where that matters, a valve or idle station between two
  heights gets a short pipe `…_riser`, and a compressor has the weight added to its ratio.
- pandapipes' pipe flow runs for the steps, to find pumps' lifts and which way stations work. A
  station at its set-point is never bypassed where nothing behind it can feed gas, nor, while other
  inputs change no flows, where it works in pandapipes.
- Assumed pressure limits are the atmosphere, and 1.5 times the highest pressure set or simulated in
  the zone of pipes. `flow_max` of external grids, stations and, with series, pipes between set
  pressures is 4 times the case's largest flow, packing included. An external grid may take as much
  if its pressure is fixed or it takes gas in the net. A store's rates are its set flow, or the
  sinks' total if that is 0. The heating value is that of the library's gas nearest in density.
- `gas_constant` is 101325 / (273.15 density at 0 °C), and `gas_density` is referred to 15 °C. A
  pipe that is 3 K off the mean temperature has 1 % of error in its drop.
"""

from collections.abc import Mapping
from pathlib import Path

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing import safe_json

_KINDS = ("pandapipesNet", "MultiNet")


def recognises(source: object) -> bool:
    if isinstance(source, Path):
        return safe_json.kind_of(source) in _KINDS
    return isinstance(source, Mapping) and any(c.__name__ in _KINDS for c in type(source).__mro__)


def read(sources: list[object], options: ReadOptions) -> Draft:
    from moegf.converters.pandapipes.reader import read_sources

    return read_sources(sources, options)
