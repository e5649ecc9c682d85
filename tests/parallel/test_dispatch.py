import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from amc_ir.errors import AmcError, UnsupportedError
from amc_ir.method import epochs, run_trials
from amc_ir.parallel import dispatch
from amc_ir.parallel.pool import Worker
from amc_ir.parallel.signals import StopRequest
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.budget import Budget
from amc_ir.stop import Deadline
from tests.parallel.runners import Failing, Geometric, Instant, Stuck

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=[True, False], ids=["fork", "spawn"])
def fork(request, monkeypatch):
    """Workers start at once, in either way."""
    monkeypatch.setattr(dispatch, "can_fork", lambda: request.param)
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 0)
    return request.param


def run(engine, trials=3000, jobs=1, **more):
    return run_trials(engine, seed=5, trials=trials, settings=Settings(Budget()), jobs=jobs, **more).tally


def test_epochs_double():
    assert list(epochs(11)) == [range(1), range(1, 2), range(2, 4), range(4, 8), range(8, 11)]


@pytest.mark.usefixtures("fork")
def test_counts_depend_on_neither_workers_nor_chunks(monkeypatch):
    alone = run(Geometric())
    assert alone.may != Geometric().run(5, range(3000), Settings(Budget())).may, "the budget was never learnt"
    assert run(Geometric(), jobs=3) == alone
    monkeypatch.setattr(dispatch, "CHUNK_SECONDS", 1e-4)
    assert run(Geometric(), jobs=2) == alone


def test_a_fast_engine_gets_large_chunks_that_cover_each_trial_once():
    engine, seen = Instant(), []
    run(engine, 10**12, progress=lambda done, total: seen.append((done, total)))
    assert len(engine.chunks) < 200
    assert [chunk.start for chunk in engine.chunks] == [0, *(chunk.stop for chunk in engine.chunks[:-1])]
    assert seen == [(chunk.stop, 10**12) for chunk in engine.chunks]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_stopped_run_counts_nothing_past_a_slow_trial(monkeypatch, jobs):
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 0)
    monkeypatch.setattr(dispatch, "CHUNK_SECONDS", 0)
    assert run(Stuck(at=40), jobs=jobs, deadline=Deadline(time.perf_counter() + 0.5)).trials <= 40


def test_a_short_job_starts_no_workers(monkeypatch):
    monkeypatch.setattr(dispatch, "FORK_SECONDS", 60)
    monkeypatch.setattr(dispatch, "SPAWN_SECONDS", 60)
    assert run(Failing("die"), 10, jobs=2).trials == 10


@pytest.mark.usefixtures("fork")
@pytest.mark.parametrize(
    ("how", "error", "message"),
    [("die", AmcError, "died"), ("refuse", UnsupportedError, "a.c:3"), ("bug", RuntimeError, "KeyError")],
)
def test_a_failing_worker_fails_the_run(how, error, message):
    with pytest.raises(error, match=message):
        run(Failing(how), jobs=2)


@pytest.mark.usefixtures("fork")
@pytest.mark.parametrize("name", ["send", "receive"])
def test_ctrl_c_cuts_no_message_in_two(monkeypatch, name):
    original, finished = getattr(Worker, name), []

    def interrupted(*arguments):
        if not finished:
            signal.raise_signal(signal.SIGINT)
        result = original(*arguments)
        finished.append(name)
        return result

    monkeypatch.setattr(Worker, name, interrupted)
    with StopRequest().listening():
        series = run_trials(Instant(), seed=0, trials=100, settings=Settings(Budget()), jobs=2)
    assert (series.stopped, finished) == ("interrupt", [name])


SCRIPT_WITH_NO_MAIN_GUARD = """
import signal, sys
sys.path.insert(0, {root!r})
from amc_ir.semantics.budget import Budget
from amc_ir.refinement.settings import Settings
from amc_ir.method import run_trials
from amc_ir.parallel import dispatch
from tests.parallel.runners import Failing
signal.signal(signal.SIGINT, signal.default_int_handler)
dispatch.can_fork = lambda: {fork}
dispatch.FORK_SECONDS = dispatch.SPAWN_SECONDS = 0
series = run_trials(Failing("hang"), seed=0, trials=100, settings=Settings(Budget()), jobs=2)
sys.exit(130 if series.stopped == "interrupt" else 0)
"""


@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_workers_end_quietly_with_their_parent(tmp_path, fork, ending):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT_WITH_NO_MAIN_GUARD.format(root=str(ROOT), fork=fork))
    parent = subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, start_new_session=True)
    assert parent.stderr.readline() == b"hanging\n"
    if ending == "kill":
        parent.kill()
    else:
        os.killpg(parent.pid, signal.SIGINT)
    # The workers share the pipe, so it closes only when they are all gone.
    assert parent.communicate(timeout=30)[1] == b""
    assert parent.returncode == (-signal.SIGKILL if ending == "kill" else 130)
