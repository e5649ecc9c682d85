"""What a batch has finished, kept so that it can resume. Each program has a file, written atomically."""

import hashlib
import json
import os
import stat
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Protocol

import msgspec

from amc_ir.errors import UsageError
from amc_ir.reports.destination import Destination
from amc_ir.reports.report import Report

FORMAT = 1
FOLDER = ".state"


class SavedResults(Protocol):
    def recall(self, name: str) -> Report | None: ...

    def keep(self, name: str, report: Report) -> None: ...


class BatchState:
    def __init__(self, output: Path, warn: Callable[[str], None]) -> None:
        self._folder = output / FOLDER
        self._warn = warn
        try:
            if self._folder.is_symlink():
                self._folder.unlink()
                warn(
                    f"the link {self._folder} is replaced by a folder; what it led to is not used or changed"
                )
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make the folder {self._folder}: {error.strerror}") from error

    def recall(self, name: str) -> Report | None:
        """The program's last report. Its provenance tells whether it still holds."""
        path = self._path(name)
        try:
            # These are none of our writing, and reading one might never end. `keep` replaces them.
            if stat.S_IFMT(path.lstat().st_mode) not in (stat.S_IFREG, stat.S_IFDIR):
                return None
            match json.loads(path.read_bytes()):
                case {"format": format} if format != FORMAT:
                    self._set_aside(path, name, "was written by another version of amc-ir")
                    return None
                case {"sha256": checksum, "report": report} if checksum == _checksum(report):
                    return msgspec.convert(report, Report)
        except FileNotFoundError:
            return None
        except msgspec.ValidationError:
            self._set_aside(path, name, "was written by another version of amc-ir")
            return None
        except (OSError, ValueError, RecursionError):
            pass
        self._set_aside(path, name, "is damaged")
        return None

    def keep(self, name: str, report: Report) -> None:
        data = msgspec.to_builtins(report)
        record = {"format": FORMAT, "name": name, "sha256": _checksum(data), "report": data}
        Destination(str(self._path(name)), follow=False).write(json.dumps(record))

    def _path(self, name: str) -> Path:
        return self._folder / f"{_checksum(name)[:32]}.json"

    def _set_aside(self, path: Path, name: str, why: str) -> None:
        """What this version cannot read may be of use to another, so it is never overwritten."""
        spare = next(p for n in count(1) if not os.path.lexists(p := path.with_suffix(f".kept-{n}")))
        try:
            path.rename(spare)
        except OSError as error:
            raise UsageError(f"{path} {why}, and cannot be moved aside: {error.strerror}") from error
        self._warn(f"the saved result of {name} {why}; it is kept as {spare}, and the program is run again")


def _checksum(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
