"""What an analysis depends on, besides its sources and options."""

import hashlib
import os
import platform
from collections.abc import Mapping
from functools import cache
from pathlib import Path

VERSION = "0.1.0"

_LIBRARIES = ("llvmlite", "ziglang", "numpy", "scipy")
_CODE = (".py", ".c", ".h")


@cache
def versions() -> Mapping[str, str]:
    """`code` is a hash of the package, which tells apart the commits between two releases."""
    from importlib import metadata  # It is slow to import, and --help has no need of it.

    return {
        "amc-ir": VERSION,
        "code": _code_hash(),
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in _LIBRARIES},
        "platform": f"{platform.machine()}-{platform.system().lower()}",
    }


def _code_hash() -> str:
    root, digest = Path(__file__).parent, hashlib.sha256()
    # In a checkout, two of the package's folders are links.
    paths = (Path(folder, name) for folder, _, names in os.walk(root, followlinks=True) for name in names)
    for path in sorted(path for path in paths if path.suffix in _CODE):
        digest.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]
