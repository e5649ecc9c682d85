"""The machine's operations on affine forms, for the runs in which they do not fault.

Each rule is given the operation's result as an interval, which bounds its rounding error. It answers
None where it can give no form.
"""

import math
from collections.abc import Mapping, Sequence

from amc_ir.domains import float_ops, floats, libm
from amc_ir.domains.affine.forms import OUTWARD, ROUNDING, Form, combine, enclosing
from amc_ir.domains.affine.joins import extremum
from amc_ir.domains.affine.values import Operand, is_finite
from amc_ir.domains.floats import Real
from amc_ir.domains.ieee import FORMATS
from amc_ir.domains.libm_approximate import ERROR_ULPS


def rounded(exact: Form | None, result: Real, bits: int, ulps: float = 0.5) -> Form | None:
    """A float that is within so many units in the last place of an exact value."""
    if exact is None or not is_finite(result):
        return None
    lo, hi, _ = floats.parts(result)
    # Relative to the result or to the exact value, whichever is known better.
    error = last_place(min(max(-lo, hi), exact.magnitude), bits) * ulps
    return Form.with_slack(exact, (exact.slack + error * (1 + 2.0**-8)) * OUTWARD)


def last_place(size: float, bits: int) -> float:
    """At least the unit in the last place of a number of this size."""
    return size * 2.0 ** (1 - FORMATS[bits].precision) + FORMATS[bits].smallest


def product(a: Operand, b: Operand) -> Form:
    """Linear about the middles of both, which leaves the product of the two deviations."""
    if b.is_constant:
        return combine(b.lo, a.form)
    if a.is_constant:
        return combine(a.lo, b.form)
    x, y = a.middle, b.middle
    return combine(y.center, a.form, x.center, b.form, -x.center * y.center, x.slack * y.slack)


def square(a: Operand) -> Form:
    x = a.middle
    half = x.slack * x.slack / 2
    return combine(
        2 * x.center,
        a.form,
        constant=half - x.center * x.center,
        error=half * OUTWARD + ROUNDING * x.center * x.center,
    )


def quotient(a: Operand, b: Operand) -> Form | None:
    if b.lo <= 0 <= b.hi or not b.middle.is_finite:
        return None
    if b.is_constant:
        return combine(1 / b.lo, a.form)
    # a / b = q + (a - q * b) / b for any q, and the numerator is small if q is the middles' quotient.
    guess = a.middle.center / b.middle.center
    rest, inverse = combine(1.0, a.form, -guess, b.form, tight=True), enclosing(1 / b.hi, 1 / b.lo)
    return combine(inverse.center, rest, constant=guess, error=rest.magnitude * inverse.slack)


def real_binary(op: str, a: Operand, b: Operand) -> Form | None:
    """Before rounding."""
    if op in ("fadd", "fsub"):
        return combine(1.0, a.form, 1.0 if op == "fadd" else -1.0, b.form)
    return product(a, b) if op == "fmul" else quotient(a, b)


def shift(a: Operand, result: Real) -> Form | None:
    """The double `a + offset`. The offset is read off the result, whose ends must be the sums of theirs."""
    lo, hi, _ = floats.parts(result)
    least, most = lo - a.lo, hi - a.hi
    error = abs(most - least) / 2 + ROUNDING * (max(-lo, hi) + max(-a.lo, a.hi))
    return rounded(combine(1.0, a.form, constant=(least + most) / 2, error=error), result, 64)


def truncated(exact: Form | None, may_be_negative: bool, may_be_positive: bool) -> Form | None:
    """Rounded toward zero, to a whole number."""
    lo, hi = -float(may_be_positive), float(may_be_negative)
    return None if exact is None else combine(1.0, exact, constant=(lo + hi) / 2, error=(hi - lo) / 2)


def extreme(a: Operand, b: Operand, *, greater: bool) -> Form:
    """The bounds of a wide integer are rounded, so only a strict order between them decides."""
    if a.lo > b.hi or b.lo > a.hi:
        return a.form if (a.lo > b.hi) == greater else b.form
    return extremum(a.form, b.form, greater=greater)


def integer_binary(op: str, a: Operand, b: Operand) -> Form | None:
    """The operands are read as `is_signed` says."""
    match op:
        case "add" | "sub":
            return combine(1.0, a.form, 1.0 if op == "add" else -1.0, b.form)
        case "mul":
            return product(a, b)
        case "shl" | "ashr" | "lshr":
            if not (b.is_constant and 0 <= b.lo < 64):
                return None
            if op == "shl":
                return combine(math.pow(2.0, b.lo), a.form)
            unit = math.pow(2.0, -b.lo)
            return combine(unit, a.form, constant=(unit - 1) / 2, error=(1 - unit) / 2)
        case "sdiv" | "udiv":
            signs = a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi
            return truncated(quotient(a, b), min(signs) < 0, max(signs) > 0)
        case "smin" | "umin" | "smax" | "umax":
            return extreme(a, b, greater=op[1:] == "max")
    return None


def is_signed(op: str) -> bool:
    """Whether an operation or a comparison reads its integer operands as signed. Some may do either."""
    return op[0] != "u" and op not in ("lshr", "zext")


SMOOTH = "sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh"


def _slopes(function: str, x: Real) -> Real:
    """The derivative over an interval."""
    match function:
        case "sqrt":
            return float_ops.binary("fdiv", 0.5, libm.unary("sqrt", x, 64), 64)
        case "exp" | "sin":
            return libm.unary("cos" if function == "sin" else "exp", x, 64)
        case "cos":
            return float_ops.negate(libm.unary("sin", x, 64))
        case "tan" | "tanh":
            divisor = float_ops.square(libm.unary("cos" if function == "tan" else "cosh", x, 64), 64)
        case "atan":
            divisor = float_ops.binary("fadd", 1.0, float_ops.square(x, 64), 64)
        case "log":
            divisor = x
    return float_ops.binary("fdiv", 1.0, divisor, 64)


# How far below and above its argument each one's result may be.
STEPS: Mapping[str, tuple[float, float]] = {
    "floor": (-1.0, 0.0), "ceil": (0.0, 1.0), "trunc": (-1.0, 1.0), "round": (-0.5, 0.5), "rint": (-0.5, 0.5),
}  # fmt: skip
FUNCTIONS = frozenset({"fneg", "fabs", "fmin", "fmax", *SMOOTH, *STEPS})


def absolute(a: Operand) -> Form:
    if a.lo >= 0 or a.hi <= 0:
        return a.form if a.lo >= 0 else combine(-1.0, a.form)
    return extremum(a.form, combine(-1.0, a.form), greater=True)


def real_function(function: str, operands: Sequence[Operand], result: Real, bits: int) -> Form | None:
    a = operands[0]
    if function in STEPS:
        lo, hi = STEPS[function]
        return combine(1.0, a.form, constant=(lo + hi) / 2, error=(hi - lo) / 2)
    if function in SMOOTH:
        return rounded(_mean_value(function, a), result, bits, 2.0 * ERROR_ULPS)
    if function in ("fmin", "fmax"):
        return extreme(a, operands[1], greater=function == "fmax")
    return combine(-1.0, a.form) if function == "fneg" else absolute(a)


def _mean_value(function: str, a: Operand) -> Form | None:
    """f(x) = f(m) + f'(t) * (x - m), for some t between the two."""
    x = a.middle
    values, slopes = libm.unary(function, x.center, 64), _slopes(function, floats.hull((a.lo, a.hi)))
    if not is_finite(values) or not is_finite(slopes):
        return None
    (lo, hi, _), (least, most, _) = floats.parts(values), floats.parts(slopes)
    value, slope = enclosing(lo, hi), enclosing(least, most)
    # The slope was computed with a few roundings to nearest.
    error = (slope.slack + ROUNDING * slope.magnitude) * x.slack + value.slack
    deviation = combine(1.0, a.form, constant=-x.center)
    return combine(slope.center, deviation, constant=value.center, error=error)
