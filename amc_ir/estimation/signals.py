"""Signals whose handlers raise. A finalizer would swallow the exception, so they wait until it has ended."""

import gc
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

SNOOZE_SECONDS = 0.001

_Handler = Callable[[int, FrameType | None], None]


def is_finalizing(frame: FrameType | None) -> bool:
    """The callbacks of the collector and of weak references count too: they swallow exceptions as well."""
    callbacks = [getattr(callback, "__code__", None) for callback in gc.callbacks]
    return any(
        each.f_code.co_name == "__del__" or each.f_code in callbacks or _has_dead_reference(each)
        for each in _below_caller(frame)
    )


def _below_caller(frame: FrameType | None) -> list[FrameType]:
    """The frames that called this package last as long as its work, so waiting for them is no use."""
    frames = []
    while frame:
        frames.append(frame)
        frame = frame.f_back
    ours = [n for n, each in enumerate(frames) if each.f_globals.get("__name__", "").startswith("amc_ir.")]
    return frames[: ours[-1] + 1] if ours else frames


def _has_dead_reference(frame: FrameType) -> bool:
    """As an argument, which is the mark of a weak reference's callback."""
    arguments = [frame.f_locals.get(name, 0) for name in frame.f_code.co_varnames[: frame.f_code.co_argcount]]
    # `isinstance` would ask a dead proxy for its class, and fail.
    return any(
        issubclass(type(each), weakref.ref) and weakref.ref.__call__(each) is None for each in arguments
    )


def interrupt(number: int, frame: FrameType | None) -> None:
    """A handler that raises `KeyboardInterrupt`, or else has the signal sent again."""
    if not is_finalizing(frame):
        raise KeyboardInterrupt
    threading.Timer(SNOOZE_SECONDS, signal.pthread_kill, (threading.get_ident(), number)).start()


@contextmanager
def on_ctrl_c(handler: _Handler) -> Iterator[None]:
    """A handler of the host's own is left alone."""
    with _replacing(handler, lambda usual: usual is signal.default_int_handler):
        yield


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """For brief work with threads and futures, whose locks an exception can leave in the wrong state."""
    heard: list[int] = []
    try:
        with _replacing(lambda number, _: heard.append(number), callable):
            yield
    finally:
        if heard:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _replacing(handler: _Handler, may_replace: Callable[[object], bool]) -> Iterator[None]:
    """Only the main thread can set a handler."""
    usual = signal.getsignal(signal.SIGINT)
    if not may_replace(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
