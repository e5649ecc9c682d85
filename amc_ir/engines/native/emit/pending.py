"""States that wait for their turn: the solver's worklist, compiled.

A pending state is a snapshot of memory, and copies of those registers in which it can differ from the
others. Each position where one can wait has room for one, and a second that arrives is joined with it.
`first` is the earliest position that is taken. The running state may go on to any earlier one.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection

from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.order import Region
from amc_ir.engines.native.emit import affine
from amc_ir.engines.native.emit.builder import Label, Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation
from amc_ir.engines.native.plan.divergence import Divergence, Position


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
        self._schedule = divergence.schedule
        self._positions = sorted(divergence.pending)
        self._index = {position: index for index, position in enumerate(self._positions)}
        self._tries = [f.label() for _ in self._positions]
        self.nobody = f.label()  # where to go when no state is left
        self._kept: dict[Position, list[tuple[Reg, Value, Value]]] = {}
        self._constraints = {position: affine.constraint(f) for position in self._positions}
        if not self._positions:
            return
        count = len(self._positions)
        self._snapshots = f.variable(f"[{count + 1} x i8]", count)
        self._first = f.variable("i64")
        f.call("void", "open_pending", self._snapshots, word(count), expand=True)
        f.store(word(count), self._first)
        for position in self._positions:
            self._kept[position] = []
            if position != self._schedule.exit:
                block = f.function.blocks[self._schedule.node(position)]
                for reg in (reg for reg in block.live if f.forms[reg] is not Representation.ABSENT):
                    # Even a plain register needs a variable: the way here may bypass its definition.
                    home = incoming(reg) if reg in block.phis else f.cell(reg)
                    if f.is_abstract(reg) and (reg in block.phis or reg in differing):
                        self._kept[position].append((reg, home, f.storage(f.type(reg), f.forms[reg])))

    def is_next(self, position: Position) -> Value:
        return self._f.compare("ult", word(self._index[position]), self._f.load("i64", self._first))

    def defer(self, position: Position) -> None:
        f, index = self._f, word(self._index[position])
        if f.unit.affine:
            taken = f.nonzero(f.load("i8", f.let("ptr", f"getelementptr i8, {self._snapshots}, {index}")))
            f.call("void", "defer_constraint", self._constraints[position], f.cast("zext", taken, "i64"))
        met = f.nonzero(f.call("i64", "defer", self._snapshots, index))
        joining, copying, following = f.label(), f.label(), f.label()
        f.branch(met, joining, copying)
        f.begin(joining)
        for reg, home, kept in self._kept[position]:
            f.join(kept, home, f.type(reg), f.forms[reg])
        f.jump(following)
        f.begin(copying)
        for reg, home, kept in self._kept[position]:
            f.put(kept, home, f.forms[reg])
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
            for reg, home, kept in self._kept[position]:
                f.put(home, kept, f.forms[reg])
            affine.take(f, self._constraints[position])
            f.jump(entrance(position))
