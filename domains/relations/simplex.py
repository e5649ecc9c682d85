"""Bounds on linear forms, and all that follows from them over the rationals, in exact arithmetic.

This is the simplex method with bounded variables and Bland's rule. The tableau is kept from one question
to the next, so most take a pivot or two.
"""

from collections.abc import Iterable
from math import gcd, inf, lcm
from typing import TypeAlias

from amc_ir.domains.relations.linear import UNBOUNDED, Bound, Coefficients, Range, Symbol

# A basic variable is this sum of the others, over this positive denominator. Rows are never changed.
Row: TypeAlias = tuple[dict[Symbol, int], int]
_OBJECTIVE: Symbol = -1


class Empty(Exception):
    """No integers satisfy the constraints."""


class Supply:
    """The symbols of one pass, and the `work` that it has done on them. No symbol gets a second meaning."""

    def __init__(self) -> None:
        self.work = 0
        self._last: Symbol = 0

    def symbol(self) -> Symbol:
        self._last += 1
        return self._last


class Group:
    """The constraints on some symbols, which have a rational solution. States share it, so it only grows
    while it is new. A question moves the tableau to another solution, which changes no answer.
    """

    __slots__ = ("_answers", "_limits", "_rows", "_slacks", "_supply", "_values", "constraints", "symbols")

    def __init__(self, supply: Supply, parts: Iterable["Group"] = ()) -> None:
        self._supply = supply
        self.symbols: list[Symbol] = []
        self.constraints: dict[Coefficients, Range] = {}  # on primitive forms
        self._slacks: dict[Coefficients, Symbol] = {}
        self._limits: dict[Symbol, Range] = {}
        self._rows: dict[Symbol, Row] = {}
        self._values: dict[Symbol, int] = {}  # of the variables that are not basic
        self._answers: dict[Coefficients, Range] = {}
        for part in parts:
            self.symbols += part.symbols
            self.constraints |= part.constraints
            self._slacks |= part._slacks
            self._limits |= part._limits
            self._rows |= part._rows
            self._values |= part._values

    def bounds(self, form: Coefficients) -> Range:
        """Of a primitive form over the group's symbols, rounded inward."""
        if not self._slacks:
            limits = [(c, self._limits[symbol]) for symbol, c in form]
            return sum(c * ends[c < 0] for c, ends in limits), sum(c * ends[c > 0] for c, ends in limits)
        if (answer := self._answers.get(form)) is None:
            self._rows[_OBJECTIVE], self._limits[_OBJECTIVE] = self._row(form), UNBOUNDED
            answer = self._answers[form] = -self._push(_OBJECTIVE, -1), self._push(_OBJECTIVE, 1)
            del self._rows[_OBJECTIVE], self._limits[_OBJECTIVE]
        return answer

    def add(self, form: Coefficients, lo: Bound, hi: Bound) -> None:
        """Constrain a primitive form. After `Empty` the group is of no more use."""
        self._answers = {}
        for symbol, _ in form:
            if symbol not in self._limits:
                self.symbols.append(symbol)
                self._limits[symbol], self._values[symbol] = UNBOUNDED, 0
        variable = form[0][0] if len(form) == 1 else self._slacks.get(form)
        if variable is None:
            variable = self._slacks[form] = self._supply.symbol()
            self._rows[variable], self._limits[variable] = self._row(form), UNBOUNDED
        old_lo, old_hi = self._limits[variable]
        lo, hi = max(lo, old_lo), min(hi, old_hi)
        if lo > hi:
            raise Empty
        numerator, denominator = self._value(variable)
        # If the present solution lies outside, the nearer end is made a limit to be run up against.
        if numerator < lo * denominator:
            self._limits[variable] = old_lo, lo
            if self._push(variable, 1) < lo:
                raise Empty
        elif numerator > hi * denominator:
            self._limits[variable] = hi, old_hi
            if -self._push(variable, -1) > hi:
                raise Empty
        self.constraints[form] = self._limits[variable] = lo, hi

    def _row(self, form: Coefficients) -> Row:
        rows = [(c, self._rows.get(symbol) or ({symbol: 1}, 1)) for symbol, c in form]
        common = lcm(*(denominator for _, (_, denominator) in rows))
        total: dict[Symbol, int] = {}
        for c, (row, denominator) in rows:
            for variable, k in row.items():
                total[variable] = total.get(variable, 0) + c * k * (common // denominator)
        return _lowest(total, common)

    def _value(self, variable: Symbol) -> tuple[int, int]:
        row, denominator = self._rows.get(variable) or ({variable: 1}, 1)
        return sum(c * self._values[other] for other, c in row.items()), denominator

    def _push(self, target: Symbol, sign: int) -> Bound:
        """The most that `sign * target` can be, rounded down."""
        values, limits, rows = self._values, self._limits, self._rows
        while True:
            self._supply.work += 1
            row, denominator = rows.get(target) or ({target: 1}, 1)
            movable = [v for v, c in row.items() if values[v] != limits[v][c * sign > 0]]
            if not movable:
                return sign * sum(c * values[v] for v, c in row.items()) // denominator
            entering = min(movable)
            rises = row[entering] * sign > 0
            if (stop := self._first_limit(entering, rises)) is None:
                return inf
            leaving, value = stop
            if leaving != entering:
                self._pivot(leaving, entering)
            values[leaving] = value

    def _first_limit(self, entering: Symbol, rises: bool) -> tuple[Symbol, int] | None:
        """The variable that comes to its limit first as this one moves, and that limit."""
        values, limits = self._values, self._limits
        first, room, rate = None, 0, 1
        if isinstance(end := limits[entering][rises], int):
            first, room = (entering, end), abs(end - values[entering])
        for basic, (row, denominator) in self._rows.items():
            if (c := row.get(entering)) and isinstance(end := limits[basic][(c > 0) == rises], int):
                gap = end * denominator
                for variable, k in row.items():
                    gap -= k * values[variable]
                gap, c = abs(gap), abs(c)
                if first is None or (gap * rate, basic) < (room * c, first[0]):
                    first, room, rate = (basic, end), gap, c
        self._supply.work += len(self._rows) // 4
        return first

    def _pivot(self, leaving: Symbol, entering: Symbol) -> None:
        rows = self._rows
        old, denominator = rows.pop(leaving)
        sign, scale = 1 if old[entering] > 0 else -1, abs(old[entering])
        solved = {variable: -sign * c for variable, c in old.items() if variable != entering}
        solved[leaving] = sign * denominator
        for basic, (row, below) in rows.items():
            if factor := row.get(entering):
                new = {variable: c * scale for variable, c in row.items() if variable != entering}
                for variable, c in solved.items():
                    new[variable] = new.get(variable, 0) + factor * c
                rows[basic] = _lowest(new, below * scale)
                self._supply.work += 1
        rows[entering] = solved, scale
        del self._values[entering]


def _lowest(row: dict[Symbol, int], denominator: int) -> Row:
    common = gcd(denominator, *row.values()) if denominator > 1 else 1
    return {variable: c // common for variable, c in row.items() if c}, denominator // common
