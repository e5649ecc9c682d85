"""The term of a computation's result, and the conditions under which it faults."""

import math

from amc_ir.cfg.instructions import (
    Apply,
    Binary,
    Cast,
    Compare,
    Computation,
    Fault,
    Kind,
    Offset,
    Reg,
    Select,
)
from amc_ir.domains import floats, integers
from amc_ir.domains.affine.values import is_finite
from amc_ir.domains.blocks import Life
from amc_ir.domains.float_ops import EQUAL, GREATER, LESS, RELATIONS, UNORDERED
from amc_ir.domains.ieee import round_to
from amc_ir.domains.pointers import Address, Pointer, parts
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.operators import BIT, EXACT_FUNCTIONS, Sort
from amc_ir.domains.terms.shared import Term
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import State
from amc_ir.semantics.symbolic.values import OFFSET, Destinations, SymbolicValues, has_terms

_ADDRESSES = (Address, Pointer)


class SymbolicRules:
    """The rules, on one state. They may rely on its intervals: a term matters only on its own path."""

    def __init__(self, terms: SymbolicValues, routine: Routine, state: State) -> None:
        self._terms, self._type, self._state, self._regs = terms, routine.type, state, state.regs

    def read(self, reg: Reg) -> Term | None:
        bits = self._type(reg).bits
        value = self._regs[reg] = self._terms.named(self._regs[reg], bits)
        return self._terms.of(value, bits)

    def result(self, i: Computation | Offset) -> Term | Destinations | None:
        """None if it is only enclosed."""
        type = self._type(i.dest)
        if not has_terms(sort := Sort(type.bits, type.kind is Kind.FLOAT)):
            return None
        match i:
            case Binary():
                return self._binary(i, sort)
            case Compare():
                return self._compare(i)
            case Cast():
                return self._cast(i, sort)
            case Apply():
                return self._apply(i, sort)
            case Offset():
                return self._offset(i)
            case Select(_, condition, if_true, if_false):
                test, _, _ = map(self.read, (condition, if_true, if_false))
                return test and self._terms.choice(test, self._regs[if_true], self._regs[if_false], type.bits)

    def _binary(self, i: Binary, sort: Sort) -> Term | None:
        terms, a, b = self._terms, self.read(i.left), self.read(i.right)
        if not a or not b:
            offsets = self._offsets(i.left, i.right) if i.op == "sub" else None
            return offsets and terms.resize(terms.binary("sub", *offsets), sort.bits, signed=True)
        if not sort.real:
            return terms.binary(i.op, a, b)
        if i.op == "fsub" and a is b and is_finite(self._regs[i.left]):
            return terms.constant(0, sort)
        if i.op in ("fadd", "fmul") and b.number < a.number:
            a, b = b, a
        return terms.node(i.op, sort, a, b)

    def _compare(self, i: Compare) -> Term | None:
        terms, a, b = self._terms, self.read(i.left), self.read(i.right)
        if not a or not b:
            return self._compare_addresses(i)
        if not a.sort.real:
            return terms.compare(i.predicate, a, b)
        unordered = terms.either(self._is_nan(i.left, a), self._is_nan(i.right, b))
        less, greater = self._less(a, b), self._less(b, a)
        relations = {LESS: less, GREATER: greater, UNORDERED: unordered}
        # Exactly one relation holds, so equality is what the others leave.
        if (accepted := RELATIONS[i.predicate]) & EQUAL:
            return terms.negate(terms.some(term for one, term in relations.items() if not accepted & one))
        return terms.some(term for one, term in relations.items() if accepted & one)

    def _less(self, a: Term, b: Term) -> Term:
        return self._terms.false if a is b else self._terms.node("flt", BIT, a, b)

    def _is_nan(self, reg: Reg, term: Term) -> Term:
        return (
            self._terms.node("isnan", BIT, term) if floats.may_be_nan(self._regs[reg]) else self._terms.false
        )

    def _cast(self, i: Cast, sort: Sort) -> Term | Destinations | None:
        terms = self._terms
        if not (a := self.read(i.source)):
            keeps = i.op == "bitcast" and not sort.real and isinstance(self._regs[i.source], _ADDRESSES)
            return terms.destinations(self._regs[i.source]) if keeps else None
        match i.op:
            case "trunc" | "zext" | "sext":
                return terms.resize(a, sort.bits, signed=i.op == "sext")
            case "bitcast" | "fpcast" if a.sort == sort:
                return a
            case "bitcast":
                return terms.real(a) if sort.real else terms.pattern(self._regs[i.source], a)
            case "fpcast" if a.op == "fpcast" and a.args[0].sort == sort and a.sort.bits > sort.bits:
                return a.args[0]
        return terms.node(i.op, sort, a)

    def _apply(self, i: Apply, sort: Sort) -> Term | None:
        terms, arguments = self._terms, [term for reg in i.arguments if (term := self.read(reg))]
        if len(arguments) < len(i.arguments):
            return None
        if not sort.real:
            return terms.function(i.function, *arguments)
        if i.function in EXACT_FUNCTIONS:
            return terms.node(i.function, sort, *arguments)
        if i.function == "copysign":
            size, sign = map(terms.pattern, [self._regs[reg] for reg in i.arguments], arguments)
            return terms.real(terms.word((*terms.bits(size)[:-1], terms.bits(sign)[-1])))
        return self._extremum(i, *arguments) if i.function in ("fmin", "fmax") else None

    def _extremum(self, i: Apply, a: Term, b: Term) -> Term:
        """It ignores a NaN, and may take either of two zeros."""
        terms, (x, y) = self._terms, (self._regs[reg] for reg in i.arguments)
        wins, loses = self._less(a, b), self._less(b, a)
        if i.function == "fmax":
            wins, loses = loses, wins
        if any(floats.includes(p, -0.0) and floats.includes(q, 0.0) for p, q in ((x, y), (y, x))):
            wins = terms.either(wins, terms.both(terms.negate(loses), terms.unknown()))
        first, second = map(self._is_nan, i.arguments, (a, b))
        return terms.ite(terms.either(second, terms.both(wins, terms.negate(first))), a, b)

    # Addresses

    def _offset(self, i: Offset) -> Destinations | None:
        terms = self._terms
        if not isinstance(base := self._regs[i.base], _ADDRESSES) or not (start := terms.destinations(base)):
            return None
        if parts(base)[1] is not None and isinstance(result := self._regs[i.dest], Pointer) and result.number:
            return None  # Null has moved too.
        distance = terms.constant(0, OFFSET)
        for reg, scale in i.terms:
            if not (index := self.read(reg)):
                return None
            wide = terms.resize(index, OFFSET.bits, signed=True)
            distance = terms.binary("add", distance, terms.binary("mul", wide, terms.constant(scale, OFFSET)))
        distance = terms.binary("add", distance, terms.constant(i.constant, OFFSET))
        moved = {name: (when, terms.binary("add", at, distance)) for name, (when, at) in start.blocks.items()}
        return Destinations(moved)

    def _offsets(self, left: Reg, right: Reg) -> tuple[Term, Term] | None:
        """Of two pointers into one object."""
        a, b = self._regs[left], self._regs[right]
        mine, theirs = self._terms.destinations(a), self._terms.destinations(b)
        if not mine or not theirs or len(mine.blocks) != 1 or mine.blocks.keys() != theirs.blocks.keys():
            return None
        (name,) = mine.blocks
        block = self._state.memory.blocks.get(name)
        if not block or block.summary or parts(a)[1] is not None or parts(b)[1] is not None:
            return None
        return mine.blocks[name][1], theirs.blocks[name][1]

    def _compare_addresses(self, i: Compare) -> Term | None:
        terms, predicate = self._terms, i.predicate
        if predicate[0] != "s" and (offsets := self._offsets(i.left, i.right)):
            return terms.compare(predicate if predicate in ("eq", "ne") else "s" + predicate[1:], *offsets)
        a, b = self._regs[i.left], self._regs[i.right]
        mine, theirs = terms.destinations(a), terms.destinations(b)
        if predicate not in ("eq", "ne") or not mine or not theirs:
            return None
        if not self._is_inside(a) or not self._is_inside(b):
            return None
        are_null = terms.negate(terms.some(when for p in (mine, theirs) for when, _ in p.blocks.values()))
        same = (
            terms.every((when, theirs.blocks[name][0], terms.equal(at, theirs.blocks[name][1])))
            for name, (when, at) in mine.blocks.items()
            if name in theirs.blocks
        )
        equal = terms.either(are_null, terms.some(same))
        return equal if predicate == "eq" else terms.negate(equal)

    def _is_inside(self, pointer: Address | Pointer | int) -> bool:
        """Whether each of its addresses is one object's alone."""
        blocks = self._state.memory.blocks
        return all(
            (block := blocks.get(name)) is not None
            and block.life is Life.LIVE
            and not block.summary
            and at.low >= 0
            and at.high < block.least
            for name, at in parts(pointer)[0].items()
        )

    # Faults

    def fault(self, i: Binary | Cast, fault: str) -> Term | None:
        """When the instruction faults so. None if that is not known."""
        if isinstance(i, Cast):
            source = self.read(i.source)
            return source and self._does_not_fit(i, source)
        terms, a, b = self._terms, self.read(i.left), self.read(i.right)
        if not a or not b:
            return None
        sort = a.sort
        if fault == Fault.DIVISION_BY_ZERO.value:
            return terms.equal(b, terms.constant(0, sort))
        if fault == Fault.INVALID_SHIFT.value:
            return terms.compare("uge", b, terms.constant(sort.bits, sort))
        if i.op in ("sdiv", "srem"):
            least = terms.constant(1 << sort.bits - 1, sort)
            return terms.both(terms.equal(a, least), terms.equal(b, terms.constant(-1, sort)))
        if i.op == "mul":
            wide = [terms.resize(x, 2 * sort.bits, signed=True) for x in (a, b, terms.binary("mul", a, b))]
            return terms.negate(terms.equal(terms.binary("mul", *wide[:2]), wide[2]))
        x, y, result = (terms.word(terms.bits(term)[-1:]) for term in (a, b, terms.binary(i.op, a, b)))
        y = y if i.op == "add" else terms.negate(y)
        return terms.ite(result, terms.negate(terms.either(x, y)), terms.both(x, y))

    def _does_not_fit(self, i: Cast, source: Term) -> Term:
        terms, sort = self._terms, source.sort
        least, greatest = integers.limits(self._type(i.dest).bits, signed=i.op == "fptosi")
        # Both are 0 or powers of two, so they are exact, or else infinite.
        low, high = (
            terms.constant(operators.encode(round_to(float(end), sort.bits), sort.bits), sort)
            for end in (least, greatest + 1)
        )
        whole = terms.node("trunc", sort, source)
        bottom = terms.constant(operators.encode(-math.inf, sort.bits), sort)
        inside = terms.negate(self._less(whole, low)), self._less(bottom, whole), self._less(whole, high)
        return terms.negate(terms.every(inside))
