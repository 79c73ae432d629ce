"""A damaged file gives a case or an InputError, and nothing else."""

import json
import os
import random
import re

import format_samples as samples
import pandapipes
import pandapower
import pandas as pd
import pytest
from gas_nets import multinet
from pandapipes.multinet.control.controller.multinet_control import G2PControlMultiEnergy
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import moegf
from moegf.errors import InputError

ROUNDS = int(os.environ.get("MOEGF_FUZZ_ROUNDS", "12"))
INSERTS = [*"[]{}();,='\"%<>/:\n\0é", "", "0", "-1", "NaN", "Inf", "1e999", "1e-320", "...", "null"]
INPUTS = {
    "matpower": {"a.m": samples.MATPOWER + "x = 2;\nmpc.bus(:, [3 4]) = mpc.bus(:, [3 4]) / x;"},
    "matgas": {"a.m": samples.MATGAS, "a.csv": samples.SERIES},
    "links": {"a.json": samples.links(), "a.m": samples.MATGAS, "b.m": samples.MATPOWER},
    "gaslib": {"a.net": samples.GASLIB_NET, "a.scn": samples.GASLIB_SCN},
    "raheli": samples.RAHELI,
}


def multinet_file():
    """Without the empty tables and standard types, which would take most of the damage."""
    both, power, gas = multinet()
    pandapower.create_transformer(power, 1, pandapower.create_bus(power, 20), "25 MVA 110/20 kV")
    pandapower.create_switch(power, 0, 0, "l")
    pandapower.create_pwl_cost(power, 0, "ext_grid", [[0, 9, 1], [9, 99, 2]])
    ConstControl(power, "load", "p_mw", 0, "a", DFData(pd.DataFrame({"a": [3.0, 4.0]})))
    pandapipes.create_valve(gas, 1, 1, "pi", 200)
    pandapipes.create_compressor(gas, 2, pandapipes.create_junction(gas, 50, 283.15), 1.1)
    G2PControlMultiEnergy(both, pandapower.create_sgen(power, 1, 5), 0, 0.4)
    for net in (power, gas):
        for name, value in list(net.items()):
            if name == "std_types" or (isinstance(value, pd.DataFrame) and value.empty):
                del net[name]
    saved = json.loads(pandapipes.to_json(both), object_hook=lambda entry: entry | {"dtype": None})
    return json.dumps(saved, indent=0).replace(',\n"dtype": null', "")


def damaged(text, chance):
    pattern = chance.choice(
        [r"-?\d[\d.e]*", r"-?\d[\d.e]*", r"\w+", r"[^\w\s]", r".*\n?", r"<[^>]*>"]
    )
    pieces = list(re.finditer(pattern, text)) or list(re.finditer(".", text))
    piece = chance.choice(pieces)
    new = chance.choice([chance.choice(INSERTS), chance.choice(pieces)[0], piece[0] * 2, ""])
    return text[: piece.start()] + new + text[piece.end() :] * (chance.random() > 0.05)


@pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", [*INPUTS, "multinet"])
def test_damaged_files(tmp_path, kind):
    chance, refused = random.Random(kind), 0
    files = INPUTS.get(kind) or {"a.json": multinet_file()}
    for _ in range(ROUNDS):
        name = "a.json" if kind == "links" else chance.choice(list(files))
        samples.write_files(tmp_path, files | {name: damaged(files[name], chance)})
        try:
            moegf.convert(tmp_path)
        except InputError as error:
            assert all(fault.problem and fault.remedy for fault in error.faults)
            refused += 1
    assert 0 < refused < ROUNDS
