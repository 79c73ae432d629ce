import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import moegf
from moegf.dataset import netcdf_file
from moegf.dataset.files import atomic_path, refuse_overwrite
from moegf.errors import InputError


def write_folder(path, *names):
    with atomic_path(path) as folder:
        folder.mkdir()
        for name in names:
            (folder / name).write_text(" ".join(names))


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (tmp_path / "out").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "out") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


ENDED_WRITE = """
import signal, sys
from moegf.dataset.files import atomic_path
with atomic_path(sys.argv[1]) as temporary:
    temporary.write_text("half")
    signal.raise_signal(int(sys.argv[2]))
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_during_a_write_leaves_the_earlier_file_and_nothing_else(tmp_path, name):
    (tmp_path / "out").write_text("earlier")
    number = signal.Signals[name].value
    ran = subprocess.run([sys.executable, "-c", ENDED_WRITE, tmp_path / "out", str(number)])
    assert ran.returncode == -number
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_ctrl_c_waits_until_xarray_has_let_go_of_the_file(tmp_path, monkeypatch):
    to_netcdf, finished = xr.Dataset.to_netcdf, []

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        finished.append(to_netcdf(*arguments, **options))

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        moegf.save(xr.Dataset(), tmp_path / "case.nc")
    signal.signal(signal.SIGINT, before)
    assert finished and not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_replaced_is_put_back(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    write_folder(tmp_path / "out", "a")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"out: cannot be written: Access is denied\. Close it"):
        write_folder(tmp_path / "out", "a", "b")
    assert [path.name for path in tmp_path.rglob("*")] == ["out", "a"]


def test_netcdf_under_a_name_that_the_library_cannot_open(tmp_path, monkeypatch):
    case = moegf.convert("belgium").assign_attrs(title="Łódź")
    moegf.save(case, tmp_path / "plain.nc")
    monkeypatch.setattr(netcdf_file, "ASCII_PATHS_ONLY", True)
    monkeypatch.delattr(xr.Dataset, "to_netcdf")
    moegf.save(case, tmp_path / "Łódź" / "case.nc")
    assert moegf.load(tmp_path / "Łódź" / "case.nc").identical(moegf.load(tmp_path / "plain.nc"))
    assert moegf.load((tmp_path / "Łódź" / "case.nc").rename(tmp_path / "moved.nc")).equals(case)


def test_a_folder_is_replaced_only_if_no_file_is_lost(tmp_path):
    write_folder(tmp_path / "out", "a")
    write_folder(tmp_path / "out", "a", "b")
    with pytest.raises(InputError, match="would delete, such as 'b'"):
        write_folder(tmp_path / "out", "a")
    assert (tmp_path / "out" / "a").read_text() == "a b"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_an_input_is_known_under_another_name(tmp_path):
    (tmp_path / "in").write_text("input")
    (tmp_path / "link").symlink_to(tmp_path / "in")
    with pytest.raises(InputError, match="overwrite the input"):
        refuse_overwrite(tmp_path / "link", tmp_path / "in")
