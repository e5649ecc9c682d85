"""An interval together with an affine form. To the rules on intervals it is just that interval.

A float equals its form. An integer equals it modulo 2^bits, so wrapping arithmetic keeps the form.
The symbolic pass puts its terms in the forms' place, so that joins and guards keep or drop them by the same
rules. Only that pass gives a pointer one.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from amc_ir.domains import floats, integers
from amc_ir.domains.affine.forms import Form, Symbols, combine, enclosing
from amc_ir.domains.floats import Float, Real
from amc_ir.domains.ieee import round_to
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.pointers import Pointer

Number: TypeAlias = Integer | Real
V = TypeVar("V")

# A guard can narrow an interval to a small part of its form. Below this part, the form is not worth using.
OUTDATED = 1 / 16
# Which multiple of 2^bits lies between an integer and its form is worked out in doubles, with this margin.
MARGIN = 1e-9
EXACT_INTEGERS = 2**53


@dataclass(frozen=True, slots=True, eq=False)
class AffineFloat(Float):
    form: Form


class AffineInt(Int):
    form: Form


@dataclass(frozen=True, slots=True, eq=False)
class AffinePointer(Pointer):
    form: Form


_WITH_FORMS = AffineFloat, AffineInt, AffinePointer


def form_of(value: object) -> Form | None:
    return value.form if isinstance(value, _WITH_FORMS) else None


def without_form(value: V) -> V:
    if isinstance(value, AffineFloat):
        return Float(value.lo, value.hi, value.nan)  # type: ignore[return-value]
    if isinstance(value, AffinePointer):
        return Pointer(value.targets, value.number)  # type: ignore[return-value]
    return Int(*value) if isinstance(value, AffineInt) else value  # type: ignore[return-value]


def with_form(value: V, form: Form | None) -> V:
    """A constant needs none."""
    if form and isinstance(value, Float):
        return AffineFloat(value.lo, value.hi, value.nan, form)  # type: ignore[return-value]
    if form and isinstance(value, Int):
        affine = AffineInt(*value)
        affine.form = form
        return affine  # type: ignore[return-value]
    if form and isinstance(value, Pointer):
        return AffinePointer(value.targets, value.number, form)  # type: ignore[return-value]
    return without_form(value)


def attach(value: Number, form: Form | None, bits: int, symbols: Symbols) -> Number:
    """Put together what an interval and a form say of one value, and let the form tighten the interval."""
    value = without_form(value)
    if form is None or not form.is_finite or not isinstance(value, (Int, Float)):
        return value
    if is_new := form.is_lazy:
        form = symbols.prune(form)
    lo, hi = form.bounds()
    tight: Number | None
    if isinstance(value, Int):
        span = integers.wrapped(math.ceil(lo), math.floor(hi), bits)
        tight = None if span is None else integers.meet(value, span, bits)
    elif is_finite(value):
        # The value is a number of its format, so it cannot lie between a bound and that bound's rounding.
        tight = floats.meet(value, floats.between(round_to(lo, bits) or -0.0, round_to(hi, bits) or 0.0))
    else:
        return value
    # If nothing is left, no run gets here. A guard is the place to act on that.
    return value if tight is None else with_form(tight, symbols.name_slack(form, is_new=is_new))


def is_finite(value: Real) -> bool:
    lo, hi, nan = floats.parts(value)
    return not nan and -math.inf < lo <= hi < math.inf


@dataclass(frozen=True, slots=True)
class Operand:
    """A number as a form, with bounds that may be tighter. The bounds may each be off by one rounding."""

    form: Form
    lo: float
    hi: float

    @property
    def is_constant(self) -> bool:
        return self.lo == self.hi and not self.form.slack and not self.form.radius

    @property
    def is_outdated(self) -> bool:
        return self.hi - self.lo < 2 * OUTDATED * self.form.radius

    @property
    def middle(self) -> Form:
        return Form(self.lo) if self.is_constant else enclosing(self.lo, self.hi)


def operand(value: Number, bits: int, signed: bool = True) -> Operand | None:
    """The number that a value stands for, or None if it may be infinite or NaN."""
    form = form_of(value)
    if isinstance(value, (float, Float)):
        if not is_finite(value):
            return None
        lo, hi, _ = floats.parts(value)
        return Operand(Form(lo) if lo == hi else form or enclosing(lo, hi), lo, hi)
    least, greatest = integers.bounds(value, bits, signed)
    lo, hi = float(least), float(greatest)
    if least == greatest and abs(least) < EXACT_INTEGERS:
        return Operand(Form(lo), lo, hi)
    return Operand((form and _unwrapped(form, lo, hi, 2.0**bits)) or enclosing(lo, hi), lo, hi)


def _unwrapped(form: Form, lo: float, hi: float, modulus: float) -> Form | None:
    """The form less the one multiple of the modulus that can bring it within the bounds."""
    first, last = form.bounds()
    fewest, most = (first - hi) / modulus, (last - lo) / modulus
    turns = math.ceil(fewest - MARGIN)
    if turns != math.floor(most + MARGIN) or abs(turns) > 1 / MARGIN**0.5:
        return None
    return combine(1.0, form, constant=-turns * modulus) if turns else form
