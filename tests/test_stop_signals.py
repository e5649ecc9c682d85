"""SIGTERM and SIGHUP are Ctrl-C to the command, and are left to the caller by the library."""

import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import amc_ir
from amc_ir.batch.run import REPORTS
from amc_ir.parallel.signals import StopRequest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")

ENDLESS = ["a.c", "--trials", "1e12", "--engine", "python", "--jobs", "2"]
TO_FILE = ["--format", "json", "-o", "out/report.json"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.c").write_text('#include <amc.h>\nint main(void) { amc_event("heads", coin_flip()); }')
    os.mkdir("out")
    for name in REPORTS:
        Path("out", name).write_text("passed")


@contextmanager
def started(*arguments, shell="", stderr=subprocess.PIPE):
    """As a script's background job, in which Ctrl-C is ignored."""
    command = [
        "sh",
        "-c",
        f'trap "" INT; {shell} exec "$@"',
        "sh",
        sys.executable,
        "-m",
        "amc_ir",
        *arguments,
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=stderr,
        env={**os.environ, "TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.01)


def children(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def has_workers(pid):
    """Two of them, under the command or under its one child."""
    with suppress(OSError):
        return len(found := children(pid)) == 2 or any(map(has_workers, found))


def check_interrupted(process):
    assert process.communicate(timeout=60)[1].decode().split("\n")[-2:] == ["amc-ir: interrupted", ""]
    assert process.returncode == 130


def report():
    return json.loads(Path("out/report.json").read_text())


@pytest.mark.parametrize(
    ("send", "number", "shell"),
    [(os.killpg, signal.SIGTERM, ""), (os.kill, signal.SIGHUP, "ulimit -v 8000000;")],
    ids=["SIGTERM to the group", "SIGHUP to the process under a cap"],
)
def test_analyze_reports_the_trials_so_far_however_often_it_is_told_to_stop(send, number, shell):
    with started("analyze", *ENDLESS, *TO_FILE, shell=shell) as process:
        wait_until(lambda: has_workers(process.pid), process)
        while process.poll() is None:
            send(process.pid, number)
            time.sleep(0.005)
        check_interrupted(process)
    assert report()["stopped"] == "interrupt" and report()["trials"] > 0
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_a_terminal_that_hangs_up_does_not_cost_the_report():
    terminal, stderr = pty.openpty()
    with started("analyze", *ENDLESS, *TO_FILE, stderr=stderr) as process:
        os.close(stderr)
        with open(terminal, "rb", buffering=0) as screen:
            shown = b""
            while b"trials" not in shown:
                shown += screen.read(4096)
        os.killpg(process.pid, signal.SIGHUP)
        assert process.wait(timeout=60) == 130
    assert report()["stopped"] == "interrupt"


def test_no_earlier_report_outlasts_a_signal_during_compilation():
    Path("slow").write_text("#!/bin/sh\ntouch begun\nsleep 100\n")
    Path("slow").chmod(0o755)
    with started("analyze", "a.c", "--clang", "./slow", *TO_FILE) as process:
        wait_until(Path("begun").exists, process)
        process.terminate()
        check_interrupted(process)
    assert not Path("out/report.json").exists()


def test_a_batch_writes_its_reports_even_if_its_workers_get_the_signal_too():
    Path("b.c").write_text("int main(void) {}")
    with started("batch", "b.c", *ENDLESS, "--jobs", "1", "-o", "out") as process:
        wait_until(lambda: list(Path("out/.state").glob("*.json")), process)
        for pid in *children(process.pid), process.pid:
            os.kill(pid, signal.SIGTERM)
        check_interrupted(process)
    assert all(Path("out", name).read_text() != "passed" for name in REPORTS)
    done, running = report()["programs"]
    assert report()["interrupted"] and done["stopped"] is None
    assert running.get("stopped") == "interrupt" or "interrupted" in running["error"]


def test_no_earlier_report_outlasts_a_signal_while_a_batch_finds_its_programs(monkeypatch):
    from amc_ir.batch import run
    from amc_ir.cli import main

    def discover(*_):
        signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)

    monkeypatch.setattr(run, "discover", discover)
    assert main(["batch", "a.c", "-o", "out"]) == 130
    assert not os.listdir("out") and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, lambda *_: None])
def test_the_library_leaves_sigterm_to_its_caller(handler):
    seen, usual = set(), signal.signal(signal.SIGTERM, handler)
    try:
        amc_ir.analyze("a.c", trials=4, progress=lambda *_: seen.add(signal.getsignal(signal.SIGTERM)))
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert seen == {handler}


def test_a_reader_that_keeps_the_report_waiting_holds_no_signal_back():
    Path("b.c").write_text("volatile int v; int main(void) {" + "v = v + 1;" * 2000 + "}")
    os.mkfifo("pipe")
    with started("cfg", "b.c", "-o", "pipe") as process, open("pipe", "rb", buffering=0) as reader:
        assert reader.read(1)
        process.terminate()
        check_interrupted(process)


def test_nohup_is_respected():
    stop, usual = StopRequest(), signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stop.listening(until_exit=False):
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, usual)
    assert not stop.heard
