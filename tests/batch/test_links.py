"""Where we choose a file's name, a link of that name is replaced, and what it leads to is not touched."""

import os
import stat
from pathlib import Path

import pytest

import amc_ir
from amc_ir.batch.run import REPORTS
from amc_ir.batch.state import BatchState
from amc_ir.cli import main
from amc_ir.reports.destination import Destination

PROGRAM = '#include <amc.h>\nint main(void) { amc_event("heads", coin_flip()); }'


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in "out", "mine", "mine/folder":
        os.mkdir(folder)
    Path("a.c").write_text(PROGRAM)
    for name, mode in ("file", 0o755), ("read-only", 0o444):
        Path("mine", name).write_text("mine")
        Path("mine", name).chmod(mode)
    os.mkfifo("mine/pipe")


def mine():
    return {p: p.is_file() and (p.read_text(), p.stat().st_mode) for p in Path("mine").rglob("*")}


def is_new(path):
    mode = os.lstat(path).st_mode
    return stat.S_ISREG(mode) and mode & 0o700 == 0o600 and Path(path).read_text() not in ("", "mine")


def test_a_batch_writes_through_no_link(capsys):
    for name, target in zip(REPORTS, ("file", "read-only", "absent", "folder", "file", "file"), strict=True):
        os.symlink(f"../mine/{target}", f"out/{name}")
    os.symlink("../mine/folder", "out/.state")
    before = mine()
    assert main(["batch", "a.c", "--output", "out", "--trials", "10"]) == 0
    assert mine() == before
    assert all(map(is_new, [*(f"out/{name}" for name in REPORTS), *Path("out/.state").iterdir()]))
    assert "the link out/.state is replaced" in capsys.readouterr().err


KINDS = {
    "link": lambda path: os.symlink(os.path.abspath("mine/file"), path),
    "dangling": lambda path: os.symlink(os.path.abspath("mine/absent/file"), path),
    "circle": lambda path: os.symlink(os.path.abspath(path), path),
    "to a device": lambda path: os.symlink(os.devnull, path),
    "to a pipe": lambda path: os.symlink(os.path.abspath("mine/pipe"), path),
    "pipe": os.mkfifo,
    "hard": lambda path: os.link("mine/read-only", path),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_replaced(kind):
    KINDS[kind]("out/name")
    before = mine()
    Destination("out/name", ["a.c"], follow=False).write("new")
    assert is_new("out/name") and mine() == before


def test_saved_state_is_neither_read_nor_written_through_a_link():
    report, state, before = amc_ir.analyze("a.c", trials=10), BatchState(Path("out"), pytest.fail), mine()
    state.keep("a", report)
    (path,) = Path("out/.state").iterdir()
    for kind in KINDS.keys() - {"hard"}:
        path.unlink()
        KINDS[kind](path)
        assert state.recall("a") is None
        state.keep("a", report)
        assert state.recall("a") == report and mine() == before


@pytest.mark.parametrize("target", ["../mine/file", "../a.c"])
def test_a_witness_replaces_a_link(target):
    os.symlink(target, "out/heads.c")
    before = mine()
    amc_ir.analyze("a.c", trials=20, witnesses="out")
    assert is_new("out/heads.c") and mine() == before and Path("a.c").read_text() == PROGRAM


@pytest.mark.parametrize("source", ["out/heads.c", "b.c"])
def test_a_link_that_leads_to_a_source_as_it_was_named_is_kept(source):
    os.symlink("../a.c", "out/heads.c")
    os.symlink("out/heads.c", "b.c")
    with pytest.raises(amc_ir.UsageError, match="files to analyze"):
        Destination("out/heads.c", [source], follow=False)
