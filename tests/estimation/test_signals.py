import gc
import inspect
import signal
import threading
import weakref

import pytest

import amc_ir
from amc_ir.estimation.signals import is_finalizing


class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)


def test_ctrl_c_within_a_finalizer_is_not_lost(c_main):
    def progress(done, total):
        Finalized()
        threading.Event().wait(30)

    with pytest.raises(KeyboardInterrupt) as caught:
        amc_ir.analyze(c_main('amc_event("e", coin_flip());'), trials=2, jobs=1, progress=progress)
    assert caught.value.report.stopped == "interrupt"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_callback_of_the_collector_counts_as_a_finalizer():
    seen = []
    gc.callbacks.append(lambda *_: seen.append(is_finalizing(inspect.currentframe())))
    try:
        gc.collect()
    finally:
        gc.callbacks.pop()
    assert set(seen) == {True} and not is_finalizing(inspect.currentframe())


def test_a_callback_of_a_weak_reference_counts_as_a_finalizer():
    def note(_=None):
        seen.append(is_finalizing(inspect.currentframe()))

    seen, target = [], set()
    reference = weakref.ref(target, note)
    weakref.finalize(target, note)
    del target
    note(weakref.ref(note))
    assert reference() is None and seen == [True, True, False]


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
