"""Tests, outcomes, and the ways out of a block."""

from collections.abc import Callable, Iterable
from functools import cache
from math import inf
from typing import TypeAlias

from amc_ir.cfg.instructions import (
    Assume,
    Branch,
    Edge,
    Jump,
    Measurement,
    Node,
    Reach,
    Return,
    Split,
    Stop,
    Terminator,
)
from amc_ir.domains import floats
from amc_ir.domains.floats import Float
from amc_ir.semantics.context import Frame, Halt
from amc_ir.semantics.guards import Guard
from amc_ir.semantics.modes.tuning import MAX_REPEATED_STEPS
from amc_ir.semantics.routine import Leave, Routine, Step, can_fail, is_failure
from amc_ir.semantics.state import Registers, State
from amc_ir.semantics.table import MASK, mix
from amc_ir.tuning import SPLIT_STEPS

Successors: TypeAlias = Iterable[tuple[Node, State]]


def assume(i: Assume, routine: Routine, node: Node, index: int) -> Step:
    condition, guard = i.condition, Guard(routine, i.condition, node, index)

    def step(regs: Registers, state: State, frame: Frame) -> None:
        holds = regs[condition]
        if holds != 1:
            frame.run.found.whole = False
            if holds == 0 or not guard.narrow(state, 1):
                frame.run.found.blocked = True
                raise Halt

    return step


def split(i: Split, routine: Routine, node: Node, index: int) -> Step:
    condition = i.condition
    guard: Callable[[], Guard] = cache(lambda: Guard(routine, condition, node, index))

    def step(regs: Registers, state: State, frame: Frame) -> None:
        nesting = frame.run.nesting
        decisions = nesting.decisions
        # Under an inner fixpoint, the key would stand for many executions.
        if type(regs[condition]) is int or not decisions or decisions.fixpoints != nesting.fixpoints:
            return
        key, is_affordable = (
            mix(frame.scope) + i.ordinal & MASK,
            decisions.repeated_steps <= MAX_REPEATED_STEPS,
        )
        if (outcome := decisions.decide(key, 2, may_split=is_affordable)) is not None:
            frame.run.meter.steps += SPLIT_STEPS
            frame.run.found.whole = False
            if observer := frame.run.policy.observer:
                observer.deciding(frame, node, index, state, outcome)
            if not guard().narrow(state, outcome):
                raise Halt

    return step


def reach(i: Reach) -> Step:
    outcome, condition, at = i.outcome, i.condition, i.at

    def step(regs: Registers, state: State, frame: Frame) -> None:
        if regs[condition] != 0:
            frame.reach(outcome, at, surely=regs[condition] == 1)

    return step


def record(i: Measurement) -> Step:
    measure, source = i.measure, i.value

    def step(regs: Registers, state: State, frame: Frame) -> None:
        value = regs[source]
        assert isinstance(value, float | Float)
        lo, hi, nan = floats.parts(value)  # NaN alone starts at infinity
        frame.run.found.record(measure, lo, inf if nan else hi)

    return step


def leave(terminator: Terminator, routine: Routine, node: Node) -> Leave:
    match terminator:
        case Jump(edge):
            return _follow(edge, routine)
        case Branch():
            return _branch(terminator, routine, node)
        case Return(values):
            exit = routine.exit
            return lambda regs, state, frame: ((exit, State([regs[v] for v in values], state.memory)),)
        case Stop(outcome):

            def stop(regs: Registers, state: State, frame: Frame) -> Successors:
                frame.reach(outcome, terminator.at, surely=True)
                frame.run.found.stops.add(outcome)
                return ()

            return stop


def _follow(edge: Edge, routine: Routine) -> Leave:
    target = edge.target
    if is_failure(block := routine.function.blocks[target]):
        stop = leave(block.terminator, routine, target)

        def fail(regs: Registers, state: State, frame: Frame) -> Successors:
            if frame.run.policy.observer:
                frame.run.policy.observer.entered(frame, target, state)
            return stop(regs, state, frame)

        return fail
    pairs = zip(block.phis, edge.arguments, strict=True)
    moves = [(phi, argument) for phi, argument in pairs if phi != argument]

    def one_by_one(regs: Registers, state: State, frame: Frame) -> Successors:
        for phi, argument in moves:
            regs[phi] = regs[argument]
        return ((target, state),)

    def all_at_once(regs: Registers, state: State, frame: Frame) -> Successors:
        for phi, value in [(phi, regs[argument]) for phi, argument in moves]:
            regs[phi] = value
        return ((target, state),)

    return one_by_one if {phi for phi, _ in moves}.isdisjoint(edge.arguments) else all_at_once


def _branch(branch: Branch, routine: Routine, node: Node) -> Leave:
    condition = branch.condition
    ways = _follow(branch.if_false, routine), _follow(branch.if_true, routine)
    index = len(routine.function.blocks[node].instructions)
    # In the mode pass nothing is certain, and what matters is whether another state is pending.
    is_counted = not (routine.code.program.has_splits and can_fail(routine.function, branch))
    guard: Callable[[], Guard] = cache(lambda: Guard(routine, condition, node, index))

    def leave(regs: Registers, state: State, frame: Frame) -> Successors:
        if type(outcome := regs[condition]) is int:
            return ways[outcome](regs, state, frame)
        both = state.fork(), state
        if frame.run.policy.observer:
            frame.run.policy.observer.splitting(frame, node, both)
        sides = [(ways[i], side) for i, side in enumerate(both) if guard().narrow(side, i)]
        frame.run.found.splits += len(sides) == 2 and is_counted
        frame.run.meter.steps += SPLIT_STEPS
        return [successor for way, side in sides for successor in way(side.regs, side, frame)]

    return leave
