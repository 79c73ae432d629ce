"""A damaged file gives a case or an InputError, and nothing else."""

import os
import random
import re

import format_samples as samples
import pytest

import moegf
from moegf.errors import InputError

ROUNDS = int(os.environ.get("MOEGF_FUZZ_ROUNDS", "25"))
INSERTS = [*"[]{}();,='\"%<>/:\n\0é", "", "0", "-1", "NaN", "Inf", "1e999", "1e-320", "...", "null"]
INPUTS = {
    "matpower": {"a.m": samples.MATPOWER + "x = 2;\nmpc.bus(:, [3 4]) = mpc.bus(:, [3 4]) / x;"},
    "matgas": {"a.m": samples.MATGAS, "a.csv": samples.SERIES},
    "links": {"a.json": samples.links(), "a.m": samples.MATGAS, "b.m": samples.MATPOWER},
    "gaslib": {"a.net": samples.GASLIB_NET, "a.scn": samples.GASLIB_SCN},
    "raheli": samples.RAHELI,
}


def damaged(text, chance):
    pattern = chance.choice(
        [r"-?\d[\d.e]*", r"-?\d[\d.e]*", r"\w+", r"[^\w\s]", r".*\n?", r"<[^>]*>"]
    )
    pieces = list(re.finditer(pattern, text)) or list(re.finditer(".", text))
    piece = chance.choice(pieces)
    new = chance.choice([chance.choice(INSERTS), chance.choice(pieces)[0], piece[0] * 2, ""])
    return text[: piece.start()] + new + text[piece.end() :] * (chance.random() > 0.05)


@pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", INPUTS)
def test_damaged_files(tmp_path, kind):
    chance, files, refused = random.Random(kind), INPUTS[kind], 0
    for _ in range(ROUNDS):
        name = "a.json" if kind == "links" else chance.choice(list(files))
        samples.write_files(tmp_path, files | {name: damaged(files[name], chance)})
        try:
            moegf.convert(tmp_path)
        except InputError as error:
            assert all(fault.problem and fault.remedy for fault in error.faults)
            refused += 1
    assert 0 < refused < ROUNDS
