"""The last steps on a function in SSA form: drop dead code, then work out guards and liveness."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

import networkx as nx

from amc_ir.cfg.instructions import (
    Assume,
    Branch,
    Computation,
    Edge,
    Extent,
    HandOver,
    Input,
    Instruction,
    Jump,
    Load,
    Node,
    Offset,
    Reg,
    RegisterOnly,
    Return,
    Split,
    Stop,
    Store,
    can_fault,
)
from amc_ir.cfg.normal.liveness import UseDef, live_in
from amc_ir.cfg.operands import edges, read, reroute, written
from amc_ir.cfg.program import Function, Guard
from amc_ir.stop import poll
from amc_ir.tuning import GUARD_LENGTH, GUARD_REACH

_READ_ONLY = RegisterOnly | Extent | Load | HandOver


def finish(function: Function) -> Function:
    function = _without_dead_code(function)
    graph = function.graph()
    guards = _guards(function, graph)

    usage = [UseDef() for _ in function.blocks]
    for node, (block, used) in enumerate(zip(function.blocks, usage, strict=True)):
        used.written.update(block.phis)
        for index, instruction in enumerate((*block.instructions, block.terminator)):
            used.reads(read(instruction))
            for definition in guards.get((node, index), ()):
                used.reads(read(definition))
            if index < len(block.instructions):
                used.written.update(written(block.instructions[index]))
    constants = {reg for reg, slot in enumerate(function.slots) if slot.constant is not None}
    live = live_in(graph, usage, constants)
    blocks = (replace(b, live_in=regs) for b, regs in zip(function.blocks, live, strict=True))
    return replace(function, blocks=tuple(blocks), guards=guards)


def _is_removable(instruction: Instruction) -> bool:
    if isinstance(instruction, Input):
        return instruction.unassigned
    return isinstance(instruction, Computation | Offset) and not can_fault(instruction)


def _without_dead_code(function: Function) -> Function:
    blocks = function.blocks
    needs: dict[Reg, list[Reg]] = defaultdict(list)
    work: list[Reg] = []
    for block in blocks:
        for instruction in block.instructions:
            (needs[written(instruction)[0]] if _is_removable(instruction) else work).extend(read(instruction))
        for edge in edges(block.terminator):
            for phi, argument in zip(blocks[edge.target].phis, edge.arguments, strict=True):
                needs[phi].append(argument)
        match block.terminator:
            case Branch(condition):
                work.append(condition)
            case Return(values):
                work += values
            case Jump() | Stop():
                pass
            case _:
                assert_never(block.terminator)
    needed: set[Reg] = set()
    while work:
        if (reg := work.pop()) not in needed:
            needed.add(reg)
            work += needs.get(reg, ())

    def prune(edge: Edge) -> Edge:
        poll(function)
        pairs = zip(blocks[edge.target].phis, edge.arguments, strict=True)
        return Edge(edge.target, tuple(argument for phi, argument in pairs if phi in needed))

    kept = (
        replace(
            block,
            phis=tuple(phi for phi in block.phis if phi in needed),
            instructions=tuple(
                i for i in block.instructions if not _is_removable(i) or written(i)[0] in needed
            ),
            terminator=reroute(block.terminator, prune),
        )
        for block in blocks
    )
    return replace(function, blocks=tuple(kept))


def _guards(function: Function, graph: "nx.DiGraph[Node]") -> dict[tuple[Node, int], Guard]:
    definitions = {
        instruction.dest: ((node, index), instruction)
        for node, block in enumerate(function.blocks)
        for index, instruction in enumerate(block.instructions)
        if isinstance(instruction, Computation | Load)
    }

    def guard(condition: Reg, node: Node, index: int) -> Guard:
        poll(function)
        found: dict[tuple[Node, int], Computation | Load] = {}
        work, stored = deque([condition]), _last_store(function.blocks[node].instructions[:index])
        while work and len(found) < GUARD_LENGTH:
            reg = work.popleft()
            # After `--p->left == 0`, memory holds the value as surely as if it had been loaded.
            if stored and stored[1].value == reg and function.slots[reg].constant is None:
                found[node, stored[0]] = Load(reg, stored[1].pointer, False, 0, at=stored[1].at)
            if reg not in definitions or definitions[reg][0] in found:
                continue
            place, definition = definitions[reg]
            if not isinstance(definition, Load):
                found[place] = definition
                work += read(definition)
            elif _no_write_between(function, graph, place, (node, index)):
                found[place] = definition
        # A definition comes before its uses in the order of the blocks.
        return tuple(found[place] for place in sorted(found, reverse=True))

    return {
        (node, index): guard(test.condition, node, index)
        for node, block in enumerate(function.blocks)
        for index, test in enumerate((*block.instructions, block.terminator))
        if isinstance(test, Assume | Split | Branch)
    }


def _last_store(instructions: Sequence[Instruction]) -> tuple[int, Store] | None:
    """With its index, if it is the last of them to change memory."""
    for index in reversed(range(len(instructions))):
        if not isinstance(i := instructions[index], _READ_ONLY):
            return (index, i) if isinstance(i, Store) and not i.volatile else None
    return None


def _no_write_between(
    function: Function, graph: "nx.DiGraph[Node]", load: tuple[Node, int], test: tuple[Node, int]
) -> bool:
    """Whether memory surely still holds at the test what the load read."""
    node, end = test
    for _ in range(GUARD_REACH):
        since = function.blocks[node].instructions[load[1] if node == load[0] else 0 : end]
        if not all(isinstance(instruction, _READ_ONLY) for instruction in since):
            return False
        if node == load[0]:
            return True
        if len(graph.pred[node]) != 1:
            return False
        (node,) = graph.pred[node]
        end = len(function.blocks[node].instructions)
    return False
