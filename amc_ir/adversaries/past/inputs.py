"""Each choice of the adversary as an `Input` of a register, with no more values than its uses can tell apart.

What is not rewritten stays whole. That is sound: an upper bound lets it see every draw, and a lower bound
holds for all its values.
"""

from dataclasses import replace

from amc_ir.adversaries.fixed.copies import with_filled
from amc_ir.adversaries.fixed.unassigned import unassigned_variables
from amc_ir.adversaries.past.tuning import MAX_INPUT_BYTES
from amc_ir.adversaries.rewriting import rewritten
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.operands import successors
from amc_ir.cfg.program import Program
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.ticks.markers import Leading
from amc_ir.semantics.routine import Code
from amc_ir.semantics.steps import translate


def with_plain_inputs(program: Program, seed: int) -> Program:
    """For a slice, in which devices and outside code give an `Input` already."""
    # A handler may write to the bytes while they are filled, and the stores would undo that.
    if not program.handlers:
        program = rewritten(with_filled(program, unassigned_variables(program, seed)), _by_bytes)
    return _folded(program)


def _by_bytes(draft: Draft, i: ir.Instruction) -> bool:
    if not isinstance(i, ir.Havoc) or i.unassigned or i.vague or i.excluded:
        return False
    draft.emit(i)  # for its faults
    size = draft.slots[i.size].constant
    for offset in range(size) if isinstance(size, int) and size <= MAX_INPUT_BYTES else ():
        draft.emit(ir.Input(byte := draft.register(ir.BYTE), None, f"{i.name}[{offset}]", i.site))
        draft.emit(ir.Store(draft.offset(i.target, offset), byte, packed=True))
    return True


def _folded(program: Program) -> Program:
    """Of an input that is only masked, say, the values up to the mask stand for all."""
    code, remainders = Code(program, translate), Remainders()

    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        if (
            not isinstance(i, ir.Input)
            or i.vague
            or (type := draft.type_of(i.dest)).kind is not ir.Kind.INTEGER
        ):
            return False
        half, routine = 1 << type.bits - 1, code[draft.name]
        first, last = [draft.slots[end].constant for end in i.bounds] if i.bounds else (0, 2 * half - 1)
        if first != 0 or not isinstance(last, int) or (i.bounds and last >= half):
            return False
        if (period := remainders.period(routine, i.dest, last + 1, routine.registers)) > min(last, half):
            return False
        draft.emit(replace(i, bounds=(draft.constant(type, 0), draft.constant(type, period - 1))))
        return True

    return rewritten(program, rewrite)


def chooses_first(program: Program) -> bool:
    """Whether all the inputs that a builder can choose come before all draws. Then `past` has no past."""
    # Outside code may call back.
    draws = Leading(program, lambda i: isinstance(i, ir.Draw | ir.Outside))
    choices = Leading(program, lambda i: isinstance(i, ir.Input) and not i.vague)
    for function in program.functions.values():
        seen, work = {(0, False)}, [(0, False)]
        while work:
            node, has_drawn = work.pop()
            block = function.blocks[node]
            for i in block.instructions:
                if has_drawn and choices.leads(function, i):
                    return False
                has_drawn |= draws.leads(function, i)
            work += (new := {(target, has_drawn) for target in successors(block.terminator)} - seen)
            seen |= new
    return not program.handlers
