"""Comparisons: what the relations say of one, and what its outcome adds to them."""

from math import inf

from amc_ir.cfg.instructions import Compare, Reg
from amc_ir.cfg.operands import read
from amc_ir.cfg.program import Guard
from amc_ir.domains.relations import words
from amc_ir.domains.relations.linear import Linear, Range, is_within
from amc_ir.semantics.relations.operands import RelatedRegisters

# The differences for which an order fails, and those for which it holds.
_SIDES: dict[str, tuple[Range, Range]] = {
    "lt": ((0, inf), (-inf, -1)),
    "le": ((1, inf), (-inf, 0)),
    "gt": ((-inf, 0), (1, inf)),
    "ge": ((-inf, -1), (0, inf)),
}
# No two offsets are this far apart.
_NO_MODULUS = 1 << 128


def decide(i: Compare, operands: RelatedRegisters) -> int | None:
    """Its outcome, if all runs have the same."""
    relations = operands.relations
    if not _is_related(i, operands):
        return None
    if i.predicate in ("eq", "ne"):
        for term, modulus in _views(i, operands):
            relations.note_test(term)
            if (is_equal := words.is_multiple(relations, term, modulus)) is not None:
                return int(is_equal == (i.predicate == "eq"))
        return None
    left, right = _ordered(i, operands)
    relations.note_test(gap := left.minus(right))
    bounds = relations.bounds(gap)
    return next((outcome for outcome in (0, 1) if is_within(bounds, _SIDES[i.predicate[1:]][outcome])), None)


def assume(condition: Reg, guard: Guard, operands: RelatedRegisters) -> None:
    """Follows the guard's narrowing of the values, which has left its comparisons with their outcomes."""
    relations = operands.relations
    # A join relates a flag, such as a callee's result, to what its sides have changed.
    for reg in condition, *(reg for i in guard for reg in read(i) if operands.bits(reg) == 1):
        operands.reduce(reg)
    for i in guard:
        if (
            isinstance(i, Compare)
            and type(holds := operands.regs[i.dest]) is int
            and _is_related(i, operands)
        ):
            if i.predicate in ("eq", "ne"):
                for term, modulus in _views(i, operands):
                    is_equal = holds == (i.predicate == "eq")
                    if is_equal and modulus == _NO_MODULUS:
                        relations.constrain(term, 0, 0)
                    else:
                        words.assume_multiple(relations, term, modulus, is_equal)
                continue
            left, right = _ordered(i, operands)
            for reg, reading in (i.left, left), (i.right, right):
                if reading.form and operands.are_numbers(reg) and reading.form != operands.term(reg).form:
                    words.prefer(relations, reading, operands.bits(reg))
            relations.constrain(left.minus(right), *_SIDES[i.predicate[1:]][holds])
    relations.solve_equations()


def _is_related(i: Compare, operands: RelatedRegisters) -> bool:
    return operands.are_numbers(i.left, i.right) or (
        i.predicate[0] != "s" and operands.are_in_one_object(i.left, i.right)
    )


def _ordered(i: Compare, operands: RelatedRegisters) -> tuple[Linear, Linear]:
    if not operands.are_numbers(i.left):
        return operands.term(i.left), operands.term(i.right)
    signed = i.predicate[0] == "s"
    return operands.read(i.left, signed=signed), operands.read(i.right, signed=signed)


def _views(i: Compare, operands: RelatedRegisters) -> list[tuple[Linear, int]]:
    gap = operands.term(i.left).minus(operands.term(i.right))
    if not operands.are_numbers(i.left):
        return [(gap, _NO_MODULUS)]
    return words.views(operands.relations, gap, operands.bits(i.left))
