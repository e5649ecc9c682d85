"""What the iterator needs to carry states through the program: blocks, calls, and loops.

A loop is unrolled for as long as that is worth it, and a fixpoint then covers the rest.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import partial, reduce
from typing import Self

from amc_ir.cfg.instructions import Call, Kind, Location, Node, Reg
from amc_ir.cfg.iterator import Continuation, Point, Successors, Sweep, forked, run_to_end, successors
from amc_ir.cfg.order import Region
from amc_ir.domains import pointers, values
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.lattices import Partitioned
from amc_ir.domains.pointers import Address, BlockId, Pointer
from amc_ir.domains.values import Value
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.context import Frame, Halt, Pass
from amc_ir.semantics.fixpoint import States, solve
from amc_ir.semantics.modes.visited import describe, held_registers
from amc_ir.semantics.routine import Routine, Step, Translated, first_location
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.table import GAMMA, MASK, Key, mix
from amc_ir.semantics.unrolling import Exhausted, Purpose, Unrolling
from amc_ir.semantics.verdict import ENDLESS_WAIT, Cause
from amc_ir.semantics.waits import is_wait
from amc_ir.tuning import MAX_CALL_DEPTH, MAX_IDLE_ROUNDS, PROBE_ROUND


class Activation(Frame):
    """One call of a function, as the iterator's `Flow`."""

    __slots__ = ()
    # If set, each call runs as one step, and the pass is never suspended.
    calls_in_one_step = False

    def transfer(self, point: Point, state: State) -> Successors[State] | Sweep[State] | Continuation[State]:
        node, start, _ = point
        block, run = self.routine.blocks[node] or self.routine.translate(node), self.run
        policy, regs = run.policy, state.regs
        if not start:
            run.meter.steps += block.cost
            if policy.observer:
                policy.observer.entered(self, node, state)
        try:
            if not (start or block.has_calls or policy.suspends_at or policy.activation):
                for step in block.steps:
                    step(regs, state, self)
            elif stop := self._run_to_stop(block, point, state):
                return stop
        except Halt:
            return ()
        return block.leave(regs, state, self)

    def _run_to_stop(
        self, block: Translated, point: Point, state: State
    ) -> "Body | Continuation[State] | None":
        """Run on to a call, or to a suspension, or else to the block's end."""
        (node, start, partition), steps, suspends_at = point, block.steps, self.run.policy.suspends_at
        stops = block.next_stop if suspends_at else block.next_call
        while (stop := stops[start]) < len(steps) and not self.calls_in_one_step:
            if start < stop:
                self.run_steps(node, start, steps[start:stop], state)
            i, start = self.routine.function.blocks[node].instructions[stop], stop + 1
            if isinstance(i, Call) and (body := self._descend(i, Continuation(node, stop, partition, state))):
                return body
            self.run_steps(node, stop, steps[stop:start], state)
            if isinstance(i, suspends_at):
                return Continuation(node, start, partition, state)
        self.run_steps(node, start, steps[start:], state)
        return None

    def run_steps(self, node: Node, start: int, steps: Sequence[Step], state: State) -> None:
        """Those of a block, from the one at `start`."""
        regs = state.regs
        for step in steps:
            step(regs, state, self)

    def join(self, node: Node, first: State, second: State) -> State:
        self.run.found.splits -= 1
        return first.join(second, self.routine.shape(node))

    # Calls

    def _descend(self, call: Call, place: Continuation[State]) -> "Body | None":
        """The callee's body, unless the call needs more than that: then its step takes care of it."""
        regs = place.state.regs
        if callee := self.routine.only_callee(call, regs[call.callee]):
            entry = State([regs[argument] for argument in call.arguments], place.state.memory)
            return enter(self, callee, entry, call.site, call.at, place, (call, regs))
        return None

    def begin(self, entry: State) -> State:
        """From the arguments to the state at the first block."""
        regs = self.routine.registers.copy()
        for parameter, argument in zip(self.routine.parameters, entry.regs, strict=True):
            regs[parameter] = argument
        return State(regs, entry.memory)

    def end(self, returned: Iterable[State]) -> None:
        """End the lives of the frame's blocks."""
        for state in returned if self.locals else ():
            memory = state.memory
            if not self.run.nesting.summaries:
                for name in self.locals:
                    memory.drop(name)
                continue
            # Under a summary one name serves many calls. A pointer that outlives this call must not
            # pass for a pointer to the next call's block, so the name stays, marked as dead.
            named = memory.referents() | memory.reading.escaped
            named.update(name for value in state.regs for name in pointers.blocks(value))
            for name in self.locals & memory.blocks.keys():
                if name in named:
                    memory.kill(name, surely=True)
                elif not memory.blocks[name].summary:
                    memory.drop(name)

    # Loops

    def loop(self, loop: Region, entries: dict[Point, State]) -> Successors[State] | Sweep[State]:
        run_loop = self.run.policy.run_loop
        leaving = run_loop(self, loop, entries) if run_loop else None
        return Rounds(self, loop, entries) if leaving is None else leaving

    def solve(self, loop: Region, start: Mapping[Point, State]) -> dict[Point, State]:
        """The states that leave the loop in this round or in any later one."""
        run, head = self.run, loop.start
        nesting, draws = run.nesting, run.found.draws
        splits = run.found.splits
        cycle, in_haste = Cycle(self.routine.name, head), run.is_in_haste
        for phi, known in nesting.invariants.get(cycle, {}).items() if in_haste else ():
            for state in start.values():
                state.regs[phi] = values.join(state.regs[phi], known, self.routine.type(phi).bits)

        def step(invariant: Mapping[Point, State]) -> tuple[Mapping[Point, State] | None, dict[Point, State]]:
            run.found.splits = splits
            nesting.invariants[cycle] = self._numbers(head, next(iter(invariant.values())))
            back, leaving = self.iterate_with_summaries(loop, invariant)
            return back or None, leaving

        lattice = Partitioned[Point, State](States(run, self.routine.shape(head)))
        leaving = solve(run, lattice, start, step, in_haste=in_haste)
        run.found.splits = splits + len(leaving)
        if (
            not leaving
            and run.policy.purpose is Purpose.PRE_ANALYSIS
            and is_wait(self.routine.function, loop)
        ):
            self.reach(ENDLESS_WAIT, first_location(self.routine.function, head), surely=False)
        self.note_fixpoint(loop, draws)
        return leaving

    def note_fixpoint(self, loop: Region, draws: int) -> None:
        """The pass had met so many draws before it."""
        cause = Cause.LOOP_DRAWS if self.run.found.draws > draws else Cause.LOOP
        self.lose(cause, self.routine.name, first_location(self.routine.function, loop.start))

    def _numbers(self, head: Node, state: State) -> dict[Reg, Value]:
        """The phis that hold no address, which might be of a call that has ended."""
        phis = (
            phi
            for phi in self.routine.function.blocks[head].phis
            if self.routine.type(phi).kind is not Kind.POINTER
        )
        return {
            phi: without_form(state.regs[phi])
            for phi in phis
            if not isinstance(state.regs[phi], Address | Pointer)
        }

    def iterate(self, loop: Region, invariant: Mapping[Point, State]) -> dict[Point, State]:
        return run_to_end(FrameSweep(self, loop, {point: state.fork() for point, state in invariant.items()}))

    def iterate_with_summaries(
        self, loop: Region, invariant: Mapping[Point, State]
    ) -> tuple[dict[Point, State], dict[Point, State]]:
        """An iteration of a fixpoint: the states that come back, and those that leave."""
        nesting, outside = self.run.nesting, self.run.nesting.allocated
        allocated = nesting.allocated = set()
        back = take(leaving := self.iterate(loop, invariant), loop.start)
        self.run.found.endless |= bool(back)
        # A suspended call under a summary may hold these names, where they cannot be changed.
        if back and allocated and not nesting.summaries:
            allocated.update(self._fold_into_summaries(allocated, back, loop.start))
        if outside is not None:
            outside.update(allocated)
        nesting.allocated = outside
        return back, leaving

    def _fold_into_summaries(
        self, allocated: set[BlockId], back: Mapping[Point, State], head: Node
    ) -> list[BlockId]:
        """The recency abstraction: the next iteration starts with fresh blocks."""
        summary_of, shape = (
            {name: mix(name + self.scope) for name in sorted(allocated)},
            self.routine.shape(head),
        )
        for state in back.values():
            regs = state.regs
            state.memory.retire(summary_of, {name for reg, _ in shape for name in pointers.blocks(regs[reg])})
            for reg, _ in shape:
                if isinstance(regs[reg], Address | Pointer):
                    regs[reg] = pointers.rename(regs[reg], summary_of)
        self.locals.update(summary_of[name] for name in self.locals & allocated)
        return list(summary_of.values())


class FrameSweep(Sweep[State]):
    """A sweep within one call. Its `entry`, and then its `round_offset`, add to the scope of keys."""

    flow: Activation

    def __init__(self, frame: Activation, region: Region, work: dict[Point, State]) -> None:
        super().__init__(frame, region, work)
        self.entry = self.round_offset = 0
        self.is_fork = False
        if partition := frame.run.policy.partition:
            self.partition = partial(partition, frame.routine)


class Body(FrameSweep):
    """The sweep of a function's body.

    Its results go to `caller`, whose own memory is stale by then. With no `caller`, `results` returns them.
    """

    def __init__(self, frame: Activation, arguments: State) -> None:
        super().__init__(frame, frame.routine.function.order, {(0, 0, ()): frame.begin(arguments)})
        self.caller: Continuation[State] | None = None
        self.on_return: Callable[[], object] | None = None
        self.has_unknown_scope = False
        frame.run.nesting.depth += 1

    def results(self) -> State | None:
        """Run it to its end. Gives what it returns with, if any run returns."""
        exit, states = self.flow.routine.exit, run_to_end(self).values()
        return reduce(lambda first, second: self.flow.join(exit, first, second), states) if states else None

    def complete(self) -> dict[Point, State]:
        self.flow.run.nesting.depth -= 1
        self.flow.run.nesting.unknown_scopes -= self.has_unknown_scope
        self.flow.end(self.outgoing.values())
        if self.on_return:
            self.on_return()
        return self.work

    def leave(self, outer: Sweep[State]) -> None:
        assert self.caller and isinstance(outer.flow, Activation)
        node, index, partition, state = self.caller
        call = outer.flow.routine.function.blocks[node].instructions[index]
        assert isinstance(call, Call)
        for (_, _, own), returned in self.outgoing.items():
            regs = state.regs.copy() if self.is_fork or len(self.outgoing) > 1 else state.regs
            for dest, value in zip(call.dests, returned.regs, strict=True):
                regs[dest] = value
            outer.work[node, index + 1, partition + own] = State(regs, returned.memory)

    def fork(self, outer: Sweep[State] | None, duplicate: Callable[[State], State]) -> Self:
        twin = super().fork(outer, duplicate)
        twin.flow, twin.is_fork = copy(self.flow), True
        twin.flow.locals = self.flow.locals.copy()
        return twin


class Rounds(FrameSweep):
    """One sweep for each round of a loop."""

    def __init__(self, frame: Activation, loop: Region, entries: dict[Point, State]) -> None:
        super().__init__(frame, loop, entries)
        self.exits: dict[Point, State] = {}
        self.entry = GAMMA * frame.routine.function.blocks[loop.start].site & MASK
        self._outer, frame.scope = frame.scope, mix(frame.scope + self.entry)
        self._unrolling = self._new_unrolling()
        self._blocks = 0  # in memory before the first whole round
        self._sample: tuple[dict[Point, State], int] | None = None  # how a round began, and the draws by then
        # An irreducible loop may be entered in its middle. Its first round then leads to the head.
        self._is_whole = max(entries)[0] == loop.start
        if self._is_whole:
            self._go_round(entries)

    def _new_unrolling(self) -> Unrolling:
        run = self.flow.run
        unrolling = Unrolling(
            run.meter, Cycle(self.flow.routine.name, self.region.start), run.nesting.fixpoints
        )
        if run.is_in_haste and unrolling.cycle in run.nesting.invariants:
            unrolling.cap = 0
        elif (self.flow.routine.name, self.region.start) in run.code.stateless.heads:
            unrolling.cap = min(unrolling.cap, 1)
        return unrolling

    def complete(self) -> dict[Point, State]:
        frame, unrolling = self.flow, self._unrolling
        leaving, self.outgoing = self.outgoing, {}
        back = take(leaving, self.region.start)
        stride = frame.routine.stride
        frame.scope += stride
        self.round_offset = self.round_offset + stride & MASK
        if self._is_whole:
            unrolling.rounds += 1
            unrolling.open_rounds += bool(leaving)
        if leaving:
            self.deliver(successors(leaving), self.exits)
        self._is_whole = True
        if self.is_fork:  # Limits count from the last suspension, so rounds that suspend have none.
            self.work, self._unrolling, self.is_fork = back, self._new_unrolling(), False
        elif back:
            self._go_round(back)
        return self.work

    def _go_round(self, back: dict[Point, State]) -> None:
        """Unroll once more, or solve for all the rounds that are left."""
        frame, unrolling = self.flow, self._unrolling
        in_fixpoint = frame.run.nesting.fixpoints
        if not unrolling.rounds:
            self._blocks = len(next(iter(back.values())).memory.blocks)
        if frame.run.nesting.handlers:
            self._notice_waiting(back)
        self.work = back
        if unrolling.goes_on(in_fixpoint) and unrolling.rounds != PROBE_ROUND:
            return
        self._probe(next(iter(back.values())))
        if not unrolling.goes_on(in_fixpoint):
            self._note_structure(next(iter(back.values())))
            self.work = {}
            self.deliver(successors(frame.solve(self.region, back)), self.exits)

    def _notice_waiting(self, back: dict[Point, State]) -> None:
        """If a round has changed nothing, as when a loop waits for an interrupt, more would show no more."""
        run, unrolling, shape = self.flow.run, self._unrolling, self.flow.routine.shape(self.region.start)
        before, draws = self._sample or ({}, 0)
        function = self.flow.routine.function
        is_idle = before.keys() == back.keys() and (
            # A pass that gives names to values has new ones in each round, though the loop only reads.
            (not function.blocks[self.region.start].phis and is_wait(function, self.region))
            or all(back[p].is_same(before[p], shape) for p in back)
        )
        if is_idle and run.found.draws == draws:
            if not run.is_single_run:
                unrolling.cap = 0
            elif unrolling.rounds > MAX_IDLE_ROUNDS:  # No interrupt arrives in a witness.
                raise Exhausted
        # Rounds 1, 2, 4 and so on are looked at, which costs a long loop next to nothing.
        self._sample = (
            (forked(back, State.fork), run.found.draws) if unrolling.rounds.bit_count() == 1 else None
        )

    def _probe(self, state: State) -> None:
        unrolling, is_hopeless = self._unrolling, self.flow.run.policy.is_hopeless
        meter, cycle = unrolling.meter, unrolling.cycle
        # A loop that the inputs can skip may still never end once it has begun.
        if is_hopeless and unrolling.rounds > 2 * unrolling.open_rounds and cycle not in meter.probed:
            meter.probed.add(cycle)
            if is_hopeless(self.flow, self.region, state, unrolling.rounds_left):
                # The rounds ahead of a sure fixpoint are not worth the long loops within them either.
                meter.overruns |= {
                    c: n for c, n in meter.caps.items() if c not in unrolling.caps and not c.open
                }
                unrolling.give_up(cycle, for_trials=True)

    def _note_structure(self, state: State) -> None:
        run, shape = self.flow.run, self.flow.routine.shape(self.region.start)
        if run.policy.is_hopeless:
            targets = (list(pointers.blocks(state.regs[reg])) for reg, _ in shape)
            self._unrolling.note_structure(
                grows=len(state.memory.blocks) >= self._blocks + self._unrolling.rounds,
                # What draws have built has one shape in each trial, and is cheap to walk.
                walks=not run.found.draws and any(len(names) > 2 for names in targets),
            )

    def leave(self, outer: Sweep[State]) -> None:
        self.flow.scope = self._outer
        outer.deliver(successors(self.exits))

    def pending(self) -> Sequence[dict[Point, State]]:
        return self.work, self.outgoing, self.exits

    def fork(self, outer: Sweep[State] | None, duplicate: Callable[[State], State]) -> Self:
        assert outer and isinstance(outer.flow, Activation)
        twin = super().fork(outer, duplicate)
        twin.flow, twin.exits = outer.flow, forked(self.exits, duplicate)
        twin.is_fork, twin._is_whole, twin._sample = True, False, None
        return twin


def take(states: dict[Point, State], node: Node) -> dict[Point, State]:
    """Remove those at a node."""
    taken = {}
    for point in tuple(states):
        if point[0] == node:
            taken[point] = states.pop(point)
    return taken


def activate(run: Pass, routine: Routine, scope: Key, at: Location | None) -> Activation:
    frame = (run.policy.activation or Activation)(run, routine, scope, at)
    assert isinstance(frame, Activation)
    return frame


def enter(
    caller: Frame,
    callee: Routine,
    arguments: State,
    site: int,
    at: Location | None,
    place: Continuation[State] | None = None,
    made: tuple[Call, Registers] | None = None,
) -> Body | None:
    """The sweep of a call, in a context of its own. None if it is a recursive one that needs a summary.

    `made` has the instruction and the caller's registers, unless outside code or an interrupt makes the call.
    """
    run, name = caller.run, callee.name
    nesting, found = run.nesting, run.found
    on_return: Callable[[], object]
    if name in nesting.summaries:
        return None
    if (unrolling := nesting.recursions.get(name)) is None:
        nesting.recursions[name] = Unrolling(run.meter, callee.recursion, nesting.fixpoints, found.splits)
        on_return = partial(nesting.recursions.pop, name, None)
    elif nesting.depth < MAX_CALL_DEPTH and unrolling.goes_on(nesting.fixpoints):
        on_return = partial(setattr, unrolling, "splits", unrolling.splits)
        unrolling.rounds += 1
        unrolling.open_rounds += found.splits > unrolling.splits
        unrolling.splits = found.splits
    else:
        return None
    if callee.makes_calls:
        run.meter.check()
    entry = GAMMA * site + callee.salt & MASK
    scope = made[1][made[0].scope] if made and made[0].scope is not None else None
    key = mix(scope) + callee.salt if isinstance(scope, int) else caller.scope + entry
    body = Body(activate(run, callee, mix(key), at or caller.at), arguments)
    body.entry, body.caller, body.on_return = entry, place, on_return
    body.has_unknown_scope = not isinstance(scope, int | None)
    nesting.unknown_scopes += body.has_unknown_scope
    if made and (held := held_registers(run.code.program, caller.routine.function, made[0])) is not None:
        # A key within a scope of its own no longer says where the call will return to.
        body.flow.held = caller.held, describe(made[1], held), None if scope is None else caller.key(site)
    return body
