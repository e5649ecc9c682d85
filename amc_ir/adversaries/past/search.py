"""Which builder works on a program's decision process, and for how long."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from amc_ir.adversaries.past.certificate import Certificate
from amc_ir.adversaries.past.explorer import ProcessExplorer
from amc_ir.adversaries.past.inputs import chooses_first, with_plain_inputs
from amc_ir.adversaries.past.preparation import prepared
from amc_ir.adversaries.past.strategy import play_of
from amc_ir.adversaries.past.tuning import (
    CLOSE,
    COMPILED_STATES_PER_STEP,
    FIRST_COMPILED_STATES,
    GROWTH,
    SPARE_DIVISOR,
    STEPS_BEFORE_COMPILING,
    STEPS_PER_COMPILED_STATE,
)
from amc_ir.adversaries.process import GOAL
from amc_ir.adversaries.solver import solve
from amc_ir.cfg.program import Program
from amc_ir.errors import NotCompilable
from amc_ir.options import Options
from amc_ir.rare.cells.partition import Outcomes
from amc_ir.rare.ticks.markers import MarkedProgram
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Observer

if TYPE_CHECKING:
    from amc_ir.adversaries.compiled.space import StateSpace

# Gives the outcomes that are still wanted, each with the gap between its bounds that will do.
Wanted: TypeAlias = Callable[[], Mapping[str, float]]


class ProcessSearch:
    """With `pins` for its inputs, the process is a Markov chain."""

    def __init__(
        self, program: Program, tracked: tuple[str, ...], options: Options, pins: Observer | None = None
    ) -> None:
        self.found = dict.fromkeys(tracked, Certificate())
        self.has_begun = self.chooses_first = self._is_compiled = False
        self._program, self._outcomes, self._options = program, Outcomes(tracked), options
        self._budget, self._pins = Budget(options.steps, options.unroll), pins

    @cached_property
    def _slices(self) -> list[MarkedProgram]:
        slices = list(prepared(self._program, self._outcomes, self._budget))
        if not self._pins:
            slices = [
                each._replace(program=with_plain_inputs(each.program, self._options.seed)) for each in slices
            ]
        self.chooses_first = all(chooses_first(each.program) for each in slices)
        return slices

    @cached_property
    def _explorers(self) -> list[ProcessExplorer]:
        return [ProcessExplorer(each, self._outcomes, self._budget, self._pins) for each in self._slices]

    def run(self, wanted: Wanted, steps: int) -> None:
        """Until the interpreter has taken so many steps in all."""
        is_first, self.has_begun = not self.has_begun, True
        if is_first and not self._pins and self._options.engine != "python":
            self._interpret(wanted, min(steps, STEPS_BEFORE_COMPILING))
            self._compile(wanted)
        # A process that is nearly whole is worth finishing, even where its bounds would do.
        self._interpret(wanted, 0 if self._is_compiled else steps // SPARE_DIVISOR)
        self._interpret(
            lambda: {n: gap for n, gap in wanted().items() if gap >= 1 or self._gap(n) > gap}, steps
        )

    def _gap(self, name: str) -> float:
        return self.found[name].upper - self.found[name].lower

    def _open(self, wanted: Wanted) -> dict[str, float]:
        """A gap of 1 will always do, so such an outcome only comes along with others."""
        found = self.found
        gaps = {name: gap for name, gap in wanted().items() if found[name].upper > CLOSE * found[name].lower}
        return gaps if any(gap < 1 for gap in gaps.values()) else {}

    def _interpret(self, wanted: Wanted, steps: int) -> None:
        going = list(self._explorers) if self._open(wanted) else []
        while going and sum(e.steps for e in self._explorers) < steps and (names := self._open(wanted)):
            explorer = min(going, key=lambda each: each.steps)
            try:
                if not explorer.advance(names):
                    going.remove(explorer)
            finally:
                for name, certificate in explorer.found.items():
                    self.found[name] = self.found[name].with_better(certificate)

    def _compile(self, wanted: Wanted) -> None:
        """It is solved as it grows, since a part may do, and a stop keeps what was solved."""
        if not self._open(wanted):
            return
        from amc_ir.adversaries.compiled.space import StateSpace

        try:
            space = StateSpace(self._slices[0], self._outcomes)
        except NotCompilable:
            return
        states, most = FIRST_COMPILED_STATES, self._options.budget // STEPS_PER_COMPILED_STATE
        while names := self._open(wanted):
            space.extend(min(states, most))
            is_last, self._is_compiled = space.is_explored or states >= most, space.is_complete
            # The outcomes that only come along wait for the end.
            for group in space.alike(name for name, gap in names.items() if gap < 1 or is_last):
                found = self._certificate(space, group)
                self.found |= {name: self.found[name].with_better(found) for name in group}
            if is_last:
                return
            states *= GROWTH
            # Abstract states may be few where exact ones are many.
            self._interpret(wanted, min(states, most) // COMPILED_STATES_PER_STEP)

    def _certificate(self, space: "StateSpace", names: list[str]) -> Certificate:
        """For outcomes that have one process."""
        low = space.process(names[0], upper=False)
        below = solve(low) if (low.targets == GOAL).any() else None
        above = below if space.is_complete else solve(space.process(names[0], upper=True))
        found = Certificate(below.lower if below else 0.0, above.upper if above else 0.0, space.states)
        if below and any(found.lower > self.found[name].lower for name in names):
            return found._replace(play=play_of(low, below, space.decision))
        return found
