"""Calls: direct, through pointers, and of code that we cannot see."""

from collections.abc import Sequence

from amc_ir.cfg.instructions import Call, Fault, HandOver, Kind, LateWrite, Outside, Type
from amc_ir.domains import access, integer_ops, integers, pointer_ops, pointers
from amc_ir.domains.blocks import EXTERNS
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Word
from amc_ir.semantics.context import Frame, Halt
from amc_ir.semantics.outside import anything, callbacks, is_idle_in_witness, run_outside
from amc_ir.semantics.recursion import invoke
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import Registers, State, shape_of
from amc_ir.semantics.verdict import Cause

_INVALID = (Fault.INVALID_MEMORY_ACCESS.value,)
UNKNOWN_CALLEE = "a call through an unknown pointer acts like a function with no body"


def outside(i: Outside, routine: Routine) -> Step:
    results = [(dest, anything(routine.type(dest))) for dest in i.dests]
    idle, is_input = is_idle_in_witness(i, routine.function), len(results) == 1 and not i.vague

    def step(regs: Registers, state: State, frame: Frame) -> None:
        frame.lose(Cause.OUTSIDE_CODE, i.name, i.at)
        handed = [regs[argument] for argument in i.arguments]
        if frame.run.is_single_run and idle:
            state.memory.escape(name for value in handed for name in pointers.blocks(value))
        else:
            state.memory = run_outside(frame, state.memory, handed, i.site, i.at)
        observer = frame.run.policy.observer if is_input else None
        for dest, value in results:
            regs[dest] = observer.choose(frame, i, value) if observer else value

    return step


def hand_over(i: HandOver) -> Step:
    def step(regs: Registers, state: State, frame: Frame) -> None:
        if i.to is None or _may_be_device(state.memory, regs[i.to]):
            state.memory.share(name for value in i.values for name in pointers.blocks(regs[value]))

    return step


def _may_be_device(memory: Memory, pointer: Word) -> bool:
    targets, number = pointers.parts(pointer)
    blocks = filter(None, map(memory.blocks.get, targets))
    return number not in (None, 0) or any(block.storage in EXTERNS for block in blocks)


def late_write(i: LateWrite) -> Step:
    def step(regs: Registers, state: State, frame: Frame) -> None:
        if not frame.run.is_single_run and state.memory.shared():
            frame.lose(Cause.LATE_WRITE, "", i.at)
            state.memory.share(())
            state.memory.clobber(state.memory.shared())

    return step


def call(i: Call, routine: Routine) -> Step:
    code = routine.code
    functions = code.statics.functions
    given, wanted = tuple(map(routine.type, i.arguments)), tuple(map(routine.type, i.dests))

    def enter(name: str, regs: Registers, memory: Memory, frame: Frame) -> State | None:
        callee = code[name]
        arguments, function = [regs[argument] for argument in i.arguments], callee.function
        if given != callee.signature or function.rest is not None:
            arguments = _passed(memory, arguments, given, callee.signature[: len(function.parameters)])
            if function.rest is not None:
                arguments.append(anything(callee.signature[-1]) if i.rest is None else regs[i.rest])
        returned = invoke(frame, callee, State(arguments, memory), i.site, i.at, (i, regs))
        if returned and function.results != wanted:
            returned.regs = _passed(returned.memory, returned.regs, function.results, wanted)
        return returned

    def enter_any(pointer: Word, regs: Registers, memory: Memory, frame: Frame) -> State | None:
        targets, number = pointers.parts(pointer)
        names = [functions[b] for b, offsets in targets.items() if b in functions and 0 in offsets.members]
        unknown = number is not None and (
            integers.unsigned_bounds(number, code.pointer_bits)[1] >= access.NULL_PAGE
        )
        if not names and not unknown:
            frame.fail(_INVALID, i.at)
        if number is not None or len(names) < len(targets) or any(o.stride for o in targets.values()):
            frame.may_fail(_INVALID, i.at)
        if unknown:
            names += (name for name in callbacks(frame, memory) if name not in names)
        frame.run.found.splits += len(names) + unknown - 1
        results = [enter(name, regs, memory.fork(), frame) for name in names]
        if unknown:
            frame.lose(Cause.UNKNOWN_POINTER, routine.name, i.at)
            frame.assume(UNKNOWN_CALLEE, i.at)
            handed = [regs[reg] for reg in (*i.arguments, i.rest) if reg is not None]
            memory = run_outside(frame, memory, handed, i.site, i.at)
            results.append(State([anything(type) for type in wanted], memory))
        joined = None
        for result in filter(None, results):
            frame.run.found.splits -= joined is not None
            joined = joined.join(result, shape_of(wanted)) if joined else result
        return joined

    def step(regs: Registers, state: State, frame: Frame) -> None:
        pointer = regs[i.callee]
        if type(pointer) is Address and pointer.block in functions and not pointer.offset:
            returned = enter(functions[pointer.block], regs, state.memory, frame)
        else:
            returned = enter_any(pointer, regs, state.memory, frame)
        if returned is None:
            raise Halt
        state.memory = returned.memory
        for dest, value in zip(i.dests, returned.regs, strict=True):
            regs[dest] = value

    return step


def _passed(memory: Memory, values: Registers, given: Sequence[Type], wanted: Sequence[Type]) -> Registers:
    """Values as the other side of a call sees them, where old C lets the two sides disagree.

    A word that is wide enough arrives in its low bits. All else is anything.
    """
    passed = [anything(type) for type in wanted]
    for position, (value, old, new) in enumerate(zip(values, given, wanted, strict=False)):
        words = Kind.FLOAT not in (old.kind, new.kind)
        if old == new or (words and old.bits == new.bits):
            passed[position] = value
        elif words and old.bits > new.bits:
            number = pointer_ops.degrade(memory, value, old.bits)
            passed[position] = integer_ops.cast("trunc", number, old.bits, new.bits)
        else:
            # What follows may now arrive in other registers too.
            memory.escape(name for value in values[position:] for name in pointers.blocks(value))
            break
    return passed
