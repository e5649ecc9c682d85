"""The functions of math.h and their inverses, against the machine's C library."""

import ctypes
import ctypes.util

import numpy as np
import pytest

from amc_ir.domains import float_inverses, libm
from tests.domains.fuzzing import fuzz
from tests.domains.machine_floats import (
    TYPES,
    assert_narrowed,
    assert_well_formed,
    containing,
    has,
    number,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
LIBRARY = ctypes.CDLL(ctypes.util.find_library("m"))


class LongDouble(ctypes.c_longdouble):
    """ctypes rounds a result of the base class to a Python float, but leaves a subclass alone."""


def call(name, arguments):
    kind = type(arguments[0])
    suffix, c_type = {np.float32: ("f", ctypes.c_float), np.float64: ("", ctypes.c_double)}.get(
        kind, ("l", LongDouble)
    )
    if not hasattr(LIBRARY, name + suffix):
        pytest.skip(f"this C library has no {name}{suffix}")
    function = getattr(LIBRARY, name + suffix)
    function.restype = c_type
    passed = [c_type.from_buffer_copy(x.tobytes()) for x in arguments]
    if name == "ldexp":
        passed[1] = ctypes.c_int(int(arguments[1]))
    result = function(*passed)
    return np.frombuffer(bytes(result), kind)[0] if c_type is LongDouble else kind(result)


def results(name, arguments):
    match name:
        case "fneg":
            return [-arguments[0]]
        case "fmuladd":
            x, y, z = arguments
            return [call("fma", arguments), x * y + z]
        case "minimum" | "maximum":
            return [call(f"f{name}", arguments)]
    return [call(name, arguments)]


@pytest.mark.parametrize("name", libm.FUNCTIONS)
@fuzz(200)
def test_function_and_its_inverse(rng, name):
    bits = rng.choice([bits for bits in TYPES if bits > 16])
    xs = [number(rng, bits) for _ in range(libm.FUNCTIONS[name])]
    arguments = [containing(rng, x, bits) for x in xs]
    if name == "ldexp":
        xs[1] = TYPES[bits](rng.randint(-1, 1) * rng.choice((1, 3, 150, 1070, 2100, 20000)))
        arguments[1] = containing(rng, xs[1], bits)
    result = libm.apply(name, arguments, bits)
    assert_well_formed(result, bits)
    for z in results(name, xs):
        assert has(result, z), (bits, arguments, xs, z, result)
        narrowed = float_inverses.apply(name, containing(rng, z, bits), arguments, bits)
        assert narrowed is not None, (bits, arguments, xs, z)
        for after, before, x in zip(narrowed, arguments, xs, strict=True):
            assert_narrowed(after, before, x, bits)
