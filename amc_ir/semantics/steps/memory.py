"""Addresses, blocks, and reads and writes."""

from amc_ir.cfg.instructions import (
    Allocate,
    Copy,
    Extent,
    Fault,
    Fill,
    Free,
    Havoc,
    Kind,
    Load,
    Offset,
    Reg,
    Store,
)
from amc_ir.domains import access, integers, pointer_ops, pointers
from amc_ir.domains.access import Access
from amc_ir.domains.blocks import EXTERNS, UNKNOWN, VARIABLES, Life, MemoryBlock, Storage
from amc_ir.domains.contents import Contents
from amc_ir.domains.integers import Span
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Offsets, Word
from amc_ir.semantics.context import Frame
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.unrolling import Purpose
from amc_ir.semantics.verdict import Cause
from amc_ir.tuning import MAX_TARGETS, TARGET_STEPS

_INVALID = (Fault.INVALID_MEMORY_ACCESS.value,)
# Looking up a member of an enum, and the constructor of a named tuple, are slow for the commonest steps.
_LIVE, _new = Life.LIVE, tuple.__new__
DEVICE = (
    "a volatile access reaches a device: a read gives an input, and the device changes only those "
    "variables whose addresses it was given"
)


def offset(i: Offset, routine: Routine) -> Step:
    dest, base, constant, terms = i.dest, i.base, i.constant, i.terms
    bits = routine.code.pointer_bits
    half, modulus = 1 << bits - 1, 1 << bits

    def step(regs: Registers, state: State, frame: Frame) -> None:
        pointer, distance = regs[base], constant
        for reg, scale in terms:
            if type(index := regs[reg]) is int:
                distance += (index - modulus if index >= half else index) * scale
            else:
                index = pointer_ops.degrade(state.memory, index, bits)
                pointer = pointers.shift(pointer, Offsets.scaled(index, scale, bits), bits)
        if type(pointer) is Address:
            regs[dest] = _new(Address, (pointer.block, pointer.offset + distance))
        else:
            regs[dest] = pointers.shift(pointer, Offsets.of(distance), bits)

    return step


def _sizes(memory: Memory, size: Word, bits: int) -> Span:
    if type(size) is int:
        return size, size
    return integers.unsigned_bounds(pointer_ops.degrade(memory, size, bits), bits)


def first_contents(i: Allocate) -> Havoc:
    """A new variable's bytes, as an input."""
    return Havoc(i.dest, i.size, i.name, i.site, unassigned=True, at=i.at)


def allocate(i: Allocate, routine: Routine) -> Step:
    storage, bits = Storage.HEAP if i.heap else Storage.STACK, routine.type(i.size).bits
    havoc = first_contents(i)

    def step(regs: Registers, state: State, frame: Frame) -> None:
        name, (least, most) = frame.key(i.site), _sizes(state.memory, regs[i.size], bits)
        state.memory.allocate(name, MemoryBlock(i.name, storage, least, most, i.align, UNKNOWN))
        regs[i.dest] = Address(name, 0)
        if not i.heap:
            frame.locals.add(name)
            if frame.run.policy.observer and least == most:
                frame.run.policy.observer.declare(frame, havoc, state.memory, Address(name, 0), least)
        if frame.run.nesting.allocated is not None:
            frame.run.nesting.allocated.add(name)

    return step


def free(i: Free, routine: Routine) -> Step:
    storage, bits = Storage.HEAP if i.heap else Storage.STACK, routine.code.pointer_bits

    def step(regs: Registers, state: State, frame: Frame) -> None:
        possible, faulty = access.free(state.memory, regs[i.pointer], bits, storage)
        # The end of a scope is the compiler's doing, and cannot fail.
        if i.heap and not possible:
            frame.fail(_INVALID, i.at)
        if i.heap and faulty:
            frame.may_fail(_INVALID, i.at)

    return step


def extent(i: Extent, routine: Routine) -> Step:
    def step(regs: Registers, state: State, frame: Frame) -> None:
        regs[i.dest] = access.extent(state.memory, regs[i.pointer], routine.code.pointer_bits)

    return step


def _checked(
    frame: Frame, state: State, i: Load | Store | Copy | Fill | Havoc, pointer: Reg, sizes: Span, write: bool
) -> Access:
    """Resolve an access, and record what can go wrong with it. Runs with a size of 0 survive."""
    routine, (least, most) = frame.routine, sizes
    volatile, bits = not isinstance(i, Havoc) and i.volatile, routine.code.pointer_bits
    address = state.regs[pointer]
    found = access.resolve(state.memory, address, max(least, 1), most, bits, write=write, volatile=volatile)
    run = frame.run  # Where the kernel could take the pass, the steps must be the kernel's.
    if run.nesting.fixpoints and (run.policy.purpose is not Purpose.TRIAL or len(found.places) > MAX_TARGETS):
        run.meter.steps += len(found.places) // 2 * TARGET_STEPS
    if least and not found.possible:
        frame.fail(_INVALID, i.at)
    # A small address that the program spells out is a device's, not a member of a null structure.
    if found.faulty and not (found.fixed and volatile and routine.is_constant(pointer)):
        frame.may_fail(_INVALID, i.at)
    if found.wild:
        frame.lose(Cause.UNKNOWN_POINTER, routine.name, i.at)
    if found.fixed and volatile:
        frame.assume(DEVICE, i.at)
    return found


def load(i: Load, routine: Routine) -> Step:
    dest, pointer, volatile = i.dest, i.pointer, i.volatile
    size, real = routine.type(dest).size, routine.type(dest).kind is Kind.FLOAT

    def step(regs: Registers, state: State, frame: Frame) -> None:
        address, memory = regs[pointer], state.memory
        if type(address) is Address:  # The common case needs no `Access`: a place well inside a live block.
            name, offset = address.block, address.offset
            if (
                (block := memory.blocks.get(name))
                and block.life is _LIVE
                and 0 <= offset <= block.least - size
                and not block.volatile
                and not (volatile and block.storage in EXTERNS)
            ):
                regs[dest] = block.contents.read(offset, size, real, memory.reading)
                return
        source = _checked(frame, state, i, pointer, (size, size), write=False)
        regs[dest] = source.load(size, real)
        if frame.run.policy.observer and volatile and source.is_device:
            regs[dest] = frame.run.policy.observer.choose(frame, i, regs[dest])

    return step


def store(i: Store, routine: Routine) -> Step:
    pointer, value, size = i.pointer, i.value, routine.type(i.value).size

    def step(regs: Registers, state: State, frame: Frame) -> None:
        address, memory = regs[pointer], state.memory
        if type(address) is Address:
            name, offset = address.block, address.offset
            if (
                (block := memory.blocks.get(name))
                and block.life is _LIVE
                and 0 <= offset <= block.least - size
                and not block.summary
                and block.storage in VARIABLES
            ):
                memory.writable(name).write(offset, size, regs[value])
                return
        target = _checked(frame, state, i, pointer, (size, size), write=True)
        target.scatter(Contents.repeating(regs[value], size), size, size)

    return step


def overwrite(i: Copy | Fill | Havoc, routine: Routine) -> Step:
    bits = routine.type(i.size).bits

    def step(regs: Registers, state: State, frame: Frame) -> None:
        sizes = _sizes(state.memory, regs[i.size], bits)
        least, most = sizes
        if not most:
            return
        match i:
            case Copy():
                source = _checked(frame, state, i, i.source, sizes, write=False)
                if not source.possible:
                    return
                most = source.longest(most)
                contents = source.gather(most)
            case Fill():
                contents = Contents.repeating(regs[i.byte])
            case Havoc():
                contents = UNKNOWN
        target = _checked(frame, state, i, i.target, sizes, write=True)
        known, pattern = integers.known_bits(pointer_ops.as_number(state.memory, regs[i.size], bits), bits)
        may_be_set = ~known | pattern
        target.scatter(contents, least, most, unit=may_be_set & -may_be_set)
        is_input = isinstance(i, Havoc) and not i.vague and sizes[0] == sizes[1]
        if frame.run.policy.observer and is_input and (place := target.exact):
            assert isinstance(i, Havoc)
            frame.run.policy.observer.fill(frame, i, state.memory, Address(*place), sizes[0])

    return step
