"""Where one call of a function can hold several states, because inputs left a branch undecided.

The kernel runs one state at a time, in the solver's order, and the others are *pending*. This is the problem
of a GPU's lanes, and so is the solution: a value is the same in all states unless it is chosen where
two states meet, or leaves a loop that states leave in different rounds.
"""

from collections.abc import Iterator
from typing import TypeAlias

from amc_ir.cfg.instructions import Node, Return, Stop
from amc_ir.cfg.operands import successors
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function
from amc_ir.semantics.routine import is_failure

Position: TypeAlias = int


class Schedule:
    """The order of a sweep: each block, each loop's return to its head after its last block, and the exit."""

    def __init__(self, function: Function) -> None:
        self.function = function
        count = len(function.blocks)
        self.loops = sorted(function.order.all_loops(), key=lambda loop: loop.start)
        self.around: list[tuple[Region, ...]] = [()] * count  # outermost first
        for loop in self.loops:
            for node in range(loop.start, loop.end):
                self.around[node] += (loop,)
        self.stops: list[Node | Region] = []
        for node in range(count):
            self.stops += [node, *(loop for loop in reversed(self.around[node]) if loop.end == node + 1)]
        self.position = {stop: position for position, stop in enumerate(self.stops)}
        self.exit: Position = len(self.stops)
        self.irreducible = {
            loop
            for node, block in enumerate(function.blocks)
            for target in successors(block.terminator)
            for loop in self.around[target]
            if node not in loop and target != loop.start
        }

    def destination(self, node: Node, target: Node) -> Position:
        loops = self.around[target]
        returns = loops and loops[-1].start == target and node in loops[-1]
        return self.position[loops[-1] if returns else target]

    def destinations(self, node: Node) -> list[Position]:
        """Where a state can go on from a block. One that goes to a failure ends at once."""
        blocks = self.function.blocks
        if isinstance(end := blocks[node].terminator, Return):
            return [self.exit]
        return [self.destination(node, t) for t in successors(end) if not is_failure(blocks[t])]

    def node(self, position: Position) -> Node:
        """The block that a state at this position runs next."""
        stop = self.stops[position]
        return stop.start if isinstance(stop, Region) else stop

    def exits(self, loop: Region) -> Iterator[tuple[Node, Position]]:
        last = self.position[loop]
        for node in range(loop.start, loop.end):
            yield from ((node, to) for to in self.destinations(node) if to > last)


class Divergence:
    """What may happen in a function, given the branches that may be undecided."""

    def __init__(self, function: Function) -> None:
        self.schedule = Schedule(function)
        self.branches: set[Node] = set()
        self.joins: set[Position] = set()  # two states may meet here
        self.contested: set[tuple[Node, Position]] = set()  # on these edges another state may be due first
        self.pending: set[Position] = set()
        self.staggered: set[Region] = set()  # states may leave these loops in different rounds
        self.crowded: set[Node] = set()  # these may run while another state is pending
        self.merging: set[Node] = set()  # and what these write may be joined with it
        self.solved: set[Region] = set()  # a fixpoint may follow their rounds
        self.exact: set[Region] = set()  # those of them whose states are expected to meet only if equal
        self._seen: set[object] = set()

    def add(self, branch: Node) -> None:
        """Follow the two sides of a branch, each under its own label, until one label is left."""
        schedule = self.schedule
        self.branches.add(branch)
        sides = sorted(schedule.destinations(branch), reverse=True)
        if len(sides) < 2:
            return
        self.pending.add(sides[0])
        pending = {sides[0]: -1}
        self._send(pending, branch, sides[1], -2)
        self._follow(pending, branch)

    def add_fixpoint(self, loop: Region, *, is_exact: bool = False) -> None:
        """Each iteration's states wait at the way back and at the exits, and meet those of other rounds."""
        schedule, nodes = self.schedule, range(loop.start, loop.end)
        back = schedule.position[loop]
        self.solved.add(loop)
        self.staggered.add(loop)
        self.crowded.update(nodes)
        self.exact.update([loop] if is_exact else ())
        self.merging.update(() if is_exact else nodes)
        edges = {(node, to) for node in nodes for to in schedule.destinations(node) if to >= back}
        ends = {back, *(to for _, to in edges)}
        self.contested |= edges
        self.pending |= ends
        self.joins |= ends
        self._follow({to: to for to in ends - {back}}, loop.start)

    def _follow(self, pending: dict[Position, int], branch: Node) -> None:
        schedule = self.schedule
        while len(set(pending.values())) > 1 and self._is_new(pending, branch):
            position = min(pending)
            label, stop = pending.pop(position), schedule.stops[position]
            if isinstance(stop, Region):
                if branch not in stop and stop not in schedule.irreducible:
                    continue
                self.staggered.add(stop)
                nodes, edges = range(stop.start, stop.end), list(schedule.exits(stop))
            else:
                nodes, edges = range(stop, stop + 1), [(stop, to) for to in schedule.destinations(stop)]
            self.crowded.update(nodes)
            if self._goes_on(position) and any(self._goes_on(p) for p in pending if pending[p] != label):
                self.merging.update(nodes)
            for node, to in edges:
                self._send(pending, node, to, label)

    def _send(self, pending: dict[Position, int], node: Node, to: Position, label: int) -> None:
        if any(position <= to and other != label for position, other in pending.items()):
            self.contested.add((node, to))
            self.pending.add(to)
        if pending.setdefault(to, label) != label:
            self.joins.add(to)
            pending[to] = to

    def _is_new(self, pending: dict[Position, int], branch: Node) -> bool:
        """Many early exits lead to the same picture, and following each to the end would be quadratic."""
        names: dict[int, int] = {}
        labels = tuple((p, names.setdefault(pending[p], len(names))) for p in sorted(pending))
        picture = labels, self.schedule.around[branch]
        new = picture not in self._seen
        self._seen.add(picture)
        return new

    def _goes_on(self, position: Position) -> bool:
        schedule = self.schedule
        if position == schedule.exit:
            return False
        return not isinstance(schedule.function.blocks[schedule.node(position)].terminator, Stop)
