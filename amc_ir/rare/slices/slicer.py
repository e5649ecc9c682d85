"""A slice: the program without what cannot bear on some instructions.

Its functions, blocks and sites keep their numbers, and so its draws keep their keys. As far as a run of the
program goes, the slice's run with the same draws and inputs does the same to all that is kept.
"""

from collections.abc import Collection, Hashable, Set
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.points_to import instructions, written_through
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import TICK
from amc_ir.rare.slices.arrivals import is_internal, torn_blocks, torn_values, waiting_handler
from amc_ir.rare.slices.counted import counted
from amc_ir.rare.slices.dependence import NOWHERE, ControlGraph, Dependences
from amc_ir.rare.slices.rewriting import emptied, rewritten
from amc_ir.rare.slices.survey import CodePlace, Survey
from amc_ir.semantics.verdict import FAULTS, RUNTIME_ERROR


class Slice(NamedTuple):
    """A run of the program may end in one of the `dropped` outcomes where the slice's goes on.

    If it `may_hang`, so may a run stay for ever in a loop that the slice lacks. Its `state` tells which
    slices would have much the same chain: it has the draws, the writes and the phis of loops. Nothing that
    the `idle` handlers do matters.
    """

    program: Program
    kept: frozenset[CodePlace]
    draws: frozenset[Hashable]
    state: frozenset[Hashable]
    dropped: frozenset[str]
    may_hang: bool
    idle: frozenset[str]


class Slicer:
    """Takes a complete survey."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._program, self._functions = survey, survey.program, survey.program.functions
        self.size = len(survey.behaviours)
        self._reached: dict[str, list[ir.Node]] = {}
        self._outcomes: dict[CodePlace, Set[str]] = {}
        self._ends: set[CodePlace] = set()  # where a run may end
        self._ticks: list[CodePlace] = []
        self._assumptions: dict[CodePlace, str | None] = {}  # with the handler that each is there for
        self._torn = {name: torn_blocks(function) for name, function in self._functions.items()}
        # Such an assumption is kept only if its block, and these registers, are there anyway.
        self._tearings: dict[CodePlace, set[tuple[str, ir.Reg]]] = {}
        self._calls: nx.DiGraph[str] = nx.DiGraph()
        self._flow: nx.DiGraph[tuple[str, ir.Node]] = nx.DiGraph()  # within functions, and into them
        self._flow.add_edges_from(
            ((name, node), (name, target)) for name, node, target in sorted(survey.edges)
        )
        for name, node in sorted(survey.reached):
            self._reached.setdefault(name, []).append(node)
            self._classify(name, node)

    def _classify(self, name: str, node: ir.Node) -> None:
        block = self._functions[name].blocks[node]
        self._flow.add_node((name, node))
        for index, i in enumerate(block.instructions):
            if not (behaviour := self._survey.behaviours.get(place := (name, node, index))):
                continue
            self._calls.add_edges_from((name, callee) for callee in sorted(behaviour.callees))
            self._flow.add_edges_from(((name, node), (callee, 0)) for callee in sorted(behaviour.callees))
            if behaviour.faults:
                self._outcomes[place] = behaviour.faults
                self._ends.add(place)
            elif isinstance(i, ir.Reach) and 1 in behaviour.truths:
                self._outcomes[place] = _with_runtime_error(i.outcome)
            if isinstance(i, ir.Assume) and not i.stated and node in self._torn[name]:
                self._tearings[place] = {(name, reg) for reg in torn_values(self._functions[name], i)}
            elif isinstance(i, ir.Assume) and 0 in behaviour.truths:
                self._assumptions[place] = waiting_handler(self._program, self._functions[name], node)
            elif isinstance(i, ir.Input) and i.name == TICK:
                self._ticks.append(place)
        if isinstance(end := block.terminator, ir.Stop) and (name, node) in self._survey.ended:
            self._outcomes[place := (name, node, len(block.instructions))] = _with_runtime_error(end.outcome)
            self._ends.add(place)

    def sites(self, outcomes: Collection[str]) -> list[CodePlace]:
        return [place for place, found in self._outcomes.items() if not found.isdisjoint(outcomes)]

    def exact(self, outcomes: Collection[str]) -> Slice:
        """It keeps all that may end a run or keep it from going on, and so has the same probabilities."""
        return self._slice({*self.sites(outcomes), *self._ends}, set(), keeps_loops=True)

    def least(self, sites: Collection[CodePlace], *, keeps_loops: bool = False) -> Slice:
        """Its probabilities are upper bounds. It passes by the code that ends a run in any other way."""
        goals = {place[:2] for place in (*sites, *self._ticks)}
        hopeful = goals.union(*(nx.ancestors(self._flow, goal) for goal in goals))
        hopeful |= self._returning
        return self._slice(set(sites), self._survey.reached - hopeful, keeps_loops=keeps_loops)

    @cached_property
    def _returning(self) -> set[tuple[str, ir.Node]]:
        """The blocks from which a run may get to their function's end, or be dropped by an assumption."""
        found = set[tuple[str, ir.Node]]()
        work = [(name, len(self._functions[name].blocks)) for name in self._reached]
        for block in (work := work + [place[:2] for place in self._assumptions]):
            if block in self._flow and block not in found:
                found.add(block)
                work += self._flow.pred[block] if block[1] else ()  # Only a call leads to a first block.
        return found

    def _graphs(self, doomed: Set[tuple[str, ir.Node]]) -> dict[str, ControlGraph]:
        graphs: dict[str, ControlGraph] = {}
        for name in (work := [self._program.start]):
            if name in self._reached and name not in graphs:
                passed = {node for node in self._reached[name] if (name, node) in doomed}
                graphs[name] = ControlGraph(self._survey, self._functions[name], passed)
                work += (
                    callee for node in graphs[name].ends for callee, to in self._flow[name, node] if not to
                )
        return graphs

    def _dependences(
        self, wanted: set[CodePlace], doomed: Set[tuple[str, ir.Node]], *, keeps_loops: bool
    ) -> tuple[dict[str, ControlGraph], Dependences]:
        """Each handler that matters brings its assumptions, and with those more handlers may matter."""
        idle = set(self._program.rates)
        while True:
            unneeded = {place[:2] for place, handler in self._assumptions.items() if handler in idle}
            graphs = self._graphs({*doomed, *unneeded})
            blocks = {(name, node) for name, graph in graphs.items() for node in graph.ends}
            stops = [
                (name, node, len(self._functions[name].blocks[node].instructions))
                for name, node in sorted(blocks)
                if isinstance(graphs[name].ends[node], ir.Stop)
            ]
            heads = [(name, head) for name, graph in graphs.items() for head in graph.endless]
            heads += (loop for loop in self._doubtful_loops if keeps_loops and loop in blocks)
            needed = Dependences(self._survey, graphs)
            places = (p for p in (*sorted(wanted), *self._ticks, *self._assumptions) if p[:2] in blocks)
            needed.keep([*places, *stops], heads)
            while more := [
                place
                for place, regs in self._tearings.items()
                if place[:2] in blocks
                and place not in needed.kept
                and regs <= needed.regs
                and needed.runs(*place[:2])
            ]:
                needed.keep(more, ())
            if idle.isdisjoint(needed.effectful):
                return graphs, needed
            idle -= needed.effectful

    def _slice(self, wanted: set[CodePlace], doomed: Set[tuple[str, ir.Node]], *, keeps_loops: bool) -> Slice:
        functions, (graphs, needed) = (
            self._functions,
            self._dependences(wanted, doomed, keeps_loops=keeps_loops),
        )
        sliced = {
            name: rewritten(function, self._survey, graphs[name], needed)
            if name in needed.entered
            else emptied(function)
            for name, function in functions.items()
        }
        handlers = self._program.handlers if needed.entered & set(self._program.handlers) else ()
        program, kept = replace(self._program, functions=sliced, handlers=handlers), frozenset(needed.kept)
        idle = frozenset(self._program.rates) - needed.effectful
        needed.keep(
            (), [(name, n) for name, n in self._doubtful_loops if name in graphs and n in graphs[name].ends]
        )
        may_hang = len(needed.kept) > len(kept)
        dropped = set[str]().union(*(self._outcomes[place] for place in self._ends - kept))
        for block in sorted(
            doomed & {(name, node) for name, graph in graphs.items() for node in graph.passed}
        ):
            # The ends that lie this way may be kept for the sake of another.
            beyond = {block, *nx.descendants(self._flow, block)}
            dropped.update(*(self._outcomes[place] for place in self._ends if place[:2] in beyond))
            # A run that hangs there may have reached an outcome on its way.
            if not beyond.isdisjoint(self._doubtful_loops):
                outcome = self._sure_outcome(*block)
                dropped.update([outcome] if outcome else [])
                may_hang |= not outcome
        draws, state = _contents(program)
        return Slice(program, kept, draws, state, frozenset(dropped - {NOWHERE}), may_hang, idle)

    def _sure_outcome(self, name: str, node: ir.Node) -> str | None:
        """One that is reached before the block's first call, or else at the start of that call."""
        function = self._functions[name]
        for index, i in enumerate(function.blocks[node].instructions):
            behaviour = self._survey.behaviours.get((name, node, index))
            if behaviour and isinstance(i, ir.Reach) and behaviour.truths == {1}:
                return i.outcome
            if behaviour and behaviour.callees:
                callee, *others = behaviour.callees
                is_plain = isinstance(i, ir.Call) and not (others or behaviour.is_irregular)
                return (
                    self._sure_outcome(callee, 0)
                    if is_plain and (callee, 0) not in self._doubtful_loops
                    else None
                )
        return None

    @cached_property
    def _doubtful_loops(self) -> list[tuple[str, ir.Node]]:
        """The heads of those that are not known to end, and the first blocks of recursive functions."""
        found = [
            (name, 0)
            for group in nx.strongly_connected_components(self._calls)
            for name in sorted(group)
            if (len(group) > 1 or self._calls.has_edge(name, name)) and not any(map(is_internal, group))
        ]
        for name in self._reached:
            function = self._functions[name]
            for loop in function.order.all_loops():
                if not (
                    is_internal(name)
                    or self._survey.was_unrolled(name, loop.start)
                    or counted(function, loop)
                ):
                    found.append((name, loop.start))
        return sorted(found)


def _contents(program: Program) -> tuple[frozenset[Hashable], frozenset[Hashable]]:
    """Its draws and its state, by names that do not change from one slice to another."""
    draws, state = set[Hashable](), set[Hashable]()
    for name, function in program.functions.items():
        state.update(
            (name, phi) for loop in function.order.all_loops() for phi in function.blocks[loop.start].phis
        )
        for i in instructions(function):
            if isinstance(i, ir.Draw):
                draws.add((name, "draw", i.site))
            elif (target := written_through(i)) is not None:
                state.add((name, target))
    return frozenset(draws), frozenset(state | draws)


def _with_runtime_error(outcome: str) -> Set[str]:
    return {outcome, RUNTIME_ERROR} if outcome in FAULTS else {outcome}
