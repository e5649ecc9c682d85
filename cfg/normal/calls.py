"""The call graph, and the inlining of small functions.

A guard cannot see through a call. Inlining lets `require(x > 0)` and `if (in_range(x))` narrow `x`.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import networkx as nx

from cfg.draft import Draft, DraftBlock
from cfg.instructions import Allocate, Call, Edge, Instruction, Jump, Move, Node, Reg, Return
from cfg.operands import rename, reroute, successors
from cfg.program import Symbol

# Instructions and blocks, not counting the moves that SSA form drops.
SMALL = 32


def callee_of(draft: Draft, instruction: Instruction) -> str | None:
    """The name that a direct call goes to."""
    if isinstance(instruction, Call):
        constant = draft.slots[instruction.callee].constant
        if isinstance(constant, Symbol) and constant.offset == 0:
            return constant.name
    return None


def call_graph(drafts: Mapping[str, Draft]) -> "nx.DiGraph[str]":
    """Direct calls only."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(drafts)
    for name, draft in drafts.items():
        callees = (callee_of(draft, i) for block in draft.blocks for i in block.instructions)
        graph.add_edges_from((name, callee) for callee in callees if callee and callee in drafts)
    return graph


def inline_small_calls(draft: Draft, callees: Mapping[str, Draft]) -> None:
    """`callees` are tidy and not recursive."""
    small = cache(lambda name: name in callees and _is_small(callees[name]))
    for node in range(len(draft.blocks)):
        block = draft.blocks[node]
        instructions, terminator = block.instructions, block.terminator
        block.instructions = []
        for instruction in instructions:
            name = callee_of(draft, instruction)
            if (
                name
                and isinstance(instruction, Call)
                and small(name)
                and _fits(draft, instruction, callees[name])
            ):
                block = draft.blocks[_inline(draft, block, instruction, callees[name])]
            else:
                block.instructions.append(instruction)
        block.terminator = terminator


def _is_small(callee: Draft) -> bool:
    """Short, with no loop and no stack frame of its own."""
    body = [i for block in callee.blocks for i in block.instructions if not isinstance(i, Move)]
    return (
        len(body) + len(callee.blocks) <= SMALL
        and callee.rest is None
        and not any(isinstance(i, Allocate) and not i.heap for i in body)
        and all(n > node for node, block in enumerate(callee.blocks) for n in successors(block.terminator))
    )


def _fits(draft: Draft, call: Call, callee: Draft) -> bool:
    passed = [draft.type_of(argument) for argument in call.arguments]
    expected = [callee.type_of(parameter) for parameter in callee.parameters]
    return passed == expected and [draft.type_of(dest) for dest in call.dests] == callee.results


def _inline(draft: Draft, block: DraftBlock, call: Call, callee: Draft) -> Node:
    """Let `block` run on into a copy of the callee. Returns the empty block that follows the copy."""

    @cache
    def local(reg: Reg) -> Reg:
        slot = callee.slots[reg]
        if slot.constant is None:
            return draft.register(slot.type, slot.name)
        return draft.constant(slot.type, slot.constant)

    # The copy gets sites of its own, so the draws of two calls stay independent.
    first_site, after = draft.sites, draft.block()
    draft.sites += callee.sites
    passing = zip(callee.parameters, call.arguments, strict=True)
    block.instructions += (Move(local(parameter), argument, at=call.at) for parameter, argument in passing)
    block.terminator = Jump(Edge(after + 1), at=call.at)
    for original in callee.blocks:
        copy, end = draft.blocks[draft.block()], original.terminator
        for instruction in original.instructions:
            site = {"site": first_site + instruction.site} if hasattr(instruction, "site") else {}
            copy.instructions.append(rename(instruction, local, local, at=instruction.at or call.at, **site))
        assert end is not None
        if isinstance(end, Return):
            results = zip(call.dests, end.values, strict=True)
            copy.instructions += (Move(dest, local(value), at=call.at) for dest, value in results)
            copy.terminator = Jump(Edge(after), at=call.at)
        else:
            end = replace(rename(end, local, local), at=end.at or call.at)
            copy.terminator = reroute(end, lambda edge: Edge(after + 1 + edge.target))
    return after
