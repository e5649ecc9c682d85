"""Where `analyze --sweep` keeps its finished points: in the user's cache, since it has no output folder."""

import hashlib
import json
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from amc_ir.batch.state import FOLDER, BatchState
from amc_ir.batch.task import Planned
from amc_ir.engines.native import cache
from amc_ir.errors import AmcError
from amc_ir.frontend.compile.files import Origin, fingerprint
from amc_ir.reports import provenance
from amc_ir.reports.report import Report

MAX_AGE_SECONDS = 30 * 86400


def folder() -> Path:
    return cache.folder() / "sweeps"


class SweepState:
    """A batch's state that all of a user's sweeps share. If it cannot be written, that only costs time."""

    def __init__(self, tasks: Sequence[Planned]) -> None:
        self.warnings: list[str] = []
        self._options = {task.name: task.options for task in tasks}
        self._state: BatchState | None = None
        try:
            for each in cache.folder(), folder():  # A report quotes the program.
                each.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._state = BatchState(folder(), self.warnings.append)
            _remove_old(folder() / FOLDER)
        except (AmcError, OSError, RuntimeError) as error:  # The last is for a user without a home.
            self._give_up(error)

    def recall(self, name: str) -> Report | None:
        with suppress(AmcError, OSError):
            return self._state.recall(self._key(name)) if self._state else None
        return None

    def keep(self, name: str, report: Report) -> None:
        try:
            if self._state:
                self._state.keep(self._key(name), report)
        except (AmcError, OSError) as error:
            self._give_up(error)

    def _key(self, name: str) -> str:
        """Sweeps in other folders, with other options or by other versions keep their own results.

        A point that is reused writes no witnesses, so it is found only while they are as it left them.
        """
        options = self._options[name]
        record = provenance.record(options, Origin((), None))
        replays = options.witnesses and [
            options.witnesses,
            *(fingerprint(str(file)) for file in sorted(Path(options.witnesses).glob("*.c"))),
        ]
        identity = json.dumps([os.getcwd(), record.options, record.versions, replays])
        return f"{name} ({hashlib.sha256(identity.encode()).hexdigest()[:24]})"

    def _give_up(self, error: Exception) -> None:
        if not any(warning.startswith("finished points") for warning in self.warnings):
            self.warnings.append(
                f"finished points are not saved, so this sweep cannot resume ({error}); "
                "set AMC_IR_CACHE to a folder that can be written"
            )


def _remove_old(state: Path) -> None:
    for file in state.iterdir():
        with suppress(OSError):  # Another sweep may have been quicker.
            if time.time() - file.lstat().st_mtime > MAX_AGE_SECONDS:
                file.unlink()
