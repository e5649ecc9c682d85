"""Showing clang a copy under a file's own name: in UTF-8 for a UTF-16 file, or with an appendix."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path

from amc_ir.frontend.compile.files import needs_recoding, read_bytes, read_text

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
        if path in self._copies or not ((recode := needs_recoding(file)) or appendix):
            return False
        copy = self._scratch / f"copy{len(self._copies)}"
        text = read_text(file).encode() if recode else read_bytes(file)
        # The last line may lack its end, or be continued by a backslash.
        copy.write_bytes(text + (appendix and f"\n\n{appendix}").encode())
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
