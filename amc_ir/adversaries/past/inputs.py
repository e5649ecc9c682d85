"""Each choice of the adversary as an `Input` of a register, with no more values than its uses can tell apart.

What is not rewritten stays whole. That is sound: an upper bound lets it see every draw, and a lower bound
holds for all its values.
"""

from dataclasses import replace

from amc_ir.adversaries.fixed.copies import unassigned_variables, with_filled
from amc_ir.adversaries.past.tuning import MAX_INPUT_BYTES
from amc_ir.adversaries.rewriting import rewritten
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.operands import successors
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.ticks.markers import Leading, MarkedProgram, surveyed
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.routine import Code
from amc_ir.semantics.steps import translate


def with_plain_inputs(marked: MarkedProgram, budget: Budget, seed: int) -> MarkedProgram:
    marked = marked._replace(program=with_filled(marked.program, unassigned_variables(marked.program, seed)))
    devices = _device_reads(marked, budget)

    def rewrite(draft: Draft, i: ir.Instruction) -> bool:
        match i:
            case ir.Load() if id(i) in devices and _is_number(draft.type_of(i.dest)):
                if devices[id(i)]:
                    draft.emit(replace(i, dest=draft.register(draft.type_of(i.dest))))
                draft.emit(ir.Input(i.dest, None, "a device", i.site))
            case ir.Outside(dests=(dest,), vague=False) if _is_number(draft.type_of(dest)):
                draft.emit(replace(i, dests=(draft.register(draft.type_of(dest)),)))
                draft.emit(ir.Input(dest, None, i.name, i.site))
            # A handler may write to the bytes while they are filled, and the stores would undo that.
            case ir.Havoc(unassigned=False, vague=False, excluded=b"") if not marked.program.handlers:
                _by_bytes(draft, i)
            case _:
                return False
        return True

    return marked._replace(program=_folded(rewritten(marked.program, rewrite)))


def _is_number(type: ir.Type) -> bool:
    return type.kind is not ir.Kind.POINTER


def _device_reads(marked: MarkedProgram, budget: Budget) -> dict[int, bool]:
    """The loads that go to a device in every run, by their identities, and whether each may fault."""
    functions = marked.program.functions
    if not any(isinstance(i, ir.Load) and i.volatile for f in functions.values() for i in instructions(f)):
        return {}
    survey = surveyed(marked, budget)
    reads: dict[int, bool] = {}
    others = set[int]()
    for (name, node, index), behaviour in survey.behaviours.items() if survey.is_complete else ():
        if isinstance(i := functions[name].blocks[node].instructions[index], ir.Load) and i.volatile:
            reads[id(i)] = reads.get(id(i), False) or bool(behaviour.faults)
            others.update([] if behaviour.is_device else [id(i)])  # Copies of a function may share one.
    return {key: may_fault for key, may_fault in reads.items() if key not in others}


def _by_bytes(draft: Draft, i: ir.Havoc) -> None:
    draft.emit(i)  # for its faults
    size = draft.slots[i.size].constant
    for offset in range(size) if isinstance(size, int) and size <= MAX_INPUT_BYTES else ():
        draft.emit(ir.Input(byte := draft.register(ir.BYTE), None, f"{i.name}[{offset}]", i.site))
        draft.emit(ir.Store(draft.offset(i.target, offset), byte, packed=True))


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
