"""Variables in memory that are written before they are next read, and so need not tell states apart."""

from collections import Counter
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import successors
from amc_ir.domains.blocks import Storage
from amc_ir.rare.chains.machine import Pause
from amc_ir.rare.slices.survey import ByteSet, CodePlace, Survey
from amc_ir.semantics.activation import Body
from amc_ir.stop import poll


class _Rest(NamedTuple):
    """Of a call, as masks: the variables that it may read first, and those that it may leave unwritten."""

    read: int = 0
    untouched: int = 0

    def then(self, later: "_Rest") -> "_Rest":
        return _Rest(self.read | self.untouched & later.read, self.untouched & later.untouched)

    def either(self, other: "_Rest") -> "_Rest":
        return _Rest(self.read | other.read, self.untouched | other.untouched)


_IDLE = _Rest(0, -1)


class DeadVariables:
    def __init__(self, survey: Survey) -> None:
        self._survey, self._functions = survey, survey.program.functions
        self._kills: dict[CodePlace, int] = {}
        self._bits: dict[ByteSet, int] = {}
        blocks, unique = survey.code.statics.memory.blocks, _unique_locals(survey)
        for (name, node, index), behaviour in sorted(survey.behaviours.items()):
            is_store = isinstance(self._functions[name].blocks[node].instructions[index], ir.Store)
            if is_store and behaviour.is_exact and len(behaviour.writes) == 1:
                (part,) = behaviour.writes.values()
                is_static = isinstance(part.holder, int) and blocks[part.holder].storage is Storage.STATIC
                if (is_static or part.holder in unique) and not part.offsets.stride:
                    self._kills[name, node, index] = self._bits.setdefault(part, 1 << len(self._bits))
        self._reads = {
            place: sum(
                bit for part, bit in self._bits.items() if any(map(part.overlaps, each.reads.values()))
            )
            for place, each in survey.behaviours.items()
        }
        self._rests: dict[CodePlace, _Rest] = {}
        while self._bits and sum(self._update(*block) for block in sorted(survey.reached, reverse=True)):
            poll()

    def _update(self, name: str, node: ir.Node) -> bool:
        """Says whether the block's entry has changed."""
        block, rests = self._functions[name].blocks[node], self._rests
        before, rest = (
            rests.get((name, node, 0)),
            _IDLE if isinstance(block.terminator, ir.Return) else _Rest(),
        )
        for target in successors(block.terminator):
            rest = rest.either(rests.get((name, target, 0), _Rest()))
        rests[name, node, len(block.instructions)] = rest
        for index in reversed(range(len(block.instructions))):
            rest = rests[name, node, index] = self._effect(
                (name, node, index), block.instructions[index]
            ).then(rest)
        return rest != before

    def _effect(self, place: CodePlace, i: ir.Instruction) -> _Rest:
        if not (behaviour := self._survey.behaviours.get(place)):
            return _IDLE
        if behaviour.opaque and not isinstance(i, ir.LateWrite):
            return _Rest(-1, -1)  # Outside code may follow the pointers that it finds.
        calls = _Rest() if isinstance(i, ir.Call) else _IDLE
        for callee in behaviour.callees:
            calls = calls.either(self._rests.get((callee, 0, 0), _Rest()))
        return _Rest(self._reads[place], ~self._kills.get(place, 0)).then(calls)

    def clear(self, pause: Pause) -> None:
        rest = self._rests.get((pause.frame.routine.name, pause.place.node, pause.place.position))
        for outer, level in zip(reversed(pause.levels[:-1]), reversed(pause.levels), strict=False):
            if rest and isinstance(level, Body) and (caller := level.caller):
                later = self._rests.get((outer.flow.routine.name, caller.node, caller.position + 1))
                rest = later and rest.then(later)
        memory = pause.place.state.memory
        dead = [part for part, bit in self._bits.items() if rest and not rest.read & bit]
        stack = {block.name: name for name, block in memory.blocks.items() if block.storage is Storage.STACK}
        for holder, offsets, size in dead:
            if (name := stack.get(holder) if isinstance(holder, str) else holder) is not None:
                contents = memory.blocks[name].contents
                if (
                    not contents.holds_pointers
                    and contents.read(offsets.low, size, False, memory.reading) != 0
                ):
                    memory.writable(name).write(offsets.low, size, 0)


def _unique_locals(survey: Survey) -> set[str]:
    """The names that no two blocks can have at one time."""
    calls: nx.DiGraph[str] = nx.DiGraph()
    calls.add_edges_from(
        (place[0], callee) for place, each in survey.behaviours.items() for callee in each.callees
    )
    counts = Counter[str]()
    for name, node, index in survey.behaviours:
        if isinstance(i := survey.program.functions[name].blocks[node].instructions[index], ir.Allocate):
            may_nest = survey.program.handlers or (
                name in calls and any(nx.has_path(calls, to, name) for to in calls[name])
            )
            counts[i.name] += 2 if i.heap or node or may_nest else 1
    return {name for name, count in counts.items() if count == 1}
