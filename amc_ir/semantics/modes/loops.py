"""A loop in the mode pass. Each round is run from each mode, once for each path through its decisions."""

from amc_ir.cfg.instructions import Node
from amc_ir.cfg.iterator import Point, Successors, successors
from amc_ir.cfg.operands import successors as targets
from amc_ir.cfg.order import Region
from amc_ir.domains.blocks import Life, Storage
from amc_ir.semantics.activation import Activation, take
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.context import Frame
from amc_ir.semantics.decisions import Decisions
from amc_ir.semantics.fixpoint import within_fixpoint
from amc_ir.semantics.modes.disjunction import Certainty, Disjunct, Disjunction
from amc_ir.semantics.modes.splits import irreducible_loops
from amc_ir.semantics.modes.tuning import MAX_HELD_MODES, MAX_REPEATED_STEPS
from amc_ir.semantics.routine import Routine, is_failure
from amc_ir.semantics.state import State
from amc_ir.semantics.table import GAMMA, MASK, mix
from amc_ir.semantics.unrolling import Exhausted, Unrolling
from amc_ir.semantics.waits import is_wait


def run_loop(frame: Frame, loop: Region, entries: dict[Point, State]) -> Successors[State] | None:
    """The states that leave it. None for a loop that is better run as in any other pass."""
    assert isinstance(frame, Activation)
    routine, placements = frame.routine, frame.routine.code.program.placements
    if placements:
        if (routine.name, loop.start) not in placements.loops:
            return None
    elif (
        loop in irreducible_loops(routine.function)
        or (routine.name, loop.start) in routine.code.stateless.heads
        or (frame.run.nesting.handlers and is_wait(routine.function, loop))
    ):
        return None
    (entry,) = entries.values()
    return _ModeLoop(frame, loop, entry).run(entry)


class _ModeLoop:
    """One that is not repeated has one mode, and its decisions are those of the path around it."""

    def __init__(self, frame: Activation, loop: Region, entry: State) -> None:
        self._frame, self._loop, self._run = frame, loop, frame.run
        nesting, cases = frame.run.nesting, frame.run.meter.budget.cases
        name, self._placements = (frame.routine.name, loop.start), frame.run.code.program.placements
        self._is_repeated = not self._placements or name in self._placements.repeated
        self._may_idle = bool(self._placements and name in self._placements.idling)
        most = cases.modes if self._is_repeated else 1
        self._arrived = Disjunction(frame, loop.start, entry, max(1, min(most, _room(nesting.held_modes))))
        self._own = Decisions(cases.round_paths, nesting.fixpoints, frame.run.found.splits, nesting.decisions)
        self._started, self._fixpoints = frame.run.meter.steps, nesting.fixpoints
        self._key = mix(frame.scope + (GAMMA * frame.routine.function.blocks[loop.start].site & MASK))
        self._exits: dict[Point, State] = {}
        self._leaving = Certainty()

    def run(self, entry: State) -> Successors[State]:
        frame, run, nesting = self._frame, self._run, self._run.nesting
        scope, frame.scope = frame.scope, self._key
        nesting.decisions = self._own if self._is_repeated else self._own.outer
        nesting.watchers.append(self._arrived.watch)
        entry.memory.constraint = None
        self._arrived.add(entry, self._certainty())
        try:
            self._unroll()
            if self._arrived.modes:
                with within_fixpoint(run):
                    self._solve()
        finally:
            frame.scope, nesting.decisions = scope, self._own.outer
            nesting.watchers.pop()
        if (outer := self._own.outer) and self._own.has_split:
            outer.has_split = True
            outer.repeated_steps += run.meter.steps - self._started
        run.found.splits = self._own.splits + max(0, len(self._exits) - 1)
        if self._exits:
            run.found.whole, run.found.moments = self._leaving
        return successors(self._exits)

    def _certainty(self) -> Certainty:
        """Of the path that has just ended."""
        found = self._run.found
        return Certainty(found.whole and found.splits == self._own.splits, found.moments)

    def _unroll(self) -> None:
        frame, run = self._frame, self._run
        unrolling = Unrolling(run.meter, Cycle(frame.routine.name, self._loop.start), self._fixpoints)
        while self._arrived.modes and unrolling.goes_on(self._fixpoints):
            modes = self._arrived.take()
            leaves = [self._round(mode, len(modes), widens=False) for mode in modes]
            unrolling.rounds += 1
            unrolling.open_rounds += any(leaves)
            frame.scope += frame.routine.stride
            if self._own.has_split and not self._fixpoints and run.has_all_wanted():
                raise Exhausted

    def _solve(self) -> None:
        self._own.fixpoints += 1
        draws = self._run.found.draws
        while due := next((mode for mode in self._arrived.modes if mode.is_due), None):
            self._run.meter.check()
            due.is_due = False
            self._round(due, 0, widens=True)
        self._frame.note_fixpoint(self._loop, draws)

    def _round(self, mode: Disjunct, others: int, *, widens: bool) -> bool:
        """Says whether any run leaves the loop."""
        frame, run, head, start = self._frame, self._run, self._loop.start, mode.state
        nesting, leaves, scripted = run.nesting, False, run.nesting.scripted
        if self._own.has_split:
            self._arrived.show(start, is_arriving=False)
        while True:
            run.found.splits, nesting.scripted = self._own.splits, scripted
            run.found.whole, run.found.moments = Certainty() if widens else mode.certainty
            nesting.held_modes += (held := others + len(self._arrived.modes) + 2)
            if widens:
                back, leaving = frame.iterate_with_summaries(self._loop, {(head, 0, ()): start})
            else:
                back = take(leaving := frame.iterate(self._loop, {(head, 0, ()): start}), head)
            nesting.held_modes -= held
            for state in *back.values(), *leaving.values():
                state.memory.constraint = None
            certainty = self._certainty()
            for state in back.values():
                if self._own.has_split and _has_new_heap_block(state, start):
                    raise Exhausted  # Each round's block has a name of its own, so the modes would never end.
                self._arrived.show(state, is_arriving=True)
                if self._may_idle and self._arrived.is_covered(state, mode):
                    run.found.endless = True
                elif not (widens and self._arrived.includes(state)):
                    self._arrived.add(state, certainty, widens=widens)
            if leaving:
                leaves, self._leaving = True, self._leaving.either(certainty)
            self._leave(leaving)
            if not self._own.next_path():
                return leaves
            run.meter.check()

    def _leave(self, leaving: dict[Point, State]) -> None:
        """Which way a run leaves is a decision of the path around the loop, or else all would be joined."""
        exits, outer = self._exits, self._own.outer
        is_decision = self._own.has_split and not self._placements
        if leaving and is_decision and outer and outer.fixpoints == self._fixpoints:
            ways = _ways_out(self._frame.routine, self._loop)
            spent = outer.repeated_steps + self._run.meter.steps - self._started
            if len(ways) > 1:
                way = outer.decide(self._key, len(ways), may_split=spent <= MAX_REPEATED_STEPS)
                leaving = {p: state for p, state in leaving.items() if way is None or p[0] == ways[way]}
        for point, state in leaving.items():
            exits[point] = self._frame.join(point[0], exits[point], state) if point in exits else state


def _room(held: int) -> int:
    return (MAX_HELD_MODES - held) // 2


def _has_new_heap_block(state: State, start: State) -> bool:
    blocks = state.memory.blocks
    new = (blocks[name] for name in blocks.keys() - start.memory.blocks.keys())
    return any(block.storage is Storage.HEAP and Life.LIVE in block.life for block in new)


def _ways_out(routine: Routine, loop: Region) -> list[Node]:
    """In the order of their turns: the head of a loop around this one comes after that loop's last block."""
    blocks = routine.function.blocks
    ends = {outer.start: (outer.end - 0.5, -outer.start) for outer in routine.function.order.all_loops()}
    ways = {
        to for block in blocks[loop.start : loop.end] for to in targets(block.terminator) if to not in loop
    }
    return sorted(
        (to for to in ways if not is_failure(blocks[to])),
        key=lambda to: ends[to] if to < loop.start else (to, 0),
    )
