"""Build products kept between runs. A cache that is damaged or cannot be written only costs time."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    if chosen := os.environ.get("AMC_IR_CACHE"):
        return Path(chosen)
    # The XDG specification says to ignore a relative path.
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else Path.home() / ".cache") / "amc-ir"


def load(key: str) -> bytes | None:
    try:
        entry = (folder() / key).read_bytes()
    except (OSError, RuntimeError):  # The latter is for a user without a home.
        return None
    checksum, content = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(key, content) else None


def store(key: str, content: bytes) -> None:
    with suppress(OSError, RuntimeError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        # Other processes may be reading or writing the same entry, so it appears whole or not at all.
        with tempfile.TemporaryDirectory(dir=folder()) as scratch:
            draft = Path(scratch, key)
            draft.write_bytes(_checksum(key, content) + content)
            draft.replace(folder() / key)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
