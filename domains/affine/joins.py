"""Forms for a value that is one of two, as after a saturation."""

from collections.abc import Iterable
from typing import NamedTuple

from amc_ir.domains.affine.forms import ROUNDING, Bounds, Form, combine, enclosing, inner_product


class Constraint(NamedTuple):
    """What an undecided test has told a state: this form, which has no slack, lies within these bounds."""

    form: Form
    lo: float
    hi: float

    def project(self, other: Form) -> tuple[float, Form]:
        """Another form as a multiple of this one, and a rest that is as small as can be."""
        norm = inner_product(self.form, self.form)
        share = inner_product(other, self.form) / norm if norm else 0.0
        return share, combine(1.0, other, -share, self.form, tight=True)

    def restrict(self, other: Form) -> Bounds:
        """Bounds on another form, in the runs that meet the constraint."""
        lo, hi = other.bounds()
        share, rest = self.project(other)
        known = (
            combine(share, enclosing(self.lo, self.hi), 1.0, enclosing(*rest.bounds()))
            if rest.is_finite
            else rest
        )
        if not known.is_finite:
            return lo, hi
        first, last = known.bounds()
        return (max(lo, first), min(hi, last)) if first <= hi and lo <= last else (lo, hi)


def bounds_under(constraints: Iterable[Constraint], form: Form) -> Bounds:
    """In the runs that meet them all. If none does, any bounds are right."""
    lo, hi = form.bounds()
    for constraint in constraints:
        first, last = constraint.restrict(form)
        if first <= hi and lo <= last:
            lo, hi = max(lo, first), min(hi, last)
    return lo, hi


def sides_of(difference: Form, *, rising: bool) -> tuple[Constraint, Constraint]:
    """Where a test of the difference's sign fails, and where it holds. If `rising`, it holds above 0."""
    pure = difference.with_slack(0.0)
    lo, hi = pure.bounds()
    below = Constraint(pure, lo, max(lo, min(hi, difference.slack)))
    above = Constraint(pure, min(hi, max(lo, -difference.slack)), hi)
    return (below, above) if rising else (above, below)


def either(first: Constraint | None, second: Constraint | None) -> Constraint | None:
    if first and second and first.form is second.form:
        bounds = min(first.lo, second.lo), max(first.hi, second.hi)
        return None if bounds == first.form.bounds() else Constraint(first.form, *bounds)
    return None


def join(a: Form, b: Form, if_a: Constraint | None = None, if_b: Constraint | None = None) -> Form:
    """A form for `a` in the runs that meet one constraint, and for `b` in those that meet the other.

    It is a weighted mean of the two. Each errs by a share of their difference, and only where it applies,
    so the side on which they are further apart gets more weight. For a clamp that is the chord's slope.
    """
    pure_a, pure_b = a.with_slack(0.0), b.with_slack(0.0)
    gap = combine(1.0, pure_a, -1.0, pure_b, tight=True)
    if not gap.is_finite:
        return gap
    (a_lo, a_hi), (b_lo, b_hi) = (side.restrict(gap) if side else gap.bounds() for side in (if_a, if_b))
    far_a, far_b = max(-a_lo, a_hi), max(-b_lo, b_hi)
    weight = far_a / (far_a + far_b) if far_a + far_b > 0 else 0.5
    lo = min((1 - weight) * a_lo - a.slack, -weight * b_hi - b.slack)
    hi = max((1 - weight) * a_hi + a.slack, -weight * b_lo + b.slack)
    error = enclosing(lo, hi)
    rounding = ROUNDING * (far_a + far_b + a.slack + b.slack)
    return combine(weight, pure_a, 1 - weight, pure_b, error.center, error.slack + rounding)


def extremum(a: Form, b: Form, *, greater: bool) -> Form:
    difference = combine(1.0, a, -1.0, b, tight=True)
    if not difference.is_finite:
        return difference
    lo, hi = difference.bounds()
    if lo >= 0 or hi <= 0:
        return a if (lo >= 0) == greater else b
    if_b, if_a = sides_of(difference, rising=greater)
    return join(a, b, if_a, if_b)
