"""The worklist solver. It knows a graph's order and a lattice, and nothing of what states mean."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import Protocol, TypeVar

from amc_ir.cfg.instructions import Node
from amc_ir.cfg.order import Region
from amc_ir.stop import poll

S = TypeVar("S")
R = TypeVar("R")

# Plain joins before the first widening: flags and other small sets settle without it.
WIDENING_DELAY = 2
# A descending sequence may go on for ever, so it is cut off. Every member of it is sound.
NARROWING_STEPS = 3


class Flow(Protocol[S]):
    """How states move through one graph. Each method may consume the states that it is given."""

    def transfer(self, node: Node, state: S) -> Iterable[tuple[Node, S]]:
        """The states on the feasible edges that leave `node`."""

    def loop(self, loop: Region, entries: dict[Node, S]) -> dict[Node, S]:
        """The states that leave `loop`, found by further sweeps."""

    def join(self, node: Node, first: S, second: S) -> S: ...


def sweep(flow: Flow[S], region: Region, work: dict[Node, S]) -> dict[Node, S]:
    """Carry `work` once through the region: to the nodes outside it, and back to its head.

    In weak topological order all that flows into a node is there before its turn, so each node has
    one state and is visited once. Nodes that no state reaches cost nothing.
    """
    start, end, loops = region.start, region.end, region.loops
    beyond: dict[Node, S] = {}
    leaving: Iterable[tuple[Node, S]]
    while work:
        poll()
        node = min(work)
        if loops and (loop := region.loop_of(node)):
            leaving = flow.loop(loop, {n: work.pop(n) for n in tuple(work) if n in loop}).items()
        else:
            leaving = flow.transfer(node, work.pop(node))
        for target, state in leaving:
            into = work if start < target < end else beyond
            into[target] = flow.join(target, into[target], state) if target in into else state
    return beyond


class Lattice(Protocol[S]):
    """These methods leave their arguments as they are."""

    def includes(self, big: S, small: S) -> bool: ...

    def join(self, first: S, second: S) -> S: ...

    def widen(self, old: S, new: S, times: int) -> S:
        """An upper bound that ends every chain. `times` counts the widenings before this one."""


def stabilise(lattice: Lattice[S], start: S, step: Callable[[S], tuple[S | None, R]]) -> R:
    """Find an invariant that holds `start` and all that `step` feeds back, and narrow it.

    `step` also gives a result, such as the states that leave a loop. The last call is made on the
    final invariant, and its result is returned.
    """
    invariant = start
    for times in count(-WIDENING_DELAY):
        back, result = step(invariant)
        if back is None or lattice.includes(invariant, back):
            break
        invariant = lattice.join(invariant, back) if times < 0 else lattice.widen(invariant, back, times)
    # The invariant now covers every run, and so does its image: no monotonicity is needed.
    for _ in range(NARROWING_STEPS if times > 0 else 0):
        smaller = start if back is None else lattice.join(start, back)
        if lattice.includes(smaller, invariant):
            break
        invariant = smaller
        back, result = step(invariant)
    return result
