"""Closed streams, caps on memory and other platforms are named as the cause, and not as a bug of ours."""

import json
import os
import platform
import subprocess
import sys

import pytest

import amc_ir
from amc_ir import host, memory
from amc_ir.cli import main
from amc_ir.errors import describe

COIN = 'amc_event("heads", coin_flip());'
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap")


def run(script, *arguments, python=("-m", "amc_ir"), stdout=subprocess.PIPE, stderr=subprocess.PIPE):
    command = ["sh", "-c", script, "sh", sys.executable, *python, *arguments]
    environment = {**os.environ, "AMC_IR_TRACEBACK": ""}
    return subprocess.run(command, stdout=stdout, stderr=stderr, text=True, env=environment, timeout=120)


@pytest.fixture
def unread():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("arguments", ["--help", "analyze -h", "--version", "--json-schema", "--include-dir"])
def test_a_closed_standard_output_is_named(arguments, unread):
    for done in run('"$@"', *arguments.split(), stdout=unread), run('"$@" >&-', *arguments.split()):
        (line,) = done.stderr.splitlines()
        assert done.returncode == 2 and "standard output" in line and "closed" in line


def test_a_batch_with_no_standard_streams_writes_its_reports(c_main, tmp_path):
    done = run('"$@" <&- >&- 2>&-', "batch", c_main(COIN), "--trials", "10", "-o", str(tmp_path))
    assert done.returncode == 2
    assert json.loads((tmp_path / "report.json").read_text())["programs"][0]["trials"] == 10


def test_a_closed_standard_error_changes_neither_output_nor_status(c_main, unread):
    done = run('"$@" 2>&-', "analyze", c_main(COIN), "--trials", "10", "--max", "heads=0", "--format", "json")
    assert done.returncode == 1 and json.loads(done.stdout)["warnings"]
    assert run('"$@"', "analyze", stderr=unread).returncode == 2


@linux_only
@pytest.mark.parametrize(("flag", "mebibytes"), [("-v", 50), ("-v", 80), ("-v", 200), ("-d", 30)])
def test_a_cap_that_is_too_low_is_named(c_main, flag, mebibytes):
    done = run(f'ulimit {flag} {mebibytes << 10}; "$@"', "analyze", c_main(COIN))
    assert done.returncode == 2 and "bug" not in done.stderr
    assert f"capped at {mebibytes} MiB a process (ulimit {flag})" in done.stderr.splitlines()[-1]


@linux_only
@pytest.mark.parametrize(
    ("work", "message"),
    [
        ("os.abort()", "most likely out of memory"),
        ("os._exit(1)", "most likely out of memory"),
        ("threading.stack_size(5 << 30); threading.Thread().start()", "out of memory; memory is capped"),
        ("1 / 0", "This is a bug"),
        # Room for SciPy's libraries, and not for their buffer.
        ("import numpy; leave(56 << 20); import scipy.special", "out of memory; memory is capped"),
    ],
)
def test_each_way_of_failing_under_a_cap(work, message):
    script = f"""
import os, resource, sys, threading
from amc_ir import api, cli
def leave(room):
    most = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + room
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
def work(*_):
    {work}
api.render_cfg = lambda *_, **__: work()
sys.exit(cli.main())
"""
    done = run('ulimit -c 0; ulimit -v 4000000; "$@"', "cfg", "a.c", python=("-c", script))
    assert done.returncode == 2 and message in done.stderr


@linux_only
def test_a_cap_with_room_changes_nothing(c_main):
    done = run('ulimit -v 4000000; "$@"', "analyze", c_main(COIN), "--trials", "10", "--max", "heads=0")
    assert (done.returncode, done.stdout.count("10 trials")) == (1, 1)


def test_the_cap_is_named_when_the_compiler_crashes_and_not_for_a_mistake(monkeypatch):
    monkeypatch.setattr(memory, "cap", lambda: (500 << 20, "ulimit -v"))
    assert "500 MiB" in describe(amc_ir.CompileError("the compiler crashed on a.c"))
    assert "500 MiB" not in describe(amc_ir.CompileError("a.c: no such file"))


@pytest.mark.parametrize(
    ("system", "machine", "libc", "name"),
    [
        ("win32", "AMD64", "", "Windows on AMD64"),
        ("darwin", "x86_64", "", "macOS on x86_64"),
        ("freebsd14", "amd64", "libc", "freebsd14 on amd64"),
        ("linux", "armv7l", "glibc", "Linux on armv7l"),
        ("linux", "x86_64", "", "Linux on x86_64 without glibc"),
    ],
)
def test_another_platform_fails_at_once_with_one_line(monkeypatch, capsys, system, machine, libc, name):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(platform, "machine", lambda: machine)
        patch.setattr(platform, "libc_ver", lambda: (libc, ""))
        with pytest.raises(amc_ir.AmcError, match=f"^{name} is not supported"):
            amc_ir.analyze("missing.c")
        assert main(["analyze", "missing.c"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert name in line
    host.check_platform()


def test_that_line_needs_nothing_that_windows_lacks():
    script = """
import os, signal, sys, click
sys.modules.update(resource=None, fcntl=None)
del os.fork, os.killpg, signal.SIGHUP, signal.SIGKILL, signal.SIGALRM, signal.pthread_kill
sys.platform = "win32"
from amc_ir.cli import main
sys.exit(main())
"""
    done = run('"$@"', "analyze", "a.c", python=("-c", script))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "use WSL" in done.stderr
