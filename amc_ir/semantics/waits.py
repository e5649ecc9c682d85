"""Loops that wait for a device, or for a handler."""

from collections.abc import Iterable, Iterator

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.operands import successors
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Block, Function, Program, Symbol
from amc_ir.cfg.timing import TICK

_STATELESS = (
    ir.Computation | ir.Offset | ir.Input | ir.Load | ir.Extent | ir.Outside | ir.HandOver | ir.LateWrite
)
# Among the sites of a loop, says that it ticks. A run that varied its polls would use up the horizon.
_TICKING = TICK, 0


def is_wait(function: Function, loop: Region) -> bool:
    """Whether a loop that has a way out does nothing but read memory, some of it volatile."""
    blocks = function.blocks[loop.start : loop.end]
    body = list(_instructions(function, blocks))
    effects = ir.Store | ir.Copy | ir.Fill | ir.Havoc | ir.Call | ir.Draw | ir.Reach | ir.Measurement
    return (
        any(target not in loop for block in blocks for target in successors(block.terminator))
        and any(isinstance(i, ir.Load) and i.volatile for i in body)
        and not any(isinstance(i, effects) for i in body)
    )


class StatelessLoops:
    """Those in which each round is like the one before, so that unrolling shows nothing.

    `polled` has the function and the site of each input that one of them reads, in a callee too.
    """

    def __init__(self, program: Program) -> None:
        self._functions = program.functions
        self._readers: dict[str, set[tuple[str, int]] | None] = {}
        self.heads: set[tuple[str, ir.Node]] = set()
        self.polled: set[tuple[str, int]] = set()
        for name, function in program.functions.items():
            for loop in function.order.all_loops():
                blocks = function.blocks[loop.start : loop.end]
                if not blocks[0].phis and (sites := self._reads(function, blocks)) is not None:
                    self.heads.add((name, loop.start))
                    self.polled |= set() if _TICKING in sites else sites

    def _reads(self, function: Function, blocks: Iterable[Block]) -> set[tuple[str, int]] | None:
        """None if the blocks do more than read."""
        sites: set[tuple[str, int]] = set()
        for i in _instructions(function, blocks):
            if isinstance(i, ir.Call) and (inner := self._callee_reads(function, i)) is not None:
                sites |= inner
            elif not isinstance(i, _STATELESS):
                return None
            elif isinstance(i, ir.Input | ir.Load | ir.Outside):
                sites.add((function.name, i.site))
        return sites

    def _callee_reads(self, caller: Function, call: ir.Call) -> set[tuple[str, int]] | None:
        symbol = caller.slots[call.callee].constant
        if not isinstance(symbol, Symbol) or not (callee := self._functions.get(symbol.name)):
            return None
        if callee.name == TICK:  # A fixpoint loses nothing of a count that the inputs decide.
            return {_TICKING}
        if callee.name not in self._readers:
            self._readers[callee.name] = None  # so a recursive one does not count
            self._readers[callee.name] = self._reads(callee, callee.blocks)
        return self._readers[callee.name]


def _instructions(function: Function, blocks: Iterable[Block]) -> Iterator[ir.Instruction]:
    """A loop that reads within a critical section still only reads."""
    return (i for block in blocks for i in block.instructions if not mask.is_store(function, i))
