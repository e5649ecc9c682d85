"""What some instructions depend on: by registers, by memory, by control and by calls."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import partial

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import edges, read, successors, written
from amc_ir.cfg.program import Function
from amc_ir.rare.slices.survey import Behaviour, ByteSet, CodePlace, Holder, Survey, life_of
from amc_ir.stop import poll

EXIT = -1


class ControlGraph:
    """The part of a function that runs come to. A branch to a block that is `passed` goes the other way.

    `joins` has each node's immediate post-dominator, and `deciders` the branches on which it is control
    dependent.
    """

    def __init__(self, survey: Survey, function: Function, passed: Set[ir.Node]) -> None:
        self.passed: set[ir.Node] = set()
        self.ends: dict[ir.Node, ir.Terminator] = {}
        graph: nx.DiGraph[ir.Node] = nx.DiGraph()
        graph.add_node(EXIT)
        for node in (work := [0]):
            end = function.blocks[node].terminator
            taken = [edge for edge in edges(end) if (function.name, node, edge.target) in survey.edges]
            if left := [edge for edge in taken if edge.target not in passed]:
                self.passed.update(edge.target for edge in taken if edge not in left)
                taken = left
            if isinstance(end, ir.Branch) and len(taken) == 1:
                end = ir.Jump(taken[0], at=end.at)
            elif (edges(end) and not taken) or (
                function.name,
                node,
            ) not in survey.ended:  # No run gets to its end.
                end = ir.Stop(NOWHERE, at=end.at)
            self.ends[node] = end
            graph.add_edges_from((node, target) for target in list(successors(end)) or [EXIT])
            work += (target for target in dict.fromkeys(successors(end)) if target not in work)
        self.endless: list[ir.Node] = []
        leaving = nx.ancestors(graph, EXIT)
        # An endless loop gets a way out at a gate ahead of its head: the head's own branch must not count.
        gates: dict[ir.Node, ir.Node] = {}
        for head in (loop.start for loop in function.order.all_loops()):
            if head in graph and head not in leaving:
                self.endless.append(head)
                gates[gate := EXIT - 1 - head] = head
                graph.add_edges_from([*((source, gate) for source in graph.pred[head]), (gate, EXIT)])
                graph.remove_edges_from(list(graph.in_edges(head)))
                graph.add_edge(gate, head)
                leaving = nx.ancestors(graph, EXIT)
        joins: dict[ir.Node, ir.Node] = nx.immediate_dominators(graph.reverse(copy=False), EXIT)
        self.joins = {node: gates.get(joins[node], joins[node]) for node in self.ends}
        self.deciders: defaultdict[ir.Node, set[ir.Node]] = defaultdict(set)
        self.ways_in: defaultdict[ir.Node, list[tuple[ir.Node, ir.Edge]]] = defaultdict(list)
        self.heads: defaultdict[ir.Node, list[ir.Node]] = defaultdict(list)
        for node, end in self.ends.items():
            for edge in edges(end):
                self.ways_in[edge.target].append((node, edge))
            for below in graph[node]:
                while below not in (joins[node], EXIT):
                    self.deciders[gates.get(below, below)].add(node)
                    below = joins[below]
        for loop in function.order.all_loops():
            for node in range(loop.start, loop.end) if loop.start in self.ends else ():
                self.heads[node].append(loop.start)


# Where no run of the program comes to. A slice that has lost the cause may, and ends there.
NOWHERE = "\0nowhere"


class Dependences:
    """All that the instructions which it is told to `keep` depend on.

    A kept instruction is run. It is `valued` too if its result, or what it writes, matters. Of the
    functions that are `entered`, those that are `effectful` matter for more than their results.
    """

    def __init__(self, survey: Survey, graphs: Mapping[str, ControlGraph]) -> None:
        self.kept: set[CodePlace] = set()
        self.valued: set[CodePlace] = set()
        self.regs: set[tuple[str, ir.Reg]] = set()
        self.results: set[tuple[str, int]] = set()
        self.entered: set[str] = set()
        self.effectful: set[str] = set()
        self._survey, self._graphs, self._functions = survey, graphs, survey.program.functions
        self._seen: set[object] = set()
        self._work: list[Callable[[], None]] = []
        self._writers: defaultdict[Holder, list[tuple[ByteSet, CodePlace]]] = defaultdict(list)
        self._callers: defaultdict[str, list[CodePlace]] = defaultdict(list)
        self._leaks: list[CodePlace] = []
        self._definitions: dict[tuple[str, ir.Reg], CodePlace] = {}
        self._phis: dict[tuple[str, ir.Reg], tuple[ir.Node, int]] = {}
        for name, graph in graphs.items():
            for node in graph.ends:
                block = self._functions[name].blocks[node]
                self._phis.update(((name, phi), (node, n)) for n, phi in enumerate(block.phis))
                for index, i in enumerate(block.instructions):
                    self._definitions.update(((name, reg), (name, node, index)) for reg in written(i))
                    if behaviour := survey.behaviours.get(place := (name, node, index)):
                        self._index(place, behaviour)

    def _index(self, place: CodePlace, behaviour: Behaviour) -> None:
        for part in behaviour.writes.values():
            self._writers[part.holder].append((part, place))
        for callee in behaviour.callees:
            self._callers[callee].append(place)
        self._leaks += [place] * behaviour.leaks

    def keep(self, places: Iterable[CodePlace], heads: Iterable[tuple[str, ir.Node]]) -> None:
        """These instructions, and the loops with these heads."""
        for place in places:
            self._once(self._effect, place)
        for name, head in heads:
            self._once(self._node, name, head)
            self._once(self._callers_of, name)
        self._once(self._function, self._survey.program.start)
        while self._work:
            poll()
            self._work.pop()()

    def runs(self, name: str, node: ir.Node) -> bool:
        """Whether a branch that is kept may lead to this block."""
        deciders = self._graphs[name].deciders[node]
        return name in self.entered and any(self._end(name, decider) in self.kept for decider in deciders)

    def _once(self, rule: Callable[..., None], *arguments: object) -> None:
        if (key := (rule.__name__, arguments)) not in self._seen:
            self._seen.add(key)
            self._work.append(partial(rule, *arguments))

    def _instruction(self, place: CodePlace) -> ir.Instruction | ir.Terminator:
        name, node, index = place
        body = self._functions[name].blocks[node].instructions
        return body[index] if index < len(body) else self._graphs[name].ends[node]

    def _end(self, name: str, node: ir.Node) -> CodePlace:
        return name, node, len(self._functions[name].blocks[node].instructions)

    def _effect(self, place: CodePlace) -> None:
        """It matters in every call of its function."""
        self._once(self._run, place)
        self._once(self._callers_of, place[0])

    def _callers_of(self, name: str) -> None:
        self.effectful.add(name)
        for place in self._callers[name]:
            self._once(self._effect, place)
            if not self._is_plain_call(place):
                self._once(self._value, place)

    def _is_plain_call(self, place: CodePlace) -> bool:
        return (
            isinstance(self._instruction(place), ir.Call) and not self._survey.behaviours[place].is_irregular
        )

    def _node(self, name: str, node: ir.Node) -> None:
        """Its loops stay whole, so that the rounds in the keys of draws do not change."""
        graph = self._graphs[name]
        for decider in graph.deciders[node]:
            self._once(self._run, self._end(name, decider))
        for head in graph.heads[node]:
            self._once(self._node, name, head)

    def _function(self, name: str) -> None:
        if graph := self._graphs.get(name):
            self.entered.add(name)
            for node, end in graph.ends.items():
                if graph.joins[node] == EXIT or not edges(end):
                    self._once(self._run, self._end(name, node))

    def _run(self, place: CodePlace) -> None:
        name, i = place[0], self._instruction(place)
        self.kept.add(place)
        self._once(self._node, *place[:2])
        match i:
            case ir.Jump() | ir.Return() | ir.Stop():
                return
            case ir.Branch():
                self._once(self._reg, name, i.condition)
                return
        if not (behaviour := self._survey.behaviours.get(place)):
            return
        for callee in behaviour.callees:
            self._once(self._function, callee)
        for holder in behaviour.targets if behaviour.faults else ():
            self._once(self._bytes, life_of(holder))
        if isinstance(i, ir.Store | ir.Load) and not behaviour.opaque:
            self._once(self._reg, name, i.pointer)
        elif isinstance(i, ir.Call) and not behaviour.is_irregular:
            self._once(self._reg, name, i.callee)
            for callee in behaviour.callees & self._graphs.keys():
                for parameter, argument in zip(self._functions[callee].parameters, i.arguments, strict=True):
                    if (callee, parameter) in self.regs:
                        self._once(self._reg, name, argument)
            for reg in set(read(i)) - set(i.arguments):
                self._once(self._reg, name, reg)
        else:
            self._once(self._value, place)

    def _value(self, place: CodePlace) -> None:
        name, i, behaviour = place[0], self._instruction(place), self._survey.behaviours.get(place)
        self.valued.add(place)
        self._once(self._run, place)
        if not behaviour or self._is_plain_call(place):
            return
        for reg in read(i):
            self._once(self._reg, name, reg)
        for part in behaviour.reads.values():
            self._once(self._bytes, part)
        for holder in self._writers if isinstance(i, ir.Extent) else ():
            self._once(self._bytes, life_of(holder))
        for callee in behaviour.callees & self._graphs.keys():
            for position in range(len(self._functions[callee].results)):
                self._once(self._result, callee, position)
        if behaviour.opaque:
            self._once(self._escapes)

    def _escapes(self) -> None:
        for place in self._leaks:
            self._once(self._effect, place)
            self._once(self._value, place)

    def _bytes(self, part: ByteSet) -> None:
        for written_part, place in self._writers.get(part.holder, ()):
            if part.overlaps(written_part):
                self._once(self._effect, place)
                self._once(self._value, place)

    def _result(self, name: str, position: int) -> None:
        self.results.add((name, position))
        for end in self._graphs[name].ends.values():
            if isinstance(end, ir.Return):
                self._once(self._reg, name, end.values[position])

    def _reg(self, name: str, reg: ir.Reg) -> None:
        self.regs.add((name, reg))
        if place := self._definitions.get((name, reg)):
            i = self._instruction(place)
            behaviour = self._survey.behaviours.get(place)
            if behaviour and behaviour.constant is not None:
                return
            if is_input(i, behaviour):
                self._once(self._node, *place[:2])
                return
            self._once(self._value, place)
            for callee in behaviour.callees & self._graphs.keys() if behaviour else ():
                if isinstance(i, ir.Call) and self._is_plain_call(place):
                    self._once(self._result, callee, i.dests.index(reg))
        elif (name, reg) in self._phis:
            node, position = self._phis[name, reg]
            for source, edge in self._graphs[name].ways_in[node]:
                self._once(self._run, self._end(name, source))
                self._once(self._reg, name, edge.arguments[position])
        else:
            for caller, argument in self._arguments(name, reg):
                self._once(self._reg, caller, argument)

    def _arguments(self, name: str, reg: ir.Reg) -> Iterator[tuple[str, ir.Reg]]:
        """For a parameter, in the calls that are kept so far. Later ones look for themselves."""
        parameters = self._functions[name].parameters
        for place in self._callers[name] if reg in parameters else ():
            call = self._instruction(place)
            if place in self.kept and isinstance(call, ir.Call) and self._is_plain_call(place):
                yield place[0], call.arguments[parameters.index(reg)]


def is_input(i: ir.Instruction | ir.Terminator, behaviour: Behaviour | None) -> bool:
    """Whether an `Input` can stand for its results, whatever becomes of its effects."""
    if isinstance(i, ir.Load):
        return bool(behaviour and behaviour.is_device and not behaviour.faults and not behaviour.leaks)
    return isinstance(i, ir.Outside)
