"""The floating-point operations and their inverses, against the machine's arithmetic."""

import operator

import numpy as np
import pytest

from amc_ir.domains import float_inverses as backward
from amc_ir.domains import float_ops as forward
from amc_ir.domains import floats
from tests.domains import machine_floats as machine
from tests.domains import machine_integers
from tests.domains.fuzzing import fuzz
from tests.domains.machine_floats import (
    TYPES,
    assert_narrowed,
    assert_well_formed,
    containing,
    exactly,
    has,
    sample,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
every_format = pytest.mark.parametrize("bits", TYPES)
OPERATORS = {"fadd": operator.add, "fsub": operator.sub, "fmul": operator.mul, "fdiv": operator.truediv}


@every_format
@pytest.mark.parametrize("op", OPERATORS)
@fuzz(300)
def test_arithmetic_and_its_inverse(rng, op, bits):
    (a, x), (b, y) = sample(rng, bits), sample(rng, bits)
    z = OPERATORS[op](x, y)
    result = forward.binary(op, a, b, bits)
    assert has(result, z), (a, b, x, y)
    assert_well_formed(result, bits)
    if bits <= 64:
        assert floats.same(forward.binary(op, exactly(x), exactly(y), bits), exactly(z))
    left, right = backward.binary(op, containing(rng, z, bits), a, b, bits)
    assert_narrowed(left, a, x, bits)
    assert_narrowed(right, b, y, bits)


def holds(predicate, x, y):
    unordered = bool(np.isnan(x) or np.isnan(y))
    if predicate in ("ford", "funo"):
        return unordered == (predicate == "funo")
    return predicate[1] == "u" if unordered else bool(getattr(operator, predicate[2:])(x, y))


@every_format
@fuzz(600)
def test_comparison_and_assumption(rng, bits):
    predicate = rng.choice(sorted(forward.RELATIONS))
    a, x = sample(rng, bits)
    y = rng.choice((x, -x, machine.number(rng, bits), machine.number(rng, bits)))
    b = containing(rng, y, bits)
    truth = holds(predicate, x, y)
    assert machine_integers.has(forward.compare(predicate, a, b), truth)
    if bits <= 64:
        assert forward.compare(predicate, exactly(x), exactly(y)) == truth
    left, right = backward.assume(predicate if truth else backward.NEGATED[predicate], a, b, bits)
    assert_narrowed(left, a, x, bits)
    assert_narrowed(right, b, y, bits)


@every_format
@fuzz(500)
def test_unary_operations_and_bisection(rng, bits):
    a, x = sample(rng, bits)
    assert has(forward.square(a, bits), x * x)
    assert has(forward.negate(a), -x)
    assert has(forward.absolute(a), abs(x))
    parts = floats.bisect(a, bits)
    assert any(has(part, x) for part in parts)
    assert all(floats.includes(a, part) for part in parts)


@every_format
@fuzz(300)
def test_change_of_format_and_its_inverse(rng, bits):
    target = rng.choice([other for other in TYPES if other != bits])
    # numpy narrows a long double to a half by way of another format, and so rounds twice.
    target = 32 if bits > 64 and target == 16 else target
    a, x = sample(rng, bits)
    z = TYPES[target](x)
    assert has(forward.fpcast(a, bits, target), z)
    assert_narrowed(backward.fpcast(containing(rng, z, target), a, bits, target), a, x, bits)


@every_format
@fuzz(300)
def test_conversion_from_integers_and_its_inverse(rng, bits):
    width, signed = rng.choice((1, 8, 16, 32, 64)), rng.random() < 0.5
    a, x = machine_integers.sample(rng, width)
    z = (np.int64(machine_integers.signed(x, width)) if signed else np.uint64(x)).astype(TYPES[bits])
    assert has(forward.from_integer(a, width, signed, bits), z)
    assert machine_integers.has(backward.from_integer(containing(rng, z, bits), a, width, signed, bits), x)


@every_format
@fuzz(300)
def test_conversion_to_integers_and_its_inverse(rng, bits):
    width, signed = rng.choice((1, 8, 16, 32, 64, 128)), rng.random() < 0.5
    a, x = sample(rng, bits)
    result, faults = forward.to_integer(a, width, signed)
    least = -(2 ** (width - 1)) if signed else 0
    if not np.isfinite(x) or not least <= int(x) < least + 2**width:
        assert faults == ("invalid-conversion",)
        return
    z = int(x) % 2**width
    assert machine_integers.has(result, z)
    wanted = machine_integers.containing(rng, z, width)
    assert_narrowed(backward.to_integer(wanted, a, width, signed, bits), a, x, bits)


@every_format
@fuzz(300)
def test_bit_patterns(rng, bits):
    a, x = sample(rng, bits)
    z = machine.pattern(x, bits)
    assert machine_integers.has(floats.to_bits(a, bits), z)
    z = rng.choice((z, machine_integers.pattern(rng, bits)))
    assert has(
        floats.from_bits(machine_integers.containing(rng, z, bits), bits), machine.from_pattern(z, bits)
    )


def test_a_strict_bound_leaves_out_both_zeros():
    positive, _ = backward.assume("fogt", floats.top(64), 0.0, 64)
    assert floats.show(positive) == "[5e-324, inf]"


@pytest.mark.parametrize("sign", [1, -1])
def test_an_integer_just_past_a_tie_is_rounded_once(sign):
    # The nearest double is the tie itself, which would go down to the even float.
    pattern = sign * (2**60 + 2**36 + 1) % 2**64
    assert forward.from_integer(pattern, 64, True, 32) == sign * float(2**60 + 2**37)
