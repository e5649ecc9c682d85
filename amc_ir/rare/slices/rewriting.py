"""A function without the instructions that are not kept."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import reroute, successors, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Block, Function, Program, Slot
from amc_ir.rare.slices.arrivals import pending_count
from amc_ir.rare.slices.dependence import NOWHERE, ControlGraph, Dependences, is_input
from amc_ir.rare.slices.survey import CodePlace, Survey


def _dead_end(block: Block) -> Block:
    return Block((), (), ir.Stop(NOWHERE), block.site)


def emptied(function: Function) -> Function:
    """Only a vague pointer can still lead here."""
    return finish(replace(function, blocks=(_dead_end(function.blocks[0]),), order=Region(0, 1, ())))


def rewritten(function: Function, survey: Survey, graph: ControlGraph, needed: Dependences) -> Function:
    return _Rewriter(function, survey, graph, needed).function()


class _Rewriter:
    def __init__(self, function: Function, survey: Survey, graph: ControlGraph, needed: Dependences) -> None:
        self._function, self._survey, self._graph, self._needed = function, survey, graph, needed
        self._name, self._slots = function.name, list(function.slots)
        for node in graph.ends:
            for index, i in enumerate(function.blocks[node].instructions):
                behaviour = survey.behaviours.get((function.name, node, index))
                if isinstance(i, ir.Load) and behaviour and behaviour.constant is not None:
                    self._slots[i.dest] = Slot(self._slots[i.dest].type, constant=behaviour.constant)

    def function(self) -> Function:
        blocks = [_dead_end(block) for block in self._function.blocks]
        for node in (work := [0]):
            blocks[node] = self._block(node)
            work += (to for to in dict.fromkeys(successors(blocks[node].terminator)) if to not in work)
        return finish(replace(self._function, blocks=tuple(blocks), slots=tuple(self._slots)))

    def _is_needed(self, reg: ir.Reg) -> bool:
        return (self._name, reg) in self._needed.regs

    def _zero(self, reg: ir.Reg) -> ir.Reg:
        self._slots.append(Slot(self._slots[reg].type, constant=0))
        return len(self._slots) - 1

    def _operand(self, reg: ir.Reg, *, matters: bool) -> ir.Reg:
        return reg if matters else self._zero(reg)

    def _block(self, node: ir.Node) -> Block:
        block = self._function.blocks[node]
        body = (
            new
            for n, i in enumerate(block.instructions)
            for new in self._instructions(i, (self._name, node, n))
        )
        return Block(
            tuple(filter(self._is_needed, block.phis)), tuple(body), self._terminator(node), block.site
        )

    def _instructions(self, i: ir.Instruction, place: CodePlace) -> Iterator[ir.Instruction]:
        needed, behaviour = self._needed, self._survey.behaviours.get(place)
        if not behaviour:  # An earlier one of the block ends all runs.
            yield from (ir.Input(reg, None, "", 0, vague=True) for reg in written(i) if self._is_needed(reg))
        elif behaviour.constant is not None:
            return
        elif isinstance(i, ir.Load | ir.Outside) and is_input(i, behaviour):
            if isinstance(i, ir.Outside) and place in needed.kept:
                yield replace(i, dests=())
            vague = isinstance(i, ir.Outside) and (i.vague or len(i.dests) > 1)
            name = i.name if isinstance(i, ir.Outside) else "a device"
            for reg in filter(self._is_needed, written(i)):
                yield ir.Input(reg, None, name, i.site, vague=vague, at=i.at)
        elif place not in needed.kept:
            return
        elif isinstance(i, ir.Store):
            yield replace(i, value=self._operand(i.value, matters=place in needed.valued))
        elif isinstance(i, ir.Call) and not behaviour.is_irregular:
            yield replace(
                i, arguments=tuple(self._operand(r, matters=self._is_needed(r)) for r in i.arguments)
            )
        else:
            yield i

    def _terminator(self, node: ir.Node) -> ir.Terminator:
        end, blocks = self._graph.ends[node], self._function.blocks
        if isinstance(end, ir.Return):
            used = ((self._name, n) in self._needed.results for n in range(len(end.values)))
            return replace(end, values=tuple(self._operand(r, matters=next(used)) for r in end.values))
        if (
            isinstance(end, ir.Branch)
            and (self._name, node, len(blocks[node].instructions)) not in self._needed.kept
        ):
            return ir.Jump(ir.Edge(self._graph.joins[node]), at=end.at)

        def prune(edge: ir.Edge) -> ir.Edge:
            pairs = zip(blocks[edge.target].phis, edge.arguments, strict=True)
            return ir.Edge(edge.target, tuple(argument for phi, argument in pairs if self._is_needed(phi)))

        return reroute(end, prune)


def silenced(program: Program, handlers: Collection[str], outcome: str | None) -> Program:
    """These handlers never arrive, and a run ends where it must reach the outcome."""
    counts = set(map(pending_count, handlers))

    def changed(function: Function, block: Block) -> Block:
        body: list[ir.Instruction] = []
        for i in block.instructions:
            if not (isinstance(i, ir.Store) and function.slots[i.pointer].constant in counts):
                body.append(i)
            if isinstance(i, ir.Reach) and i.outcome == outcome and function.slots[i.condition].constant == 1:
                return replace(block, instructions=tuple(body), terminator=ir.Stop(NOWHERE))
        return block if len(body) == len(block.instructions) else replace(block, instructions=tuple(body))

    functions = {}
    for name, function in program.functions.items():
        if (blocks := tuple(changed(function, block) for block in function.blocks)) != function.blocks:
            functions[name] = finish(replace(function, blocks=blocks))
    return replace(program, functions={**program.functions, **functions})


def hastened(program: Program, handlers: Collection[str]) -> Program:
    """These handlers strike at their first moments."""

    def changed(function: Function) -> Function:
        slots = list(function.slots)
        for i in instructions(function):
            if isinstance(i, ir.Input) and i.moment and i.name in handlers:
                slots[i.dest] = Slot(ir.BOOL, constant=1)
        if tuple(slots) == function.slots:
            return function
        blocks = (
            replace(
                b,
                instructions=tuple(
                    i for i in b.instructions if not any(slots[r].constant for r in written(i))
                ),
            )
            for b in function.blocks
        )
        return finish(replace(function, slots=tuple(slots), blocks=tuple(blocks)))

    return replace(
        program, functions={name: changed(function) for name, function in program.functions.items()}
    )
