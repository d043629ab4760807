"""Replacing a file: links, permissions, and failures."""

import os
from pathlib import Path

import pytest

from rbfkit._files import atomic_write

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


def write(path, text="new"):
    with atomic_write(path) as temporary:
        assert temporary.suffix == path.suffix
        temporary.write_text(text)


@posix
@pytest.mark.parametrize("dangling", [False, True])
def test_a_link_stays_and_its_target_is_written(dangling, tmp_path):
    link, target = tmp_path / "latest.csv", tmp_path / "store/run.1"
    target.parent.mkdir()
    if not dangling:
        target.write_text("old")
    link.symlink_to("store/run.1")
    write(link)
    assert link.is_symlink() and target.read_text() == "new"


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_file_keeps_its_mode_and_a_new_one_gets_the_usual(mode, tmp_path):
    path, plain = tmp_path / "table.csv", tmp_path / "plain"
    write(path, "old")
    plain.write_text("")
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(mode)
    write(path)
    assert (path.stat().st_mode & 0o777, path.read_text()) == (mode, "new")


@posix
@pytest.mark.parametrize("make", [Path.mkdir, lambda path: os.mkfifo(path)])
def test_only_a_regular_file_is_replaced(make, tmp_path):
    make(tmp_path / "taken")
    with pytest.raises(OSError, match="name of a file"):
        write(tmp_path / "taken")


def test_data_that_cannot_take_its_place_is_kept_and_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")  # as on Windows, while the target is open

    path = tmp_path / "table.csv"
    path.write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError) as caught:
        write(path)
    (kept,) = set(tmp_path.iterdir()) - {path}
    assert (path.read_text(), kept.read_text()) == ("old", "new")
    assert kept.name in str(caught.value)


def test_an_interrupted_write_leaves_only_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
