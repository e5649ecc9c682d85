"""The places where interrupt handlers may run, and the accesses that they may tear."""

from amc_ir.cfg.instructions import Copy, Fill, Havoc, Interrupt, Kind, Load, Outside, Store
from amc_ir.domains import access, pointers
from amc_ir.domains.pointers import Address
from amc_ir.domains.values import Value
from amc_ir.semantics.context import Frame
from amc_ir.semantics.interrupts import run_handlers
from amc_ir.semantics.interrupts.tearing import interleave, part_size, tear, torn
from amc_ir.semantics.interrupts.usage import Stretch, Usage, overlaps, stretches
from amc_ir.semantics.outside import anything
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.steps import memory as accesses


def interrupt(i: Interrupt, routine: Routine) -> Step:
    untorn = [0, *(anything(routine.type(dest)) for dest in i.dests[1:])]
    write = _Write(i.access, routine) if isinstance(i.access, Store | Copy | Fill | Havoc) else None

    def step(regs: Registers, state: State, frame: Frame) -> None:
        usage, results = run_handlers(frame, state.memory), untorn
        if frame.run.is_single_run or not frame.run.nesting.handlers:
            pass
        elif isinstance(i.access, Outside):
            _during_outside_code(frame, state, i.access)
        elif isinstance(i.access, Load):
            if (value := _torn_load(routine, state, i.access, usage)) is not None:
                results = [1, value]
        elif write and write.tear(frame, state, usage):
            results = [1, _held(routine, state, i.access)] if isinstance(i.access, Store) else [1]
        for dest, result in zip(i.dests, results, strict=False):
            regs[dest] = result

    return step


def _during_outside_code(frame: Frame, state: State, i: Outside) -> None:
    """What a handler lets escape meanwhile is within that code's reach too."""
    state.memory.escape(name for reg in i.arguments for name in pointers.blocks(state.regs[reg]))
    interleave(frame, state, lambda state: state.memory.clobber())


def _held(routine: Routine, state: State, i: Load | Store) -> Value:
    """What memory holds at the place of an access."""
    type, bits = routine.type(i.dest if isinstance(i, Load) else i.value), routine.code.pointer_bits
    pointer = state.regs[i.pointer]
    found = access.resolve(
        state.memory, pointer, type.size, type.size, bits, write=False, volatile=i.volatile
    )
    return found.load(type.size, type.kind is Kind.FLOAT) if found.possible else anything(type)


def _torn_load(routine: Routine, state: State, i: Load, usage: Usage) -> Value | None:
    size = routine.type(i.dest).size
    part = part_size(routine.code.program.target, state.memory, state.regs[i.pointer], size, packed=i.packed)
    if part == size or not any(overlaps(stretches(i, i.pointer, routine, state), usage.writes)):
        return None
    return torn(_held(routine, state, i), size, part, state.memory.reading)


class _Write:
    def __init__(self, i: Store | Copy | Fill | Havoc, routine: Routine) -> None:
        self._i, self._routine = i, routine
        self._pointer = i.pointer if isinstance(i, Store) else i.target
        self._whole = accesses.store(i, routine) if isinstance(i, Store) else accesses.overwrite(i, routine)

    def tear(self, frame: Frame, state: State, usage: Usage) -> bool:
        """Let handlers see it half done. If that can change what it leaves behind, do it here, and say so."""
        i, routine = self._i, self._routine
        part = 1
        if isinstance(i, Store):
            size = routine.type(i.value).size
            part = part_size(
                routine.code.program.target, state.memory, state.regs[i.pointer], size, packed=i.packed
            )
            if part == size:
                return False
        target = stretches(i, self._pointer, routine, state)
        if any(overlaps(target, usage.reads)) or any(overlaps(target, usage.writes)):
            if not (during := self._half_done(frame, state, target, part)):
                return False
            usage = during
        contested, changing = list(overlaps(target, usage.writes)), self._changing(state, target, usage)
        if not contested and not changing:
            return False
        # A handler may overwrite some parts, and the write go on with the others.
        mixed = state.memory.fork()
        self._whole(state.regs, state, frame)
        for name, start, end in contested:
            if (block := mixed.blocks.get(name)) and (length := min(end, block.most) - start) > 0:
                state.memory.writable(name).paste(start, length, block.contents.slice(start, length))
        tear(state.memory, changing, part)
        return True

    def _half_done(self, frame: Frame, state: State, target: list[Stretch], part: int) -> Usage | None:
        """None for a store that is as good as whole, since only one of its parts ever changes."""
        i, untouched = self._i, state.memory.fork()

        def advance(state: State) -> None:
            done = state.fork()
            self._whole(done.regs, done, frame)
            state.memory = state.memory.join(done.memory)
            tear(state.memory, target, part)

        usage = interleave(frame, state, advance)
        if isinstance(i, Store):
            size = self._routine.type(i.value).size
            if torn(_held(self._routine, state, i), size, part, state.memory.reading) is None:
                state.memory = untouched
                return None
        return usage

    def _changing(self, state: State, target: list[Stretch], usage: Usage) -> list[Stretch]:
        """The bytes of a copy whose originals a handler may change as they are read."""
        i = self._i
        if not isinstance(i, Copy):
            return []
        changing = list(overlaps(stretches(i, i.source, self._routine, state), usage.writes))
        old, new = state.regs[i.source], state.regs[i.target]
        if isinstance(old, Address) and isinstance(new, Address):
            shift = new.offset - old.offset
            return [Stretch(new.block, start + shift, end + shift) for _, start, end in changing]
        return target if changing else []
