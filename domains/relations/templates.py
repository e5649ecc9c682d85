"""The forms that a join tries to bound. The simplex method finds the bounds, so any form is sound."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from math import inf

from amc_ir.domains.relations.linear import Coefficients, Linear, Range, Symbol, combine, primitive, scaled
from amc_ir.domains.relations.system import System
from amc_ir.tuning import MAX_SLOPE, MAX_TEMPLATE_SYMBOLS


def inherited(side: System, meaning: Mapping[Symbol, Linear]) -> Iterator[tuple[Coefficients, bool]]:
    """What one side constrains, over the join's symbols, which have this `meaning` there.

    Each comes with whether the program has tested it.
    """
    pivots: dict[Symbol, Linear] = {}

    def eliminated(term: Linear) -> Linear:
        for symbol, equation in pivots.items():
            if (c := dict(term.form).get(symbol)) is not None:
                side.supply.work += 1
                term = Linear(_primitive(combine(((term, dict(equation.form)[symbol]), (equation, -c)))))
        return term

    def old_part(term: Linear) -> Coefficients:
        return tuple(pair for pair in term.form if pair[0] not in meaning)

    found: list[tuple[Linear, bool]] = []
    for symbol, term in meaning.items():
        equation = eliminated(term.minus(Linear.of(symbol)))
        if old := old_part(equation):
            pivots[old[0][0]] = equation
        else:  # An equality that the other side lacks may live on as two inequalities.
            found.append((equation, False))
    # A symbol that no variable determines any more is eliminated between two constraints.
    hidden: dict[Coefficients, list[tuple[Linear, int]]] = {}
    for group in side.groups_of(tuple(pair for term in meaning.values() for pair in term.form)):
        for form in group.constraints:
            if old := old_part(term := eliminated(Linear(form))):
                direction, factor = primitive(old)
                hidden.setdefault(direction, []).append((term, factor))
            else:
                found.append((term, form in side.tested))
    for alike in hidden.values():
        found += ((combine(((a, n), (b, -m))), False) for (a, m), (b, n) in combinations(alike, 2))
    for term, is_tested in found:
        if 1 < len(term.form) <= MAX_TEMPLATE_SYMBOLS:
            yield _primitive(term), is_tested


def is_simple(form: Coefficients) -> bool:
    """Elimination breeds forms with ever larger coefficients, which seldom mean anything."""
    sizes = sorted(abs(c) for _, c in form)
    return sizes[-2] == 1 and sizes[-1] <= MAX_SLOPE


def pairs(axes: Mapping[Coefficients, Sequence[Range]]) -> Iterator[Coefficients]:
    """Forms in two variables, of which each side's ranges alone say more than the joined ranges do.

    They are the difference or the sum, and the line through the corners of the two sides. Neighbours come
    first: those are the members of one struct, or the registers of one call.
    """
    moving = [(form, ranges) for form, ranges in axes.items() if ranges[0] != ranges[1]]
    for distance in range(1, len(moving)):
        for (a, mine), (b, theirs) in zip(moving, moving[distance:], strict=False):
            weights: dict[tuple[int, int], None] = {}
            for sign, end in product((-1, 1), (0, 1)):
                (p, q), (r, s) = (side[end] for side in mine), (scaled(side, sign)[end] for side in theirs)
                # There is a gain only if the two are farthest out on different sides.
                if max(map(abs, (p, q, r, s))) < inf and (q - p) * (s - r) < 0:
                    m, n = int(abs(s - r)), int(abs(q - p))
                    weights[1, sign] = None
                    if max(m, n) % min(m, n) == 0 and max(m, n) <= MAX_SLOPE * min(m, n):
                        weights[m // min(m, n), sign * n // min(m, n)] = None
            for m, n in weights:
                form = _primitive(combine(((Linear(a), m), (Linear(b), n))))
                if 1 < len(form) <= MAX_TEMPLATE_SYMBOLS:
                    yield form


def _primitive(term: Linear) -> Coefficients:
    return primitive(term.form)[0] if term.form else ()
