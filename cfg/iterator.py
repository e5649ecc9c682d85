"""The worklist iterator. It knows a graph's order, and nothing of what states mean.

Its work is a stack of sweeps, one for each loop and call in progress. All of that is data, so it can be
suspended, resumed and forked.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from typing import Generic, NamedTuple, Protocol, Self, TypeAlias, TypeVar, cast

from amc_ir.cfg.instructions import Node
from amc_ir.cfg.order import Region
from amc_ir.stop import poll

S = TypeVar("S")

# States in different partitions are kept apart where they meet.
Partition: TypeAlias = tuple[int, ...]
# A node, the index of an instruction in it, and a partition.
Point: TypeAlias = tuple[Node, int, Partition]
Successors: TypeAlias = Iterable[tuple[Node, S]]


class Continuation(NamedTuple, Generic[S]):
    """A state ahead of the instruction at `position` in a node."""

    node: Node
    position: int
    partition: Partition
    state: S


class Flow(Protocol[S]):
    """How states move through one graph. Each method may consume the states that it is given."""

    def transfer(self, point: Point, state: S) -> "Successors[S] | Sweep[S] | Continuation[S]":
        """The states on the edges that leave the node; or a sweep to do first; or where to suspend."""

    def loop(self, loop: Region, entries: dict[Point, S]) -> "Successors[S] | Sweep[S]":
        """The states that leave `loop`, or the sweep that will find them."""

    def join(self, node: Node, first: S, second: S) -> S: ...


class Sweep(Generic[S]):
    """Carries its `work` once through a region: to the nodes `outgoing` it, and back to its head.

    In weak topological order all that flows into a point is there before its turn, so each has one
    state and is visited once. Nodes that no state reaches cost nothing.
    """

    def __init__(self, flow: Flow[S], region: Region, work: dict[Point, S]) -> None:
        self.flow, self.region, self.work = flow, region, work
        self.outgoing: dict[Point, S] = {}
        # Tells the partition of a state at a node. With none, all states there are joined.
        self.partition: Callable[[Node, S], Partition] | None = None

    def advance(self) -> "Sweep[S] | Continuation[S] | None":
        """Work on to the end, or up to a sweep that must come first, or to a suspension."""
        flow, region = self.flow, self.region
        straight = () if self.partition else region.own
        result: Successors[S] | Sweep[S] | Continuation[S]
        while work := self.work or self.complete():
            poll(self)
            point = min(work)
            if region.loops and (loop := region.loop_of(point[0])):
                result = flow.loop(loop, {p: work.pop(p) for p in tuple(work) if p[0] in loop})
            else:
                result = flow.transfer(point, work.pop(point))
            # Most of the time there is one state, and its turn comes next. That needs no worklist.
            while not work and type(result) is tuple and len(result) == 1 and result[0][0] in straight:
                ((node, state),) = result
                result = flow.transfer((node, 0, ()), state)
            if type(result) is not tuple and isinstance(result, (Sweep, Continuation)):
                return cast("Sweep[S] | Continuation[S]", result)
            self.deliver(result)
        return None

    def deliver(self, successors: Successors[S], into: dict[Point, S] | None = None) -> None:
        start, end, partition = self.region.start, self.region.end, self.partition
        for node, state in successors:
            states = into if into is not None else self.work if start < node < end else self.outgoing
            point = node, 0, partition(node, state) if partition else ()
            states[point] = self.flow.join(node, states[point], state) if point in states else state

    def complete(self) -> dict[Point, S]:
        """The work is done. A loop's sweep has more, for as long as it goes round."""
        return self.work

    def leave(self, outer: "Sweep[S]") -> None:
        """Hand the results to the sweep that began this one."""
        outer.deliver(successors(self.outgoing))

    def pending(self) -> Sequence[dict[Point, S]]:
        """All the states that it holds."""
        return self.work, self.outgoing

    def fork(self, outer: "Sweep[S] | None", duplicate: Callable[[S], S]) -> Self:
        twin = copy(self)
        twin.work, twin.outgoing = forked(self.work, duplicate), forked(self.outgoing, duplicate)
        return twin


class Iterator(Generic[S]):
    def __init__(self, stack: list[Sweep[S]]) -> None:
        self.stack = stack

    def run(self) -> Continuation[S] | None:
        """Until all work is done, or the flow suspends it."""
        stack = self.stack
        while stack:
            sweep = stack[-1]
            if isinstance(inner := sweep.advance(), Sweep):
                stack.append(inner)
            elif inner:
                return inner
            else:
                stack.pop()
                if stack:
                    sweep.leave(stack[-1])
        return None

    def resume(self, place: Continuation[S]) -> Continuation[S] | None:
        self.stack[-1].work[place.node, place.position, place.partition] = place.state
        return self.run()

    def fork(self, duplicate: Callable[[S], S]) -> "Iterator[S]":
        """A copy that can be run, and leaves this one as it is."""
        stack: list[Sweep[S]] = []
        for sweep in self.stack:
            stack.append(sweep.fork(stack[-1] if stack else None, duplicate))
        return Iterator(stack)


def run_to_end(sweep: Sweep[S]) -> dict[Point, S]:
    """What lies beyond a sweep that is run to its end, with no suspension."""
    iterator = Iterator([sweep])
    place = iterator.run()
    while place:
        place = iterator.resume(place)
    return sweep.outgoing


def successors(states: dict[Point, S]) -> list[tuple[Node, S]]:
    return [(node, state) for (node, _, _), state in states.items()]


def forked(states: dict[Point, S], duplicate: Callable[[S], S]) -> dict[Point, S]:
    return {point: duplicate(state) for point, state in states.items()}
