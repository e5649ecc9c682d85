"""The call graph, and the inlining of small functions.

A guard cannot see through a call. Inlining lets `require(x > 0)` and `if (in_range(x))` narrow `x`.
"""

from collections.abc import Mapping

import networkx as nx

from amc_ir.cfg.draft import Draft, DraftBlock, DraftProgram
from amc_ir.cfg.instructions import Allocate, Call, Edge, Instruction, Jump, Move, Node, Reg, Return
from amc_ir.cfg.operands import read, rename, reroute, successors
from amc_ir.cfg.program import Symbol
from amc_ir.cfg.timing import TICK
from amc_ir.tuning import MAX_INLINED

# Without a limit on moves too, a chain of functions that each call the next twice would grow without bound.
MAX_MOVES = 4 * MAX_INLINED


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


def mentioned(program: DraftProgram) -> set[str]:
    """The names whose addresses some instruction or initial value holds."""
    constants: list[object] = [part for each in program.globals.values() for _, part in each.image or ()]
    for draft in program.functions.values():
        used: set[Reg] = set()
        for block in draft.blocks:
            used.update(*map(read, block.instructions), read(block.terminator) if block.terminator else ())
        constants += (draft.slots[reg].constant for reg in used)
    return {constant.name for constant in constants if isinstance(constant, Symbol)}


def addresses_taken(program: DraftProgram) -> set[str]:
    """The functions that are named other than to call them."""
    constants: list[object] = [part for each in program.globals.values() for _, part in each.image or ()]
    for draft in program.functions.values():
        if named := {reg for reg, slot in enumerate(draft.slots) if _is_function(program, slot.constant)}:
            for block in draft.blocks:
                for i in filter(None, (*block.instructions, block.terminator)):
                    operands = i.arguments if isinstance(i, Call) and callee_of(draft, i) else read(i)
                    constants += (draft.slots[reg].constant for reg in operands if reg in named)
    return {each.name for each in constants if isinstance(each, Symbol) and _is_function(program, each)}


def _is_function(program: DraftProgram, constant: object) -> bool:
    return isinstance(constant, Symbol) and constant.name in program.functions


def inline_small_calls(draft: Draft, callees: Mapping[str, Draft]) -> set[str]:
    """`callees` are tidy, small and not recursive. Returns the names of those that were inlined."""
    inlined = set()
    for node in range(len(draft.blocks)):
        block = draft.blocks[node]
        instructions, terminator = block.instructions, block.terminator
        block.instructions = []
        for instruction in instructions:
            name = callee_of(draft, instruction)
            callee = callees.get(name) if name else None
            if callee and isinstance(instruction, Call) and fits(draft, instruction, callee):
                block = draft.blocks[inline(draft, block, instruction, callee)]
                inlined.add(callee.name)
            else:
                block.instructions.append(instruction)
        block.terminator = terminator
    return inlined


def is_small(callee: Draft) -> bool:
    """Short, with no loop and no stack frame of its own. Later passes look for the calls of `TICK`."""
    body = [i for block in callee.blocks for i in block.instructions if not isinstance(i, Move)]
    return (
        len(body) + len(callee.blocks) <= MAX_INLINED
        and sum(len(block.instructions) for block in callee.blocks) - len(body) <= MAX_MOVES
        and callee.rest is None
        and callee.name != TICK
        and not any(isinstance(i, Allocate) and not i.heap for i in body)
        and all(n > node for node, block in enumerate(callee.blocks) for n in successors(block.terminator))
    )


def fits(draft: Draft, call: Call, callee: Draft) -> bool:
    passed = [draft.type_of(argument) for argument in call.arguments]
    expected = [callee.type_of(parameter) for parameter in callee.parameters]
    return passed == expected and [draft.type_of(dest) for dest in call.dests] == callee.results


def inline(draft: Draft, block: DraftBlock, call: Call, callee: Draft) -> Node:
    """Let `block` run on into a copy of the callee. Returns the empty block that follows the copy."""

    copies: dict[Reg, Reg] = {}

    def local(reg: Reg) -> Reg:
        if reg not in copies:
            slot = callee.slots[reg]
            type, name, constant = slot.type, slot.name, slot.constant
            copies[reg] = draft.register(type, name) if constant is None else draft.constant(type, constant)
        return copies[reg]

    # The copy gets sites of its own, so the draws of two calls stay independent.
    first_site, after = draft.sites, draft.block()
    draft.sites += callee.sites
    passing = zip(callee.parameters, call.arguments, strict=True)
    block.instructions += (Move(local(parameter), argument, at=call.at) for parameter, argument in passing)
    block.terminator = Jump(Edge(after + 1), at=call.at)
    for original in callee.blocks:
        copy, end = draft.blocks[draft.block()], original.terminator
        copy.instructions += (
            rename(i, local, local, first_site=first_site, otherwise_at=call.at)
            for i in original.instructions
        )
        assert end is not None
        if isinstance(end, Return):
            results = zip(call.dests, end.values, strict=True)
            copy.instructions += (Move(dest, local(value), at=call.at) for dest, value in results)
            copy.terminator = Jump(Edge(after), at=call.at)
        else:
            end = rename(end, local, local, otherwise_at=call.at)
            copy.terminator = reroute(end, lambda edge: Edge(after + 1 + edge.target))
    return after
