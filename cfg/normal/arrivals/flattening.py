"""Making one loop of all those that tick, and of what precedes them.

States go on side by side only from one round of a loop to the next. They are joined where they leave it, and
each placement ahead of it would repeat all of it.
"""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.editing import is_variable, redirect, require, split_entry
from amc_ir.cfg.normal.arrivals.ticking import DraftLoop, Ticking, loops_of
from amc_ir.cfg.normal.calls import callee_of, fits, inline
from amc_ir.cfg.normal.ssa import live_registers
from amc_ir.cfg.normal.tidy import graph_of, reverse_postorder
from amc_ir.cfg.operands import successors, written
from amc_ir.cfg.points_to import instructions

# Inlining stops once the function has so many blocks.
MAX_FLATTENED_BLOCKS = 4000


class Flattener:
    """The loops that it joins are the *long* ones: those that tick or, if nothing does, that never end."""

    def __init__(self, ticking: Ticking) -> None:
        self._ticking = ticking
        self._has_long_loop: dict[str, bool] = {}

    def long_callees(self, draft: Draft) -> Iterator[tuple[Node, int, Draft]]:
        """The calls that lead to a long loop, with no recursion on the way."""
        for node in reverse_postorder(draft):
            for index, i in enumerate(draft.blocks[node].instructions):
                callee = self._ticking.drafts.get(callee_of(draft, i) or "")
                if callee and self._leads_to_long_loop(callee):
                    yield node, index, callee

    def flatten(self, draft: Draft) -> bool:
        """For a function that is called once. Says whether a round of its loop may end within a tick."""
        while len(draft.blocks) < MAX_FLATTENED_BLOCKS and any(
            _inline_at(draft, *call) for call in self.long_callees(draft)
        ):
            pass
        loops = self._long_loops(draft)
        may_idle = len(loops) > 1 or any(
            self._ticking.may_go_round_within_tick(draft, each) for each in loops
        )
        if loops:
            heads, graph = [loop.head for loop in loops], graph_of(draft)
            before = set[Node]().union(*(nx.ancestors(graph, head) for head in heads))
            before = before.difference(*(loop.nodes for loop in loops))
            _join_heads(draft, heads, with_start=not self._may_leave_block(draft, before))
        return may_idle

    def _long_loops(self, draft: Draft) -> list[DraftLoop]:
        if self._ticking.functions:
            return self._ticking.loops(draft)
        return [loop for loop in loops_of(draft) if _is_endless(draft, loop)]

    def _leads_to_long_loop(self, draft: Draft) -> bool:
        if draft.name not in self._has_long_loop:
            calls, self._has_long_loop[draft.name] = self._ticking.calls, False
            if not any(nx.has_path(calls, callee, draft.name) for callee in calls[draft.name]):
                self._has_long_loop[draft.name] = bool(self._long_loops(draft)) or any(
                    self.long_callees(draft)
                )
        return self._has_long_loop[draft.name]

    def _may_leave_block(self, draft: Draft, nodes: Set[Node]) -> bool:
        """One that a round leaves to the next ends the trial."""
        own = (
            i for node in nodes for i in draft.blocks[node].instructions if node or not is_variable(draft, i)
        )
        called = (i for callee in self._ticking.called_in(draft, nodes) for i in instructions(callee))
        return any(map(_is_lasting, own)) or any(isinstance(i, ir.Allocate) and i.heap for i in called)


def _is_lasting(i: ir.Instruction) -> bool:
    return isinstance(i, ir.Allocate) and (i.heap or i.name != InterruptController.BUFFER)


def _is_endless(draft: Draft, loop: DraftLoop) -> bool:
    targets = {to for node in loop.nodes for to in successors(draft.blocks[node].terminator)}
    return all(isinstance(draft.blocks[to].terminator, ir.Stop) for to in targets - loop.nodes)


def _join_heads(draft: Draft, heads: Sequence[Node], *, with_start: bool) -> None:
    """Let each edge to one of the heads pass a new one, which goes on by a number that the edge has set."""
    start, draft.at = split_entry(draft), None
    draft.jump(start)
    heads = [start, *heads] if with_start else heads
    if len(heads) < 2:
        return
    live, nodes = live_registers(draft, graph_of(draft)), range(len(draft.blocks))
    changing = {reg for block in draft.blocks[1:] for i in block.instructions for reg in written(i)}
    carried: set[Reg] = changing.intersection(reg for head in heads for reg in live[head])
    type = ir.integer(16)
    where, joined = draft.register(type), draft.block()
    for number, head in enumerate(heads):
        draft.node = edge = draft.block()
        redirect(draft, nodes, head, edge)
        for reg in sorted(carried.difference(live[head])):  # What is dead must not tell two states apart.
            draft.emit(ir.Move(reg, draft.constant(draft.type_of(reg), 0)))
        draft.emit(ir.Move(where, draft.constant(type, number)))
        draft.jump(joined)
    draft.node = joined
    for number, head in enumerate(heads[:-1]):
        require(draft, draft.compare("ne", where, draft.constant(type, number)), head)
    draft.jump(heads[-1])


def _inline_at(draft: Draft, node: Node, index: int, callee: Draft) -> bool:
    """The callee's variables become the caller's, so one that has any must be called only once."""
    block = draft.blocks[node]
    made, rest, end = block.instructions[index], block.instructions[index + 1 :], block.terminator
    assert isinstance(made, ir.Call)
    own = [i for i in callee.blocks[0].instructions if is_variable(callee, i)]
    others = (i for i in instructions(callee) if isinstance(i, ir.Allocate) and not i.heap and i not in own)
    if callee.rest is not None or not fits(draft, made, callee) or any(map(_is_lasting, others)):
        return False
    graph = graph_of(draft)
    if own and any(nx.has_path(graph, following, node) for following in graph[node]):
        return False
    del block.instructions[index:]
    after = inline(draft, block, made, callee)
    entry = draft.blocks[after + 1]
    variables = [i for i in entry.instructions if isinstance(i, ir.Allocate) and is_variable(draft, i)]
    entry.instructions = [i for i in entry.instructions if i not in variables]
    draft.blocks[0].instructions[:0] = variables
    frees = (replace(ir.Free(i.dest, heap=False), at=made.at) for i in variables)
    draft.blocks[after] = DraftBlock([*frees, *rest], end)
    return True
