"""Batches, with real worker processes."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from amc_ir.batch.discovery import discover
from amc_ir.batch.run import REPORTS
from amc_ir.cli import main
from samples.catalog import FIRMWARE, FOLDER, PROTOCOLS, SAMPLES, TUTORIAL

COIN = '#include <amc.h>\n#include "odds.h"\nint main(void) { amc_event("heads", amc_bernoulli(ODDS)); }'
OPTIONS = ["--output", "out", "--jobs", "1", "--engine", "python"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("odds.h").write_text("#define ODDS 0.5")
    for name in "abc":
        Path(f"{name}.c").write_text(COIN)


def manifest(**programs):
    tables = (f"[[program]]\nname = '{name}'\n{text}\n" for name, text in programs.items())
    Path("m.toml").write_text("[defaults]\ntrials = 100\n" + "".join(tables))
    return "m.toml"


def compiler(body):
    """Stands for an LLVM that does harm to the worker which calls it."""
    path = Path(f"compiler{len(list(Path().glob('compiler*')))}")
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return f"files = 'a.c'\nclang = './{path}'"


def programs(folder="out"):
    return {p["name"]: p for p in json.loads(Path(folder, "report.json").read_text())["programs"]}


def start(*arguments):
    command = [sys.executable, "-m", "amc_ir", "batch", *arguments]
    return subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_for_a_result(process):
    while not list(Path("out/.state").glob("*.json")):
        assert process.poll() is None
        time.sleep(0.005)


def test_bad_programs_become_entries():
    Path("bad.c").write_text("int main(void) { return x; }")
    path = manifest(
        crash=compiler("kill -KILL $PPID"),
        broken="files = 'bad.c'",
        missing="files = 'absent/*.c'",
        misspelt="files = 'a.c'\nmax = { haeds = 1 }",
        good="files = 'a.c'\nmax = { heads = 0.9 }",
    )
    assert main(["batch", path, *OPTIONS]) == 2
    found = programs()
    assert "crashed (SIGKILL)" in found["crash"]["error"]
    assert "undeclared identifier" in found["broken"]["error"]
    assert "no such file" in found["missing"]["error"]
    assert "did you mean 'heads'" in found["misspelt"]["error"]
    assert found["broken"]["provenance"]["options"]["trials"] == 100
    assert [source["file"] for source in found["broken"]["provenance"]["sources"]] == ["bad.c"]
    assert found["good"]["limits"][0]["shown"]
    assert {path.name for path in Path("out").iterdir()} == {*REPORTS, ".state"}


def test_a_program_that_hangs_is_timed_out():
    assert main(["batch", manifest(hang=compiler("exec sleep 100")), *OPTIONS, "--timeout", "1"]) == 2
    assert "timed out after 1 s" in programs()["hang"]["error"]


def test_a_killed_batch_resumes_to_the_same_results(capsys):
    arguments = ["a.c", "b.c", "c.c", *OPTIONS, "--trials", "3000", "--max", "heads=0.4"]
    with start(*arguments) as process:
        wait_for_a_result(process)
        process.kill()
    saved = len(list(Path("out/.state").glob("*.json")))
    assert main(["batch", *arguments]) == 1
    assert f"{saved} unchanged" in capsys.readouterr().out
    assert main(["batch", *arguments, "--output", "whole"]) == 1
    resumed, whole = ([{**p, "seconds": 0} for p in programs(f).values()] for f in ("out", "whole"))
    assert resumed == whole


def test_only_what_changed_is_run_again(capsys):
    Path("c.c").write_text("int main(void) {}")
    tables = {"header": "files = 'a.c'", "option": "files = 'c.c'", "same": "files = 'c.c'"}
    assert main(["batch", manifest(**tables), *OPTIONS]) == 0
    Path("odds.h").write_text("#define ODDS 0")
    assert main(["batch", manifest(**tables | {"option": "files = 'c.c'\nseed = 1"}), *OPTIONS]) == 0
    assert "; 1 unchanged" in capsys.readouterr().out
    assert (programs()["header"]["outcomes"][0]["may"], programs()["option"]["seed"]) == (0, 1)


def test_a_change_that_only_the_compiler_sees_is_run_again():
    Path("odds.h").write_text("")
    arguments = ["batch", "a.c", *OPTIONS, "--trials", "100", "--max", "heads=0.1", "--", "@flags"]
    for odds, status in (0, 0), (0.9, 1):
        Path("flags").write_text(f"-DODDS={odds}")
        assert main(arguments) == status


def test_a_run_that_the_clock_left_unsettled_is_not_kept():
    assert main(["batch", "a.c", *OPTIONS, "--time-limit", "0.001", "--max", "heads=0.9"]) == 1
    assert not list(Path("out/.state").iterdir())


def test_workers_import_nothing_from_the_working_folder():
    Path("signal.py").write_text("raise SystemExit")
    assert main(["batch", "a.c", *OPTIONS, "--trials", "10"]) == 0


def test_links_lose_no_program_and_lead_to_the_right_files():
    for folder in "top/one", "top/two", "real/models":
        os.makedirs(folder)
    Path("real/models/amc-ir.toml").write_text("[[program]]\nfiles = '../x.c'")
    Path("top/amc_ir.toml").write_text("")
    os.symlink("../real/models", "top/models")
    for folder in "one", "two":
        os.symlink("../../a.c", f"top/{folder}/a.c")
    warnings = []
    found = discover(["top", "top/models"], {}, "out", warnings.append)
    linked, *others = (options.files[0] for _, options in found)
    assert (os.path.realpath(linked), others) == (
        os.path.realpath("real/x.c"),
        ["top/one/a.c", "top/two/a.c"],
    )
    assert [warning.split()[0] for warning in warnings] == ["top/models", "top/amc_ir.toml"]


def test_a_link_into_a_hidden_folder_is_named_and_a_listed_link_uses_its_file():
    os.makedirs("top/.vendor/models")
    os.symlink(".vendor/models", "top/models")
    Path("top/lib.c").write_text("")
    os.symlink("lib.c", "top/link.c")
    Path("top/amc-ir.toml").write_text("[[program]]\nfiles = ['../a.c', 'link.c']")
    warnings = []
    assert [name for name, _ in discover(["top"], {}, "out", warnings.append)] == ["a.c"]
    assert [warning.split()[0] for warning in warnings] == ["top/models"]


def test_include_folders_are_joined_in_order_and_a_hidden_header_is_named():
    Path("m.toml").write_text(
        "[defaults]\ninclude_dirs = 'c'\n[[program]]\nfiles = 'a.c'\ninclude_dirs = 'b'"
    )
    for folder in "bc":
        os.makedirs(f"{folder}/hal")
        os.symlink(".", f"{folder}/again")
        for header in "board.h", "hal/pins.h":
            Path(folder, header).write_text("")
    warnings = []
    ((_, options),) = discover(["m.toml"], {"include_dirs": "a"}, "out", warnings.append)
    assert options.include_dirs == ("c", "b", "a")
    assert warnings == [
        f"a.c: b/{header} is hidden by c/{header}, whose folder is searched first"
        for header in ("board.h", "hal/pins.h")
    ]


@pytest.mark.parametrize(("again", "hidden"), [("a", []), ("b", ["b/board.h"])])
def test_a_folder_that_is_listed_again_keeps_its_first_place(again, hidden):
    Path("m.toml").write_text(
        f"[defaults]\ninclude_dirs = ['a', 'b']\n[[program]]\nfiles = 'a.c'\ninclude_dirs = '{again}'"
    )
    for folder in "ab":
        os.mkdir(folder)
        Path(folder, "board.h").write_text("")
    warnings = []
    discover(["m.toml"], {}, "out", warnings.append)
    assert [warning.split()[1] for warning in warnings] == hidden


def test_a_file_that_a_listed_link_in_another_folder_stands_for_is_named():
    os.makedirs("top/other")
    Path("top/m.c").write_text("")
    os.symlink("../m.c", "top/other/m.c")
    Path("top/amc-ir.toml").write_text("[[program]]\nfiles = 'other/m.c'")
    warnings = []
    assert len(discover(["top"], {}, "out", warnings.append)) == 1
    assert warnings == [
        "top/m.c is analyzed only through the link top/other/m.c; list it to have it analyzed"
    ]


def test_state_that_cannot_be_read_is_kept_and_redone(capsys):
    arguments = ["batch", manifest(**dict.fromkeys("abcd", "files = 'a.c'")), *OPTIONS]
    assert main(arguments) == 0
    before = [program["outcomes"] for program in programs().values()]
    damages = (
        lambda data: data[:100],
        lambda data: b"[]",
        lambda data: data.replace(b'"format": 1', b'"format": 2'),
        lambda data: data.replace(b'"upper": 0.', b'"upper": 0.0'),
    )
    written = set()
    for path, damage in zip(sorted(Path("out/.state").iterdir()), damages, strict=True):
        path.write_bytes(damage(path.read_bytes()))
        written.add(path.read_bytes())
    assert main(arguments) == 0
    warnings = capsys.readouterr().err
    assert (warnings.count("is damaged"), warnings.count("another version")) == (3, 1)
    assert {path.read_bytes() for path in Path("out/.state").glob("*.kept-1")} == written
    assert [program["outcomes"] for program in programs().values()] == before


def test_ctrl_c_writes_the_reports():
    endless = "files = 'a.c'\ntrials = 1_000_000_000_000"
    with start(manifest(done="files = 'a.c'", running=endless, waiting=endless), *OPTIONS) as process:
        wait_for_a_result(process)
        time.sleep(1)
        os.kill(process.pid, signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    done, running, waiting = programs().values()
    assert (done["stopped"], "interrupted" in waiting["error"]) == (None, True)
    # On a busy machine it may not have reached its trials.
    assert running.get("stopped") == "interrupt" or "interrupted" in running["error"]
    assert len(list(Path("out/.state").glob("*.json"))) == 1


def test_the_manifest_of_the_samples_agrees_with_their_comments():
    programs = discover([str(FOLDER)], {}, "out", pytest.fail)
    own = str(FIRMWARE), str(PROTOCOLS), str(TUTORIAL)
    found = {o.files: o for _, o in programs if not o.files[0].startswith(own)}
    assert len(found) == len(SAMPLES)
    for sample in SAMPLES.values():
        options = found[tuple(word for word in sample.arguments if word.endswith(".c"))]
        words = [
            *options.files,
            *options.models,
            *options.reach,
            *[str(options.unroll)] * (options.unroll is not None),
        ]
        assert words == [word for word in sample.arguments if not word.startswith("--")]
