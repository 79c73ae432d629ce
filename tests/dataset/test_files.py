import pytest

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
