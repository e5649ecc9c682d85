"""The C rules for floats give exactly what the Python rules give."""

import math
from ctypes import addressof, c_double

import pytest

from amc_ir.domains import float_inverses as backward
from amc_ir.domains import float_ops as forward
from amc_ir.domains import floats
from tests.domains.fuzzing import fuzz
from tests.native.numeric_runtime import (
    WIDTHS,
    Int,
    Real,
    alone,
    assert_same,
    call,
    call_plain,
    check_faulting,
    check_narrowing,
    check_total,
    integer_near,
    real_near,
    some_integer,
    some_number,
    some_real,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def two_reals(rng):
    bits = rng.choice((32, 64))
    a = some_real(rng, bits)
    return bits, a, real_near(rng, a, bits) if rng.random() < 0.3 else some_real(rng, bits)


@fuzz(1500)
def test_lattice(rng):
    bits, a, b = two_reals(rng)
    x, y = Real.of(a), Real.of(b)
    assert call("real_same", x, y) == floats.same(a, b)
    assert call("real_is_plain", x) == (isinstance(a, float) or a == floats.NAN)
    check_total("real_top", Real, bits, floats.top(bits))
    check_narrowing("real_meet", Real, bits, alone(floats.meet(a, b)), (), (a,), y)
    call("real_join", x, y)
    assert_same(x.read(), floats.join(a, b), a, b)


@fuzz(300)
def test_plain_values(rng):
    number, out = some_number(rng, 64), Real.blank()
    call_plain("real_constant", None, addressof(out), number)
    assert_same(out.read(), floats.NAN if math.isnan(number) else number)
    assert_same(call_plain("real_value", c_double, addressof(out)), number)


@pytest.mark.parametrize("op", ["fadd", "fsub", "fmul", "fdiv"])
@fuzz(2000)
def test_binary(rng, op):
    bits, a, b = two_reals(rng)
    expected = forward.binary(op, a, b, bits)
    check_total(f"real_{op}", Real, bits, expected, Real.of(a), Real.of(b), bits)
    result = real_near(rng, expected, bits)
    narrowed = backward.binary(op, result, a, b, bits)
    check_narrowing(f"real_{op}_inverse", Real, bits, narrowed, (Real.of(result),), (a, b), bits)


@fuzz(1000)
def test_square(rng):
    bits = rng.choice((32, 64))
    a = some_real(rng, bits)
    check_total("real_square", Real, bits, forward.square(a, bits), Real.of(a), bits)


@fuzz(1000)
def test_comparisons(rng):
    bits, a, b = two_reals(rng)
    for predicate in forward.RELATIONS:
        check_total(f"real_{predicate}", Int, 1, forward.compare(predicate, a, b), Real.of(a), Real.of(b))
        narrowed = backward.assume(predicate, a, b, bits)
        check_narrowing(f"real_{predicate}_assume", Real, bits, narrowed, (), (a, b), bits)


@fuzz(1500)
def test_fpcast(rng):
    old, new = rng.sample((32, 64), 2)
    a = some_real(rng, old)
    expected = forward.fpcast(a, old, new)
    check_total("real_fpcast", Real, new, expected, Real.of(a), old, new)
    result = real_near(rng, expected, new)
    narrowed = alone(backward.fpcast(result, a, old, new))
    check_narrowing("real_fpcast_inverse", Real, old, narrowed, (Real.of(result),), (a,), old, new)


@pytest.mark.parametrize("op", ["sitofp", "uitofp"])
@fuzz(1000)
def test_from_integer(rng, op):
    old, new, signed = rng.choice(WIDTHS), rng.choice((32, 64)), op == "sitofp"
    a = some_integer(rng, old)
    expected = forward.from_integer(a, old, signed, new)
    check_total(f"real_{op}", Real, new, expected, Int.of(a, old), old, new)
    result = real_near(rng, expected, new)
    narrowed = alone(backward.from_integer(result, a, old, signed, new))
    check_narrowing(f"real_{op}_inverse", Int, old, narrowed, (Real.of(result),), (a,), old, new)


@pytest.mark.parametrize("op", ["fptosi", "fptoui"])
@fuzz(1000)
def test_to_integer(rng, op):
    old, new, signed = rng.choice((32, 64)), rng.choice(WIDTHS), op == "fptosi"
    a = some_real(rng, old)
    expected = forward.to_integer(a, new, signed)
    check_faulting(f"real_{op}", Int, new, expected, Real.of(a), old, new)
    result = integer_near(rng, expected[0], new)
    narrowed = alone(backward.to_integer(result, a, new, signed, old))
    check_narrowing(f"real_{op}_inverse", Real, old, narrowed, (Int.of(result, new),), (a,), old, new)


@fuzz(1000)
def test_bit_patterns(rng):
    bits = rng.choice((32, 64))
    a = some_real(rng, bits)
    patterns = floats.to_bits(a, bits)
    check_total("real_to_bits", Int, bits, patterns, Real.of(a), bits)
    patterns = integer_near(rng, patterns, bits)
    check_total("real_from_bits", Real, bits, floats.from_bits(patterns, bits), Int.of(patterns, bits), bits)
