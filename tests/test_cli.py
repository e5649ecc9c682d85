import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from amc_ir import __version__, api
from amc_ir.cli import main

COIN = 'amc_event("heads", coin_flip());'


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main([*map(str, arguments)]), *capsys.readouterr())


def test_version_and_include_dir(run):
    assert run("--version") == (0, f"amc-ir {__version__}\n", "")
    assert Path(run("--include-dir")[1].strip(), "amc.h").is_file()


def test_help_imports_nothing_heavy():
    code = "import sys, amc_ir.cli; amc_ir.cli.main(['analyze', '--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"llvmlite", "networkx", "numpy", "rich", "scipy"} & set(words)


@pytest.mark.parametrize(("limit", "status"), [("heads=0.9", 0), ("heads=0.1", 1), ("haeds=0.9", 2)])
def test_a_limit_sets_the_status(run, c_main, limit, status):
    found, out, err = run("analyze", c_main(COIN), "--trials", 100, "--max", limit)
    assert (found, "heads" in out, "heads" in err) == (status, status != 2, status != 0)


def test_compiler_arguments_and_output_file(run, c_main, tmp_path):
    path, output = c_main('amc_event("sum", A + B == 3);'), tmp_path / "report.json"
    assert run("analyze", path, "-DA=1", "--format", "json", "-o", output, "--", "-DB=2") == (0, "", "")
    outcomes = {outcome["name"]: outcome for outcome in json.loads(output.read_text())["outcomes"]}
    assert outcomes["sum"]["lower"] == 1


def test_impossible_assumptions_get_a_warning(run, c_main):
    status, _, err = run("analyze", c_main("know(amc_any_int(0, 1) > 1);" + COIN))
    assert status == 0
    assert "warning: no run satisfies" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Usage"),
        (["analyze"], "no file"),
        (["analyze", "missing.c"], "missing.c"),
        (["analyze", "missing.c", "--trails", "1"], "--trials"),
        (["analyze", "missing.c", "--confidence", "nan"], "--confidence"),
        (["analyze", "missing.c", "-o", "no/such/folder"], "cannot write"),
        (["analyze", "\x1b[2J.c"], r"\x1b[2J.c"),
    ],
)
def test_bad_usage(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_compile_error_names_its_line(run, c_main):
    status, _, err = run("analyze", c_main("int x = ;"))
    assert status == 2
    assert "program.c:3" in err


@pytest.mark.parametrize("wanted", ["", "1"])
def test_an_internal_error_has_a_traceback_only_on_request(run, monkeypatch, wanted):
    monkeypatch.setattr(api, "run", lambda *_: 1 / 0)
    monkeypatch.setenv("AMC_IR_TRACEBACK", wanted)
    status, _, err = run("analyze", "a.c")
    assert (status, "internal error" in err, "Traceback" in err) == (2, True, bool(wanted))


@pytest.mark.parametrize(("flags", "mark"), [([], "main"), (["--invariants", "--format", "dot"], "digraph")])
def test_cfg(run, c_main, flags, mark):
    status, out, _ = run("cfg", c_main(COIN), *flags)
    assert status == 0
    assert mark in out


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_ends_the_run(c_main):
    terminal, stderr = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "amc_ir", "analyze", c_main(COIN), "--trials", str(10**12), "--jobs", "2"],
        stderr=stderr,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    os.close(stderr)
    with open(terminal, "rb", buffering=0) as screen:
        shown = b""
        while shown.count(b"trials") < 3:
            shown += screen.read(4096)
        os.killpg(process.pid, signal.SIGINT)
        while b"interrupted" not in shown:
            shown += screen.read(4096)
        assert process.wait(timeout=30) == 130
    assert b"Traceback" not in shown
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
