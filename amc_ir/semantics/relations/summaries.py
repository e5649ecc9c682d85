"""In a recursion's fixpoint, the relations between the arguments of a call and its results."""

from amc_ir.cfg.instructions import Call
from amc_ir.domains.relations import words
from amc_ir.domains.relations.states import ARGUMENT, RESULT, Relations
from amc_ir.domains.relations.system import StateVariable
from amc_ir.semantics.relations.operands import RelatedRegisters
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import State


def begin(operands: RelatedRegisters) -> None:
    for position, reg in enumerate(operands.routine.parameters):
        if (bits := operands.width(reg)) is not None:
            operands.relations.assign(StateVariable(ARGUMENT, 0, position, bits), operands.term(reg))


def end(relations: Relations, returned: State, routine: Routine) -> Relations:
    """The summary of one iteration. It says nothing of memory."""
    for position, (value, type) in enumerate(zip(returned.regs, routine.function.results, strict=True)):
        if (bits := words.width(value, type.bits)) is not None:
            term = relations.term(relations.register(position, bits), value)
            relations.assign(StateVariable(RESULT, 0, position, bits), term)
    relations.forget(each for each in relations.terms if each.space not in (ARGUMENT, RESULT))
    relations.collect()
    return relations


def apply(summary: Relations, call: Call, operands: RelatedRegisters) -> None:
    """The call's step has just given its results their values."""
    if not operands.routine.only_callee(call, operands.regs[call.callee]):
        return
    relations = operands.relations
    for (space, _, position, bits), term in relations.take_over(summary).items():
        if space not in (ARGUMENT, RESULT):  # A join of summaries may relate cells.
            continue
        reg = (call.arguments if space == ARGUMENT else call.dests)[position]
        if operands.width(reg) == bits and space == ARGUMENT:
            words.assume_equal(relations, term, operands.term(reg), bits)
        elif operands.width(reg) == bits:
            operands.define(reg, term)
    relations.solve_equations()
