"""The C rules for integers give exactly what the Python rules give."""

import pytest

from amc_ir.domains import integer_inverses as backward
from amc_ir.domains import integer_ops as forward
from amc_ir.domains import integers
from tests.domains.fuzzing import fuzz
from tests.domains.machine_integers import FUNCTIONS, OPERATORS, PREDICATES
from tests.native.numeric_runtime import (
    WIDTHS,
    Int,
    alone,
    call,
    check_faulting,
    check_narrowing,
    check_total,
    integer_near,
    some_integer,
)


def two_integers(rng):
    bits = rng.choice(WIDTHS)
    a = some_integer(rng, bits)
    return bits, a, integer_near(rng, rng.choice((a, None)), bits)


@fuzz(2000)
def test_lattice(rng):
    bits, a, b = two_integers(rng)
    x, y = Int.of(a, bits), Int.of(b, bits)
    assert call("int_same", x, y) == (a == b)
    assert call("int_is_constant", x) == isinstance(a, int)
    assert call("int_known_mask", x, bits) == integers.known_bits(a, bits)[0]
    ends = [integers.to_signed(call(name, x, bits), 64) for name in ("int_least", "int_greatest")]
    assert tuple(ends) == integers.signed_bounds(a, bits)
    if isinstance(a, int):
        assert call("int_value", x) == a
        check_total("int_constant", Int, bits, a, a)
    check_total("int_top", Int, bits, integers.top(bits), bits)
    check_narrowing("int_meet", Int, bits, alone(integers.meet(a, b, bits)), (), (a,), y, bits)
    call("int_join", x, y, bits)
    assert x.read(bits) == integers.join(a, b, bits)


@pytest.mark.parametrize(("op", "nsw"), OPERATORS)
@fuzz(750)
def test_binary(rng, op, nsw):
    bits, a, b = two_integers(rng)
    expected = forward.binary(op, a, b, bits, nsw)
    check_faulting(f"int_{op}", Int, bits, expected, Int.of(a, bits), Int.of(b, bits), bits, nsw)
    result = integer_near(rng, expected[0], bits)
    narrowed = backward.binary(op, result, a, b, bits, nsw)
    check_narrowing(f"int_{op}_inverse", Int, bits, narrowed, (Int.of(result, bits),), (a, b), bits, nsw)


@fuzz(750)
def test_square(rng):
    bits, nsw = rng.choice(WIDTHS), rng.random() < 0.5
    a = some_integer(rng, bits)
    check_faulting("int_square", Int, bits, forward.square(a, bits, nsw), Int.of(a, bits), bits, nsw)


@pytest.mark.parametrize("predicate", PREDICATES)
@fuzz(600)
def test_comparison(rng, predicate):
    bits, a, b = two_integers(rng)
    expected = forward.compare(predicate, a, b, bits)
    check_total(f"int_{predicate}", Int, 1, expected, Int.of(a, bits), Int.of(b, bits), bits)
    narrowed = backward.assume(predicate, a, b, bits)
    check_narrowing(f"int_{predicate}_assume", Int, bits, narrowed, (), (a, b), bits)


@pytest.mark.parametrize("op", ["trunc", "zext", "sext"])
@fuzz(750)
def test_cast(rng, op):
    old, new = sorted(rng.sample(sorted(set(WIDTHS)), 2), reverse=op == "trunc")
    a = some_integer(rng, old)
    expected = forward.cast(op, a, old, new)
    check_total(f"int_{op}", Int, new, expected, Int.of(a, old), old, new)
    result = integer_near(rng, expected, new)
    narrowed = alone(backward.cast(op, result, a, old, new))
    check_narrowing(f"int_{op}_inverse", Int, old, narrowed, (Int.of(result, new),), (a,), old, new)


@pytest.mark.parametrize("function", FUNCTIONS)
@fuzz(600)
def test_function(rng, function):
    bits = rng.choice((16, 32, 48, 64) if function == "bswap" else WIDTHS)
    a = some_integer(rng, bits)
    expected = forward.apply(function, a, bits)
    check_total(f"int_{function}", Int, bits, expected, Int.of(a, bits), bits)
    result = integer_near(rng, expected, bits)
    narrowed = alone(backward.apply(function, result, a, bits))
    check_narrowing(f"int_{function}_inverse", Int, bits, narrowed, (Int.of(result, bits),), (a,), bits)


@fuzz(1500)
def test_concat_and_extract(rng):
    bits = rng.choice([width for width in WIDTHS if width > 1])
    below = rng.randrange(1, bits)
    above = bits - below
    high, low = some_integer(rng, above), some_integer(rng, below)
    whole = forward.concat(high, low, above, below)
    check_total("int_concat", Int, bits, whole, Int.of(high, above), Int.of(low, below), above, below)
    a, shift = some_integer(rng, bits), rng.randint(0, above)
    part = forward.extract(a, bits, shift, below)
    check_total("int_extract", Int, below, part, Int.of(a, bits), bits, shift, below)
