"""What an analysis depends on, besides its sources and options."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from pathlib import Path

VERSION = "0.1.0"

_LIBRARIES = ("llvmlite", "ziglang", "numpy", "scipy")
_PACKAGES = ("amc_ir", "cfg", "domains")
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
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(p for name in _PACKAGES for p in (root / name).rglob("*") if p.suffix in _CODE):
        digest.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]
