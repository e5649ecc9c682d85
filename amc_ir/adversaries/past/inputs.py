"""Each choice of the adversary as an `Input` of a register, with no more values than its uses can tell apart.

What is not rewritten stays whole. That is sound: an upper bound lets it see every draw, and a lower bound
holds for all its values.
"""

from collections.abc import Iterator
from dataclasses import replace

from amc_ir.adversaries.past.rewriting import add_slot, rewritten
from amc_ir.adversaries.past.tuning import MAX_INPUT_BYTES
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import successors
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Program, Slot
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.ticks.markers import Leading, MarkedProgram, surveyed
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.routine import Code
from amc_ir.semantics.steps import translate


def with_plain_inputs(marked: MarkedProgram, budget: Budget) -> MarkedProgram:
    devices = _device_reads(marked, budget)

    def rewrite(function: Function, i: ir.Instruction, slots: list[Slot]) -> Iterator[ir.Instruction]:
        match i:
            case ir.Load() if id(i) in devices and _is_number(slots[i.dest]):
                if devices[id(i)]:
                    yield replace(i, dest=add_slot(slots, Slot(slots[i.dest].type)))
                yield ir.Input(i.dest, None, "a device", i.site, at=i.at)
            case ir.Outside(dests=(dest,), vague=False) if _is_number(slots[dest]):
                yield replace(i, dests=(add_slot(slots, Slot(slots[dest].type)),))
                yield ir.Input(dest, None, i.name, i.site, at=i.at)
            # A handler may write to the bytes while they are filled, and the stores would undo that.
            case ir.Havoc(unassigned=False, vague=False, excluded=b"") if not marked.program.handlers:
                yield from _by_bytes(i, slots)
            case _:
                yield i

    return marked._replace(program=_folded(rewritten(marked.program, rewrite)))


def _is_number(slot: Slot) -> bool:
    return slot.type.kind is not ir.Kind.POINTER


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


def _by_bytes(i: ir.Havoc, slots: list[Slot]) -> Iterator[ir.Instruction]:
    yield i  # for its faults
    size = slots[i.size].constant
    for offset in range(size) if isinstance(size, int) and size <= MAX_INPUT_BYTES else ():
        byte, place = add_slot(slots, Slot(ir.BYTE)), add_slot(slots, Slot(slots[i.target].type))
        yield ir.Input(byte, None, f"{i.name}[{offset}]", i.site, at=i.at)
        yield ir.Offset(place, i.target, offset, at=i.at)
        yield ir.Store(place, byte, packed=True, at=i.at)


def _folded(program: Program) -> Program:
    """Of an input that is only masked, say, the values up to the mask stand for all."""
    code, remainders = Code(program, translate), Remainders()

    def rewrite(function: Function, i: ir.Instruction, slots: list[Slot]) -> Iterator[ir.Instruction]:
        if isinstance(i, ir.Input) and not i.vague and (type := slots[i.dest].type).kind is ir.Kind.INTEGER:
            half, routine = 1 << type.bits - 1, code[function.name]
            first, last = [slots[end].constant for end in i.bounds] if i.bounds else (0, 2 * half - 1)
            if first == 0 and isinstance(last, int) and (last < half or not i.bounds):
                period = remainders.period(routine, i.dest, last + 1, routine.registers)
                if period <= min(last, half):
                    low, high = (add_slot(slots, Slot(type, constant=end)) for end in (0, period - 1))
                    i = replace(i, bounds=(low, high))
        yield i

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
