"""Pruned static single assignment, after Cytron and others, with copies propagated.

In this form a definition holds wherever its result is in scope, so a guard may follow it backward.
"""

from collections import defaultdict
from dataclasses import replace

import networkx as nx

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Edge, Instruction, Move, Node, Reg
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.normal.liveness import UseDef, live_in
from amc_ir.cfg.normal.simplify import simplify
from amc_ir.cfg.normal.tidy import graph_of
from amc_ir.cfg.operands import read, rename, reroute, written
from amc_ir.cfg.order import weak_topological_order
from amc_ir.cfg.program import Block, Function, Slot
from amc_ir.cfg.registers import RegisterSet
from amc_ir.stop import poll


def to_ssa(draft: Draft) -> Function:
    """Takes a tidy draft."""
    graph = graph_of(draft)
    order, region = weak_topological_order(graph, 0)
    dominators = {node: parent for node, parent in nx.immediate_dominators(graph, 0).items() if node != 0}
    phis = _place_phis(draft, graph, dominators)
    renamer = _Renamer(draft, phis, {node: i for i, node in enumerate(order)})
    parameters = tuple(map(renamer.define, draft.parameters))
    rest = None if draft.rest is None else renamer.define(draft.rest)
    blocks = renamer.blocks(dominators)
    return finish(
        simplify(
            Function(
                name=draft.name,
                at=draft.defined_at,
                slots=tuple(renamer.slots),
                parameters=parameters,
                rest=rest,
                results=tuple(draft.results),
                blocks=tuple(blocks[node] for node in order),
                order=region,
                guards={},
                sites=draft.sites + len(order),
            )
        )
    )


def _usage(draft: Draft) -> list[UseDef]:
    usage = [UseDef() for _ in draft.blocks]
    for block, used in zip(draft.blocks, usage, strict=True):
        for instruction in block.instructions:
            used.reads(read(instruction))
            used.written.update(written(instruction))
        assert block.terminator is not None
        used.reads(read(block.terminator))
    return usage


def live_registers(
    draft: Draft, graph: "nx.DiGraph[Node]", usage: list[UseDef] | None = None
) -> list[RegisterSet]:
    constants = {reg for reg, slot in enumerate(draft.slots) if slot.constant is not None}
    return live_in(graph, usage or _usage(draft), constants)


def _place_phis(
    draft: Draft, graph: "nx.DiGraph[Node]", dominators: dict[Node, Node]
) -> dict[Node, list[Reg]]:
    live = live_registers(draft, graph, usage := _usage(draft))

    # Only on paths that cannot be taken, such as a `longjmp` ahead of its `setjmp`, is a register
    # read before it is written. Any value will do there.
    body, draft.blocks[0].instructions = draft.blocks[0].instructions, []
    draft.node, draft.at = 0, draft.defined_at
    for reg in sorted({*live[0]} - {*draft.parameters, draft.rest}):
        draft.emit(Move(reg, draft.input(draft.type_of(reg), draft.slots[reg].name, unassigned=True)))
    draft.blocks[0].instructions += body

    crossing = set(live[0].universe.registers)
    writers: dict[Reg, list[Node]] = defaultdict(list)
    for node, used in enumerate(usage):
        for reg in used.written & crossing:
            writers[reg].append(node)
    frontiers = _frontiers(graph, dominators)
    phis: dict[Node, list[Reg]] = defaultdict(list)
    for reg, work in sorted(writers.items()):
        poll()
        if len(work) == 1 and reg not in live[0]:  # Its one writer dominates all its readers.
            continue
        merges: set[Node] = set()
        while work:
            # Where it is dead there is no phi, and so no new value to follow through the whole function.
            new = {node for node in frontiers[work.pop()] if node not in merges and reg in live[node]}
            merges |= new
            work += new
        for node in merges:
            phis[node].append(reg)
    return phis


def _frontiers(graph: "nx.DiGraph[Node]", dominators: dict[Node, Node]) -> list[set[Node]]:
    """networkx would find the dominators again, and climb the same chain once for each way into a node."""
    frontiers: list[set[Node]] = [set() for _ in graph]
    for node, parent in dominators.items():
        for above in graph.pred[node]:
            while above != parent and node not in frontiers[above]:
                frontiers[above].add(node)
                above = dominators[above]
    return frontiers


class _Renamer:
    """Walks the dominator tree, knowing which new register stands for each of the draft's."""

    def __init__(self, draft: Draft, phis: dict[Node, list[Reg]], position: dict[Node, Node]) -> None:
        self.draft, self.phis, self.position = draft, phis, position
        self.slots: list[Slot] = []
        self.constants: dict[Reg, Reg] = {}
        self.current: dict[Reg, Reg] = {}
        self.shadowed: list[tuple[Reg, Reg]] = []

    def use(self, reg: Reg) -> Reg:
        if self.draft.slots[reg].constant is None:
            return self.current[reg]
        if reg not in self.constants:
            self.constants[reg] = len(self.slots)
            self.slots.append(self.draft.slots[reg])
        return self.constants[reg]

    def define(self, reg: Reg) -> Reg:
        self.slots.append(self.draft.slots[reg])
        return self.bind(reg, len(self.slots) - 1)

    def bind(self, reg: Reg, new: Reg) -> Reg:
        if reg in self.current:
            self.shadowed.append((reg, self.current[reg]))
        self.current[reg] = new
        return new

    def blocks(self, dominators: dict[Node, Node]) -> dict[Node, Block]:
        children: dict[Node, list[Node]] = defaultdict(list)
        for node, parent in dominators.items():
            children[parent].append(node)
        blocks = {}
        work = [(0, 0)]
        while work:
            node, depth = work.pop()
            while len(self.shadowed) > depth:
                reg, old = self.shadowed.pop()
                self.current[reg] = old
            blocks[node] = self.block(node)
            work += ((child, len(self.shadowed)) for child in sorted(children[node], reverse=True))
        return blocks

    def block(self, node: Node) -> Block:
        poll()
        phis = tuple(map(self.define, self.phis[node]))
        instructions: list[Instruction] = []
        for instruction in self.draft.blocks[node].instructions:
            if isinstance(instruction, Move):
                new = self.bind(instruction.dest, self.use(instruction.source))
                name, slot = self.draft.slots[instruction.dest].name, self.slots[new]
                if name and not slot.name and slot.constant is None:
                    self.slots[new] = replace(slot, name=name)
            else:
                instructions.append(rename(instruction, self.use, self.define))
        end = self.draft.blocks[node].terminator
        assert end is not None
        end = reroute(rename(end, self.use, self.define), self.edge)
        return Block(phis, tuple(instructions), end, self.draft.sites + self.position[node])

    def edge(self, edge: Edge) -> Edge:
        return Edge(self.position[edge.target], tuple(map(self.use, self.phis[edge.target])))
