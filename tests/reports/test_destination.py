import os
from pathlib import Path

import pytest

from amc_ir.errors import UsageError
from amc_ir.reports.destination import Destination


def test_nothing_changes_until_the_report_is_whole(tmp_path, monkeypatch):
    path = tmp_path / "report"
    path.write_text("old")
    destination = Destination(str(path))

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        destination.write("new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_link_and_the_permissions_are_kept(tmp_path):
    path, link = tmp_path / "report", tmp_path / "latest"
    path.touch(mode=0o600)
    link.symlink_to(path)
    Destination(str(link)).write("new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_pipe_is_written_in_place(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        Destination(str(path)).write("new")
        assert reader.read() == "new"


@pytest.mark.parametrize("name", [".", "missing/report", "a.c", "a.c/report"])
def test_a_bad_path_is_refused_at_once(tmp_path, name):
    source = tmp_path / "a.c"
    source.touch()
    with pytest.raises(UsageError, match="cannot write"):
        Destination(str(tmp_path / name), [str(source)])
