"""The terms of results that lie in registers. Each rule runs the plain step too."""

from collections.abc import Callable
from math import inf
from typing import Protocol

from amc_ir.cfg.instructions import Binary, Cast, Compare, Draw, Input, Offset, Select, can_fault
from amc_ir.domains import integers
from amc_ir.domains.relations import words
from amc_ir.domains.relations.linear import Linear, combine, is_within
from amc_ir.semantics.relations import comparisons
from amc_ir.semantics.relations.operands import RelatedRegisters


class Plain(Protocol):
    def __call__(self, *, is_safe: bool = False) -> None:
        """Run the step on the values. If the relations show that it `is_safe`, it reports no fault."""


def binary(i: Binary, operands: RelatedRegisters, plain: Plain) -> Linear | None:
    bits, regs = operands.bits(i.dest), operands.regs
    if (type(regs[i.left]) is int and type(regs[i.right]) is int) or (i.speculative and can_fault(i)):
        plain()
        return None
    if not operands.are_numbers(i.left, i.right):
        plain()
        return _on_pointers(i, operands)
    if i.nsw and i.op != "shl":
        exact = _linear(i, operands, lambda reg: operands.read(reg, signed=True))
        limits = integers.limits(bits, signed=True)
        plain(is_safe=exact is not None and is_within(operands.relations.bounds(exact), limits))
        if exact:
            operands.relations.constrain(exact, *limits)
        return exact
    plain()
    if i.op in ("smin", "smax", "umin", "umax"):
        return _extremum(i, operands)
    return _linear(i, operands, operands.term) or _division(i, operands)


def _linear(i: Binary, operands: RelatedRegisters, term: Callable[[int], Linear]) -> Linear | None:
    bits = operands.bits(i.dest)
    if i.op in ("add", "sub"):
        a, b = map(term, _both(i))
        if not b.form:  # To decrement a byte is to add 255 to it.
            b = Linear((), integers.to_signed(b.constant % (1 << bits), bits))
        return a.plus(b, 1 if i.op == "add" else -1)
    for varying, fixed in (i.left, i.right), (i.right, i.left):
        if type(constant := operands.regs[fixed]) is int:
            if i.op == "mul":
                return term(varying).times(integers.to_signed(constant, bits))
            if i.op == "xor" and constant == (1 << bits) - 1:
                return term(varying).times(-1).shifted(-1)
            if i.op == "shl" and fixed == i.right and constant < bits:
                return term(varying).times(1 << constant)
    return None


def _division(i: Binary, operands: RelatedRegisters) -> Linear | None:
    """Quotients and remainders, which shifts and masks are too."""
    relations, bits, divisor = operands.relations, operands.bits(i.dest), operands.regs[i.right]
    signed = i.op in ("sdiv", "srem", "ashr")
    if (
        i.op in ("sdiv", "srem")
        and min(integers.signed_bounds(operands.regs[r], bits)[0] for r in _both(i)) < 0
    ):
        return None
    if type(divisor) is not int:
        return _varying_remainder(i, operands) if i.op in ("urem", "srem") else None
    if i.op == "and" and not divisor & divisor + 1:
        known = integers.unsigned_bounds(operands.regs[i.dest], bits)
        return words.remainder(relations, operands.term(i.left), divisor + 1, 0, known)
    if i.op in ("lshr", "ashr") and divisor < bits:
        divisor = 1 << divisor
    elif i.op not in ("udiv", "sdiv", "urem", "srem") or not divisor:
        return None
    dividend = operands.read(i.left, signed=signed)
    rest = words.remainder(relations, dividend, divisor, 0, (0, divisor - 1))
    if i.op in ("urem", "srem"):
        return rest
    form, constant = dividend.minus(rest)
    # The remainder may be from before a substitution, and then equal to its term only by the constraints.
    if constant % divisor or any(c % divisor for _, c in form):
        return None
    return Linear(tuple((symbol, c // divisor) for symbol, c in form), constant // divisor)


def _both(i: Binary) -> tuple[int, int]:
    return i.left, i.right


def _varying_remainder(i: Binary, operands: RelatedRegisters) -> Linear:
    relations = operands.relations
    dividend, divisor = (operands.read(reg, signed=False) for reg in _both(i))
    if relations.bounds(dividend.minus(divisor))[1] < 0:
        return dividend
    rest = relations.fresh(*integers.unsigned_bounds(operands.regs[i.dest], operands.bits(i.dest)))
    relations.constrain(rest.minus(divisor), -inf, -1)
    relations.constrain(rest.minus(dividend), -inf, 0)
    return rest


def _extremum(i: Binary, operands: RelatedRegisters) -> Linear:
    relations, signed, sign = operands.relations, i.op[0] == "s", 1 if i.op[1:] == "min" else -1
    a, b = (operands.read(reg, signed=signed) for reg in _both(i))
    lo, hi = relations.bounds(a.minus(b).times(sign))
    if hi <= 0 or lo >= 0:
        return a if hi <= 0 else b
    result = relations.fresh(*integers.bounds(operands.regs[i.dest], operands.bits(i.dest), signed))
    relations.constrain(a.minus(result).times(sign), 0, hi)
    relations.constrain(b.minus(result).times(sign), 0, -lo)
    return result


def _on_pointers(i: Binary, operands: RelatedRegisters) -> Linear | None:
    if i.op == "sub" and operands.are_in_one_object(i.left, i.right):
        return operands.term(i.left).minus(operands.term(i.right))
    if i.op in ("add", "sub") and operands.width(i.dest) == 0:
        base, index = _both(i) if operands.are_numbers(i.right) else (i.right, i.left)
        return operands.term(base).plus(operands.read(index, signed=True), 1 if i.op == "add" else -1)
    return None


def offset(i: Offset, operands: RelatedRegisters, plain: Plain) -> Linear | None:
    plain()
    if operands.width(i.base) != 0 or not operands.are_numbers(*(reg for reg, _ in i.terms)):
        return None
    parts = [(operands.read(reg, signed=True), scale) for reg, scale in i.terms]
    return combine([(operands.term(i.base), 1), *parts], i.constant)


def cast(i: Cast, operands: RelatedRegisters, plain: Plain) -> Linear | None:
    plain()
    if operands.width(i.source) is None or type(operands.regs[i.source]) is int:
        return None
    if i.op == "bitcast":
        return operands.term(i.source) if operands.width(i.dest) == operands.width(i.source) else None
    if not operands.are_numbers(i.source, i.dest):
        return None
    if i.op == "trunc":
        return words.truncated(operands.relations, operands.term(i.source), operands.bits(i.dest))
    return operands.read(i.source, signed=i.op == "sext")


def compare(i: Compare, operands: RelatedRegisters, plain: Plain) -> None:
    plain()
    is_open = type(operands.regs[i.dest]) is not int
    # One that the values decide is still noted as tested, since a widening may undo that.
    if is_open or operands.known(i.left) or operands.known(i.right):
        outcome = comparisons.decide(i, operands)
        if is_open and outcome is not None:
            operands.regs[i.dest] = outcome


def select(i: Select, operands: RelatedRegisters, plain: Plain) -> Linear | None:
    plain()
    if type(condition := operands.regs[i.condition]) is not int:
        return None
    chosen = i.if_true if condition else i.if_false
    return None if operands.width(chosen) is None else operands.term(chosen)


def choice(i: Input | Draw, operands: RelatedRegisters, plain: Plain) -> Linear | None:
    """A value lies between the ends of its range."""
    ends = i.bounds if isinstance(i, Input) else i.parameters if i.distribution == "uniform_int" else None
    if not ends or not operands.are_numbers(*ends) or all(type(operands.regs[end]) is int for end in ends):
        plain()
        return None
    relations, (low, high) = operands.relations, (operands.read(end, signed=True) for end in ends)
    plain(is_safe=relations.bounds(high.minus(low))[0] >= 0)
    value = operands.read(i.dest, signed=True)
    relations.constrain(value.minus(low), 0, inf)
    relations.constrain(high.minus(value), 0, inf)
    return value
