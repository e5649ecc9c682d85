"""The intrinsics that are functions of scalars, in terms of the instruction set.

Each takes the draft, the type of its (first) result and its arguments, and returns its results.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import groupby
from typing import TypeAlias

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, Apply, Binary, BinaryOp, Move, Reg, Type, integer
from amc_ir.cfg.llvm.control import provided
from amc_ir.cfg.llvm.floats import FORMATS

Rule: TypeAlias = Callable[..., Sequence[Reg]]


def apply(draft: Draft, function: str, *arguments: Reg) -> Reg:
    dest = draft.register(draft.type_of(arguments[0]))
    draft.emit(Apply(dest, function, arguments))
    return dest


def mask_pointer(draft: Draft, pointer: Reg, mask: Reg) -> Reg:
    size_type = draft.target.size_type
    masked = draft.binary("and", draft.convert(pointer, size_type), draft.convert(mask, size_type))
    return draft.convert(masked, draft.target.pointer)


def _function(name: str, draft: Draft, _: Type, *arguments: Reg) -> list[Reg]:
    return [apply(draft, name, *arguments)]


def _operator(op: BinaryOp, draft: Draft, _: Type, left: Reg, right: Reg) -> list[Reg]:
    return [draft.binary(op, left, right)]


# Integers


def _exact(draft: Draft, op: BinaryOp, signed: bool, left: Reg, right: Reg) -> Reg:
    """The result at twice the width, where it cannot wrap."""
    wide = integer(2 * draft.type_of(left).bits)
    return draft.binary(op, *(draft.cast("sext" if signed else "zext", x, wide) for x in (left, right)))


def _with_overflow(op: BinaryOp, signed: bool, draft: Draft, type: Type, left: Reg, right: Reg) -> list[Reg]:
    exact = _exact(draft, op, signed, left, right)
    wide = draft.type_of(exact)
    # Shifted so that the type's range starts at 0, one comparison tests both of its ends.
    shifted = draft.binary("add", exact, draft.constant(wide, 1 << (type.bits - 1))) if signed else exact
    return [
        draft.binary(op, left, right),
        draft.compare("uge", shifted, draft.constant(wide, 1 << type.bits)),
    ]


def _saturating(op: BinaryOp, signed: bool, draft: Draft, type: Type, left: Reg, right: Reg) -> list[Reg]:
    exact = _exact(draft, op, signed, left, right)
    low, high = (draft.constant(draft.type_of(exact), bound) for bound in _range(type, signed))
    return [draft.cast("trunc", draft.binary("smin", draft.binary("smax", exact, low), high), type)]


def _range(type: Type, signed: bool) -> tuple[int, int]:
    low = -(1 << (type.bits - 1)) if signed else 0
    return low, low + (1 << type.bits) - 1


def _three_way(signed: bool, draft: Draft, type: Type, left: Reg, right: Reg) -> list[Reg]:
    less = draft.compare("slt" if signed else "ult", left, right)
    differ = draft.cast("zext", draft.compare("ne", left, right), type)
    return [draft.select(less, draft.constant(type, -1), differ)]


def _funnel_shift(leftward: bool, draft: Draft, type: Type, high: Reg, low: Reg, amount: Reg) -> list[Reg]:
    if type.bits == 1:
        return [high if leftward else low]
    one = draft.constant(type, 1)
    amount = draft.binary("urem", amount, draft.constant(type, type.bits))
    # The other half moves by 1 and then by the rest, since a shift by the whole width would fault.
    rest = draft.binary("sub", draft.constant(type, type.bits - 1), amount)
    if leftward:
        high, low = (
            draft.binary("shl", high, amount),
            draft.binary("lshr", draft.binary("lshr", low, one), rest),
        )
    else:
        high, low = (
            draft.binary("shl", draft.binary("shl", high, one), rest),
            draft.binary("lshr", low, amount),
        )
    return [draft.binary("or", high, low)]


def absolute(draft: Draft, type: Type, value: Reg, overflows: Reg, *, speculative: bool) -> list[Reg]:
    if draft.slots[overflows].constant:  # The negation is there for its fault, that of `abs(INT_MIN)`.
        draft.emit(Binary(draft.register(type), "sub", draft.constant(type, 0), value, True, speculative))
    return [apply(draft, "abs", value)]


# Floats


def _power_of_two(draft: Draft, type: Type, power: int, *, negative: bool = False) -> Reg:
    return draft.constant(type, FORMATS[type.bits].power_of_two(power) | negative << (type.bits - 1))


def _infinity(draft: Draft, type: Type) -> Reg:
    return draft.constant(type, FORMATS[type.bits].infinity)


def _to_integer(draft: Draft, type: Type, value: Reg, signed: bool, otherwise: Reg) -> Reg:
    """Convert a value that lies strictly inside the type's range."""
    source = draft.type_of(value)
    low = _power_of_two(draft, source, type.bits - 1, negative=True) if signed else draft.constant(source, 0)
    high = _power_of_two(draft, source, type.bits - signed)
    inside = [draft.compare("fogt", value, low), draft.compare("folt", value, high)]
    return provided(
        draft, inside, lambda: draft.cast("fptosi" if signed else "fptoui", value, type), otherwise
    )


def _to_integer_saturating(signed: bool, draft: Draft, type: Type, value: Reg) -> list[Reg]:
    low, high = (draft.constant(type, bound) for bound in _range(type, signed))
    zero = draft.constant(draft.type_of(value), 0)
    beyond = draft.select(draft.compare("fogt", value, zero), high, draft.constant(type, 0))
    beyond = draft.select(draft.compare("folt", value, zero), low, beyond)
    return [_to_integer(draft, type, value, signed, beyond)]


def _rounded_to_integer(rounding: str, draft: Draft, type: Type, value: Reg) -> list[Reg]:
    """`lround` and its kin, whose result is unspecified where it does not fit."""
    unspecified = draft.input(type, "undef", unassigned=True, vague=True)
    return [_to_integer(draft, type, apply(draft, rounding, value), True, unspecified)]


def _is_class(draft: Draft, _: Type, value: Reg, classes: Reg) -> list[Reg]:
    """The mask's bits: signalling NaN, quiet NaN, then -inf, -normal, -subnormal, -0, +0, ... +inf."""
    type, mask = draft.type_of(value), draft.slots[classes].constant
    assert isinstance(mask, int)
    format = FORMATS[type.bits]
    tests = [_is_nan(draft, value, mask & 3)] if mask & 3 else []
    # The least magnitudes of zeros, subnormals, normals and infinities. Neighbours make one range.
    floors = [0, 1, format.power_of_two(1 - format.bias), format.infinity]
    magnitude = apply(draft, "fabs", value)
    for (negative, positive), run in groupby(range(4), lambda i: (mask >> (5 - i) & 1, mask >> (6 + i) & 1)):
        if not (negative or positive):
            continue
        ranks = list(run)
        parts = [draft.compare("foge", magnitude, draft.constant(type, floors[ranks[0]]))]
        if type.bits > 64 and ranks[0] in (1, 2):  # Their floors are too small to be told from 0.
            parts.append(draft.nonzero(value))
        if type.bits > 64 and ranks[-1] == 0:
            parts.append(draft.compare("foeq", value, draft.constant(type, 0)))
        elif ranks[-1] < 3:
            parts.append(draft.compare("folt", magnitude, draft.constant(type, floors[ranks[-1] + 1])))
        if negative != positive:
            sign = apply(draft, "copysign", _power_of_two(draft, type, 0), value)
            parts.append(draft.compare("folt" if negative else "fogt", sign, draft.constant(type, 0)))
        tests.append(reduce(partial(draft.binary, "and"), parts))
    return [reduce(partial(draft.binary, "or"), tests) if tests else draft.constant(BOOL, 0)]


def _is_nan(draft: Draft, value: Reg, kinds: int) -> Reg:
    nan = draft.compare("funo", value, value)
    if kinds == 3:
        return nan
    bits = integer(draft.type_of(value).bits)
    quiet_bit = draft.constant(bits, 1 << (FORMATS[bits.bits].fraction - 1))
    quiet = draft.binary("and", draft.cast("bitcast", value, bits), quiet_bit)
    return draft.binary(
        "and", nan, draft.compare("ne" if kinds == 2 else "eq", quiet, draft.constant(bits, 0))
    )


def _ldexp(draft: Draft, type: Type, value: Reg, exponent: Reg) -> list[Reg]:
    return [apply(draft, "ldexp", value, draft.convert(exponent, type))]


def frexp(draft: Draft, type: Type, value: Reg, *, exponent_type: Type) -> list[Reg]:
    format, bits = FORMATS[type.bits], integer(type.bits)
    number = partial(draft.constant, exponent_type)
    magnitude = apply(draft, "fabs", value)
    # A subnormal is scaled up first, so that its exponent field tells its size.
    tiny = draft.compare("folt", magnitude, _power_of_two(draft, type, 1 - format.bias))
    factor = draft.select(tiny, _power_of_two(draft, type, format.fraction), _power_of_two(draft, type, 0))
    pattern = draft.cast("bitcast", draft.binary("fmul", magnitude, factor), bits)
    field = draft.convert(
        draft.binary("lshr", pattern, draft.constant(bits, format.significand)), exponent_type
    )
    bias = draft.select(tiny, number(format.bias - 1 + format.fraction), number(format.bias - 1))
    ordinary = draft.binary(
        "and", draft.nonzero(value), draft.compare("folt", magnitude, _infinity(draft, type))
    )
    exponent = draft.select(ordinary, draft.binary("sub", field, bias), number(0))
    return [*_ldexp(draft, type, value, draft.binary("sub", number(0), exponent)), exponent]


def _modf(draft: Draft, type: Type, value: Reg) -> list[Reg]:
    whole = apply(draft, "trunc", value)
    # An infinity has no fraction, although subtracting it from itself gives NaN.
    exact = draft.compare("foeq", value, whole)
    fraction = draft.select(exact, draft.constant(type, 0), draft.binary("fsub", value, whole))
    return [apply(draft, "copysign", fraction, value), whole]


def _powi(draft: Draft, type: Type, base: Reg, exponent: Reg) -> list[Reg]:
    """Repeated squaring, as the run-time library does it. It errs by more than `pow` may."""
    counter, one = draft.type_of(exponent), _power_of_two(draft, type, 0)
    product, square, left = draft.register(type), draft.register(type), draft.register(counter)
    for variable, value in (product, one), (square, base), (left, apply(draft, "abs", exponent)):
        draft.emit(Move(variable, value))
    loop, done = draft.block(), draft.block()
    draft.jump(loop)
    draft.node = loop
    factor = draft.select(draft.cast("trunc", left, BOOL), square, one)
    draft.emit(Move(product, draft.binary("fmul", product, factor)))
    draft.emit(Move(square, draft.binary("fmul", square, square)))
    draft.emit(Move(left, draft.binary("lshr", left, draft.constant(counter, 1))))
    draft.branch(draft.nonzero(left), loop, done)
    draft.node = done
    negative = draft.compare("slt", exponent, draft.constant(counter, 0))
    return [draft.select(negative, draft.binary("fdiv", one, product), product)]


# fmt: off
_SAME_NAME = (
    "ctpop", "bswap", "bitreverse", "fabs", "copysign", "sqrt", "floor", "ceil", "trunc", "round", "rint",
    "nearbyint", "roundeven", "minimum", "maximum", "fma", "fmuladd", "exp", "exp2", "exp10", "log", "log2",
    "log10", "pow", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh",
)
# fmt: on
_SIGNS = (("s", True), ("u", False))
_EXTREMES: tuple[BinaryOp, ...] = ("smin", "smax", "umin", "umax")
_ARITHMETIC: tuple[BinaryOp, ...] = ("add", "sub", "mul")

RULES: dict[str, Rule] = {
    **{name: partial(_function, name) for name in _SAME_NAME},
    **{name: partial(_function, "fmin") for name in ("minnum", "minimumnum")},
    **{name: partial(_function, "fmax") for name in ("maxnum", "maximumnum")},
    **{op: partial(_operator, op) for op in _EXTREMES},
    **{
        f"{s}{op}.with.overflow": partial(_with_overflow, op, sign)
        for s, sign in _SIGNS
        for op in _ARITHMETIC
    },
    **{f"{s}{op}.sat": partial(_saturating, op, sign) for s, sign in _SIGNS for op in _ARITHMETIC[:2]},
    **{f"{s}cmp": partial(_three_way, sign) for s, sign in _SIGNS},
    **{f"fpto{s}i.sat": partial(_to_integer_saturating, sign) for s, sign in _SIGNS},
    **{
        f"{long}{name}": partial(_rounded_to_integer, name)
        for long in ("l", "ll")
        for name in ("round", "rint")
    },
    "fshl": partial(_funnel_shift, True),
    "fshr": partial(_funnel_shift, False),
    "is.fpclass": _is_class,
    "ldexp": _ldexp,
    "modf": _modf,
    "powi": _powi,
    "ptrmask": lambda draft, _, pointer, mask: [mask_pointer(draft, pointer, mask)],
    "sincos": lambda draft, _, angle: [apply(draft, "sin", angle), apply(draft, "cos", angle)],
}

REDUCTIONS: dict[str, Rule] = {
    **{op: partial(_operator, op) for op in (*_EXTREMES, *_ARITHMETIC)},
    "and": partial(_operator, "and"),
    "or": partial(_operator, "or"),
    "xor": partial(_operator, "xor"),
    "fadd": partial(_operator, "fadd"),
    "fmul": partial(_operator, "fmul"),
    "fmin": RULES["minnum"],
    "fmax": RULES["maxnum"],
    "fminimum": RULES["minimum"],
    "fmaximum": RULES["maximum"],
}
