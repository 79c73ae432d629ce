"""What a command's own process puts off importing."""

import importlib
import subprocess
import sys

import pytest

from moegf.commands._startup import DeferredImports


@pytest.fixture
def ran(tmp_path, monkeypatch):
    """The modules that have run, of a package that is deferred with its module `late`."""
    (tmp_path / "journal.py").write_text("ran = []")
    (tmp_path / "slow").mkdir()
    for name, code in {
        "__init__": "import slow.part\nSIZE = slow.part.SIZE + 1",
        "part": "SIZE = 1",
        "late": "from slow import SIZE",
    }.items():
        note = f"import journal\njournal.ran.append({name!r})\n"
        (tmp_path / "slow" / f"{name}.py").write_text(note + code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", [DeferredImports({"slow", "slow.late"}), *sys.meta_path])
    yield importlib.import_module("journal").ran
    for name in ("journal", "slow", "slow.part", "slow.late"):
        sys.modules.pop(name, None)


def test_a_deferred_module_runs_once_when_it_is_used_and_after_its_package(ran):
    for _ in range(2):
        late = importlib.import_module("slow.late")
    assert ran == []
    assert late.SIZE == 2
    assert not hasattr(late, "other")
    assert ran == ["__init__", "part", "late"]


def test_another_module_of_a_deferred_package_runs_the_package(ran):
    assert importlib.import_module("slow.part").SIZE == 1
    assert ran == ["__init__", "part"]


def test_pandapipes_loads_without_the_plotting_libraries_and_can_still_use_them():
    code = """
import sys
from moegf.commands._startup import prepare_process
prepare_process([])
import pandapipes, pandapower
assert not {"matplotlib.figure", "scipy.stats", "openpyxl.workbook"} & set(sys.modules)
assert pandapower.plotting.simple_plot and "matplotlib.colors" in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
