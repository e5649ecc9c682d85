import gc
import inspect
import signal
import threading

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
