"""Where a report goes: standard output, or a file that is never left half written."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from amc_ir.errors import UsageError
from amc_ir.reports.terminal import write_output


class Destination:
    """Made before the work starts, so that a bad path does not cost a long analysis.

    Only for a name that the user chose do we `follow` a link, or write to a device. Where the name is our
    choice, whatever has it is replaced: a checkout can hold a link to any of the user's files.
    """

    def __init__(self, name: str | None, sources: Iterable[str] = (), *, follow: bool = True) -> None:
        self._path = None if name in (None, "-") else Path(str(name))
        self._follow = follow
        self._is_written = False
        with self._explaining():
            if self._path:
                self._check(self._path, sources)
            else:
                write_output("")

    def write(self, text: str) -> None:
        with self._explaining():
            if self._path is None:
                write_output(text)
            elif self._is_stream(self._path):
                self._path.write_text(text, encoding="utf-8")
            else:
                target = self._target(self._path)
                with _draft(target) as draft:
                    draft.write_text(text, encoding="utf-8")
                    if (self._follow or not _is_link(target)) and target.is_file():
                        shutil.copymode(target, draft)
                    draft.replace(target)
        self._is_written = True

    def replaces(self, file: str | None) -> bool:
        """Whether writing here would take the place of what that name leads to."""
        if not (self._path and file and os.path.isfile(file)) or self._is_stream(self._path):
            return False
        if self._follow:
            return self._path.exists() and self._path.samefile(file)
        return os.path.lexists(self._path) and _is_on_the_way(self._path, file)

    def remove_earlier(self) -> None:
        """What an earlier run left here would pass for the result of this one."""
        with suppress(OSError):
            if self._path and not self._is_written and not self._is_stream(self._path):
                self._target(self._path).unlink()

    def _check(self, path: Path, sources: Iterable[str]) -> None:
        is_source = os.path.samefile if self._follow else _is_on_the_way
        if any(
            os.path.exists(source) and os.path.exists(path) and is_source(path, source) for source in sources
        ):
            raise UsageError(f"cannot write to {path}: it is one of the files to analyze")
        if self._follow or not _is_link(path):
            if path.is_dir():
                remedy = "give -o the name of a file" if self._follow else "move it away"
                raise UsageError(f"cannot write to {path}: it is a folder; {remedy}")
            if path.exists() and not os.access(path, os.W_OK):
                raise UsageError(f"cannot write to {path}: it is read-only")
        if not self._is_stream(path):
            with _draft(self._target(path)):
                pass

    def _target(self, path: Path) -> Path:
        return Path(os.path.realpath(path)) if self._follow else path

    def _is_stream(self, path: Path) -> bool:
        """A device or a pipe is written in place. So is /dev/stdout, even where it leads to a file."""
        return (
            self._follow and path.exists() and (not path.is_file() or str(path.parent) in ("/dev", "/dev/fd"))
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UsageError(
                f"cannot write to {self._path or 'standard output'}: {error.strerror}"
            ) from error


def _is_link(path: Path) -> bool:
    """Symbolic or hard. What it says of permissions is said of another file."""
    return path.is_symlink() or (path.is_file() and path.stat().st_nlink > 1)


def _is_on_the_way(path: Path, source: str) -> bool:
    """Whether `path` itself is that file, or one of the links by which its name leads there."""
    step = Path(source)
    while not (step.parent.samefile(path.parent) and os.path.samestat(step.lstat(), path.lstat())):
        if not step.is_symlink():
            return False
        step = step.parent / step.readlink()
    return True


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    """A new file beside the target. Only there is a rename atomic."""
    draft = target.with_name(f".amc-ir-{os.urandom(8).hex()}")
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()
