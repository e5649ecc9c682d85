"""Letting the handlers run on a state.

Handlers that share no memory are solved apart. A closure is remembered by the memory that it started
from, since most are the same at many places and in many trials.
"""

from collections.abc import Hashable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple
from weakref import WeakKeyDictionary

import networkx as nx

from amc_ir.cfg.timing import MASKED
from amc_ir.domains.blocks import MemoryBlock
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import BlockId
from amc_ir.semantics.context import Frame, Pass
from amc_ir.semantics.interrupts.closure import SUMMARY, Closure, HandlerPass, close
from amc_ir.semantics.interrupts.footprint import HandlerFootprints, restricted, update
from amc_ir.semantics.interrupts.mask import admitted
from amc_ir.semantics.interrupts.usage import Usage
from amc_ir.semantics.routine import Code
from amc_ir.semantics.state import State
from amc_ir.semantics.statics import Statics
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.tuning import LOOKUP_STEPS

MAX_REMEMBERED_CLOSURES = 1 << 12


class _Group(NamedTuple):
    """Handlers that are solved together."""

    handlers: tuple[str, ...]
    footprint: frozenset[BlockId]
    closure: Closure

    def disturbs(self, other: "_Group", code: Code) -> bool:
        closure = self.closure
        touched = set(closure.usage.writes)
        if code.program.unmaskable.isdisjoint(other.handlers):  # They never see its critical sections.
            touched.discard(code.statics.names[MASKED])
        touched.update(closure.changed)
        return not touched.isdisjoint(other.footprint) or (
            other.closure.wild and not closure.escaped <= other.footprint
        )


class _Stable(NamedTuple):
    """Memory as the handlers last left it. While it is so, running them again adds nothing."""

    handlers: tuple[str, ...]
    blocks: Mapping[BlockId, MemoryBlock | None]
    escaped: frozenset[BlockId]
    closures: list[Closure]
    usage: Usage

    def holds_in(self, memory: Memory) -> bool:
        blocks = memory.blocks
        return self.escaped == memory.reading.escaped and all(
            blocks.get(name) is block for name, block in self.blocks.items()
        )


class _Closures:
    """Those of one program."""

    def __init__(self, code: Code) -> None:
        self.footprints = HandlerFootprints(code)
        self._known: dict[Hashable, Closure | None] = {}

    def groups(self, run: Pass, handlers: tuple[str, ...], memory: Memory) -> list[_Group]:
        """Each handler starts alone. Where one may write what another can reach, their groups are merged."""
        is_new_pass = not run.meter.closure_steps and not isinstance(run, HandlerPass)
        if is_new_pass and len(self._known) >= MAX_REMEMBERED_CLOSURES:
            self._known.clear()
        groups = [self._group(run, (handler,), memory) for handler in handlers]
        while True:
            graph: nx.Graph[int] = nx.Graph()
            for (i, one), (j, other) in combinations(enumerate(groups), 2):
                if one.disturbs(other, run.code) or other.disturbs(one, run.code):
                    graph.add_edge(i, j)
            if not graph:
                return groups
            merged = [
                sorted(h for i in part for h in groups[i].handlers) for part in nx.connected_components(graph)
            ]
            groups = [group for i, group in enumerate(groups) if i not in graph]
            groups += (self._group(run, tuple(names), memory) for names in merged)

    def _group(self, run: Pass, handlers: tuple[str, ...], memory: Memory, *, wild: bool = False) -> _Group:
        footprint = self.footprints.of(handlers, memory, with_escaped=wild)
        key = handlers, self.footprints.describe(footprint, memory)
        if key not in self._known:
            self._known[key] = close(run.code, handlers, restricted(memory, footprint), hash(key))
        if (closure := self._known[key]) is None:
            raise Exhausted
        _charge(run, closure)
        if closure.wild and not wild:
            return self._group(run, handlers, memory, wild=True)
        return _Group(handlers, footprint, closure)


_CLOSURES: WeakKeyDictionary[Statics, _Closures] = WeakKeyDictionary()
_STABLE: WeakKeyDictionary[Pass, _Stable] = WeakKeyDictionary()


def run_handlers(frame: Frame, memory: Memory) -> Usage:
    """Let `memory` cover all that the handlers may make of it, and note what they may reach.

    It still covers the run in which none arrives, so what is certain stays certain. A pass that
    follows one run follows that one.
    """
    run = frame.run
    if run.is_single_run or not run.nesting.handlers:
        return Usage()
    if not (handlers := admitted(run.code, run.nesting.handlers, memory)):
        return Usage()
    if SUMMARY in run.nesting.summaries:
        return _call_summary(run, memory)
    stable = _STABLE.get(run)
    if not (stable and stable.handlers == handlers and stable.holds_in(memory)):
        stable = _STABLE[run] = _stabilise(run, handlers, memory)
    for closure in stable.closures:
        for outcome, at in closure.may:
            frame.reach(outcome, at, surely=False)
        run.found.may_record(closure.greatest)
        run.found.losses |= closure.losses
        run.found.assumptions |= closure.assumptions
    return stable.usage


def _stabilise(run: Pass, handlers: tuple[str, ...], memory: Memory) -> _Stable:
    if (known := _CLOSURES.get(run.code.statics)) is None:
        known = _CLOSURES[run.code.statics] = _Closures(run.code)
    groups, usage = known.groups(run, handlers, memory), Usage()
    for _, footprint, closure in groups:
        usage.update(closure.usage)
        memory.escape(closure.escaped)
        known_blocks = {name: block for name, block in closure.changed.items() if name in footprint}
        update(memory, known_blocks, closure.usage.writes)
        for name, block in closure.changed.items():
            if name not in footprint:  # An earlier run's block of that name may live on, out of their reach.
                memory.allocate(name, block)
        if isinstance(run, HandlerPass):
            run.usage.update(closure.usage)
            run.wild |= closure.wild
    blocks = {name: memory.blocks.get(name) for name in _reached(groups)}
    for block in filter(None, blocks.values()):
        block.owner = None  # A write must now make a new block.
    closures = [group.closure for group in groups]
    return _Stable(handlers, blocks, frozenset(memory.reading.escaped), closures, usage)


def _reached(groups: list[_Group]) -> Iterator[BlockId]:
    for group in groups:
        yield from group.footprint
        yield from group.closure.changed


def _charge(run: Pass, closure: Closure) -> None:
    """A pass pays once for each closure, remembered or not: its verdict must not depend on earlier passes."""
    run.meter.steps += LOOKUP_STEPS
    for number, steps in closure.steps.items():
        if number not in run.meter.closure_steps:
            run.meter.closure_steps[number] = steps
            run.meter.steps += steps
    if run.meter.is_exhausted:
        raise Exhausted


def _call_summary(run: Pass, memory: Memory) -> Usage:
    assert isinstance(run, HandlerPass)
    if later := run.nesting.summaries[SUMMARY].call(State([], memory)):
        joined = memory.join(later.memory)
        memory.blocks, memory.reading = joined.blocks, joined.reading
    return run.usage
