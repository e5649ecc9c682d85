import gc
import signal
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import amc_ir
from amc_ir import stop
from amc_ir.frontend import Build, load
from amc_ir.method import Trials
from amc_ir.parallel.signals import StopRequest, polling_ctrl_c
from amc_ir.semantics.budget import Budget

COIN = 'amc_event("e", coin_flip());'


def ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)


class Finalized:
    __del__ = ctrl_c


def in_the_collector():
    gc.callbacks.append(lambda phase, _: phase == "start" and ctrl_c())
    try:
        gc.collect()
    finally:
        gc.callbacks.pop()


@pytest.mark.parametrize("send", [Finalized, in_the_collector, lambda: weakref.finalize(set(), ctrl_c)])
def test_ctrl_c_within_a_finalizer_is_not_lost(c_main, send):
    with pytest.raises(KeyboardInterrupt) as caught:
        amc_ir.analyze(c_main(COIN), trials=2, jobs=1, progress=lambda *_: send())
    assert (caught.value.report.stopped, caught.value.report.trials) == ("interrupt", 1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_after_the_last_poll_is_not_lost():
    with pytest.raises(KeyboardInterrupt), polling_ctrl_c():
        ctrl_c()


def test_a_second_ctrl_c_waits_for_no_poll():
    with StopRequest().listening():
        ctrl_c()
        with pytest.raises(KeyboardInterrupt):
            ctrl_c()


def test_ctrl_c_leaves_the_work_of_other_threads_alone(c_main):
    with StopRequest().listening(), ThreadPoolExecutor() as pool:
        ctrl_c()
        assert pool.submit(amc_ir.analyze, c_main(COIN), trials=2, jobs=1).result().trials == 2


def test_loading_is_interrupted(c_main):
    with StopRequest().listening():
        ctrl_c()
        with pytest.raises(KeyboardInterrupt):
            load(Build(files=(c_main(COIN),)))


def test_a_deadline_holds_only_where_it_is_enforced():
    with pytest.raises(stop.TimeIsUp), stop.Deadline(0).enforced():
        pytest.fail("the work began after its deadline")
    stop.poll()


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_time_limit_cuts_a_trial_short_in_any_thread(c_main, monkeypatch, engine):
    """The time runs out as the first trial begins, which would never end."""

    def late(self, seed, numbers, settings):
        monkeypatch.setattr(stop, "perf_counter", lambda: float("inf"))
        run(self, seed, numbers, settings._replace(budget=Budget(2**60)))
        pytest.fail("the trial was not cut short")

    run = Trials.run
    monkeypatch.setattr(Trials, "run", late)
    options = {"engine": engine, "steps": 50, "jobs": 1, "time_limit": 10**6}
    with ThreadPoolExecutor() as pool:
        report = pool.submit(amc_ir.analyze, c_main("for (;;) coin_flip();"), **options).result()
    assert (report.stopped, report.trials) == ("time-limit", 0)


def test_a_time_limit_leaves_the_callers_alarm_set(c_main):
    signal.alarm(1000)
    try:
        amc_ir.analyze(c_main('amc_event("e", coin_flip());'), trials=2, jobs=1, time_limit=500)
    finally:
        left = signal.alarm(0)
    assert left > 0


@pytest.mark.parametrize("kind", [weakref.ref, weakref.proxy])
def test_a_callers_dead_reference_holds_no_signal_back(c_main, kind):
    def progress(done, total):
        signal.raise_signal(signal.SIGINT)

    def job(owner):
        amc_ir.analyze(c_main('amc_event("e", coin_flip());'), trials=2, jobs=1, progress=progress)

    with pytest.raises(KeyboardInterrupt):
        job(kind(set()))
