"""States that wait for their turn: the solver's worklist, compiled.

A pending state is a snapshot of memory, and copies of those registers in which it can differ from the
others. Each position where one can wait has room for one, and a second that arrives is joined with it.
`first` is the earliest position that is taken. The running state may go on to any earlier one.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection
from functools import reduce
from operator import or_

from amc_ir.cfg.instructions import Kind, Reg, Type
from amc_ir.cfg.order import Region
from amc_ir.engines.native.emit import affine
from amc_ir.engines.native.emit.builder import Label, Value, word
from amc_ir.engines.native.emit.frame import ABSTRACT, KernelFrame, Representation
from amc_ir.engines.native.plan.divergence import Divergence, Position
from amc_ir.engines.native.plan.interference import changed_while_pending
from amc_ir.engines.native.protocol import POINTER_TYPE, REAL_TYPE, REGISTER_BYTES, SIGNED_TYPE, SLOT_WORDS

_UNTOUCHED = POINTER_TYPE << 1


def register_type(type: Type, form: Representation) -> int | None:
    """As runtime/fixpoints.h has it, if it can hold the register."""
    if form is Representation.POINTER:
        return POINTER_TYPE | SIGNED_TYPE * (type.kind is Kind.INTEGER)
    if form is Representation.REAL and type.bits >= 32:
        return REAL_TYPE | type.bits
    return type.bits if form is Representation.INT else None


class PendingStates:
    """`differing` holds the registers to keep, and `incoming` gives the variable that feeds a phi."""

    def __init__(
        self,
        f: KernelFrame,
        divergence: Divergence,
        differing: Collection[Reg],
        incoming: Callable[[Reg], Value],
    ) -> None:
        self._f = f
        self._schedule, self.incoming = divergence.schedule, incoming
        self._positions = sorted(divergence.pending)
        self._index = {position: index for index, position in enumerate(self._positions)}
        self._tries = [f.label() for _ in self._positions]
        self.nobody = f.label()  # where to go when no state is left
        self._kept: dict[Position, list[tuple[Reg, Value, Value]]] = {}
        self._arrays: dict[Position, Value] = {}  # where the runtime must find what is kept
        self._constraints = {position: affine.constraint(f) for position in self._positions}
        if not self._positions:
            return
        count = len(self._positions)
        self._snapshots = f.variable(f"[{count + 8} x i8]", count)  # It is searched a word at a time.
        self._first = f.variable("i64")
        f.call("void", "open_pending", self._snapshots, word(count), expand=True)
        f.store(word(count), self._first)
        described = {position for loop in divergence.solved for position in self._ends(loop)}
        blocks = {
            p: f.function.blocks[self._schedule.node(p)] for p in self._positions if p != self._schedule.exit
        }
        universe = f.function.blocks[0].live_in.universe
        # Even a plain register needs a variable: the way here may bypass its definition.
        for reg in universe.members(reduce(or_, (block.live_in.mask for block in blocks.values()), 0)):
            if f.edge_forms[reg] is not Representation.ABSENT:
                f.cell(reg)
        changing = universe.mask(filter(f.is_abstract, differing))
        changed = changed_while_pending(self._schedule, by_any_use=f.unit.affine)
        for position in self._positions:
            regs: list[tuple[Reg, Value]] = []
            if block := blocks.get(position):
                regs += ((phi, incoming(phi)) for phi in block.phis if f.edge_forms[phi] in ABSTRACT)
                regs += (
                    (reg, f.cell(reg))
                    for reg in universe.members(block.live_in.mask & changing & changed[position])
                )
            if position in described:
                size = REGISTER_BYTES * len(regs)
                array = self._arrays[position] = f.variable(f"[{size} x i8]", size)
                places = [
                    f.let("ptr", f"getelementptr i8, {array}, {word(at)}")
                    for at in range(0, size, REGISTER_BYTES)
                ]
            else:
                places = [f.storage(f.type(reg), f.edge_forms[reg]) for reg, _ in regs]
            self._kept[position] = [(*each, place) for each, place in zip(regs, places, strict=True)]

    def keep(self, position: Position, only: Callable[[Reg], bool] = lambda _: True) -> None:
        for reg, home, kept in self._kept[position]:
            if only(reg):
                self._f.put(kept, home, self._f.edge_forms[reg])

    def is_taken(self, position: Position) -> Value:
        f = self._f
        return f.nonzero(
            f.load("i8", f.let("ptr", f"getelementptr i8, {self._snapshots}, {word(self._index[position])}"))
        )

    def take_up(self, position: Position, only: Callable[[Reg], bool] = lambda _: True) -> None:
        for reg, home, kept in self._kept[position]:
            if only(reg):
                self._f.put(home, kept, self._f.edge_forms[reg])

    # For the runtime's fixpoints

    def _ends(self, loop: Region) -> list[Position]:
        """The way back, and then the exits."""
        return [self._schedule.position[loop], *sorted({to for _, to in self._schedule.exits(loop)})]

    def _type(self, reg: Reg) -> int | None:
        return register_type(self._f.type(reg), self._f.edge_forms[reg])

    def can_describe(self, loop: Region) -> bool:
        """Whether the runtime can compare and widen all that is kept."""
        f = self._f
        regs = [
            *f.function.blocks[loop.start].phis,
            *(r for p in self._ends(loop) for r, _, _ in self._kept[p]),
        ]
        return all(self._type(reg) for reg in regs)

    def waiting(self, loop: Region) -> Value:
        """Room for a `Waiting` of runtime/fixpoints.h."""
        size = 2 + SLOT_WORDS * len(self._ends(loop))
        return self._f.variable(f"[{size} x i64]", 8 * size)

    def describe(
        self, loop: Region, waiting: Value, is_untouched: Callable[[Position, Reg], bool] = lambda *_: False
    ) -> Value:
        """Fill it in."""
        f, ends = self._f, self._ends(loop)
        words = {0: self._snapshots, 1: word(len(ends) - 1)}
        for number, position in enumerate(ends):
            slot = [word(self._index[position]), word(len(self._kept[position])), self._arrays[position]]
            slot += [self._constraints[position]] if f.unit.affine else []
            words.update(enumerate(slot, 2 + SLOT_WORDS * number))
            for reg, _, kept in self._kept[position]:
                f.store(
                    word((self._type(reg) or 0) | _UNTOUCHED * is_untouched(position, reg)),
                    f.let("ptr", f"getelementptr i8, {kept}, {word(REGISTER_BYTES - 8)}"),
                )
        for index, value in words.items():
            f.store(value, f.let("ptr", f"getelementptr i64, {waiting}, {word(index)}"))
        return waiting

    def expect(self, position: Position) -> None:
        """The runtime has taken this position, and no earlier one is taken."""
        self._f.store(word(self._index[position]), self._first)

    def go_on_from(self, first: Value, position: Position, loops: Collection[Region]) -> None:
        """Ends the block. The runtime has found the `first` pending state, beyond this position."""
        self._f.store(first, self._first)
        self._f.jump(self.after(position, loops))

    # The worklist

    def is_next(self, position: Position) -> Value:
        return self._f.compare("ult", word(self._index[position]), self._f.load("i64", self._first))

    def defer(self, position: Position) -> None:
        f, index = self._f, word(self._index[position])
        if f.unit.affine:
            taken = self.is_taken(position)
            f.call("void", "defer_constraint", self._constraints[position], f.cast("zext", taken, "i64"))
        met = f.nonzero(f.call("i64", "defer", self._snapshots, index))
        joining, copying, following = f.label(), f.label(), f.label()
        f.branch(met, joining, copying)
        f.begin(joining)
        for reg, home, kept in self._kept[position]:
            f.join(kept, home, f.type(reg), f.edge_forms[reg])
        f.jump(following)
        f.begin(copying)
        self.keep(position)
        f.jump(following)
        f.begin(following)
        if f.unit.affine:
            f.call("void", "end_joining")
        f.store(f.call("i64", "llvm.umin.i64", index, f.load("i64", self._first)), self._first)

    def after(self, position: Position, loops: Collection[Region]) -> Label:
        """Where to look for the next state, from a position within these loops."""
        schedule, index = self._schedule, bisect_right(self._positions, position)
        while index < len(self._positions) and self._positions[index] != schedule.exit:
            candidate = self._positions[index]
            # Nothing waits inside a loop that only its head leads into, unless we are in it too.
            closed = [
                loop
                for loop in schedule.around[schedule.node(candidate)]
                if loop not in loops
                and loop not in schedule.irreducible
                and candidate != schedule.position[loop.start]
            ]
            if not closed:
                break
            index = bisect_right(self._positions, schedule.position[closed[0]])
        return self._tries[index] if index < len(self._tries) else self.nobody

    def write_searches(self, entrance: Callable[[Position], Label]) -> None:
        """The chain that finds the first pending state and lets it run."""
        f, schedule = self._f, self._schedule
        for index, position in enumerate(self._positions):
            loops: tuple[Region, ...] = ()
            if position != schedule.exit:
                node = schedule.node(position)
                loops = tuple(loop for loop in schedule.around[node] if loop.start != node)
            f.begin(self._tries[index])
            resuming = f.label()
            f.branch(
                f.compare("eq", f.load("i64", self._first), word(index)),
                resuming,
                self.after(position, loops),
            )
            f.begin(resuming)
            f.store(f.call("i64", "resume", self._snapshots, word(index)), self._first)
            self.take_up(position)
            affine.take(f, self._constraints[position])
            f.jump(entrance(position))
