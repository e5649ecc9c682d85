"""Python's operators and built-in functions, in C.

Each integer comes with a range. A result whose range fits 64 bits is computed modulo 2^64, which is
exact. Any other is computed in 128 bits, with a check for overflow unless its range rules that out.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from amc_ir.engines.native.derive import values
from amc_ir.engines.native.derive.types import (
    BOOL,
    I64,
    I128,
    U64,
    ArrayType,
    Double,
    FaultSet,
    Untranslatable,
    Whole,
    c_type,
    capacity,
)
from amc_ir.engines.native.derive.values import Value, as_double, convert, let, low, number, static

_CHECKED = {"+": "add", "-": "subtract", "*": "multiply"}
_CORNERS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<<": operator.lshift,
    ">>": operator.rshift,
}


def _whole(value: Value) -> tuple[Value, Whole]:
    value = number(value)
    if not isinstance(value.type, Whole):
        raise Untranslatable("an integer is needed")
    return value, value.type


def _result(t: Whole, wide: str, modular: str) -> Value:
    return Value(t, wide if c_type(t) == "i128" else f"({c_type(t)}){modular}", modular)


def _hull(symbol: str, x: Whole, y: Whole) -> Whole:
    corners = [_CORNERS[symbol](p, q) for p in (x.lo, x.hi) for q in (y.lo, y.hi)]
    return Whole(min(corners), max(corners))


def _ring(symbol: str, a: Value, b: Value) -> Value:
    a, b = number(a), number(b)
    if not isinstance(a.type, Whole) or not isinstance(b.type, Whole):
        return Value(Double(), f"({as_double(a).code} {symbol} {as_double(b).code})")
    t = _hull(symbol, a.type, b.type)
    wide = (
        f"((i128){a.code} {symbol} {b.code})" if t.within(I128) else f"{_CHECKED[symbol]}({a.code}, {b.code})"
    )
    return _result(t, wide, f"({low(a)} {symbol} {low(b)})")


def _add(a: Value, b: Value) -> Value:
    if FaultSet() in (values.lift(a).type, values.lift(b).type):
        return Value(FaultSet(), f"({convert(a, FaultSet()).code} | {convert(b, FaultSet()).code})")
    if isinstance(a.type, ArrayType) and isinstance(b.type, ArrayType):
        joined = ArrayType(values.join(a.type.item, b.type.item), a.type.capacity + b.type.capacity)
        return values.concatenated([a, b], joined)
    return _ring("+", a, b)


def _bitwise(symbol: str, a: Value, b: Value) -> Value:
    (a, x), (b, y) = _whole(a), _whole(b)
    size = 1 << max(end.bit_length() for end in (x.lo, x.hi, y.lo, y.hi))
    t = Whole(0 if min(x.lo, y.lo) >= 0 else -size, size - 1)
    if symbol == "&" and max(x.lo, y.lo) >= 0:
        t = Whole(0, min(side.hi for side in (x, y) if side.lo >= 0))
    return _result(t, f"((i128){a.code} {symbol} {b.code})", f"({low(a)} {symbol} {low(b)})")


def _shift(symbol: str, a: Value, b: Value) -> Value:
    (a, x), (b, y) = _whole(a), _whole(b)
    n = convert(b, Whole(0, min(max(y.hi, 0), U64.hi))).code
    # Beyond 256 places nothing changes: the result is 0, or -1, or too large for any type.
    t = _hull(symbol, x, Whole(min(max(y.lo, 0), 256), min(max(y.hi, 0), 256)))
    if symbol == ">>":
        return Value(t, f"({c_type(t)})shift_right_{c_type(x)}({a.code}, {n})")
    wide = f"(i128)((u128){a.code} << {n})" if t.within(I128) and y.hi < 128 else f"shift_left({a.code}, {n})"
    return _result(t, wide, f"shift_left_u64({low(a)}, {n})")


def _divide(name: str, a: Value, b: Value) -> Value:
    (a, x), (b, y) = _whole(a), _whole(b)
    size = max(-x.lo, x.hi) if name == "floor_divide" else max(-y.lo, y.hi)
    t = Whole(0 if min(x.lo, y.lo) >= 0 else -size, size)
    return Value(t, f"({c_type(t)}){name}({a.code}, {b.code})")


def _negate(a: Value) -> Value:
    a = number(a)
    return Value(a.type, f"(-{a.code})") if a.type == Double() else _ring("-", static(0), a)


def _absolute(a: Value) -> Value:
    a = number(a)
    if a.type == Double():
        return Value(a.type, f"__builtin_fabs({a.code})")
    return let(lambda x: _extreme(max, x, _negate(x)), a)


def _extreme(pick: Callable[[int, int], int], *operands: Value) -> Value:
    def better(a: Value, b: Value) -> Value:
        chosen = values.choose(values.compare("<" if pick is min else ">", b, a), b, a)
        if not isinstance(a.type, Whole) or not isinstance(b.type, Whole):
            return chosen
        t = Whole(pick(a.type.lo, b.type.lo), pick(a.type.hi, b.type.hi))
        return Value(t, f"({c_type(t)}){chosen.code}")

    if len(operands) == 1:
        return values.unpacked(lambda parts: _extreme(pick, parts[0], *parts), operands[0])
    return reduce(partial(let, better), map(number, operands))


def _bit_length(a: Value) -> Value:
    a, x = _whole(a)
    return Value(Whole(0, max(-x.lo, x.hi).bit_length()), f"bit_length({a.code})")


def _bit_count(a: Value) -> Value:
    return Value(Whole(0, 64), f"(u64)__builtin_popcountll({convert(a, U64).code})")


def _power(base: Value, exponent: Value, modulus: Value | None = None) -> Value:
    if exponent != static(-1) or modulus is None:
        raise Untranslatable("of powers, only `pow(x, -1, modulus)` is in the subset")
    return Value(U64, f"reciprocal({low(_whole(base)[0])}, {_whole(modulus)[0].code})")


def _length(a: Value) -> Value:
    a = values.as_array(a)
    return Value(Whole(0, capacity(a.type)), f"{a.code}.count")


def _on_doubles(name: str, result: Whole | Double, *operands: Value) -> Value:
    return Value(result, f"{name}({', '.join(as_double(x).code for x in operands)})")


def _to_integer(name: str, a: Value) -> Value:
    a = number(a)
    return a if isinstance(a.type, Whole) else Value(I64, f"to_integer(__builtin_{name}({a.code}))")


def _host(name: str, *operands: Value) -> Value:
    """Python raises where finite operands give no finite result, so those cases decline."""

    def checked(*xs: Value) -> Value:
        finite = " && ".join(f"__builtin_isfinite({x.code})" for x in xs)
        return Value(Double(), f"host_result({_on_doubles(name, Double(), *xs).code}, {finite})")

    return let(checked, *(as_double(x) for x in operands))


_HOST = (
    "log", "cbrt", "exp", "exp2", "expm1", "log2", "log10", "log1p", "pow", "erf", "fmod", "remainder",
    "erfc", "sin", "cos", "tan", "asin", "acos", "atan", "atan2",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip

BUILTINS: dict[Any, Callable[..., Value]] = {
    operator.add: _add,
    operator.sub: partial(_ring, "-"),
    operator.mul: partial(_ring, "*"),
    operator.truediv: partial(_on_doubles, "true_divide", Double()),
    operator.floordiv: partial(_divide, "floor_divide"),
    operator.mod: partial(_divide, "modulo"),
    operator.and_: partial(_bitwise, "&"),
    operator.or_: partial(_bitwise, "|"),
    operator.xor: partial(_bitwise, "^"),
    operator.lshift: partial(_shift, "<<"),
    operator.rshift: partial(_shift, ">>"),
    operator.neg: _negate,
    operator.invert: partial(_ring, "-", static(-1)),
    operator.eq: values.equal,
    operator.ne: lambda a, b: values.negation(values.equal(a, b)),
    operator.lt: partial(values.compare, "<"),
    operator.le: partial(values.compare, "<="),
    operator.gt: partial(values.compare, ">"),
    operator.ge: partial(values.compare, ">="),
    abs: _absolute,
    min: partial(_extreme, min),
    max: partial(_extreme, max),
    pow: _power,
    len: _length,
    bool: values.truth,
    int: partial(_to_integer, "trunc"),
    float: as_double,
    int.bit_length: _bit_length,
    int.bit_count: _bit_count,
    math.sqrt: partial(_host, "__builtin_sqrt"),
    math.ulp: partial(_on_doubles, "ulp", Double()),
    math.copysign: partial(_on_doubles, "__builtin_copysign", Double()),
    **{getattr(math, name): partial(_to_integer, name) for name in ("trunc", "floor", "ceil")},
    **{
        getattr(math, name): partial(_on_doubles, f"!!__builtin_{name}", BOOL)
        for name in ("isfinite", "isinf", "isnan")
    },
    **{getattr(math, name): partial(_host, name) for name in _HOST},
}
