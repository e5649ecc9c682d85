"""Concrete floating-point numbers, which are numpy's scalars, and abstract values around them."""

import math

import numpy as np

from amc_ir.domains import floats

TYPES = {16: np.float16, 32: np.float32, 64: np.float64}
if np.finfo(np.longdouble).nmant in (63, 112):
    TYPES[80 if np.finfo(np.longdouble).nmant == 63 else 128] = np.longdouble

_NOTABLE = (0.0, 0.0, 0.1, 0.5, 1.0, 1.0, 1.5, 2.0, 2.5, 3.0, 10.0, math.pi / 2, math.pi, math.inf)


def number(rng, bits):
    kind = TYPES[bits]
    info = np.finfo(kind)
    with np.errstate(all="ignore"):
        match rng.randrange(8):
            case 0 | 1:
                x = kind(rng.choice(_NOTABLE))
            case 2:
                # In a wide format the extremes of the doubles matter as much as its own.
                edges = rng.choice((info, np.finfo(TYPES[min(bits, 64)])))
                x = kind(rng.choice((edges.max, edges.smallest_normal, edges.smallest_subnormal, math.nan)))
            case 3:
                x = kind(2 ** rng.choice((7, 8, 15, 23, 24, 31, 32, 52, 53, 63, 64)))
            case 4:
                x = np.ldexp(
                    kind(rng.random()),
                    rng.randint(max(info.minexp - info.nmant, -1100), 1100)
                    % info.maxexp
                    * rng.choice((1, -1)),
                )
            case 5:
                x = kind(rng.randint(0, 40)) / kind(rng.choice((1, 2)))
            case _:
                x = kind(rng.uniform(0, rng.choice((3, 30, 3000)))) / kind(3)
        return _nudged(rng, -x if rng.random() < 0.4 else x)


def _nudged(rng, x):
    for _ in range(rng.choice((0, 0, 0, 1, 2))):
        x = np.nextafter(x, type(x)(rng.choice((-math.inf, math.inf))))
    return x


def _order(x):
    return x, not np.signbit(x)


def has(a, x):
    if a is None:
        return False
    lo, hi, nan = floats.parts(a)
    if np.isnan(x):
        return nan
    # A comparison with a Python float would round it to the narrower type first.
    return _order(np.longdouble(lo)) <= _order(np.longdouble(x)) <= _order(np.longdouble(hi))


def exactly(x):
    """The least value with this member."""
    with np.errstate(all="ignore"):
        near = float(x)
    if np.isnan(x) or np.longdouble(near) == x:
        return floats.hull([near])
    return floats.hull([near, math.nextafter(near, math.inf if np.longdouble(near) < x else -math.inf)])


def containing(rng, x, bits):
    a = exactly(x)
    for _ in range(rng.choice((0, 1, 1, 2))):
        with np.errstate(all="ignore"):
            other = rng.choice((number(rng, bits), _nudged(rng, x), x + type(x)(rng.uniform(-4, 4))))
        a = floats.join(a, exactly(other))
    return floats.join(a, floats.NAN) if rng.random() < 0.1 else a


def sample(rng, bits):
    """A value and one of its members."""
    x = number(rng, bits)
    return containing(rng, x, bits), x


def pattern(x, bits):
    data = x.tobytes()
    return int.from_bytes(data, "little" if np.little_endian else "big") % 2**bits


def from_pattern(pattern, bits):
    kind = np.dtype(TYPES[bits])
    return np.frombuffer(pattern.to_bytes(kind.itemsize, "little"), kind.newbyteorder("<"))[0]


def assert_well_formed(a, bits):
    lo, hi, nan = floats.parts(a)
    assert type(lo) is float and type(hi) is float
    assert floats.same(a, floats.interval(lo, hi, nan)), a
    assert floats.round_to(lo, bits) == lo and floats.round_to(hi, bits) == hi, a


def assert_narrowed(narrowed, a, x, bits):
    assert has(narrowed, x), (narrowed, a, x, bits)
    assert floats.includes(a, narrowed)
    assert_well_formed(narrowed, bits)
