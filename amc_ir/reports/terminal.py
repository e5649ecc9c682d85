"""What a terminal needs: text that cannot act on it, and a progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic


def printable(line: str) -> str:
    """Spell out control characters, so that a name can neither send escapes nor forge a line."""
    if line.isprintable():
        return line
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.expandtabs().split("\n")))


def say(label: str, message: str) -> None:
    """Write to standard error. A message may have several lines, as a compiler's has."""
    print(f"amc-ir: {label}: {printable_lines(message.rstrip())}", file=sys.stderr)


@contextmanager
def progress_bar(unit: str = "trials") -> Iterator[Callable[[int, int], None] | None]:
    """A function that shows the units done and in all, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    # No refreshing thread: it would make forking the workers unsafe.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task("preparing", total=None)
        due = 0.0

        def show(done: int, total: int) -> None:
            nonlocal due
            if monotonic() >= due:
                bar.update(task, description=unit, completed=done, total=total, refresh=True)
                due = monotonic() + 0.1

        yield show
