"""The program as the builders of decision processes run it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

from amc_ir.adversaries.past.tuning import MAX_COUNTED_ROUNDS, MAX_INPUT_BYTES
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import successors
from amc_ir.cfg.program import Function, Program, Slot
from amc_ir.cfg.timing import TICK
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.slices.slicer import Slicer
from amc_ir.rare.ticks.markers import Leading, MarkedProgram, surveyed, with_markers
from amc_ir.semantics.budget import Budget

# Marks the place after an instruction that may have got an input from a device or from outside code.
ANSWER = "<answer>"

# Gives what is to stand for an instruction. It may add slots.
_Rewrite: TypeAlias = Callable[[ir.Instruction, list[Slot]], Iterable[ir.Instruction]]


def prepared(program: Program, outcomes: Outcomes, budget: Budget) -> Iterator[MarkedProgram]:
    """Slices with the same probabilities. In a second one, the rounds of a long loop serve for ticks."""
    program = _rewritten(program, _without_scope)
    marked = with_markers(program)
    if TICK not in program.functions:
        yield _sliced(MarkedProgram(program, None), outcomes, budget)
    if TICK in program.functions or (marked.horizon or 0) > MAX_COUNTED_ROUNDS:
        yield _sliced(marked, outcomes, budget)


def with_input_bytes(program: Program) -> Program:
    """Not with a handler, which may write to the bytes while they are filled: the stores would undo that."""
    return program if program.handlers else _rewritten(program, _by_bytes)


def chooses_first(program: Program) -> bool:
    """Whether all the inputs that a builder can choose come before all draws. Then `past` has no past."""

    def is_choice(i: ir.Instruction) -> bool:
        return (isinstance(i, ir.Input) and not i.vague) or _may_answer(i)

    # Outside code may call back.
    draws, choices = (
        Leading(program, lambda i: isinstance(i, ir.Draw | ir.Outside)),
        Leading(program, is_choice),
    )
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


def with_answers(program: Program) -> Program:
    return _rewritten(program, _with_answer)


def _sliced(marked: MarkedProgram, outcomes: Outcomes, budget: Budget) -> MarkedProgram:
    survey = surveyed(marked, budget)
    return (
        marked._replace(program=Slicer(survey).exact(outcomes.bits).program) if survey.is_complete else marked
    )


def _rewritten(program: Program, rewrite: _Rewrite) -> Program:
    def changed(function: Function) -> Function:
        slots = list(function.slots)
        blocks = tuple(
            replace(block, instructions=tuple(new for i in block.instructions for new in rewrite(i, slots)))
            for block in function.blocks
        )
        is_same = all(a.instructions == b.instructions for a, b in zip(blocks, function.blocks, strict=True))
        return function if is_same else finish(replace(function, slots=tuple(slots), blocks=blocks))

    return replace(program, functions={name: changed(each) for name, each in program.functions.items()})


def _register(slots: list[Slot], type: ir.Type) -> ir.Reg:
    slots.append(Slot(type))
    return len(slots) - 1


def _without_scope(i: ir.Instruction, slots: list[Slot]) -> Iterator[ir.Instruction]:
    """A state follows one placement of the interrupts, so each draw is fresh whatever its key."""
    yield replace(i, scope=None) if isinstance(i, ir.Call) else i


def _by_bytes(i: ir.Instruction, slots: list[Slot]) -> Iterator[ir.Instruction]:
    yield i  # for its faults
    if isinstance(i, ir.Havoc) and not (i.vague or i.unassigned or i.excluded):
        size = slots[i.size].constant
        for offset in range(size) if isinstance(size, int) and size <= MAX_INPUT_BYTES else ():
            byte, place = _register(slots, ir.BYTE), _register(slots, slots[i.target].type)
            yield ir.Input(byte, None, f"{i.name}[{offset}]", i.site, at=i.at)
            yield ir.Offset(place, i.target, offset, at=i.at)
            yield ir.Store(place, byte, packed=True, at=i.at)


def _may_answer(i: ir.Instruction) -> bool:
    return (isinstance(i, ir.Load) and i.volatile) or (isinstance(i, ir.Outside) and len(i.dests) == 1)


def _with_answer(i: ir.Instruction, slots: list[Slot]) -> Iterator[ir.Instruction]:
    yield i
    if _may_answer(i):
        yield ir.Input(_register(slots, ir.BOOL), None, ANSWER, 0, vague=True)
