"""What it costs a trial to follow a program to its horizon, and so how many steps it is given.

A short pilot measures the steps of a tick. Soundness does not rest on it: where the steps do not suffice, a
fixpoint covers the later ticks.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg.instructions import Call, Load, Node
from amc_ir.cfg.operands import successors
from amc_ir.cfg.points_to import PointsTo
from amc_ir.cfg.program import Program, Symbol
from amc_ir.cfg.timing import TICK, TICKS
from amc_ir.domains import integers
from amc_ir.domains.integers import Int
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cases, Cycle
from amc_ir.semantics.context import Frame, Observer
from amc_ir.semantics.state import State
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.stop import Deadline, TimeIsUp
from amc_ir.tuning import (
    DEFAULT_STEPS,
    MAX_STEPS_TO_HORIZON,
    PILOT_STEPS,
    PILOT_TICKS,
    PLACEMENT_COST,
    SPARE_STEPS_PER_TICK,
    TICK_COST_FACTOR,
)

# With fewer ticks in its sight, a pilot cannot tell that time stands still.
_MIN_SAMPLES = 16


class HorizonCost(NamedTuple):
    """The `steps` that a trial seems to need. It has no number if the inputs can put off ticks for ever.

    Each takes as long as `weight` steps of a plain kernel.
    """

    horizon: int
    steps: int | None
    weight: int
    main_loops: frozenset[Cycle]

    def budget(self, given: Budget) -> Budget:
        """A user's own number of steps stays as it is."""
        if not self.is_within(given):
            return replace(given, follows_ticks=False)
        given = replace(given, main_loops=self.main_loops)
        if given.steps != DEFAULT_STEPS or self.steps is None:
            return given
        more = TICK_COST_FACTOR * self.steps + SPARE_STEPS_PER_TICK * self.horizon
        return replace(given, steps=given.steps + more)

    def is_within(self, given: Budget) -> bool:
        most = MAX_STEPS_TO_HORIZON // self.weight if given.steps == DEFAULT_STEPS else given.steps
        return self.steps is not None and self.steps <= most


class _Sample(NamedTuple):
    """By so many steps, from `least` to `most` ticks had ended."""

    steps: int
    least: int
    most: int


class _Clock(Observer):
    def __init__(self, program: Program) -> None:
        function = program.functions[TICK]
        self._count, self._following = next(
            (i.dest, set(successors(block.terminator)))
            for block in function.blocks
            for i in block.instructions
            if isinstance(i, Load) and function.slots[i.pointer].constant == Symbol(TICKS)
        )
        self.samples: list[_Sample] = []

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        if frame.routine.name == TICK and node in self._following and not frame.run.nesting.fixpoints:
            if isinstance(count := state.regs[self._count], int | Int):
                self.samples.append(_Sample(frame.run.meter.steps, *integers.unsigned_bounds(count, 64)))
            if self.samples and self.samples[-1].least >= PILOT_TICKS:
                raise Exhausted


def measure(program: Program, deadline: Deadline) -> HorizonCost | None:
    """The pilot has draws of its own, so that the budget is the same for every seed."""
    if program.horizon is None:
        return None
    analyzer, clock = Analyzer(program), _Clock(program)
    cases = Cases().with_placements() if program.placements else Cases()
    run = analyzer.start(0, 0, Budget(PILOT_STEPS, cases=cases))
    run.policy = replace(run.policy, observer=clock)
    with suppress(TimeIsUp), deadline.enforced():
        analyzer.complete(run)
    per_tick = _steps_per_tick(clock.samples, run.meter.steps)
    weight = PLACEMENT_COST if program.placements else 1
    return HorizonCost(program.horizon, per_tick and per_tick * program.horizon, weight, _main_loops(program))


def _main_loops(program: Program) -> frozenset[Cycle]:
    """Those that tick, and lie in no other that does. To follow the inner ones too would cost the square."""
    points_to = PointsTo(program, [program.start])
    ticking = {TICK, *nx.ancestors(points_to.calls, TICK)} if TICK in points_to.calls else set[str]()
    found, within = set[Cycle](), set[str]()
    for name in ticking & program.functions.keys():
        function = program.functions[name]
        for loop in function.order.loops:
            body = (i for block in function.blocks[loop.start : loop.end] for i in block.instructions)
            callees = {
                each for i in body if isinstance(i, Call) for each in points_to.targets(name, i.callee)
            }
            if called := [each for each in ticking if each in callees]:
                found.add(Cycle(name, loop.start))
                within.update(*map(points_to.run_by, called))
    return frozenset(cycle for cycle in found if cycle.function not in within)


def _steps_per_tick(samples: list[_Sample], steps: int) -> int | None:
    """A pass may take several paths through a tick, so it is the slowest that counts."""
    quarter = (len(samples) + 3) // 4
    early, late = samples[quarter : 2 * quarter], samples[-quarter:]
    if early and (ticks := min(s.least for s in late) - min(s.least for s in early)) > 0:
        return max(1, (late[0].steps - early[0].steps) // ticks)
    if len(samples) >= _MIN_SAMPLES and any(s.least < s.most for s in late):
        return None
    return max(1, steps)
