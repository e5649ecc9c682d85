"""Reading a baseline, in whatever encoding it was saved, or saying what it is instead."""

import json
import os
from typing import NamedTuple

from amc_ir.baseline.results import NewerSchema, ProgramResult, results
from amc_ir.errors import UsageError
from amc_ir.frontend.compile.files import decode
from amc_ir.stop import blocking

MAX_BYTES = 256 << 20

_REMEDY = "give the output of `amc-ir analyze --format json`, or a batch's report.json"
_PACKED = (b"PK\x03\x04", b"\x1f\x8b")
_BEGINNINGS = {
    "<": "it is HTML or XML",
    "program,": "it is CSV",
    "version https://git-lfs": "it is a pointer of Git LFS, whose file was not fetched",
    "amc-ir: ": "it starts with what amc-ir wrote to standard error",
}


class Baseline(NamedTuple):
    file: str
    results: tuple[ProgramResult, ...]

    @property
    def is_batch(self) -> bool:
        """Only a batch has names, or several programs."""
        return any(each.name or each.files != self.results[0].files for each in self.results)


def read(file: str) -> Baseline:
    data = _bytes(file)
    try:
        return Baseline(file, results(_document(data)))
    except NewerSchema as error:
        raise UsageError(f"the baseline {file} is too new: {error}") from error
    except RecursionError as error:
        raise UsageError(f"the baseline {file} is no report: it is nested too deeply; {_REMEDY}") from error
    except UsageError as error:
        raise UsageError(f"the baseline {file} is no report: {error}; {_REMEDY}") from error


def _bytes(file: str) -> bytes:
    """A pipe will do, as in `--baseline <(git show main:report.json)`. Only reading tells its size."""
    if os.path.isdir(file):
        inside = os.path.join(file, "report.json")
        remedy = f"did you mean {inside}?" if os.path.isfile(inside) else _REMEDY
        raise UsageError(f"the baseline {file} is a folder; {remedy}")
    data = bytearray()
    try:
        with blocking(), open(file, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            while size <= MAX_BYTES and (piece := stream.read(1 << 20)):
                data += piece
                size = max(size, len(data))
    except OSError as error:
        raise UsageError(f"cannot read the baseline {file}: {error.strerror}") from error
    except ValueError as error:
        raise UsageError(f"cannot read the baseline {file!r}: {error}") from error
    if size > MAX_BYTES:
        raise UsageError(f"the baseline {file} is over {MAX_BYTES >> 20} MiB, which is the limit")
    return bytes(data)


def _document(data: bytes) -> object:
    if data.startswith(_PACKED):
        raise UsageError("it is an archive, and must be unpacked")
    if not (text := decode(data).rstrip()):
        raise UsageError("it is empty (a shell's > empties its file before amc-ir starts, and -o does not)")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise UsageError(_diagnosis(text.lstrip(), error)) from error
    except ValueError as error:
        raise UsageError("it has a number of thousands of digits") from error


def _diagnosis(text: str, error: json.JSONDecodeError) -> str:
    if not text.startswith(("{", "[")):
        return next((what for start, what in _BEGINNINGS.items() if text.startswith(start)), "it is not JSON")
    if error.doc.startswith("<<<<<<<", error.pos):
        return f"it has a merge conflict at line {error.lineno}"
    if error.msg == "Extra data":
        return f"more follows its JSON, at line {error.lineno}"
    if error.pos >= len(error.doc) or not text.endswith(("}", "]")):
        return f"it is cut short at line {error.doc.count(chr(10)) + 1}"
    return f"it is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg})"
