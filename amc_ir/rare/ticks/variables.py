"""The variables that hold a slice's state from one tick to the next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.iterator import Iterator as Sweeps
from amc_ir.cfg.operands import written
from amc_ir.domains.blocks import VARIABLES, Life
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import BlockId
from amc_ir.domains.values import Value
from amc_ir.frontend.names import source_name
from amc_ir.rare.chains.liveness import live_at
from amc_ir.rare.chains.machine import Pause, levels_of
from amc_ir.rare.slices.survey import ByteSet, CodePlace, Holder, Survey, holder_of
from amc_ir.rare.ticks.markers import Leading, is_marker
from amc_ir.rare.tuning import MAX_FIELD_ELEMENTS
from amc_ir.semantics.activation import Body
from amc_ir.semantics.routine import Routine, first_location
from amc_ir.semantics.state import Registers, State


class RegisterVariable(NamedTuple):
    function: str
    reg: ir.Reg
    type: ir.Type


class Field(NamedTuple):
    """A variable in memory, or a member of an array's elements. It has a `type` if all accesses agree."""

    part: ByteSet
    type: ir.Type | None


StateVariable: TypeAlias = RegisterVariable | Field


class Variables:
    """`late` has the instructions that may run after a tick has ended. Their accesses make the `fields`."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.program = survey, survey.program
        self.live_at = cache(live_at)
        self.late = sorted(survey.late & survey.behaviours.keys())
        self.locals = list(dict.fromkeys(self._locals()))
        self.fields = list(self._fields())
        self.all: list[StateVariable] = [*self.fields, *self.locals]
        self._by_holder: defaultdict[Holder, list[Field]] = defaultdict(list)
        for field in self.fields:
            self._by_holder[field.part.holder].append(field)

    def instruction(self, place: CodePlace) -> ir.Instruction:
        return self.program.functions[place[0]].blocks[place[1]].instructions[place[2]]

    def local(self, function: str, reg: ir.Reg) -> RegisterVariable:
        return RegisterVariable(function, reg, self.program.functions[function].slots[reg].type)

    def fields_in(self, part: ByteSet) -> list[Field]:
        return [field for field in self._by_holder[part.holder] if field.part.overlaps(part)]

    def _locals(self) -> Iterator[RegisterVariable]:
        ticks = Leading(self.program, is_marker)
        for name, node, index in sorted(self.survey.behaviours):
            if ticks.leads(self.program.functions[name], i := self.instruction((name, node, index))):
                live = self.live_at(self.survey.code[name], node, index + 1)
                yield from (self.local(name, reg) for reg in live if reg not in written(i))

    def _fields(self) -> Iterator[Field]:
        found: defaultdict[Holder, list[Field]] = defaultdict(list)
        for place in self.late:
            i, behaviour = self.instruction(place), self.survey.behaviours[place]
            reg = i.dest if isinstance(i, ir.Load) else i.value if isinstance(i, ir.Store) else None
            type = None if reg is None or behaviour.opaque else self.local(place[0], reg).type
            for part in (*behaviour.reads.values(), *behaviour.writes.values()):
                new, known = Field(part, type), found[part.holder]
                while old := next((field for field in known if field.part.overlaps(new.part)), None):
                    known.remove(old)
                    new = Field(old.part.join(new.part), old.type if old.type == new.type else None)
                known.append(new)
        for fields in found.values():
            for part, type in fields:
                is_regular = (
                    not 0 < part.offsets.stride < part.size and part.offsets.number <= MAX_FIELD_ELEMENTS
                )
                yield Field(part, type if is_regular else None)

    def name(self, variable: StateVariable) -> str:
        """Empty for a register that has none."""
        if isinstance(variable, RegisterVariable):
            return self.program.functions[variable.function].slots[variable.reg].name
        holder, blocks = variable.part.holder, self.survey.code.statics.memory.blocks
        return holder if isinstance(holder, str) else source_name(blocks[holder].name)

    def describe(self, variable: StateVariable) -> str:
        """Its name, and a line that changes it."""
        name = self.name(variable)
        if isinstance(variable, RegisterVariable):
            function = self.program.functions[variable.function]
            places = (
                p for p in self.late if p[0] == function.name and variable.reg in written(self.instruction(p))
            )
            heads = (n for n, block in enumerate(function.blocks) if variable.reg in block.phis)
            lines = [*(self.instruction(p).at for p in places), *(first_location(function, n) for n in heads)]
            name = f"`{name}`" if name else f"a variable of {source_name(function.name)}"
        else:
            part = variable.part
            name = (
                f"the member at byte {part.offsets.low} of `{name}`" if part.offsets.low > 0 else f"`{name}`"
            )
            behaviours = self.survey.behaviours
            writers = (p for p in self.late if any(map(part.overlaps, behaviours[p].writes.values())))
            lines = [self.instruction(place).at for place in writers]
        return next((f"{name} ({at})" for at in lines if at), name)


class TickState:
    """A copy of a pause, in which variables can be read and set. One that is not live has no values."""

    def __init__(self, pause: Pause, variables: Variables) -> None:
        levels, state = (
            levels_of(Sweeps[State](list(pause.levels)).fork(State.fork)),
            pause.place.state.fork(),
        )
        self.pause = pause._replace(levels=levels, place=pause.place._replace(state=state))
        self.memory: Memory = state.memory
        self._holders: defaultdict[Holder, list[BlockId]] = defaultdict(list)
        self._frames: defaultdict[tuple[str, ir.Reg], list[Registers]] = defaultdict(list)

        def note(routine: Routine, node: ir.Node, index: int, regs: Registers) -> None:
            results = written(routine.function.blocks[node].instructions[index - 1])
            for reg in variables.live_at(routine, node, index):
                if reg not in results:
                    self._frames[routine.name, reg].append(regs)

        note(pause.frame.routine, pause.place.node, pause.place.position, state.regs)
        for outer, level in pairwise(levels):
            if isinstance(level, Body) and (caller := level.caller):
                # Pauses share their callers' registers.
                level.caller = caller._replace(state=State(caller.state.regs.copy(), caller.state.memory))
                note(outer.flow.routine, caller.node, caller.position + 1, level.caller.state.regs)
        for name, block in self.memory.blocks.items():
            if block.storage in VARIABLES and Life.LIVE in block.life:
                self._holders[holder_of(self.memory, name)].append(name)

    def blocks(self, field: Field) -> list[BlockId]:
        return self._holders[field.part.holder]

    def _cells(self, field: Field) -> Iterator[tuple[BlockId, int]]:
        _, offsets, size = field.part
        for name in self.blocks(field) if field.type else ():
            yield from ((name, at) for at in offsets.members if at + size <= self.memory.blocks[name].most)

    def read(self, variable: StateVariable) -> list[Value]:
        if isinstance(variable, RegisterVariable):
            return [regs[variable.reg] for regs in self._frames[variable[:2]]]
        real, memory = bool(variable.type and variable.type.kind is ir.Kind.FLOAT), self.memory
        size = variable.part.size
        return [
            memory.blocks[b].contents.read(at, size, real, memory.reading) for b, at in self._cells(variable)
        ]

    def write(self, variable: StateVariable, values: Sequence[Value]) -> None:
        if isinstance(variable, RegisterVariable):
            for regs, value in zip(self._frames[variable[:2]], values, strict=True):
                regs[variable.reg] = value
        else:
            for (name, at), value in zip(list(self._cells(variable)), values, strict=True):
                self.memory.writable(name).write(at, variable.part.size, value)
