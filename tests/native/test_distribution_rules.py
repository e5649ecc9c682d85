"""The C rules for draws and inputs give exactly what the Python rules give."""

import struct
from ctypes import c_double, c_uint64

import pytest

from amc_ir.cfg.instructions import Fault
from amc_ir.domains import floats
from amc_ir.semantics import distributions
from tests.domains import machine_integers
from tests.domains.fuzzing import fuzz
from tests.native.numeric_runtime import (
    Int,
    Real,
    assert_same,
    call_plain,
    check_faulting,
    some_integer,
    some_number,
    some_real,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ARITIES = {"bernoulli": 1, "uniform_int": 2, "uniform": 2, "normal": 2, "exponential": 1, "poisson": 1}
INTEGRAL = ("bernoulli", "uniform_int", "poisson")


def some_entry(rng, distribution):
    if distribution != "uniform_int" and rng.random() < 0.2:
        fine = rng.random() ** rng.choice((1, 9)) * {
            "normal": rng.choice((-37, 37)),
            "exponential": 900,
            "poisson": 900,
        }.get(distribution, 1)
        return int.from_bytes(struct.pack("<d", fine), "little")
    edges = (
        0,
        1,
        distributions.LAST // 2,
        distributions.LAST // 2 + 1,
        distributions.LAST - 1,
        distributions.LAST,
    )
    return rng.choice(edges) if rng.random() < 0.3 else rng.randint(0, distributions.LAST)


def some_width(rng, distribution):
    if distribution == "poisson":
        return rng.choice((32, 64))
    return rng.choice((8, 16, 32, 64)) if distribution in INTEGRAL else 64


def with_faults(result):
    value, invalid = result
    return value, (Fault.INVALID_ARGUMENT.value,) * invalid


@pytest.mark.parametrize("distribution", distributions.RULES)
@fuzz(1500)
def test_distribution(rng, distribution):
    entry, bits = some_entry(rng, distribution), some_width(rng, distribution)
    if distribution == "uniform_int":
        kind, parameters = Int, [some_integer(rng, bits) for _ in range(2)]
    else:
        fractions = floats.hull([rng.random(), rng.random()])
        kind = Real
        parameters = [
            fractions if rng.random() < 0.2 else some_real(rng, 64) for _ in range(ARITIES[distribution])
        ]
    expected = with_faults(distributions.RULES[distribution]((entry, entry), bits, *parameters))
    arguments = entry, bits, *(kind.of(parameter, bits) for parameter in parameters)
    check_faulting(
        f"distribution_{distribution}", Int if distribution in INTEGRAL else Real, bits, expected, *arguments
    )


@pytest.mark.parametrize("distribution", distributions.RULES)
@fuzz(1500)
def test_distribution_with_plain_parameters(rng, distribution):
    entry, bits = some_entry(rng, distribution), some_width(rng, distribution)
    if distribution == "uniform_int":
        parameters = numbers = [machine_integers.pattern(rng, bits) for _ in range(2)]
    else:
        numbers = [
            rng.random() if rng.random() < 0.2 else some_number(rng, 64) for _ in range(ARITIES[distribution])
        ]
        parameters = [floats.hull([x]) for x in numbers]
    expected, invalid = distributions.RULES[distribution]((entry, entry), bits, *parameters)
    assert (
        call_plain(f"valid_{distribution}", c_uint64, *numbers, bits)
        == (not invalid)
        == (expected is not None)
    )
    if not invalid:
        found = call_plain(
            f"sample_{distribution}",
            c_uint64 if distribution in INTEGRAL else c_double,
            entry,
            *numbers,
            bits,
        )
        assert_same(found, expected, entry, numbers)


@pytest.mark.parametrize("name", ["int", "real"])
@fuzz(1000)
def test_input_between_two_ends(rng, name):
    kind, some = (Int, some_integer) if name == "int" else (Real, some_real)
    bits = rng.choice((32, 64))
    low, high = some(rng, bits), some(rng, bits)
    expected = with_faults(distributions.closed_range(low, high, bits, kind is Real))
    check_faulting(f"{name}_between", kind, bits, expected, kind.of(low, bits), kind.of(high, bits), bits)
