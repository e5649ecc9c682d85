"""When two paused passes have the same future.

That is so if all that is still live is equal, up to the names of blocks. The rounds of loops and the
scopes of keys are left out: whatever they are, the draws to come are fresh.
"""

from array import array
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from amc_ir.cfg.instructions import Draw, Node
from amc_ir.cfg.operands import written
from amc_ir.domains import floats
from amc_ir.domains.contents import Contents
from amc_ir.domains.floats import Bounds, Float
from amc_ir.domains.ieee import round_to
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, BlockId, Pointer
from amc_ir.rare.cells.axes import axis_of
from amc_ir.rare.chains.liveness import live_at
from amc_ir.rare.chains.machine import Machine, Pause
from amc_ir.semantics.activation import Body
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import Registers, State

# Where a float is held, and its width: in a list, or in a run of a block.
Spot: TypeAlias = tuple[Registers, int, int] | tuple[Memory, int, int, BlockId]

_MAX_REMEMBERED = 4096


class Signature(NamedTuple):
    """The floats are apart from the `shape`, as two `ends` each. It is `sharp` if all else is one value."""

    shape: tuple[Hashable, ...]
    ends: list[float]
    spots: list[Spot]
    sharp: bool
    pending: int

    @property
    def key(self) -> Hashable:
        return self.shape, array("d", self.ends).tobytes()

    @property
    def has_ranges(self) -> bool:
        return self.ends[::2] != self.ends[1::2]


class SignatureBuilder:
    """`held` counts the runs of memory that it keeps, so that equal blocks can share one number."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._live = cache(live_at)
        self._statics = machine.code.statics.memory.blocks
        self._numbers: dict[Hashable, int] = {}
        self._remembered: dict[tuple[int, int], tuple[Contents, int, bool]] = {}
        self.held = 0
        self._names: dict[BlockId, int] = {}
        self._ends: list[float] = []
        self._spots: list[Spot] = []
        self._sharp = True

    def describe(self, pause: Pause) -> Signature:
        self._ends, self._spots, self._sharp = [], [], True
        shape: list[Hashable] = []
        pending = sum(self._configuration(shape, each) for each in (pause, *pause.cases))
        self._machine.steps += len(shape)
        return Signature(tuple(shape), self._ends, self._spots, self._sharp and not pending, pending)

    def _configuration(self, shape: list[Hashable], pause: Pause) -> int:
        """Returns how many of its states are pending."""
        self._names = {}
        live, routine, (node, index, _, state) = self._live, pause.frame.routine, pause.place
        shape += node, index, pause.whole
        self._registers(
            shape, routine, state.regs, [r for r in live(routine, node, index) if r != pause.dest]
        )
        shape += (self._code(v, (pause.parameters, n, 64)) for n, v in enumerate(pause.parameters))
        memories, outer = [state.memory], routine
        for level in pause.levels:
            shape += level.flow.routine, level.region
            if isinstance(level, Body) and (caller := level.caller):
                results = written(outer.function.blocks[caller.node].instructions[caller.position])
                kept = [reg for reg in live(outer, caller.node, caller.position + 1) if reg not in results]
                shape += caller.node, caller.position
                self._registers(shape, outer, caller.state.regs, kept)
            outer = level.flow.routine
            for kind, pending in enumerate(level.pending()):
                if pending:
                    shape.append((kind, *sorted(pending)))
                    memories += (self._pending(shape, outer, at[0], pending[at]) for at in sorted(pending))
        for memory in memories:
            self._memory(shape, memory, pause)
        return len(memories) - 1

    def _registers(self, shape: list[Hashable], routine: Routine, regs: Registers, live: list[int]) -> None:
        for reg in live:
            value = regs[reg]
            shape.append(
                value if type(value) is int else self._code(value, (regs, reg, routine.type(reg).bits))
            )

    def _pending(self, shape: list[Hashable], routine: Routine, node: Node, state: State) -> Memory:
        shape += (self._code(state.regs[reg], (state.regs, reg, bits)) for reg, bits in routine.shape(node))
        return state.memory

    def _code(self, value: Any, spot: Spot) -> Hashable:
        """Values of different kinds get codes that are never equal."""
        if isinstance(value, float | Float):
            lo, hi, nan = floats.parts(value)
            self._ends += lo, hi
            self._spots.append(spot)
            return "nan" if nan else "real"
        if isinstance(value, Address):
            return "address", self._name(value.block), value.offset
        if isinstance(value, Pointer):
            self._sharp = False
            return "pointer", frozenset((self._name(b), at) for b, at in value.targets.items()), value.number
        self._sharp &= not isinstance(value, Int)
        code: Hashable = value
        return code

    def _name(self, block: BlockId) -> int:
        """Allocated blocks are numbered -1, -2 and so on, as they are met."""
        return block if block in self._statics else self._names.setdefault(block, ~len(self._names))

    def _memory(self, shape: list[Hashable], memory: Memory, pause: Pause) -> None:
        """Blocks that nothing leads to are left out."""
        blocks, statics = memory.blocks, self._statics
        escaped = memory.reading.escaped
        shape.append(self._number(frozenset(map(self._name, sorted(escaped))), len(escaped)))
        self._machine.steps += len(blocks) >> 3
        for name, initial in statics.items():
            if (block := blocks[name]) is not initial:
                shape += name, (block.life, block.shared), self._contents(memory, name)
        done = 0
        while done < len(self._names):
            ahead, done = list(self._names)[done:], len(self._names)
            for name in ahead:
                if found := blocks.get(name):
                    owner = next(
                        (n for n, level in enumerate(pause.levels) if name in level.flow.locals), None
                    )
                    traits = found.storage, found.least, found.most, found.align, found.life, found.summary
                    shape += self._number((owner, traits, found.shared), 1), self._contents(memory, name)
                else:
                    shape.append(None)
        shape.append("end")

    def _contents(self, memory: Memory, name: BlockId) -> int:
        block = memory.blocks[name]
        contents = block.contents
        if known := self._remembered.get((id(contents), block.most)):
            self._sharp &= known[2]
            return known[1]
        sharp, self._sharp, reals = self._sharp, True, len(self._spots)
        runs: list[Hashable] = []
        ends = [*contents.starts[1:], block.most]
        for index, (start, end, run) in enumerate(zip(contents.starts, ends, contents.runs, strict=True)):
            # Zeros are the same however they were written, and so are left out.
            if start < block.most and (type(run.value) is not int or run.value):
                code = self._code(run.value, (memory, index, 8 * run.size, name))
                runs += start, min(end, block.most), run.origin % run.size, run.size, code
        self._machine.steps += 2 * len(ends)
        number = self._number(tuple(runs), len(ends))
        # No later step writes to a block of a paused pass: it gets a copy.
        if reals == len(self._spots) and not contents.holds_pointers and block.owner is not None:
            if len(self._remembered) > _MAX_REMEMBERED:
                self._remembered.clear()
            self._remembered[id(contents), block.most] = contents, number, self._sharp
        self._sharp &= sharp
        return number

    def _number(self, description: Hashable, size: int) -> int:
        count = len(self._numbers)
        number = self._numbers.setdefault(description, count)
        self.held += size * (number == count)
        return number


def widen(pause: Pause, signature: Signature, wider: Callable[[int, float, float], Bounds]) -> Pause:
    """Replace the ends of each range of floats by wider ones, in the pause and in its signature."""
    ends, parameters = signature.ends, pause.parameters.copy()
    for position, (holder, index, bits, *name) in enumerate(signature.spots):
        lo, hi = ends[2 * position : 2 * position + 2]
        if not lo < hi or (new := wider(position, lo, hi)) == (lo, hi):
            continue
        # Rounding is monotone, so it keeps them outside the old ends, which are of the format.
        lo, hi = ends[2 * position : 2 * position + 2] = [round_to(end, bits) for end in new]
        if isinstance(holder, Memory):
            runs = holder.writable(name[0]).runs
            old: Any = runs[index].value
            runs[index] = runs[index]._replace(value=floats.between(lo, hi, old.nan))
        else:
            # Pauses share their callers' registers, and another may have widened this one further.
            holder[index] = floats.join(holder[index], floats.between(lo, hi))
    if parameters == pause.parameters or not isinstance(pause.draw, Draw):
        return pause
    axis = axis_of(pause.draw.distribution, pause.frame.routine.type(pause.dest).bits, pause.parameters)
    assert axis
    return pause._replace(axis=axis)
