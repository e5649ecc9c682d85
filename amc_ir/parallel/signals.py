"""The handlers of Ctrl-C, SIGTERM and SIGHUP. They set the flag that `amc_ir.stop` polls."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

from amc_ir import stop

# Windows has no SIGHUP, and must get as far as being told that it is not supported.
STOP_SIGNALS = tuple(each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP"))


class StopRequest(stop.Flag):
    """A handler. The first signal sets the flag, and after it Ctrl-C acts at once.

    The other two do nothing more: `timeout` sends SIGTERM to the process and again to its group, and the
    second would cut short the report.
    """

    _cleanup: Callable[[], None] | None = None

    def __call__(self, number: int, _: object) -> None:
        if not self.heard:
            if self._cleanup:
                self._cleanup()
            self.set()
        elif number == signal.SIGINT:
            self.pending = True  # in case a finalizer swallows the exception
            raise KeyboardInterrupt

    def on_first_signal(self, cleanup: Callable[[], None] | None) -> None:
        """It waits for no poll, as the process may be killed next. If the signal has come, it runs now."""
        self._cleanup = cleanup
        if cleanup and self.heard:
            cleanup()

    @contextmanager
    def listening(self, numbers: Iterable[int] = STOP_SIGNALS, *, until_exit: bool = False) -> Iterator[None]:
        """A signal that is ignored, as under nohup, or that the host handles, is left alone."""
        with self.polled(), ExitStack() as stack:
            for number in numbers if _is_main_thread() else ():
                if (usual := signal.getsignal(number)) in (signal.SIG_DFL, signal.default_int_handler):
                    stack.callback(signal.signal, number, signal.SIG_IGN if until_exit else usual)
                    signal.signal(number, self)
            yield


@contextmanager
def polling_ctrl_c() -> Iterator[None]:
    """For a call of the library, in place of Python's own handler. A Ctrl-C that no poll met ends it too."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    request = StopRequest()
    try:
        with request.listening([signal.SIGINT]):
            yield
    except Exception as error:
        if request.heard:
            raise KeyboardInterrupt from error
        raise
    if request.heard:
        raise KeyboardInterrupt


def _is_main_thread() -> bool:
    """No other can set a handler."""
    return threading.current_thread() is threading.main_thread()
