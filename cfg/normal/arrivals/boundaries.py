"""Where a tick ends just before a loop's head, or just after it.

States that are equal are merged at the head. So that is best done once all of a tick's arrivals have run,
and before any of the next tick's.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Node
from amc_ir.cfg.normal.arrivals.groups import HandlerGroup
from amc_ir.cfg.normal.sharing import Sharing
from amc_ir.cfg.operands import successors
from amc_ir.cfg.points_to import OUTSIDE
from amc_ir.cfg.program import Program, Symbol
from amc_ir.cfg.timing import TICK


class CodePlace(NamedTuple):
    """Ahead of an instruction."""

    function: str
    node: Node
    position: int = 0


def is_harmless(i: ir.Instruction) -> bool:
    """Whether a handler that is due ahead of it can as well run after it."""
    return isinstance(i, ir.Move) or (isinstance(i, ir.Computation | ir.Offset) and not ir.can_fault(i))


class Boundaries:
    """The `late_ticks` leave their first moments to some `heads`. A tick follows each of `early_heads`."""

    def __init__(self, program: Program, sharing: Sharing, groups: Sequence[HandlerGroup]) -> None:
        self._program, self._sharing, self._groups = program, sharing, groups
        self._calls: defaultdict[object, list[CodePlace]] = defaultdict(list)
        names = sorted(sharing.code[program.start])
        for place, i in (each for name in names for each in self._instructions(name)):
            for callee in (
                sharing.points_to.targets(place.function, i.callee) if isinstance(i, ir.Call) else ()
            ):
                self._calls[callee].append(place)
        self.late_ticks: set[CodePlace] = set()
        self.heads: set[CodePlace] = set()
        for tick in self._calls[TICK]:
            if heads := self._heads_after(tick, set()):
                self.late_ticks.add(tick)
                self.heads |= heads
        loops = ((name, loop) for name in names for loop in program.functions[name].order.all_loops())
        others = {CodePlace(name, loop.start) for name, loop in loops} - self.heads
        self.early_heads = set(filter(self._ticks_at, others))

    def _instructions(self, name: str) -> Iterator[tuple[CodePlace, ir.Instruction]]:
        for node, block in enumerate(self._program.functions[name].blocks):
            for index, i in enumerate(block.instructions):
                yield CodePlace(name, node, index), i

    def _is_unseen(self, name: str, i: ir.Instruction) -> bool:
        uses = self._sharing.of(name, i)
        is_apart = not any(uses.conflicts_with(group.uses) for group in self._groups)
        return is_harmless(i) or (isinstance(i, ir.LateWrite) and is_apart)

    def _heads_after(self, call: CodePlace, seen: set[CodePlace]) -> set[CodePlace] | None:
        """None unless all the ways from a call come to a loop's head, with nothing in between."""
        name, function = call.function, self._program.functions[call.function]
        heads, work = set[CodePlace](), [call._replace(position=call.position + 1)]
        while work:
            if (place := work.pop()) in seen:
                continue
            seen.add(place)
            block = function.blocks[place.node]
            if not all(self._is_unseen(name, i) for i in block.instructions[place.position :]):
                return None
            if isinstance(block.terminator, ir.Return):
                calls = self._sharing.points_to.calls
                further = [self._heads_after(each, seen) for each in self._calls[name]]
                if None in further or calls.has_edge(OUTSIDE, name):
                    return None
                heads = heads.union(*filter(None, further))
            elif isinstance(block.terminator, ir.Stop):
                return None
            for target in successors(block.terminator):
                (heads.add if target <= place.node else work.append)(CodePlace(name, target))
        return heads

    def _ticks_at(self, head: CodePlace) -> bool:
        function, node = self._program.functions[head.function], head.node
        while True:
            block = function.blocks[node]
            for i in block.instructions:
                if not self._is_unseen(head.function, i):
                    return isinstance(i, ir.Call) and function.slots[i.callee].constant == Symbol(TICK)
            if not isinstance(block.terminator, ir.Jump) or block.terminator.edge.target <= node:
                return False
            node = block.terminator.edge.target
