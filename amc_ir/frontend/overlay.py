"""Showing clang a UTF-8 copy under a file's own name: of each UTF-16 file, and of one with an appendix."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path

from amc_ir.frontend.files import needs_recoding, read_text

_BLAMED = re.compile(
    r"byte order mark detected in '(.+)', but|^(.+?):\d+:\d+: (?:fatal )?error", re.MULTILINE
)


class Overlay:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._copies: dict[str, str] = {}

    def add(self, file: str, appendix: str = "") -> bool:
        """Whether the file needed a copy and had none."""
        path = os.path.abspath(file)
        if path in self._copies or not (appendix or needs_recoding(file)):
            return False
        copy = self._scratch / f"copy{len(self._copies)}"
        # The last line may lack its end, or be continued by a backslash.
        copy.write_text(read_text(file) + (appendix and f"\n\n{appendix}"), encoding="utf-8")
        self._copies[path] = str(copy)
        return True

    def mend(self, diagnostics: str) -> bool:
        """Add the files that clang stumbled on. Whether there were any."""
        blamed = [file for pair in _BLAMED.findall(diagnostics) for file in pair if file and self.add(file)]
        # Clang stops at the first. Its neighbours were saved alike, and would each cost another run.
        for folder in {Path(file).parent for file in blamed}:
            with suppress(OSError):
                for neighbour in folder.glob("*.h"):
                    self.add(str(neighbour))
        return bool(blamed)

    def arguments(self) -> list[str]:
        if not self._copies:
            return []
        roots = [{"type": "file", "name": n, "external-contents": copy} for n, copy in self._copies.items()]
        description = {"version": 0, "use-external-names": False, "roots": roots}
        path = self._scratch / "overlay.yaml"
        path.write_bytes(os.fsencode(json.dumps(description, ensure_ascii=False)))
        # The driver would drop the plain option for a preprocessed file.
        return ["-Xclang", "-ivfsoverlay", "-Xclang", str(path)]
