"""Concrete machine integers, and abstract ones together with some of their members."""

import operator
from functools import cache, reduce
from itertools import combinations

from amc_ir.domains import integers
from amc_ir.domains.components import as_bits, of_bits

WIDTHS = (1, 2, 3, 4, 5, 7, 8, 8, 13, 16, 24, 32, 32, 33, 64, 64, 128)
_WRAPPING = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
_BITWISE = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
_OTHERS = ("shl", "lshr", "ashr", "sdiv", "udiv", "srem", "urem", "smin", "smax", "umin", "umax")
OPERATORS = [(op, False) for op in (*_WRAPPING, *_BITWISE, *_OTHERS)] + [(op, True) for op in _WRAPPING]
PREDICATES = ("eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge")
FUNCTIONS = ("abs", "ctpop", "ctlz", "cttz", "bswap", "bitreverse")


def signed(x, bits):
    return x - 2**bits if x >= 2 ** (bits - 1) else x


def binary(op, x, y, bits, nsw=False):
    """The resulting pattern, or the name of the fault."""
    sx, sy, half = signed(x, bits), signed(y, bits), 2 ** (bits - 1)
    if op in _WRAPPING:
        exact = _WRAPPING[op](sx, sy)
        if nsw and not -half <= exact < half:
            return "signed-overflow"
    elif op in _BITWISE:
        exact = _BITWISE[op](x, y)
    elif op in ("shl", "lshr", "ashr"):
        if y >= bits:
            return "invalid-shift"
        exact = x << y if op == "shl" else x >> y if op == "lshr" else sx >> y
    else:
        x, y = (sx, sy) if op[0] == "s" else (x, y)
        if op[1:] in ("min", "max"):
            exact = min(x, y) if op[1:] == "min" else max(x, y)
        elif y == 0:
            return "division-by-zero"
        elif (x, y) == (-half, -1):
            return "signed-overflow"
        else:
            quotient = abs(x) // abs(y) * (1 if (x < 0) == (y < 0) else -1)
            exact = quotient if op[1:] == "div" else x - quotient * y
    return exact % 2**bits


def holds(predicate, x, y, bits):
    if predicate[0] == "s":
        x, y = signed(x, bits), signed(y, bits)
    return getattr(operator, predicate[-2:])(x, y)


def apply(function, x, bits):
    digits = f"{x:0{bits}b}"
    match function:
        case "abs":
            return abs(signed(x, bits)) % 2**bits
        case "ctpop":
            return digits.count("1")
        case "ctlz":
            return bits - len(digits.lstrip("0"))
        case "cttz":
            return bits - len(digits.rstrip("0"))
        case "bswap":
            return int.from_bytes(x.to_bytes(bits // 8, "little"), "big")
    return int(digits[::-1], 2)


def has(a, x):
    """Membership, read straight from the definition of the representation."""
    if isinstance(a, integers.Int):
        mask, value = as_bits(a.facts)
        return x & mask == value and any(lo <= x <= hi for lo, hi in a.spans)
    return a == x


def around(points, bits):
    return reduce(lambda a, b: integers.join(a, b, bits), points)


@cache
def every_value(bits):
    """Each abstract value of a tiny width, with all its members."""
    patterns = range(2**bits)
    found = {around(points, bits) for n in patterns for points in combinations(patterns, n + 1)}
    return {a: [x for x in patterns if has(a, x)] for a in sorted(found, key=repr)}


def pattern(rng, bits):
    match rng.randrange(5):
        case 0:
            x = rng.randint(-9, 9)
        case 1:
            x = rng.choice((1, -1)) * 2 ** rng.randrange(bits) + rng.randint(-2, 2)
        case 2:
            x = 2 ** (bits - 1) + rng.randint(-2, 1)
        case 3:
            x = rng.randint(0, bits)
        case _:
            x = rng.choice((1, -1)) * rng.getrandbits(rng.randint(1, bits))
    return x % 2**bits


def containing(rng, x, bits):
    """A random value with this member, which is often one of its ends."""
    match rng.randrange(6):
        case 0:
            return x
        case 1:
            return around([x, *(pattern(rng, bits) for _ in range(rng.randint(1, 3)))], bits)
        case 2:
            stride = 2 ** rng.randrange(min(bits, 6))
            return around([x, *((x + stride * rng.randint(-5, 5)) % 2**bits for _ in range(3))], bits)
        case 3:
            mask = pattern(rng, bits)
            return integers.covering([(0, 2**bits - 1)], bits, of_bits((mask, x & mask)))
    below, above = (rng.choice((0, 1, 7, rng.getrandbits(rng.randint(1, bits)))) for _ in range(2))
    return integers.wrapped(x - below, x + above, bits)


def member(rng, a, bits):
    if isinstance(a, int):
        return a
    lo, hi = rng.choice(a.spans)
    mask, value = as_bits(a.facts)
    x = rng.randint(lo, hi) & ~mask | value
    return x if has(a, x) and rng.random() < 0.6 else rng.choice((lo, hi))


def sample(rng, bits):
    """A value and one of its members."""
    x = pattern(rng, bits)
    a = containing(rng, x, bits)
    assert has(a, x)
    return a, rng.choice((x, member(rng, a, bits)))
