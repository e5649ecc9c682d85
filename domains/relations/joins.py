"""The lattice of systems. Both sides have the same variables, and those that they agree on cost nothing."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from math import inf
from typing import NamedTuple, TypeVar

from amc_ir.domains.relations import templates
from amc_ir.domains.relations.equalities import generalise, match
from amc_ir.domains.relations.linear import (
    UNBOUNDED,
    Bound,
    Coefficients,
    Linear,
    Range,
    Symbol,
    divided,
    hull,
    is_within,
    primitive,
)
from amc_ir.domains.relations.simplex import Empty, Group
from amc_ir.domains.relations.system import StateVariable, System
from amc_ir.tuning import (
    MAX_GUESSED_BOUND,
    MAX_JOINED_CONSTRAINTS,
    MAX_JOINED_SYMBOLS,
    MAX_JOINED_VARIABLES,
    PAIRS_PER_VARIABLE,
)

S = TypeVar("S", bound=System)
_NEAR_ZERO = -1, 0, 1


class Widening(NamedTuple):
    """Where a bound that moves may stop: for a tested form, and for a variable, given its new range."""

    is_first: bool
    thresholds: Sequence[int]
    stops: Callable[[StateVariable, Range], Iterable[int]]


def includes(big: System, small: System) -> bool:
    """It may say no wrongly, but never of a join or widening and one of its operands."""
    if not big.terms.keys() <= small.terms.keys():
        return False
    for variables in big.components():
        if _agree(big, small, variables):
            continue
        terms = [big.terms[variable] for variable in variables]
        if (meaning := match(terms, [small.terms[variable] for variable in variables])) is None:
            return False
        for group in _groups(big, variables):
            if not all(symbol in meaning for symbol in group.symbols):
                return False
            for form, bounds in group.constraints.items():
                if not is_within(small.bounds(Linear(form).substituted(meaning)), bounds):
                    return False
    return True


def join(first: S, second: S, widening: Widening | None = None) -> S:
    """The join or, given `widening`, the widening of `first` by `second`."""
    joined = type(first)(first.supply)
    batches: list[list[StateVariable]] = [[]]

    def is_loose(variables: list[StateVariable]) -> bool:
        return len(variables) == 1 and any(side.terms[variables[0]].form for side in (first, second))

    # A variable that varies on its own, as a buffer's bytes do, must not part those that are related.
    for variables in sorted(first.components(second), key=is_loose):
        if _agree(first, second, variables):
            joined.terms.update((variable, first.terms[variable]) for variable in variables)
            for group in _groups(first, variables):
                joined.groups.update(dict.fromkeys(group.symbols, group))
                joined.tested |= first.tested & group.constraints.keys()
            continue
        if len(batches[-1]) + len(variables) > MAX_JOINED_VARIABLES:
            batches.append([])
        batches[-1] += variables
    for batch in batches:
        for start in range(0, len(batch), MAX_JOINED_VARIABLES):
            variables = sorted(batch[start : start + MAX_JOINED_VARIABLES])
            try:
                _Join(joined, (first, second), variables, widening).constrain()
            except Empty:  # Neither side has an integer solution.
                return type(first)(first.supply)
    return joined


def _groups(system: System, variables: Iterable[StateVariable]) -> list[Group]:
    return system.groups_of(tuple(pair for variable in variables for pair in system.terms[variable].form))


def _agree(first: System, second: System, variables: Sequence[StateVariable]) -> bool:
    if any(first.terms[variable] != second.terms[variable] for variable in variables):
        return False
    mine, theirs = ([group.constraints for group in _groups(side, variables)] for side in (first, second))
    return mine == theirs


class _Join:
    """Of some variables. Their equalities come first, and then the bounds of one form after another."""

    def __init__(
        self,
        joined: System,
        sides: Sequence[System],
        variables: list[StateVariable],
        widening: Widening | None,
    ) -> None:
        self._joined, self._widening = joined, widening
        first, second = ([side.terms[variable] for variable in variables] for side in sides)
        terms = generalise(first, second, joined.supply)
        self._terms = dict(zip(variables, terms, strict=True))
        joined.terms |= self._terms
        self._sides: list[tuple[System, Mapping[Symbol, Linear]]] = []
        for side, special in zip(sides, (first, second), strict=True):
            meaning = match(terms, special)
            assert meaning is not None
            self._sides.append((side, meaning))

    def constrain(self) -> None:
        axes = self._bound_variables()
        forms: dict[Coefficients, bool] = {}
        for side, meaning in self._sides:
            # Each iteration maps the old forms to new ones, which would keep a widening going.
            takes_all = side is self._sides[0][0] or not self._widening or self._widening.is_first
            for form, is_tested in templates.inherited(side, meaning):
                is_unit = all(abs(c) == 1 for _, c in form)
                if (is_tested or templates.is_simple(form)) if takes_all else (is_tested and is_unit):
                    forms[form] = forms.get(form, False) or is_tested
        for form in sorted(forms, key=lambda form: (not forms[form], len(form))):
            if form not in axes or forms[form]:
                self._bound(form, is_tested=forms[form])
        if not self._widening:
            for form in islice(templates.pairs(axes), PAIRS_PER_VARIABLE * len(axes)):
                if form not in forms and form not in axes:
                    self._bound(form, is_tested=False)

    def _ranges(self, form: Coefficients) -> list[Range]:
        return [side.bounds(Linear(form).substituted(meaning)) for side, meaning in self._sides]

    def _bound_variables(self) -> dict[Coefficients, list[Range]]:
        """Returns each side's ranges of the variables, without factors and constants."""
        stops: dict[Coefficients, list[Bound]] = {((symbol, 1),): [] for symbol in self._sides[0][1]}
        axes: dict[Coefficients, list[Range]] = {}
        for variable, term in self._terms.items():
            if not term.form:
                continue
            form, factor = primitive(term.form)
            ranges = axes[form] = axes.get(form) or self._ranges(form)
            ends = stops.setdefault(form, [])
            if self._widening and not is_within(ranges[1], ranges[0]):
                lo, hi = sorted(end * factor + term.constant for end in hull(*ranges))
                for stop in self._widening.stops(variable, (lo, hi)):
                    ends.append(divided((stop - term.constant,) * 2, factor)[(stop >= hi) == (factor > 0)])
        for form, ends in stops.items():
            ranges = axes.get(form) or self._ranges(form)
            self._joined.bound(form, self._merge(ranges, ends if form in axes else _NEAR_ZERO))
        return axes

    def _bound(self, form: Coefficients, *, is_tested: bool) -> None:
        joined, stops = self._joined, list(_NEAR_ZERO)
        symbols, constraints = joined.size_with(form)
        if not is_tested and (symbols > MAX_JOINED_SYMBOLS or constraints >= MAX_JOINED_CONSTRAINTS):
            return
        if is_tested and self._widening:
            stops += (sign * threshold for threshold in self._widening.thresholds for sign in (-1, 1))
        lo, hi = self._merge(self._ranges(form), stops)
        if not is_tested:  # A bound that is so far out only echoes the ends of a type.
            lo, hi = lo if lo > -MAX_GUESSED_BOUND else -inf, hi if hi < MAX_GUESSED_BOUND else inf
        if (lo, hi) != UNBOUNDED:
            joined.bound(form, (lo, hi), is_tested=is_tested)

    def _merge(self, ranges: Sequence[Range], stops: Sequence[Bound]) -> Range:
        lo, hi = hull(*ranges)
        if self._widening:
            if lo < ranges[0][0]:
                lo = max((stop for stop in stops if stop <= lo), default=-inf)
            if hi > ranges[0][1]:
                hi = min((stop for stop in stops if stop >= hi), default=inf)
        return lo, hi
