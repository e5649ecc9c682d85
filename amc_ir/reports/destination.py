"""Where a report goes: standard output, or a file that is never left half written."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from amc_ir.errors import UsageError


class Destination:
    """Made before the work starts, so that a bad path does not cost a long analysis."""

    def __init__(self, name: str | None, sources: Iterable[str] = ()) -> None:
        self._path = None if name in (None, "-") else Path(str(name))
        with self._explaining():
            if self._path:
                _check(self._path, sources)

    def write(self, text: str) -> None:
        with self._explaining():
            if self._path is None:
                _print(text)
            elif _is_stream(self._path):
                self._path.write_text(text, encoding="utf-8")
            else:
                with _draft(self._path) as (draft, target):
                    draft.write_text(text, encoding="utf-8")
                    with suppress(FileNotFoundError):
                        shutil.copymode(target, draft)
                    draft.replace(target)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            place = self._path or "standard output"
            raise UsageError(f"cannot write to {place}: {error.strerror}") from error


def _check(path: Path, sources: Iterable[str]) -> None:
    if path.is_dir():
        raise UsageError(f"cannot write to {path}: it is a folder; give -o the name of a file")
    if path.exists():
        if any(os.path.exists(source) and path.samefile(source) for source in sources):
            raise UsageError(f"cannot write to {path}: it is one of the files to analyze")
        if not os.access(path, os.W_OK):
            raise UsageError(f"cannot write to {path}: it is read-only")
    if not _is_stream(path):
        with _draft(path):
            pass


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written in place. So is /dev/stdout, even where it leads to a file."""
    return path.exists() and (not path.is_file() or str(path.parent) in ("/dev", "/dev/fd"))


@contextmanager
def _draft(path: Path) -> Iterator[tuple[Path, Path]]:
    """A new file, and beside it the file that `path` leads to. Only there is a rename atomic."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".amc-ir-{os.urandom(8).hex()}")
    draft.touch(exist_ok=False)
    try:
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError:
        # Python flushes again as it exits, and would report the same failure in its own words.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
