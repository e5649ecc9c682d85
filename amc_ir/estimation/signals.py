"""Signals whose handlers raise. A finalizer would swallow the exception, so they wait until it has ended."""

import gc
import os
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from types import FrameType

SNOOZE_SECONDS = 0.001
# Windows has no SIGHUP, and must get as far as being told that it is not supported.
STOP_SIGNALS = tuple(each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP"))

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
    _send_again(number)


def _send_again(number: int) -> None:
    threading.Timer(SNOOZE_SECONDS, signal.pthread_kill, (threading.get_ident(), number)).start()


class StopRequest:
    """The command's handler of Ctrl-C, SIGTERM and SIGHUP. The first is only `heard`, unless `raising`.

    After it, Ctrl-C acts at once. The other two do nothing more: `timeout` sends SIGTERM to the process
    and again to its group, and the second would cut short the report.
    """

    def __init__(self) -> None:
        self.heard = False
        self._is_raising = False
        self._at_first: Callable[[], None] | None = None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        is_first = not self.heard
        if not is_first and number != signal.SIGINT:
            return
        if (self._is_raising or not is_first) and is_finalizing(frame):
            _send_again(number)
        elif is_first:
            self.heard = True
            self._respond()
        else:
            raise KeyboardInterrupt

    def respond(self, at_first: Callable[[], None] | None, *, raising: bool) -> None:
        """Say what the first signal does from now on. If it has come already, that is done now."""
        self._at_first, self._is_raising = at_first, raising
        if self.heard:
            self._respond()

    def _respond(self) -> None:
        if self._at_first:
            self._at_first()
        if self._is_raising:
            _end_compilers()
            raise KeyboardInterrupt

    @contextmanager
    def listening(self, *, until_exit: bool) -> Iterator[None]:
        """A signal that is ignored, as under nohup, or that the host handles, is left alone."""
        with ExitStack() as stack:
            for number in STOP_SIGNALS:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    stack.enter_context(_replacing(number, self, signal.SIG_IGN if until_exit else None))
            yield


def _end_compilers() -> None:
    """Threads wait for them, and a signal to this process alone has not reached them. Linux only.

    The main thread ends its own children as it unwinds, and may have inherited some that are not ours.
    """
    threads = (thread for thread in threading.enumerate() if thread is not threading.main_thread())
    for thread in threads:
        _end_children(Path(f"/proc/self/task/{thread.native_id}"))


def _end_children(thread: Path) -> None:
    with suppress(OSError):
        for child in (thread / "children").read_text().split():
            _end_children(Path(f"/proc/{child}/task/{child}"))
            with suppress(OSError):
                os.kill(int(child), signal.SIGTERM)


@contextmanager
def on_ctrl_c(handler: _Handler) -> Iterator[None]:
    """A handler of the host's own is left alone."""
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with _replacing(signal.SIGINT, handler) if is_usual else nullcontext():
        yield


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """For brief work with threads and futures, whose locks an exception can leave in the wrong state."""
    heard: dict[int, None] = {}
    try:
        with ExitStack() as stack:
            for number in STOP_SIGNALS:
                handler = signal.getsignal(number)
                if isinstance(handler, StopRequest) or (number == signal.SIGINT and callable(handler)):
                    stack.enter_context(_replacing(number, lambda number, _: heard.setdefault(number)))
            yield
    finally:
        for each in heard:
            signal.raise_signal(each)


@contextmanager
def _replacing(number: int, handler: _Handler, after: signal.Handlers | None = None) -> Iterator[None]:
    """Only the main thread can set a handler. By default the one from before comes back `after`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual if after is None else after)
