"""The buffers in which a kernel scores its trials."""

import ctypes
from ctypes import c_uint64, c_void_p

import numpy as np

from amc_ir.cfg.program import Program
from amc_ir.counts.marks import Numbers
from amc_ir.counts.scores import ScoreExtent, ScoreSheet
from amc_ir.engines.native.jit import LoadedKernel

# The table of the keys that a trial has met has so many slots for each tick and rule, within these limits.
SLOTS_PER_TICK, LEAST_SLOT_BITS, MAX_SLOT_BITS = 16, 12, 22


class _Sheet(ctypes.Structure):
    _fields_ = (
        ("scores", c_void_p),
        ("trials", c_uint64),
        ("extents", c_void_p),
        ("seen", c_void_p),
        ("seen_mask", c_uint64),
    )


class KernelScores:
    """Of the kernel's last run."""

    def __init__(self, program: Program) -> None:
        assert program.scores
        self._columns = program.scores.columns
        self._scores, self._extents = np.zeros((self._columns, 0), np.int64), np.zeros(0)
        slots = SLOTS_PER_TICK * (program.horizon or 1) * len(program.scores.rules)
        bits = max(LEAST_SLOT_BITS, min(slots.bit_length(), MAX_SLOT_BITS))
        # A handler's key is met at each place where it may strike, and any key on each path.
        self._seen = np.zeros((1 << bits, 3), np.uint64) if program.rates or program.placements else None

    def prepare(self, library: LoadedKernel, trials: int) -> None:
        """With no trials, nothing is scored."""
        sheet = _Sheet(trials=trials)
        if trials:
            self._scores = np.zeros((self._columns, trials), np.int64)
            self._extents = np.zeros((self._columns, len(ScoreExtent._fields)))
            sheet.scores, sheet.extents = self._scores.ctypes.data, self._extents.ctypes.data
        if self._seen is not None:
            sheet.seen, sheet.seen_mask = self._seen.ctypes.data, len(self._seen) - 1
        library.function("use_score_sheet", c_void_p)(ctypes.addressof(sheet))

    def enter(self, sheet: ScoreSheet, numbers: Numbers) -> None:
        sheet.enter(numbers, self._scores, self._extents)
