"""Reading the user's files, in whatever encoding an editor saved them."""

import codecs
import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from amc_ir.errors import CompileError

C_SUFFIXES = (".c", ".i")
SUFFIXES = (*C_SUFFIXES, ".ll", ".bc")
MAX_FILE_BYTES = 128 << 20

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 512
# Windows-1252, with Latin-1 in its five gaps, so that any bytes can be read.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


class Fingerprint(NamedTuple):
    file: str
    sha256: str


class Origin(NamedTuple):
    """The files that a program was made from, and the SHA-256 of what the compiler made of them.

    The latter also answers for all else that the compiler read, such as its environment.
    """

    sources: tuple[Fingerprint, ...]
    compiled: str | None


def read_bytes(file: str, most: int = MAX_FILE_BYTES) -> bytes:
    with _opened(file, most) as stream:
        return stream.read()


def read_text(file: str) -> str:
    return decode(read_bytes(file))


def check_size(file: str) -> None:
    with _opened(file, MAX_FILE_BYTES):
        pass


def fingerprint(file: str) -> Fingerprint:
    with _opened(file, MAX_FILE_BYTES) as stream:
        return Fingerprint(file, hashlib.sha256(stream.read()).hexdigest())


def needs_recoding(file: str) -> bool:
    """Whether this names a file that clang cannot read: in UTF-16 or UTF-32, or with DOS's end mark."""
    try:
        data = read_bytes(file)
        return _wide_encoding(data[:_SNIFFED_BYTES]) is not None or data.endswith(b"\x1a")
    except CompileError:
        return False


def decode(data: bytes) -> str:
    """A whole file, without its byte-order mark or DOS's end mark, and with `\\n` between its lines."""
    if encoding := _wide_encoding(data[:_SNIFFED_BYTES]):
        text = data.decode(encoding, "replace")
    else:  # By line, since one pasted comment must not spoil the rest.
        text = "".join(map(decode_narrow, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def guessed_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """The lines for which `decode` has to assume a code page, with their numbers."""
    if not _wide_encoding(data[:_SNIFFED_BYTES]):
        for number, line in enumerate(data.splitlines(), 1):
            if (text := decode_narrow(line)).encode() != line:
                yield number, text


def decode_narrow(data: bytes) -> str:
    """UTF-8 if it is valid as that, which text in a code page almost never is."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1").translate(_WESTERN)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@contextmanager
def _opened(file: str, most: int) -> Iterator[IO[bytes]]:
    try:
        status = os.stat(file)
        # Opening a pipe would wait for ever, and a device may have no end.
        if not stat.S_ISREG(status.st_mode):
            raise CompileError(f"{file} is not a regular file")
        if status.st_size > most:
            raise CompileError(f"{file} has {status.st_size:,} bytes, and the limit is {most >> 20} MiB")
        with open(file, "rb") as stream:
            yield stream
    except OSError as error:
        raise CompileError(f"cannot read {file}: {error.strerror}") from error
    except ValueError as error:
        raise CompileError(f"cannot read {file!r}: {error}") from error


def location(file: str) -> str:
    """Tells two links to one file apart, since each finds the headers and sources beside itself."""
    folder, name = os.path.split(file)
    return os.path.join(os.path.realpath(folder), name)
