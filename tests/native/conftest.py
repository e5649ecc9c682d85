"""Gives `numeric_runtime` an `Int` whose size follows from the components."""

import ctypes
from ctypes import c_uint64

from amc_ir.domains import components, integers
from amc_ir.engines.native import layout
from tests.native import numeric_runtime
from tests.native.numeric_runtime import _GARBAGE

_REST = layout.INT_BYTES // 8 - 2


class Int(ctypes.Structure):
    _fields_ = (("value", c_uint64), ("free", c_uint64), ("ends", c_uint64 * _REST))

    @staticmethod
    def of(a, bits):
        value, free, *rest = layout.words(a, bits)
        return Int(value, free, tuple(rest) if free else (_GARBAGE,) * _REST)

    @staticmethod
    def blank():
        return Int(_GARBAGE, _GARBAGE, (_GARBAGE,) * _REST)

    def read(self, bits):
        if not self.free:
            return self.value
        first, last = tuple(self.ends[:2]), tuple(self.ends[2:4])
        words = iter([self.free ^ (2**bits - 1), self.value, *self.ends[4:]])
        return integers.Int((first,) if first == last else (first, last), _shaped(components.TOP, words))


def _shaped(like, words):
    return next(words) if isinstance(like, int) else tuple(_shaped(part, words) for part in like)


numeric_runtime.Int = Int
