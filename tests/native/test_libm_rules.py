"""The C rules for math.h give exactly what the Python rules give, and decline only where they say so."""

import math
from ctypes import c_double

import pytest

from amc_ir.domains import float_inverses, floats, libm
from amc_ir.engines.native import catalog
from tests.domains.fuzzing import fuzz
from tests.native.numeric_runtime import (
    Declined,
    Real,
    address,
    assert_same,
    call_on_two_doubles,
    call_plain,
    check_narrowing,
    check_total,
    real_near,
    some_number,
    some_real,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def check_function(rng, function, operands, bits):
    expected = libm.apply(function, operands, bits)
    check_total(f"libm_{function}", Real, bits, expected, *map(Real.of, operands), bits)
    result = real_near(rng, expected, bits)
    narrowed = float_inverses.apply(function, result, operands, bits)
    check_narrowing(f"libm_{function}_inverse", Real, bits, narrowed, (Real.of(result),), operands, bits)


@pytest.mark.parametrize("function", sorted(catalog.LIBM.keys() - catalog.INTERPRETED))
@fuzz(300)
def test_function(rng, function):
    bits = rng.choice((32, 64))
    check_function(rng, function, [some_real(rng, bits) for _ in range(catalog.LIBM[function])], bits)


@fuzz(1000)
def test_exact_powers(rng):
    """Random operands are seldom exact powers, which are not padded."""
    bits, degree = rng.choice((32, 64)), rng.choice((1, 1, 2, 4, 8, 32, 64))
    root = rng.choice((1, 1, 3, 5, 7, 15)) * 2.0 ** rng.randint(-3, 3)
    numerator = rng.choice((rng.randint(-4, 40), rng.randint(-1100, 1100)))
    base = floats.round_to(rng.choice((1, 1, -1)) * root**degree, bits)
    check_function(rng, "pow", [base, numerator / degree], bits)


@pytest.mark.parametrize("function", sorted(catalog.PLAIN))
@fuzz(300)
def test_plain_function(rng, function):
    bits, name = rng.choice((32, 64)), f"plain_{function}"
    numbers = [some_number(rng, bits) for _ in range(catalog.LIBM[function])]
    expected = libm.apply(function, [floats.hull([x]) for x in numbers], bits)
    if isinstance(expected, floats.Float) and expected != floats.NAN:
        # Only the sign of a NaN and the choice between two zeros are left open.
        assert numbers == [0, 0] or (function == "copysign" and math.isnan(numbers[1]))
        with pytest.raises(Declined):
            call_on_two_doubles(name, *numbers, bits)
    elif len(numbers) == 2:
        assert_same(floats.hull([call_on_two_doubles(name, *numbers, bits)]), expected, numbers, bits)
    else:
        assert_same(floats.hull([call_plain(name, c_double, *numbers, bits)]), expected, numbers, bits)


@pytest.mark.parametrize("function", sorted(catalog.LIBM.keys() - catalog.PLAIN))
def test_other_functions_have_no_plain_form(function):
    with pytest.raises(AssertionError, match="the runtime has no"):
        address(f"plain_{function}")
