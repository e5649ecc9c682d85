"""The lattice of all values. The two values in an operation are of one kind: both real, or both words."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from amc_ir.domains import floats, integers, pointers
from amc_ir.domains.affine.values import form_of, with_form, without_form
from amc_ir.domains.floats import Float, Real
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.pointers import Word

Value: TypeAlias = Word | Real


class Thresholds(NamedTuple):
    """Sorted bounds for widening to try before it gives up."""

    integers: Sequence[int] = ()
    floats: Sequence[float] = ()


def top(bits: int, real: bool) -> Value:
    return floats.top(bits) if real else integers.top(bits)


def same(a: object, b: object) -> bool:
    """Equality that confuses neither 0 with 0.0, nor 0.0 with -0.0."""
    if isinstance(a, float):
        return isinstance(b, float) and floats.same(a, b)
    return a is b or (type(a) is type(b) and a == b and form_of(a) is form_of(b))


def join(a: Value, b: Value, bits: int, thresholds: Thresholds | None = None) -> Value:
    """The join or, given `thresholds`, the widening of `a` by `b`."""
    if a is b:
        return a
    if form_of(a) or form_of(b):
        # The join of two intervals may be one of them, whose form is then not the other's.
        shared = form_of(a) if form_of(a) is form_of(b) else None
        return with_form(join(without_form(a), without_form(b), bits, thresholds), shared)
    if isinstance(a, (int, Int)) and isinstance(b, (int, Int)):
        return (
            integers.join(a, b, bits)
            if thresholds is None
            else integers.widen(a, b, bits, thresholds.integers)
        )
    if isinstance(a, (float, Float)):
        assert isinstance(b, (float, Float))
        return floats.join(a, b) if thresholds is None else floats.widen(a, b, bits, thresholds.floats)
    assert not isinstance(b, (float, Float))
    return pointers.join(a, b, bits, None if thresholds is None else thresholds.integers)


def join_all(found: Sequence[Value], bits: int) -> Value:
    """The join of at least one value."""
    constants = [value for value in found if type(value) is int]
    if len(constants) > 2:
        # The entries of a table are joined in one go, which is many times faster.
        found = [integers.hull(constants, bits), *(value for value in found if type(value) is not int)]
    joined = found[0]
    for value in found:
        joined = join(joined, value, bits)
    return joined


def meet(a: Integer | Real, b: Integer | Real, bits: int) -> Integer | Real | None:
    """The intersection of two numbers: `a` itself if `b` includes it."""
    if isinstance(a, (float, Float)):
        assert isinstance(b, (float, Float))
        return floats.meet(a, b)
    assert not isinstance(b, (float, Float))
    return integers.meet(a, b, bits)


def includes(big: Value, small: Value, bits: int) -> bool:
    if big is small:
        return True
    if (form := form_of(big)) and form is not form_of(small):
        return False
    if isinstance(big, (int, Int)) and isinstance(small, (int, Int)):
        return integers.includes(big, small, bits)
    if isinstance(big, (float, Float)):
        assert isinstance(small, (float, Float))
        return floats.includes(big, small)
    assert not isinstance(small, (float, Float))
    return pointers.includes(big, small, bits)
