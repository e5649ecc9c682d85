"""A trial repeats one round of a loop for each placement of the interrupts. So a round should be one tick."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.instructions import BOOL, Node
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.editing import call
from amc_ir.cfg.normal.calls import callee_of, fits, inline
from amc_ir.cfg.normal.tidy import graph_of, tidy
from amc_ir.cfg.operands import reroute, successors, written
from amc_ir.cfg.order import Region, weak_topological_order
from amc_ir.cfg.points_to import OUTSIDE, UNKNOWN, PointsTo, instructions
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import TICK

# Names the test that sends a round back to the head of the loop within a tick.
SAME_TICK = "<same tick>"


class _DraftLoop(NamedTuple):
    head: Node
    nodes: frozenset[Node]
    is_outermost: bool


class Reshaper:
    """The `drafts` have their moments, and still the registers that `points_to` speaks of."""

    def __init__(
        self,
        program: Program,
        points_to: PointsTo,
        controller: InterruptController,
        drafts: Mapping[str, Draft],
    ) -> None:
        self._program, self._points_to, self._controller, self._drafts = (
            program,
            points_to,
            controller,
            drafts,
        )
        self._calls = calls = points_to.calls
        self._ticking = {TICK, *nx.ancestors(calls, TICK)} if TICK in calls else set[str]()
        self._always_ticks = {TICK: True}
        for draft in drafts.values():
            tidy(draft)

    def reshape(self) -> None:
        keyed: set[str] = set()
        for name in sorted(self._ticking & self._drafts.keys()):
            draft = self._drafts[name]
            for loop in [loop for loop in _loops(draft) if self._may_go_round_within_tick(draft, loop)]:
                keyed |= self._called_in(draft, loop.nodes)
                self._key_draws(draft, loop.nodes)
                self._nest(draft, next(each for each in _loops(draft) if each.head == loop.head))
        for name in sorted(keyed & self._drafts.keys()):
            self._key_draws(self._drafts[name], range(len(self._drafts[name].blocks)))
        start = self._drafts[self._program.start]
        self._begin_first_tick(start)
        host = self._last_long_call(start)
        if host and self._is_called_once(name := host[1].name):
            self._absorb_prefix(self._drafts[name])

    def _callees(self, draft: Draft, i: ir.Instruction) -> set[str]:
        if name := callee_of(draft, i):
            return {name}
        if not isinstance(i, ir.Call):
            return {OUTSIDE} if isinstance(i, ir.Outside) else set()
        targets = self._points_to.targets(draft.name, i.callee)
        return {OUTSIDE if each == UNKNOWN else each for each in targets if isinstance(each, str)}

    def _called_in(self, draft: Draft, nodes: Iterable[Node]) -> set[str]:
        direct = {
            name for n in nodes for i in draft.blocks[n].instructions for name in self._callees(draft, i)
        }
        return direct.union(*(nx.descendants(self._calls, name) for name in direct if name in self._calls))

    def _ticks(self, draft: Draft, nodes: Iterable[Node]) -> bool:
        body = (i for node in nodes for i in draft.blocks[node].instructions)
        return any(not self._ticking.isdisjoint(self._callees(draft, i)) for i in body)

    # Loops that poll

    def _within_tick(self, draft: Draft, first: Node, among: Set[Node]) -> set[Node]:
        """The blocks whose ends a run may get to from this one with no tick."""
        found, work = set[Node](), [first]
        while work:
            node = work.pop()
            callees = (callee_of(draft, i) for i in draft.blocks[node].instructions)
            if (
                node in among
                and node not in found
                and not any(map(self._surely_ticks, filter(None, callees)))
            ):
                found.add(node)
                work += successors(draft.blocks[node].terminator)
        return found

    def _surely_ticks(self, name: str) -> bool:
        if name not in self._always_ticks and name in self._ticking:
            self._always_ticks[name], draft = False, self._drafts[name]  # for a recursion
            reached = self._within_tick(draft, 0, set(range(len(draft.blocks))))
            self._always_ticks[name] = not any(
                isinstance(draft.blocks[n].terminator, ir.Return) for n in reached
            )
        return self._always_ticks.get(name, False)

    def _may_go_round_within_tick(self, draft: Draft, loop: _DraftLoop) -> bool:
        ends = (draft.blocks[node].terminator for node in self._within_tick(draft, loop.head, loop.nodes))
        return self._ticks(draft, loop.nodes) and any(loop.head in successors(end) for end in ends)

    def _nest(self, draft: Draft, loop: _DraftLoop) -> None:
        """Make it a loop over ticks, around one over the rounds within a tick."""
        others = set(range(len(draft.blocks))) - loop.nodes
        outer, latch, draft.at = draft.block(), draft.block(), None
        _redirect(draft, loop.nodes, loop.head, latch)
        _redirect(draft, others, loop.head, outer)
        draft.node = outer
        before = self._controller.ticks(draft)
        draft.jump(loop.head)
        draft.node, is_same = latch, draft.register(BOOL, SAME_TICK)
        draft.emit(ir.Compare(is_same, "eq", self._controller.ticks(draft), before))
        draft.branch(is_same, loop.head, outer)

    def _key_draws(self, draft: Draft, nodes: Iterable[Node]) -> None:
        """By the tick, and not by the round: or else a run could idle until a round's draw suited it."""
        for node in sorted(nodes):
            body, draft.blocks[node].instructions, draft.node = draft.blocks[node].instructions, [], node
            for i in body:
                draft.at = i.at
                if isinstance(i, ir.Draw):
                    name, type = self._controller.outline(draft, i), draft.type_of(i.dest)
                    (value,) = call(
                        draft, name, *i.parameters, result=type, scope=self._controller.next_scope(draft)
                    )
                    draft.emit(ir.Move(i.dest, value))
                else:
                    draft.emit(i)

    # The start of a run

    def _is_called_once(self, name: str) -> bool:
        calls = (i for i in instructions(self._drafts[self._program.start]) if isinstance(i, ir.Call))
        times = sum(callee_of(self._drafts[self._program.start], i) == name for i in calls)
        return (
            times == 1
            and set(self._calls.pred[name]) == {self._program.start}
            and name not in self._program.handlers
        )

    def _begin_first_tick(self, start: Draft) -> None:
        """No handler can see what is done ahead of the first call."""
        first = next(
            (callee_of(start, i) for i in start.blocks[0].instructions if isinstance(i, ir.Call)), None
        )
        draft = (
            self._drafts[first] if first in self._drafts and first and self._is_called_once(first) else start
        )
        body, draft.at = _split_entry(draft), draft.defined_at
        self._controller.begin_tick(draft)
        draft.jump(body)

    def _long_loops(self, draft: Draft) -> Iterator[_DraftLoop]:
        for loop in _loops(draft):
            targets = {to for node in loop.nodes for to in successors(draft.blocks[node].terminator)}
            is_endless = all(isinstance(draft.blocks[to].terminator, ir.Stop) for to in targets - loop.nodes)
            if loop.is_outermost and (is_endless or self._ticks(draft, loop.nodes)):
                yield loop

    def _last_long_call(self, draft: Draft) -> tuple[tuple[Node, int], Draft] | None:
        """Outside loops, of a function that has a long loop, and after any long loop of this one."""
        order, _ = weak_topological_order(graph_of(draft), 0)
        in_loops = {node for loop in _loops(draft) for node in loop.nodes}
        heads = {loop.head for loop in self._long_loops(draft)}
        for node in reversed(order):
            if node in heads:
                break
            for index, i in reversed(
                list(enumerate(() if node in in_loops else draft.blocks[node].instructions))
            ):
                callee = self._drafts.get(callee_of(draft, i) or "")
                if not callee or any(
                    nx.has_path(self._calls, each, callee.name) for each in self._calls[callee.name]
                ):
                    continue
                if any(self._long_loops(callee)) or self._last_long_call(callee):
                    return (node, index), callee
        return None

    def _absorb_prefix(self, draft: Draft) -> None:
        """Make what precedes the main loop its first round, or each placement there would repeat it all."""
        while (found := self._last_long_call(draft)) and _inline_at(draft, *found):
            pass
        if not (loops := list(self._long_loops(draft))):
            return
        head, graph = loops[-1].head, graph_of(draft)
        prefix = {node for node in nx.ancestors(graph, head) if node not in loops[-1].nodes}
        # A block that one round leaves to the next ends the trial.
        functions = (self._drafts[name] for name in self._called_in(draft, prefix) if name in self._drafts)
        own = [i for n in prefix for i in draft.blocks[n].instructions if n or not _is_local(draft, i)]
        if any(
            isinstance(i, ir.Allocate) and i.heap for body in functions for i in instructions(body)
        ) or any(isinstance(i, ir.Allocate) and (i.heap or i.name != self._controller.BUFFER) for i in own):
            return
        body, draft.at = _split_entry(draft), None
        is_first, new_head = draft.register(BOOL), draft.block()
        _redirect(draft, range(1, new_head), head, new_head)
        prefix = prefix - {0} | {body}
        for reg in sorted(
            {reg for node in prefix for i in draft.blocks[node].instructions for reg in written(i)}
        ):
            draft.emit(ir.Move(reg, draft.constant(draft.type_of(reg), 0)))
        draft.emit(ir.Move(is_first, draft.constant(BOOL, 1)))
        draft.jump(new_head)
        draft.node = new_head
        draft.branch(is_first, body, head)
        draft.blocks[body].instructions.insert(0, ir.Move(is_first, draft.constant(BOOL, 0)))


def _loops(draft: Draft) -> Iterator[_DraftLoop]:
    """Those with one entry, in the order of their heads."""
    graph = graph_of(draft)
    order, whole = weak_topological_order(graph, 0)
    reached = set(order)

    def nodes(region: Region) -> frozenset[Node]:
        return frozenset(order[region.start : region.end])

    for region in whole.all_loops():
        head, body = order[region.start], nodes(region)
        if all(reached.intersection(graph.pred[node]) <= body for node in body - {head}):
            yield _DraftLoop(head, body, region in whole.loops)


def _redirect(draft: Draft, nodes: Iterable[Node], old: Node, new: Node) -> None:
    for block in (draft.blocks[node] for node in nodes):
        if block.terminator:
            block.terminator = reroute(
                block.terminator, lambda edge: ir.Edge(new) if edge.target == old else edge
            )


def _is_local(draft: Draft, i: ir.Instruction) -> bool:
    return isinstance(i, ir.Allocate) and not i.heap and draft.slots[i.size].constant is not None


def _split_entry(draft: Draft) -> Node:
    """Leave only the variables in the first block, and the cursor there. Gives the block of the rest."""
    first, body = draft.blocks[0], draft.block()
    draft.blocks[body] = DraftBlock(
        [i for i in first.instructions if not _is_local(draft, i)], first.terminator
    )
    draft.blocks[0] = DraftBlock([i for i in first.instructions if _is_local(draft, i)])
    _redirect(draft, range(len(draft.blocks)), 0, body)
    draft.node = 0
    return body


def _inline_at(draft: Draft, place: tuple[Node, int], callee: Draft) -> bool:
    (node, index), block = place, draft.blocks[place[0]]
    made, rest, end = block.instructions[index], block.instructions[index + 1 :], block.terminator
    assert isinstance(made, ir.Call)
    allocations = [i for i in instructions(callee) if isinstance(i, ir.Allocate) and not i.heap]
    hoisted = [i for i in callee.blocks[0].instructions if _is_local(callee, i)]
    if callee.rest is not None or not fits(draft, made, callee):
        return False
    if any(i not in hoisted and i.name != InterruptController.BUFFER for i in allocations):
        return False
    del block.instructions[index:]
    after = inline(draft, draft.blocks[node], made, callee)
    entry = draft.blocks[after + 1]
    variables = [i for i in entry.instructions if isinstance(i, ir.Allocate) and _is_local(draft, i)]
    entry.instructions = [i for i in entry.instructions if i not in variables]
    draft.blocks[0].instructions[:0] = variables
    frees = (replace(ir.Free(i.dest, heap=False), at=made.at) for i in variables)
    draft.blocks[after] = DraftBlock([*frees, *rest], end)
    return True
