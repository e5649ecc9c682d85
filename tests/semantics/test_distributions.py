"""Each distribution against its definition, and on ranges against itself on points."""

import math
import random
import sys
from fractions import Fraction

import pytest

from amc_ir.domains import floats, integers, values
from amc_ir.semantics.distributions import EVERY_ENTRY, LAST, RULES, closed_range

BITS = {"bernoulli": 32, "uniform_int": 32, "uniform": 64, "normal": 64, "exponential": 64, "poisson": 32}
ARITY = {"bernoulli": 1, "uniform_int": 2, "uniform": 2, "normal": 2, "exponential": 1, "poisson": 1}
ENTRIES = [0, 1, LAST // 2, LAST // 2 + 1, LAST - 1, LAST, *random.Random(0).sample(range(LAST), 200)]
HUGE = sys.float_info.max


def sample(distribution, entry, *parameters):
    parameters = [p % 2**32 if distribution == "uniform_int" else p for p in parameters]
    value, invalid = RULES[distribution]((entry, entry), BITS[distribution], *parameters)
    assert invalid == (value is None)
    return integers.to_signed(value, 32) if isinstance(value, int) else value


def test_the_distributions_are_their_definitions():
    for entry in ENTRIES:
        u = Fraction(entry, LAST + 1)
        for p in (0.0, 1e-9, 0.3, 0.5, 1.0):
            assert sample("bernoulli", entry, p) == (u < p)
        for lo, hi in ((1, 6), (-3, -3), (-5, 4), (-(2**31), 2**31 - 1)):
            assert sample("uniform_int", entry, lo, hi) == lo + math.floor(u * (hi - lo + 1))
        assert sample("uniform", entry, 0.0, 1.0) == u
        assert sample("uniform", entry, -2.0, 6.0) == pytest.approx(float(-2 + 8 * u), abs=1e-15)
        assert math.exp(-2.5 * sample("exponential", entry, 2.5)) == pytest.approx(float(1 - u), rel=1e-12)
        z, middle = (sample("normal", entry, 1.0, 3.0) - 1) / 3, u + Fraction(1, 2 * (LAST + 1))
        assert math.erfc(abs(z) / math.sqrt(2)) / 2 == pytest.approx(min(middle, 1 - middle), rel=1e-9, abs=0)
        assert (z < 0) == (u < 0.5) or abs(z) < 1e-15


@pytest.mark.parametrize(
    ("distribution", "parameters"),
    [
        *(("bernoulli", [p]) for p in (-0.1, 1.1, floats.NAN)),
        ("uniform_int", [2, 1]),
        *(("uniform", ends) for ends in ([2.0, 1.0], [0.0, math.inf], [floats.NAN, 1.0])),
        *(("normal", p) for p in ([0.0, -1.0], [math.inf, 1.0], [0.0, floats.NAN])),
        *(("exponential", [rate]) for rate in (0.0, -1.0, floats.NAN)),
    ],
)
def test_parameters_that_make_no_sense(distribution, parameters):
    assert sample(distribution, LAST // 3, *parameters) is None


def point(rng, distribution):
    if distribution == "uniform_int":
        return rng.choice((rng.randint(-6, 6), rng.randint(-6, 6), -(2**31), 2**31 - 1)) % 2**32
    if rng.random() < 0.2:
        return rng.choice(
            (0.0, -0.0, 1.0, 5e-324, 1e-300, 1e16, HUGE, -HUGE, math.inf, -math.inf, floats.NAN)
        )
    x = rng.uniform(-0.5, 1.5)
    return rng.choice((x, x, 0.1, math.nextafter(0.1, 1), x * 1e9))


@pytest.mark.parametrize("distribution", RULES)
def test_ranges_cover_their_points(distribution):
    rng, bits = random.Random(distribution), BITS[distribution]
    for _ in range(3000):
        points = [
            [point(rng, distribution) for _ in range(rng.randint(1, 3))] for _ in range(ARITY[distribution])
        ]
        ranges = [values.join_all(some, bits) for some in points]
        entry, chosen = rng.choice(ENTRIES[: rng.choice((6, 200))]), [rng.choice(some) for some in points]
        value, invalid = RULES[distribution]((entry, entry), bits, *chosen)
        for u in ((entry, entry), EVERY_ENTRY):
            covering, doubtful = RULES[distribution](u, bits, *ranges)
            assert doubtful or not invalid, (ranges, chosen)
            if value is not None:
                assert covering is not None and values.includes(covering, value, bits), (u, ranges, chosen)


def test_an_abstract_draw_is_no_wider_than_its_support():
    assert RULES["uniform_int"](EVERY_ENTRY, 32, 1, 6) == (integers.wrapped(1, 6, 32), False)
    assert RULES["bernoulli"](EVERY_ENTRY, 32, 0.0) == (0, False)
    assert RULES["bernoulli"](EVERY_ENTRY, 32, 1.0) == (1, False)
    assert floats.bounds(RULES["uniform"](EVERY_ENTRY, 64, 0.0, 1.0)[0]) == (0, math.nextafter(1, 0))


def test_an_input_has_both_ends_of_its_range():
    assert closed_range(2**63, 2**63 - 1, 64, real=False) == (integers.top(64), False)
    whole, invalid = closed_range(0.0, math.inf, 64, real=True)
    assert all(floats.includes(whole, x) for x in (-0.0, 0.0, math.inf))
    assert not invalid and not floats.may_be_nan(whole)
