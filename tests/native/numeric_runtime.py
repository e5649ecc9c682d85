"""The numeric part of the C runtime on a JIT engine, called with the Python domains' values."""

import ctypes
import math
from ctypes import c_double, c_uint64
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm

from amc_ir.cfg.instructions import Fault
from amc_ir.domains import components, floats, integers
from amc_ir.engines.native import layout, toolchain
from tests.domains import machine_floats, machine_integers

FILES = "integers.c", "floats.c", "conversions.c", "libm.c", "distributions.c", "poisson.c"
WIDTHS = (1, 3, 8, 8, 16, 24, 32, 32, 33, 63, 64, 64)
FAULTS = {fault.value: 1 << index for index, fault in enumerate(Fault)}
EMPTY, CHANGED_FIRST = 1 << 8, 1 << 9
_WORD = 2**64 - 1
# What a rule must not read: its output, and the spans of a constant.
_GARBAGE = 0xA5A5_5A5A_DEAD_BEEF
_REST = layout.INT_BYTES // 8 - 2


class Declined(Exception):
    pass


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


class Real(ctypes.Structure):
    _fields_ = (("lo", c_double), ("hi", c_double), ("nan", c_uint64))

    @staticmethod
    def of(a, bits=None):
        return Real(*floats.parts(a))

    @staticmethod
    def blank():
        return Real(123.0, 456.0, _GARBAGE)

    def read(self, bits=None):
        assert self.nan in (0, 1)
        constant = not self.nan and repr(self.lo) == repr(self.hi)
        return self.lo if constant else floats.Float(self.lo, self.hi, bool(self.nan))


@cache
def engine():
    texts = {name: text for name, text in toolchain.sources().items() if name in FILES or name.endswith(".h")}
    texts[toolchain.INLINE] = '#define INLINE\n#include "numbers.h"\n'
    texts["guard.c"] = Path(__file__).with_name("guard.c").read_text()
    runtime = toolchain.build(texts)
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for symbol, address in toolchain.host_symbols().items():
        llvm.add_symbol(symbol, address)
    toolchain.bind_normal_quantile()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    jit = llvm.create_mcjit_compiler(llvm.parse_bitcode(runtime.bitcode), machine)
    for content in runtime.objects:
        jit.add_object_file(llvm.ObjectFileRef.from_data(content))
    jit.finalize_object()
    return jit


@cache
def address(name):
    found = engine().get_function_address(name)
    assert found, f"the runtime has no {name}"
    return found


@cache
def _function(name, result, *parameters):
    return ctypes.CFUNCTYPE(result, *parameters)(address(name))


def call_plain(name, result, *arguments):
    """Call a function of `float` and `int` arguments that cannot decline."""
    types = [c_double if isinstance(x, float) else c_uint64 for x in arguments]
    return _function(name, result, *types)(*arguments)


def _unless_declined(result):
    if c_uint64.from_address(address("declined")).value:
        raise Declined
    return result


def call(name, *arguments):
    """Call a function of integers and structures. The answer means nothing if the function returns none."""
    words = [ctypes.addressof(x) if isinstance(x, ctypes.Structure) else int(x) & _WORD for x in arguments]
    words += [0] * (5 - len(words))
    return _unless_declined(call_plain("call_on_words", c_uint64, address(name), *words))


def call_on_two_doubles(name, a, b, bits):
    return _unless_declined(call_plain("call_on_two_doubles", c_double, address(name), a, b, bits))


def assert_same(found, expected, *case):
    # Unlike `==`, the printed forms tell the zeros apart.
    assert repr(found) == repr(expected), case


def check_total(name, kind, bits, expected, *arguments):
    """For a rule that only writes its result."""
    out = kind.blank()
    call(name, out, *arguments)
    assert_same(out.read(bits), expected, name, *map(_shown, arguments))


def check_faulting(name, kind, bits, expected, *arguments):
    """For a rule that answers with faults. `expected` is a value or None, and the names of the faults."""
    (value, faults), out = expected, kind.blank()
    answer = call(name, out, *arguments)
    case = name, expected, *map(_shown, arguments)
    assert answer == sum(FAULTS[fault] for fault in faults) + EMPTY * (value is None), case
    if value is not None:
        assert_same(out.read(bits), value, *case)


def check_narrowing(name, kind, bits, expected, leading, operands, *trailing):
    """For a rule that narrows `operands` in place. The interpreter tests for a change with `is`."""
    narrowed = [kind.of(a, bits) for a in operands]
    answer = call(name, *leading, *narrowed, *trailing)
    case = name, *map(_shown, leading), operands, trailing, expected
    if expected is None:
        assert answer == EMPTY, case
        return
    changes = [new is not old for new, old in zip(expected, operands, strict=True)]
    assert answer == sum(CHANGED_FIRST << index for index, changed in enumerate(changes) if changed), case
    assert_same([a.read(bits) for a in narrowed], list(expected), *case)


def alone(narrowed):
    return None if narrowed is None else (narrowed,)


def _shown(x):
    if isinstance(x, Int):
        return (x.value, x.free, *x.ends) if x.free else x.value
    return (x.lo, x.hi, x.nan) if isinstance(x, Real) else x


def some_integer(rng, bits):
    return machine_integers.sample(rng, bits)[0]


def some_number(rng, bits):
    return float(machine_floats.number(rng, bits))


def some_real(rng, bits):
    return machine_floats.sample(rng, bits)[0]


def integer_near(rng, a, bits):
    """A value that mostly overlaps `a`: an inverse has nothing to do with one that does not."""
    if a is None or rng.random() < 0.2:
        return some_integer(rng, bits)
    return machine_integers.containing(rng, machine_integers.member(rng, a, bits), bits)


def real_near(rng, a, bits):
    lo, hi, nan = floats.parts(a)
    if rng.random() < 0.2:
        return some_real(rng, bits)
    x = rng.choice((lo, hi, lo + rng.random() * (hi - lo), math.nan if nan else lo))
    return machine_floats.containing(rng, machine_floats.TYPES[bits](x), bits)
