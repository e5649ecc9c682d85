"""A program's code, linked with its own copy of runtime/, and the structures that the two sides share."""

import ctypes
import weakref
from ctypes import POINTER, c_char_p, c_uint8, c_uint32, c_uint64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amc_ir.adversaries.compiled import tuning
from amc_ir.adversaries.compiled.layout import MAX_BLOCKS, MemoryLayout
from amc_ir.adversaries.compiled.source import PausingSource
from amc_ir.adversaries.library import LinkedLibrary
from amc_ir.cfg.instructions import Fault
from amc_ir.cfg.program import Symbol
from amc_ir.engines.native.jit import quick_code
from amc_ir.errors import NotCompilable

_EXPORTS = (
    "open_search", "define_block", "define_bytes", "define_pointer", "begin_runs", "search", "close_search",
    "search_arrays", "current_run", "current_memory", "enter", "shape_of", "block_at", "first_obstacle",
)  # fmt: skip
_MAX_WORD = (1 << 64) - 1


def _words(*names: str) -> list[tuple[str, Any]]:
    return [(name, c_uint64) for name in names]


class SearchVector(ctypes.Structure):
    _fields_ = (("items", c_void_p), *_words("count", "room"))

    def view(self, type: Any, count: int | None = None) -> NDArray[Any]:
        """Of its first items. It is valid until the search goes on."""
        size = np.dtype(type).itemsize * (self.count if count is None else count)
        return np.frombuffer((c_uint8 * size).from_address(self.items) if size else b"", type)


class SearchArrays(ctypes.Structure):
    """The sum of masses that took the most `roundings` took so many. It `is_lossy` if a run was given up."""

    _fields_ = (
        *((name, SearchVector) for name in ("queue", "later", "starts", "bytes", "actions", "choices")),
        *((name, SearchVector) for name in ("transitions", "targets", "masses", "reached")),
        *_words("ticks", "roundings", "is_lossy"),
    )


class PausedRun(ctypes.Structure):
    _fields_ = (*_words("kind", "cases", "first", "faces"), ("saved", POINTER(c_uint64)), *_words("count"))


class LiveBlock(ctypes.Structure):
    _fields_ = tuple((name, c_uint32) for name in ("start", "size", "permission", "origin"))


class RunMemory(ctypes.Structure):
    _fields_ = (
        *((name, POINTER(c_uint8)) for name in ("bytes", "tags", "initial", "written")),
        ("written_count", c_uint32),
        ("is_written", c_void_p),
        ("blocks", POINTER(LiveBlock)),
        ("statics", c_uint32),
        ("count", c_uint32),
    )


class SearchMachine:
    """`run` and `memory` are those of the state that was last entered."""

    def __init__(self, source: PausingSource, horizon: int | None) -> None:
        self.parts = parts = source.parts
        library = LinkedLibrary(Path(__file__).with_name("runtime"), _EXPORTS, [quick_code(source.text)])
        self._library = library
        weakref.finalize(self, lambda: library.function("close_search", None)()).atexit = False
        target = parts.layout.program.target
        # In the order of `Settings` in runtime/machine.h.
        settings = (
            parts.outcomes.every, parts.mask(Fault.INVALID_MEMORY_ACCESS.value), min(horizon or 0, _MAX_WORD),
            target.pointer.size, target.big_endian, parts.layout.size, tuning.MAX_STACK_BYTES, MAX_BLOCKS,
            tuning.MAX_SAVED_WORDS, tuning.MAX_VALUES, tuning.MAX_FACES, tuning.MAX_FOLDED_CASES,
            tuning.STRETCH_ROUNDS, tuning.MAX_STRETCHES, tuning.MAX_LONG_RUNS, tuning.MAX_SEARCH_BYTES,
        )  # fmt: skip
        words = (c_uint64 * len(settings))(*settings)
        if not self.call("open_search", ctypes.addressof(words), len(parts.origins)):
            raise NotCompilable("there is no memory for the search")
        self._define_statics(parts.layout)
        self.arrays = SearchArrays.from_address(self.call("search_arrays"))
        self.run = PausedRun.from_address(self.call("current_run"))
        self.memory = RunMemory.from_address(self.call("current_memory"))

    def call(self, name: str, *arguments: int | bytes) -> int:
        types = (c_char_p if isinstance(argument, bytes) else c_uint64 for argument in arguments)
        result: int = self._library.function(name, c_uint64, *types)(*arguments)
        return result

    def _define_statics(self, layout: MemoryLayout) -> None:
        for block in layout.blocks:
            self.call("define_block", block.start, block.size, block.permission)
            variable = layout.program.globals.get(block.name)
            for offset, part in variable.image or () if variable and block.size else ():
                if isinstance(part, Symbol):
                    self.call("define_pointer", block.start + offset, layout.address(part))
                else:
                    self.call("define_bytes", block.start + offset, part, len(part))
        self.call("begin_runs")
