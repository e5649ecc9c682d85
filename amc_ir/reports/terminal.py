"""The standard streams, which may be closed: text that cannot act on a terminal, and a progress bar."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TextIO


def printable(line: str) -> str:
    """Spell out control characters, so that a name can neither send escapes nor forge a line."""
    if line.isprintable():
        return line
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.expandtabs().split("\n")))


def say(label: str, message: str) -> None:
    """Write to standard error. A message may have several lines, as a compiler's has."""
    write_error(f"amc-ir: {label}: {printable_lines(message.rstrip())}\n")


def write_output(text: str) -> None:
    """Raises an `OSError` that names the cause."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "it is closed")
    try:
        _write(sys.stdout, text)
    except BrokenPipeError as error:
        raise OSError(errno.EPIPE, "it was closed by its reader (broken pipe)") from error


def write_error(text: str) -> None:
    """If that fails, there is nobody left to tell, and the exit status must speak."""
    if sys.stderr is not None:
        with suppress(OSError):
            _write(sys.stderr, text)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python flushes again as it exits, and would report the same failure in its own words.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def reserve_standard_descriptors() -> None:
    """The number of a closed one would go to a pipe or a report, which would then get stray output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


@contextmanager
def progress_bar(unit: str = "trials") -> Iterator[Callable[[int, int], None] | None]:
    """A function that shows the units done and in all, if standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    # No refreshing thread: it would make forking the workers unsafe.
    bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True)
    task = bar.add_task("preparing", total=None)
    due = 0.0

    def show(done: int, total: int) -> None:
        nonlocal due
        if monotonic() >= due:
            with suppress(OSError):
                bar.update(task, description=unit, completed=done, total=total, refresh=True)
            due = monotonic() + 0.1

    # A terminal that has hung up fails each write. That must not cost the report.
    try:
        with suppress(OSError):
            bar.start()
        yield show
    finally:
        with suppress(OSError):
            bar.stop()
        write_error("")
