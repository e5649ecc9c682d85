"""A forward pass that is suspended at each draw, and can be resumed from there any number of times.

A draw within a fixpoint, a call with several targets or a very deep call is its whole range.
"""

import math
from typing import NamedTuple

from amc_ir.cfg.instructions import Draw, Input, Reg
from amc_ir.cfg.iterator import Continuation, Iterator
from amc_ir.domains.values import Value
from amc_ir.rare.cells.axes import Axis, Cell, Die, axis_of
from amc_ir.rare.cells.partition import Mask, Outcomes, Shift
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.cells.scores import ComparedDraws, MetDraw
from amc_ir.rare.tuning import LEG_STEPS, MAX_STACK_DEPTH, OUTLOOK_STEPS
from amc_ir.semantics.activation import Activation, Body, FrameSweep
from amc_ir.semantics.analyzer import deep_stack, program_body
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Halt, Observer, Pass, Policy
from amc_ir.semantics.findings import Findings
from amc_ir.semantics.routine import Code
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.table import MASK
from amc_ir.semantics.unrolling import Exhausted, Purpose

# What pausing and resuming costs, and what each state adds to that.
PAUSE_STEPS, STATE_STEPS = 70, 30


class Pause(NamedTuple):
    """A configuration. The register `dest` of its place is about to get the value of a draw.

    If it has `cases`, they are paused at the same draw, and each run that it stands for is in one of them.
    """

    levels: list[FrameSweep]
    place: Continuation[State]
    dest: Reg
    draw: Draw | Input
    axis: Axis
    parameters: Registers
    whole: bool
    cases: tuple["Pause", ...] = ()

    @property
    def frame(self) -> Activation:
        return self.levels[-1].flow


class Leg(NamedTuple):
    """What was reached on the way to the next pause, or to the end."""

    may: Mask
    must: Mask
    pause: Pause | None
    shift: Shift | None = None


class Machine:
    """`steps` counts all its work. With an `observer` that pins the inputs, only `must` says anything."""

    suspends_at: tuple[type, ...] = (Draw,)

    def __init__(
        self, code: Code, outcomes: Outcomes, budget: Budget, observer: Observer | None = None
    ) -> None:
        self.code = code
        self.steps = 0
        self.observer = observer
        self.draws = ComparedDraws()
        self._remainders = Remainders()
        self._outcomes = outcomes
        self._run = Pass(self.code, budget, Policy())
        self._caps = dict.fromkeys(Purpose, budget.rounds)

    def start(self) -> Leg:
        self._prepare(Purpose.TRIAL, Findings(), [])
        return self._leg(Iterator([program_body(self._run)]), None)

    def resume(self, pause: Pause, cell: Cell) -> Leg:
        # Its parameters may have been widened since the draw was made.
        return self._from(pause, cell.value(pause.parameters), Purpose.TRIAL)

    def met(self, pause: Pause) -> MetDraw:
        """Of the pause that was first resumed since the `draws` were cleared."""
        place = pause.frame.routine.name, pause.draw.site
        return MetDraw(*place, pause.parameters, self.draws.cuts.get(place, math.nan))

    def outlook(self, pause: Pause) -> Leg:
        """All that follows, with this draw and every later one abstract."""
        return self._from(pause, pause.axis.whole.value(pause.parameters), Purpose.PRE_ANALYSIS)

    def _from(self, pause: Pause, value: Value, purpose: Purpose) -> Leg:
        iterator, state = Iterator[State](list(pause.levels)).fork(State.fork), pause.place.state.fork()
        state.regs[pause.dest] = value
        pending = count_pending(pause.levels)
        self.steps += PAUSE_STEPS + STATE_STEPS * (1 + pending) + 2 * len(pause.levels)
        self._prepare(purpose, Findings(splits=pending, whole=pause.whole), pause.levels)
        return self._leg(iterator, pause.place._replace(state=state))

    def _prepare(self, purpose: Purpose, found: Findings, levels: list[FrameSweep]) -> None:
        """A leg unrolls as far as a trial does, and yet samples nothing."""
        run, pauses = self._run, purpose is Purpose.TRIAL
        meter, nesting = run.meter, run.nesting
        depth = sum(isinstance(level, Body) for level in levels)
        run.found, run.policy = (
            found,
            Policy(self.draws, self.observer, suspends_at=self.suspends_at * pauses, purpose=purpose),
        )
        meter.purpose, meter.caps, meter.steps, meter.wasted = purpose, self._caps[purpose], 0, 0
        meter.limit = min(meter.budget.steps, LEG_STEPS if pauses else OUTLOOK_STEPS)
        meter.unrolling_limit = meter.limit // 2
        nesting.depth, nesting.summaries, nesting.allocated = depth, {}, None
        nesting.unknown_scopes = sum(isinstance(level, Body) and level.has_unknown_scope for level in levels)
        nesting.recursions.clear()

    def _leg(self, iterator: Iterator[State], place: Continuation[State] | None) -> Leg:
        found, meter = self._run.found, self._run.meter
        before = [(level, level.round_offset) for level in levels_of(iterator)]
        try:
            with deep_stack():
                pause = self._next_pause(iterator, iterator.resume(place) if place else iterator.run())
        except Exhausted:
            return Leg(self._outcomes.every, self._outcomes.mask(found.must), None)
        finally:
            self.steps += meter.steps
            self._caps[meter.purpose] = meter.caps
        may = self._outcomes.mask(site.outcome for site in found.may) if found.may else 0
        must = self._outcomes.mask(found.must) if found.must else 0
        if pause is None:
            return Leg(may, must, None)
        kept = sum(old is new for (old, _), new in zip(before, pause.levels, strict=False))
        entered = tuple((level.entry, level.round_offset) for level in pause.levels[kept:])
        return Leg(
            may,
            must,
            pause,
            Shift(kept, pause.levels[kept - 1].round_offset - before[kept - 1][1] & MASK, entered),
        )

    def _next_pause(self, iterator: Iterator[State], place: Continuation[State] | None) -> Pause | None:
        """Go on past the draws that cannot be cut into cells."""
        while place:
            try:
                if len(iterator.stack) <= MAX_STACK_DEPTH and (
                    pause := self._pause(levels_of(iterator), place)
                ):
                    return pause
            except Halt:
                place = iterator.run()
            else:
                place = iterator.resume(place)
        return None

    def _pause(self, levels: list[FrameSweep], place: Continuation[State]) -> Pause | None:
        """Just after a draw. Raises `Halt` if no run gets to the remainder that is taken of it."""
        frame, (node, position, _, state) = levels[-1].flow, place
        routine = frame.routine
        draw = routine.function.blocks[node].instructions[position - 1]
        assert isinstance(draw, Draw)
        parameters, dest = [state.regs[reg] for reg in draw.parameters], draw.dest
        axis = axis_of(draw.distribution, routine.type(dest).bits, parameters)
        if not (axis and self._run.nesting.has_exact_keys):
            return None
        delay = self._remainders.delay(routine, node, position - 1)
        if delay and isinstance(axis, Die) and not axis.first and axis.faces <= delay.max_faces:
            steps = (routine.blocks[node] or routine.translate(node)).steps
            frame.run_steps(node, position, steps[position : delay.index], state)
            dest, place = delay.operation.left, place._replace(position=delay.index)
            axis = self._remainders.folded(axis, routine, dest, state.regs, delay.operation)
        else:
            axis = self._remainders.folded(axis, routine, dest, state.regs)
        # A split whose other side has ended is never joined, so nothing is certain from then on.
        whole = self._run.found.whole and self._run.found.splits == count_pending(levels)
        return Pause(levels, place, dest, draw, axis, parameters, whole)


def levels_of(iterator: Iterator[State]) -> list[FrameSweep]:
    return [sweep for sweep in iterator.stack if isinstance(sweep, FrameSweep)]


def count_pending(levels: list[FrameSweep]) -> int:
    return sum(len(states) for level in levels for states in level.pending())
