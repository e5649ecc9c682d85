"""Which objects the main program and each interrupt handler may read and write."""

from collections.abc import Iterable, Set
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.normal.jumps import TOKEN
from amc_ir.cfg.points_to import UNKNOWN, Object, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Program


class Uses(NamedTuple):
    """The objects that some code may read, and may write."""

    reads: Set[Object]
    writes: Set[Object]

    def conflicts_with(self, other: "Uses") -> bool:
        pairs = (self.reads, other.writes), (self.writes, other.reads), (self.writes, other.writes)
        return not all(mine.isdisjoint(theirs) for mine, theirs in pairs)


def union(all_uses: Iterable[Uses]) -> Uses:
    reads, writes = set[Object](), set[Object]()
    for uses in all_uses:
        reads |= uses.reads
        writes |= uses.writes
    return Uses(reads, writes)


class Sharing:
    """What the main program and each handler use, of the objects that more than one of them can reach."""

    def __init__(self, program: Program) -> None:
        roots = program.start, *program.handlers
        self.points_to = points_to = PointsTo(program, roots)
        self.code = {root: points_to.run_by(root) for root in roots}
        constants = {name for name, variable in program.globals.items() if variable.constant}
        self._shareable = points_to.reachable([*program.globals, *points_to.escaped])
        self._shareable -= {*constants, *program.functions}
        self._escaped = self._shareable & points_to.escaped
        running = set[str]().union(*self.code.values())
        self._handed = self._shareable & points_to.reachable(
            object
            for name in running
            for i in instructions(program.functions[name])
            for value in (i.values if isinstance(i, ir.HandOver) else ())
            for object in points_to.targets(name, value)
        )
        own = {
            name: union(self.of(name, i) for i in instructions(program.functions[name])) for name in running
        }
        self.uses = {root: union(own[name] for name in self.code[root]) for root in roots}

    def of(self, function: str, i: ir.Instruction) -> Uses:
        """A call's own effect is that the callee's variables end, or that outside code runs."""
        targets = self.points_to.targets
        if isinstance(i, ir.HandOver | ir.LateWrite):
            return Uses(set(), self._handed)
        if isinstance(i, ir.Outside) or (isinstance(i, ir.Call) and UNKNOWN in targets(function, i.callee)):
            return Uses(self._escaped, self._escaped | self._locals(function, i))
        reads, writes = (
            self._objects(targets(function, reg)) for reg in (read_through(i), written_through(i))
        )
        return Uses(reads, writes | self._locals(function, i))

    def _objects(self, targets: Set[Object]) -> set[Object]:
        return (self._shareable & targets) | (self._escaped if UNKNOWN in targets else set())

    def _locals(self, function: str, i: ir.Instruction) -> set[Object]:
        callees = self.points_to.targets(function, i.callee) if isinstance(i, ir.Call) else ()
        return {o for o in self._shareable if isinstance(o, tuple) and o[0] in callees} if callees else set()


def refuse_long_jumps(program: Program, sharing: Sharing) -> None:
    for handler in program.handlers:
        if TOKEN in sharing.uses[handler].writes:
            raise ReadError(
                f"the interrupt handler {handler} may call longjmp, which cannot be analyzed; "
                f"set a flag there instead, or give --interrupt {handler}=0",
                program.functions[handler].at,
            )
