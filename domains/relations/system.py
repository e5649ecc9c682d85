"""A term for each variable, and constraints on the symbols of those terms.

Equalities are kept in parametric form: `x == y + 1` holds if x has the term `s + 1` and y has `s`. Symbols
are integers, so `s + 256 t` beside `s` is a congruence. Symbols that share no constraint are in different
groups, and a question costs only as much as the groups that it touches.
"""

from collections.abc import Iterable, Iterator
from math import gcd
from typing import NamedTuple, Self

from amc_ir.domains.relations.linear import (
    UNBOUNDED,
    Bound,
    Coefficients,
    Linear,
    Range,
    Symbol,
    divided,
    is_within,
    primitive,
    scaled,
)
from amc_ir.domains.relations.simplex import Empty, Group, Supply
from amc_ir.tuning import MAX_GROUP_CONSTRAINTS, MAX_GROUP_SYMBOLS

# Larger numbers say nothing of machine integers, and could not be added to an infinity.
_HUGE = 1 << 160


class StateVariable(NamedTuple):
    """It equals its term modulo 2^bits or, with no bits, exactly. The other fields only name it."""

    space: int
    owner: int
    position: int
    bits: int


class System:
    """All values that the variables have for some integers that satisfy the constraints.

    A constraint may always be left out. The `tested` forms are those that the program has compared, and
    which a join therefore keeps first.
    """

    __slots__ = ("groups", "remainders", "supply", "terms", "tested")

    def __init__(self, supply: Supply) -> None:
        self.supply = supply
        self.terms: dict[StateVariable, Linear] = {}
        self.groups: dict[Symbol, Group] = {}
        self.tested: frozenset[Coefficients] = frozenset()
        # Those that have been worked out, by dividend, modulus and least value.
        self.remainders: dict[tuple[Linear, int, int], Linear] = {}

    def copy(self) -> Self:
        twin = type(self)(self.supply)
        twin.terms, twin.groups, twin.tested = self.terms.copy(), self.groups.copy(), self.tested
        twin.remainders = self.remainders.copy()
        return twin

    def fresh(self, lo: Bound = UNBOUNDED[0], hi: Bound = UNBOUNDED[1]) -> Linear:
        if isinstance(lo, int) and lo == hi:
            return Linear((), lo)
        term = Linear.of(self.supply.symbol())
        if (lo, hi) != UNBOUNDED:
            self._add(term.form, (lo, hi))
        return term

    def bounds(self, term: Linear) -> Range:
        if not term.form:
            return term.constant, term.constant
        self.supply.work += 1
        parts: dict[Group, list[tuple[Symbol, int]]] = {}
        for pair in term.form:
            if (group := self.groups.get(pair[0])) is None or abs(pair[1]) > _HUGE:
                return UNBOUNDED
            parts.setdefault(group, []).append(pair)
        lo: Bound = term.constant
        hi = lo
        for group, part in parts.items():
            form, factor = primitive(tuple(part))
            least, most = scaled(group.bounds(form), factor)
            lo, hi = lo + least, hi + most
        return lo, hi

    def constrain(self, term: Linear, lo: Bound, hi: Bound) -> None:
        """Keep the solutions in which the term lies within these bounds. May raise `Empty`."""
        least, most = self.bounds(term)
        if max(lo, least) > min(hi, most):
            raise Empty
        if not is_within((least, most), (lo, hi)):
            form, factor = primitive(term.form)
            lo, hi = max(lo, least) - term.constant, min(hi, most) - term.constant
            self._add(form, divided((lo, hi), factor))

    def note_test(self, term: Linear) -> None:
        """Even if other constraints now imply its bounds, a widening may drop those and keep these."""
        if len(term.form) > 1 and (form := primitive(term.form)[0]) not in self.tested:
            self.bound(form, self.bounds(Linear(form)), is_tested=True)

    def bound(self, form: Coefficients, bounds: Range, *, is_tested: bool = False) -> None:
        """Give a primitive form just these bounds. Tighter ones that follow by rounding would hold too,
        but the operands of a join could not show that they keep them.
        """
        if is_tested:
            self.tested |= {form}
        if is_tested or not is_within(self.bounds(Linear(form)), bounds):
            self._add(form, bounds)

    def size_with(self, form: Coefficients) -> tuple[int, int]:
        """The symbols and the constraints of the group that a constraint on the form would make."""
        groups = self.groups_of(form)
        symbols = sum(len(group.symbols) for group in groups) + sum(s not in self.groups for s, _ in form)
        return symbols, sum(len(group.constraints) for group in groups)

    def groups_of(self, form: Coefficients) -> list[Group]:
        return list(dict.fromkeys(self.groups[symbol] for symbol, _ in form if symbol in self.groups))

    def _add(self, form: Coefficients, bounds: Range) -> None:
        lo, hi = (end if abs(end) < _HUGE else none for end, none in zip(bounds, UNBOUNDED, strict=True))
        if len(form) > 1:
            symbols, constraints = self.size_with(form)
            is_huge = any(abs(c) > _HUGE for _, c in form)
            if symbols > MAX_GROUP_SYMBOLS or constraints > MAX_GROUP_CONSTRAINTS or is_huge:
                return
        group = Group(self.supply, self.groups_of(form))
        group.add(form, lo, hi)
        self.supply.work += 2
        self.groups.update(dict.fromkeys(group.symbols, group))

    def take_over(self, other: "System") -> dict[StateVariable, Linear]:
        """Add its constraints, on new symbols. Returns its terms over those."""
        used = {symbol for term in other.terms.values() for symbol, _ in term.form}
        renamed = {symbol: self.fresh() for symbol in sorted(used | other.groups.keys())}
        for form, bounds in other.constraints():
            self.constrain(Linear(form).substituted(renamed), *bounds)
        return {variable: term.substituted(renamed) for variable, term in other.terms.items()}

    def constraints(self) -> Iterator[tuple[Coefficients, Range]]:
        for group in dict.fromkeys(self.groups.values()):
            yield from group.constraints.items()

    def solve_equations(self) -> None:
        """Turn each constraint that leaves one value into a substitution. Terms held elsewhere go stale:
        they stay true, but have lost their constraints.
        """
        while found := next(((form, lo) for form, (lo, hi) in self.constraints() if lo == hi), None):
            self.equate(Linear(found[0], -int(found[1])))

    def equate(self, term: Linear) -> None:
        """Keep the solutions in which the term is 0, with one symbol fewer."""
        if term.constant % gcd(*(c for _, c in term.form)) if term.form else term.constant:
            raise Empty
        solved: dict[Symbol, Linear] = {}
        while term.form:
            # Euclid's algorithm, until one coefficient divides all the others.
            symbol, c = min(reversed(term.form), key=lambda pair: abs(pair[1]))
            others = tuple((s, -(k // c)) for s, k in term.form if s != symbol and k // c)
            value = Linear(others, -(term.constant // c))
            if any(k % c for _, k in term.form):
                value = value.plus(self.fresh())
            step = {symbol: value}
            solved = {s: old.substituted(step) for s, old in solved.items()} | step
            term = term.substituted(step)
        self._substitute(solved)

    def _substitute(self, solved: dict[Symbol, Linear]) -> None:
        self.terms = {variable: term.substituted(solved) for variable, term in self.terms.items()}
        self.remainders = {
            (term.substituted(solved), *rest): remainder.substituted(solved)  # type: ignore[misc]
            for (term, *rest), remainder in self.remainders.items()
        }
        groups = self.groups_of(tuple((symbol, 1) for symbol in solved))
        for group in groups:
            for symbol in group.symbols:
                del self.groups[symbol]
        for group in groups:
            for form, (lo, hi) in group.constraints.items():
                self.constrain(term := Linear(form).substituted(solved), lo, hi)
                if form in self.tested:
                    self.tested -= {form}
                    self.note_test(term)

    def forget(self, variables: Iterable[StateVariable]) -> None:
        for variable in list(variables):
            self.terms.pop(variable, None)

    def collect(self) -> None:
        """Drop the groups that no variable depends on."""
        used = {self.groups.get(symbol) for term in self.terms.values() for symbol, _ in term.form}
        self.groups = {symbol: group for symbol, group in self.groups.items() if group in used}
        self.tested = frozenset(form for form in self.tested if form[0][0] in self.groups)
        self.remainders = {}

    def components(self, *others: "System") -> list[list[StateVariable]]:
        """Its variables, in sets that are independent of each other here, and in the others too."""
        leaders = {variable: variable for variable in sorted(self.terms)}

        def leader(variable: StateVariable) -> StateVariable:
            while (above := leaders[variable]) != variable:
                leaders[variable], variable = leaders[above], above
            return variable

        for system in self, *others:
            users: dict[Group | Symbol, StateVariable] = {}
            for variable in leaders:
                for symbol, _ in system.terms[variable].form:
                    first = users.setdefault(system.groups.get(symbol, symbol), variable)
                    if first is not variable:
                        leaders[leader(variable)] = leader(first)
        found: dict[StateVariable, list[StateVariable]] = {}
        for variable in leaders:
            found.setdefault(leader(variable), []).append(variable)
        self.supply.work += len(leaders)
        return list(found.values())
