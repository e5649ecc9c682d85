"""A forward pass that pauses at each draw, and can be resumed from there any number of times.

It runs the interpreter's own steps in the interpreter's order, but keeps its stack as data. All that
draws nothing is left to the interpreter. So are fixpoints, calls with several targets and very deep
calls, and a draw within these is its whole range.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from amc_ir.analysis.budget import Budget, Cycle
from amc_ir.analysis.context import Exhausted, Halt, Observer, Pass
from amc_ir.analysis.flow import Activation
from amc_ir.analysis.laws import EVERY_ENTRY
from amc_ir.analysis.routine import Routine
from amc_ir.analysis.state import Registers, State
from amc_ir.analysis.table import GAMMA, MASK, ROOT, Key, Table, mix
from amc_ir.analysis.trial import Analyzer, deepen_stack
from amc_ir.analysis.unrolling import Unrolling
from amc_ir.cfg.instructions import Call, Draw, Node, Reg
from amc_ir.cfg.order import Region
from amc_ir.domains.integers import Span
from amc_ir.domains.pointers import Address
from amc_ir.rare.axes import Axis, Cell, Die, axis_of
from amc_ir.rare.partition import Mask, Outcomes, Shift
from amc_ir.rare.remainders import Remainders
from amc_ir.rare.stops import Stops

# From one draw to the next, and from a draw to the end with all draws abstract.
LEG_STEPS = 2_000_000
OUTLOOK_STEPS = 60_000
# Each pause copies the stack, so it is not followed beyond this many calls and loops.
MOST_LEVELS = 256
# What pausing and resuming costs, and what each state adds to that.
PAUSE_STEPS, STATE_STEPS = 70, 30


class _Abstract(Pass):
    """It unrolls as far as a trial does, and yet samples nothing."""

    def entries(self, key: Key) -> Span:
        self.draws += 1
        return EVERY_ENTRY


class _Frame(Activation):
    __slots__ = ()

    def copy(self) -> "_Frame":
        twin = _Frame(self.run, self.routine, self.scope, self.at)
        twin.locals = self.locals.copy()
        return twin

    def leave(self, returned: State) -> None:
        if self.locals:
            self._release(returned)


class Place(NamedTuple):
    """A state ahead of the instruction at `index` of a block."""

    node: Node
    index: int  # type: ignore[assignment]
    state: State


@dataclass(slots=True)
class Level:
    """One `sweep` in progress: over a function's body, or over one round of a loop, which has `exits`.

    `entry` and `gain` are what its call or loop, and then its rounds, added to the scope of keys.
    A body's `caller` is the place of the call, whose memory is out of date.
    """

    frame: _Frame
    region: Region
    work: dict[Node, State]
    beyond: dict[Node, State]
    exits: dict[Node, State] | None
    outer: Key
    entry: int
    gain: int = 0
    caller: Place | None = None
    unrolling: Unrolling | None = None


class Pause(NamedTuple):
    """A configuration. The register `dest` of its place is about to get the value of a draw.

    If it has `cases`, they are paused at the same draw, and each run that it stands for is in one of them.
    """

    levels: list[Level]
    place: Place
    dest: Reg
    draw: Draw
    axis: Axis
    parameters: Registers
    whole: bool
    cases: tuple["Pause", ...] = ()


class Leg(NamedTuple):
    """What was reached on the way to the next pause, or to the end."""

    may: Mask
    must: Mask
    pause: Pause | None
    shift: Shift | None = None


class Machine:
    """`steps` counts all its work. With an `observer` that pins the inputs, only `must` says anything."""

    def __init__(
        self, analyzer: Analyzer, outcomes: Outcomes, budget: Budget, observer: Observer | None = None
    ) -> None:
        self.code = analyzer.code
        self.stops = Stops(analyzer.program)
        self.steps = 0
        self._remainders = Remainders()
        self._outcomes = outcomes
        self._budget = budget
        self._run: Pass = _Abstract(self.code, budget, None, observer)
        self._caps = {True: budget.rounds, False: budget.rounds}
        self._levels: list[Level] = []
        self._kept = 0
        self._pausing = True

    def start(self) -> Leg:
        routine = self.code[self.code.program.start]
        state = State(routine.registers.copy(), self.code.statics.memory.fork())
        frame = _Frame(self._run, routine, ROOT, None)
        self._levels = [Level(frame, routine.function.order, {0: state}, {}, None, ROOT, 0)]
        self._run.whole, self._run.splits = True, 0
        return self._leg(None, pausing=True)

    def resume(self, pause: Pause, cell: Cell) -> Leg:
        place = self._restore(pause)
        place.state.regs[pause.dest] = cell.value(pause.parameters)
        return self._leg(place, pausing=True)

    def outlook(self, pause: Pause) -> Leg:
        """All that follows, with this draw and every later one abstract."""
        place = self._restore(pause)
        # Its parameters may have been widened since the draw was made.
        place.state.regs[pause.dest] = pause.axis.whole.value(pause.parameters)
        return self._leg(place, pausing=False)

    def _restore(self, pause: Pause) -> Place:
        self._levels, states = [], 1
        for old in pause.levels:
            frame = old.frame.copy() if old.exits is None else self._levels[-1].frame
            work, beyond = _forked(old.work), _forked(old.beyond)
            exits = old.exits if old.exits is None else _forked(old.exits)
            level = Level(frame, old.region, work, beyond, exits, old.outer, old.entry, old.gain, old.caller)
            self._levels.append(level)
            states += len(work) + len(beyond) + len(exits or ())
        self._run.whole, self._run.splits = pause.whole, states - 1
        self.steps += PAUSE_STEPS + STATE_STEPS * states + 2 * len(self._levels)
        return Place(pause.place.node, pause.place.index, pause.place.state.fork())

    def _leg(self, place: Place | None, *, pausing: bool) -> Leg:
        run, levels = self._run, self._levels
        self._pausing, self._kept, gains = pausing, len(levels), [level.gain for level in levels]
        run.may, run.must, run.steps, run.wasted, run.depth = set(), set(), 0, 0, 0
        run.limit = min(self._budget.steps, LEG_STEPS if pausing else OUTLOOK_STEPS)
        run.horizon, run.caps = run.limit // 2, self._caps[pausing]
        run.table = _ANY_TABLE if pausing else None
        frames = deepen_stack()
        try:
            pause = self._proceed(place)
        except Exhausted:
            run.summaries, run.recursions, run.born = {}, {}, None
            return Leg(self._outcomes.every, self._outcomes.mask(run.must), None)
        finally:
            sys.setrecursionlimit(frames)
            self.steps += run.steps
            self._caps[pausing] = run.caps
        may = self._outcomes.mask(site.outcome for site in run.may) if run.may else 0
        must = self._outcomes.mask(run.must) if run.must else 0
        if pause is None:
            return Leg(may, must, None)
        kept = self._kept
        entered = tuple((level.entry, level.gain) for level in levels[kept:])
        return Leg(may, must, pause, Shift(kept, levels[kept - 1].gain - gains[kept - 1] & MASK, entered))

    def _proceed(self, place: Place | None) -> Pause | None:
        levels = self._levels
        while levels:
            level = levels[-1]
            if place:
                if pause := self._run_block(level, place):
                    return pause
                place = None
            elif level.work:
                place = self._take_next(level)
            elif level.exits is None:
                place = self._return(level)
            else:
                self._end_round(level, level.exits)
        return None

    def _take_next(self, level: Level) -> Place | None:
        frame, work = level.frame, level.work
        node, routine = min(work), frame.routine
        if level.region.loops and (loop := level.region.loop_of(node)):
            entries = {n: work.pop(n) for n in tuple(work) if n in loop}
            if self._may_descend() and self.stops.has_draws(routine, loop):
                entry = GAMMA * (routine.function.sites + loop.start) & MASK
                self._levels.append(Level(frame, loop, entries, {}, {}, frame.scope, entry))
                frame.scope = mix(frame.scope + entry)
            else:
                _deliver(level, frame.loop(loop, entries).items())
        elif self.stops.may_stop(routine, node):
            self._run.steps += (routine.blocks[node] or routine.translate(node)).cost
            if self._run.steps > self._run.limit:
                raise Exhausted
            return Place(node, 0, work.pop(node))
        else:
            _deliver(level, frame.transfer(node, work.pop(node)))
        return None

    def _may_descend(self) -> bool:
        return self._pausing and len(self._levels) < MOST_LEVELS

    def _pop(self) -> None:
        self._levels.pop()
        self._kept = min(self._kept, len(self._levels))

    def _end_round(self, level: Level, exits: dict[Node, State]) -> None:
        """The limits on unrolling count from the last pause. Rounds that pause need no limit."""
        frame, loop, leaving = level.frame, level.region, level.beyond
        level.beyond, back = {}, leaving.pop(loop.start, None)
        frame.scope += frame.routine.stride
        level.gain = level.gain + frame.routine.stride & MASK
        _gather(frame, exits, leaving)
        if back:
            if unrolling := level.unrolling:
                unrolling.rounds += 1
                unrolling.open_rounds += bool(leaving)
            else:
                level.unrolling = Unrolling(self._run, Cycle(frame.routine.name, loop.start))
            if unrolling is None or unrolling.goes_on():
                level.work[loop.start] = back
                return
            _gather(frame, exits, frame.solve(loop, back))
        frame.scope = level.outer
        self._pop()
        _deliver(self._levels[-1], exits.items())

    def _return(self, level: Level) -> Place | None:
        self._pop()
        returned, caller = level.beyond.get(level.frame.routine.exit), level.caller
        if returned is None or caller is None:
            return None
        level.frame.leave(returned)
        call = self._levels[-1].frame.routine.function.blocks[caller.node].instructions[caller.index]
        assert isinstance(call, Call)
        regs = caller.state.regs.copy()
        for dest, value in zip(call.dests, returned.regs, strict=True):
            regs[dest] = value
        return Place(caller.node, caller.index + 1, State(regs, returned.memory))

    def _run_block(self, level: Level, place: Place) -> Pause | None:
        frame, (node, start, state) = level.frame, place
        routine, regs = frame.routine, state.regs
        steps, leave, _ = routine.blocks[node] or routine.translate(node)
        body = routine.function.blocks[node].instructions
        try:
            for index in range(start, len(steps)):
                i = body[index]
                if type(i) is Call and self._may_descend() and (callee := self._callee(routine, i, regs)):
                    self._enter(frame, callee, i, Place(node, index, state))
                    return None
                steps[index](regs, state, frame)
                if type(i) is Draw and self._pausing:
                    parameters = [regs[reg] for reg in i.parameters]
                    if axis := axis_of(i.law, routine.type(i.dest).bits, parameters):
                        return self._pause(frame, Place(node, index, state), i, axis, parameters)
        except Halt:
            return None
        _deliver(level, leave(regs, state, frame))
        return None

    def _callee(self, routine: Routine, call: Call, regs: Registers) -> Routine | None:
        """The one function that is called, if it may draw and agrees with the call on all types."""
        pointer = regs[call.callee]
        name = self.code.statics.functions.get(pointer.block) if type(pointer) is Address else None
        if name is None or pointer.offset or not self.stops.draws(name):
            return None
        callee = self.code[name]
        agrees = (
            callee.function.rest is None
            and tuple(map(routine.type, call.arguments)) == callee.signature
            and tuple(map(routine.type, call.dests)) == callee.function.results
        )
        return callee if agrees else None

    def _enter(self, caller: _Frame, callee: Routine, call: Call, place: Place) -> None:
        entry = GAMMA * call.site + callee.salt & MASK
        frame = _Frame(self._run, callee, mix(caller.scope + entry), call.at or caller.at)
        regs = callee.registers.copy()
        for parameter, argument in zip(callee.parameters, call.arguments, strict=True):
            regs[parameter] = place.state.regs[argument]
        work = {0: State(regs, place.state.memory)}
        self._levels.append(
            Level(frame, callee.function.order, work, {}, None, caller.scope, entry, 0, place)
        )

    def _pause(self, frame: _Frame, at: Place, draw: Draw, axis: Axis, parameters: Registers) -> Pause:
        """Raises `Halt` if no run gets to the remainder that is taken of the draw."""
        routine, (node, index, state), dest = frame.routine, at, draw.dest
        index += 1
        delay = self._remainders.delay(routine, node, at.index)
        if delay and isinstance(axis, Die) and not axis.first and axis.faces <= delay.most_faces:
            for step in (routine.blocks[node] or routine.translate(node)).steps[index : delay.index]:
                step(state.regs, state, frame)
            dest, index = delay.operation.left, delay.index
            axis = self._remainders.folded(axis, routine, dest, state.regs, delay.operation)
        else:
            axis = self._remainders.folded(axis, routine, dest, state.regs)
        levels, run = self._levels, self._run
        parked = sum(len(level.work) + len(level.beyond) + len(level.exits or ()) for level in levels)
        # A split whose other side has ended is never joined, so nothing is certain from then on.
        whole = run.whole and run.splits == parked
        return Pause(levels, Place(node, index, state), dest, draw, axis, parameters, whole)


_ANY_TABLE = Table(0, 0)


def _forked(states: dict[Node, State]) -> dict[Node, State]:
    return {node: state.fork() for node, state in states.items()} if states else {}


def _deliver(level: Level, leaving: Iterable[tuple[Node, State]]) -> None:
    start, end = level.region.start, level.region.end
    for target, state in leaving:
        into = level.work if start < target < end else level.beyond
        into[target] = level.frame.join(target, into[target], state) if target in into else state


def _gather(frame: _Frame, exits: dict[Node, State], leaving: dict[Node, State]) -> None:
    for node, state in leaving.items():
        exits[node] = frame.join(node, exits[node], state) if node in exits else state
