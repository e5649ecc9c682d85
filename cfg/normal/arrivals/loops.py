"""The loops that a trial treats in a way of their own, once the handlers are ordinary code."""

from collections.abc import Callable, Collection, Iterator, Sequence

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.arrivals.rounds import SAME_TICK
from amc_ir.cfg.operands import edges, successors, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import OUTSIDE, UNKNOWN, PointsTo, instructions
from amc_ir.cfg.program import Function, Program, Symbol
from amc_ir.cfg.timing import TICK, Placements


class _CodeSearch:
    """Whether some code leads to an instruction of a kind, in the functions that it calls too."""

    def __init__(
        self,
        points_to: PointsTo,
        is_wanted: Callable[[str, ir.Instruction], bool],
        *,
        through_scopes: bool = True,
    ) -> None:
        self._points_to, self._is_wanted, self._through_scopes = points_to, is_wanted, through_scopes
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_edges_from(points_to.calls.out_edges(OUTSIDE) if OUTSIDE in points_to.calls else ())
        graph.add_node(_FOUND)
        for name in points_to.calls.nodes - {OUTSIDE}:
            for i in instructions(points_to.functions[name]):
                graph.add_edges_from((name, callee) for callee in self._leads_to(name, i))
        self.functions = {_FOUND, *nx.ancestors(graph, _FOUND)}

    def _leads_to(self, name: str, i: ir.Instruction) -> Iterator[str]:
        if self._is_wanted(name, i):
            yield _FOUND
        elif isinstance(i, ir.Outside):
            yield OUTSIDE
        elif isinstance(i, ir.Call) and (self._through_scopes or i.scope is None):
            for target in self._points_to.targets(name, i.callee):
                yield from [OUTSIDE] if target == UNKNOWN else [target] if isinstance(target, str) else []

    def finds(self, name: str, body: Sequence[ir.Instruction]) -> bool:
        return any(not self.functions.isdisjoint(self._leads_to(name, i)) for i in body)


_FOUND = "<found>"


def find_placements(program: Program, dispatching: Collection[str]) -> Placements:
    """The functions that do the `dispatching` have only loops that count arrivals."""
    points_to = PointsTo(program, (program.start, *program.handlers))

    def is_tick(name: str, i: ir.Instruction) -> bool:
        return isinstance(i, ir.Call) and program.functions[name].slots[i.callee].constant == Symbol(TICK)

    ticks = _CodeSearch(points_to, is_tick)
    moments = _CodeSearch(points_to, lambda _, i: isinstance(i, ir.Input) and i.moment)
    # Only these draws depend on the round in which they are made.
    draws = _CodeSearch(points_to, lambda _, i: isinstance(i, ir.Draw), through_scopes=False)
    repeated, idling = set(), set()
    for name in points_to.calls.nodes - {OUTSIDE, *dispatching}:
        function = program.functions[name]
        for loop in function.order.all_loops():
            body = [i for block in function.blocks[loop.start : loop.end] for i in block.instructions]
            if not (_has_one_entry(function, loop) and moments.finds(name, body)):
                continue
            ends_with_tick = ticks.finds(name, body) and not _is_within_tick(function, loop)
            if ends_with_tick or (_is_endless(function, loop) and not _is_within_tick(function, loop)):
                repeated.add((name, loop.start))
            if not (ends_with_tick or draws.finds(name, body) or _counts(function, loop)):
                idling.add((name, loop.start))
    return Placements(frozenset(repeated), frozenset(idling), frozenset(moments.functions))


def _has_one_entry(function: Function, loop: Region) -> bool:
    others = (block for node, block in enumerate(function.blocks) if node not in loop)
    return all(to == loop.start or to not in loop for block in others for to in successors(block.terminator))


def _is_endless(function: Function, loop: Region) -> bool:
    targets = {to for block in function.blocks[loop.start : loop.end] for to in successors(block.terminator)}
    return all(to in loop or isinstance(function.blocks[to].terminator, ir.Stop) for to in targets)


def _is_within_tick(function: Function, loop: Region) -> bool:
    own = (i for node in (loop.start, *loop.own) for i in function.blocks[node].instructions)
    return any(function.slots[reg].name == SAME_TICK for i in own for reg in written(i))


def _counts(function: Function, loop: Region) -> bool:
    """Whether each round moves some variable by a constant."""
    blocks = function.blocks[loop.start : loop.end]
    steps: dict[ir.Reg, ir.Reg] = {}
    for i in (i for block in blocks for i in block.instructions):
        if isinstance(i, ir.Binary) and i.op in ("add", "sub") and function.slots[i.right].constant:
            steps[i.dest] = i.left
        elif isinstance(i, ir.Offset) and i.constant and not i.terms:
            steps[i.dest] = i.base
    back = [edge for block in blocks for edge in edges(block.terminator) if edge.target == loop.start]
    return any(
        all(steps.get(edge.arguments[n]) == phi for edge in back) for n, phi in enumerate(blocks[0].phis)
    )
