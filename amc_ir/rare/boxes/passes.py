"""Forward and backward passes over a whole box of draws."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from amc_ir.cfg.instructions import Draw, Input, Type
from amc_ir.rare.cells.axes import Cell, axis_of
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.tuning import BOX_PASS_STEPS, BOX_RECORDING_COST
from amc_ir.refinement.backward import explain
from amc_ir.refinement.recording import Recorder
from amc_ir.refinement.trace import Chosen, drawn
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Draws, Frame, Pass, Policy
from amc_ir.semantics.inputs import SCALAR, InputInstance, InputRestriction, Inputs, Number
from amc_ir.semantics.state import Registers
from amc_ir.semantics.table import Key

# A draw that a box does not name is free.
Box: TypeAlias = Mapping[Key, Cell]


class Met(NamedTuple):
    """A draw as one pass met it."""

    draw: Draw
    type: Type
    cell: Cell
    parameters: Registers
    value: Number
    function: str
    cut: float = math.nan  # as in `MetDraw`


class BoxVerdict(NamedTuple):
    """Of a box that is not safe. Only the values that are `left` of each draw can reach the outcome.

    The draws that have a say are listed, in the order of the run, and so are the `inputs`.
    """

    failing: bool
    left: Mapping[Key, tuple[Met, Number]]
    inputs: Mapping[InputInstance, Number]


class BoxPasses:
    """`steps` counts all their work. Each is as long as the pre-analysis at most."""

    def __init__(self, analyzer: Analyzer, budget: Budget) -> None:
        self.steps = 0
        self._analyzer = analyzer
        self._budget = budget
        self._remainders = Remainders()
        self.plan = analyzer.program.scores
        self.latest: Mapping[Key, Met] = {}  # the draws of the last pass

    def examine(self, box: Box, outcome: str) -> BoxVerdict | None:
        """None if no draws in the box reach the outcome."""
        draws, recorder = _BoxDraws(box, self._remainders), Recorder(draws=True)
        run, self.latest = self._start(Policy(draws, activation=recorder)), draws.met
        verdict = self._analyzer.complete(run)
        self.steps += BOX_RECORDING_COST * run.meter.steps + BOX_PASS_STEPS
        if all(site.outcome != outcome for site in verdict.may):
            return None
        if outcome in verdict.must or run.meter.is_exhausted:
            return BoxVerdict(outcome in verdict.must, {}, {})
        # A draw is chosen before the run starts. So a way to the outcome that avoids it leaves it free.
        choices = {InputInstance(key, SCALAR, met.type): met for key, met in draws.met.items()}
        recorder.trace.segments[0].events[:0] = (
            Chosen(
                drawn(choice.key, met.type), met.value, choice, Input(met.draw.dest, None, "", met.draw.site)
            )
            for choice, met in choices.items()
        )
        causes, steps = explain(recorder.trace, outcome, run.meter.limit)
        self.steps += BOX_RECORDING_COST * steps
        if causes is None:
            return None
        left = {choice.key: (met, causes[choice].left) for choice, met in choices.items() if choice in causes}
        return BoxVerdict(False, left, {c: cause.left for c, cause in causes.items() if c not in choices})

    def fails(self, box: Box, outcome: str, inputs: Inputs) -> bool:
        """Whether these inputs reach the outcome with all draws in the box."""
        draws = _BoxDraws(box, self._remainders)
        run, self.latest = self._start(Policy(draws, InputRestriction(inputs))), draws.met
        verdict = self._analyzer.complete(run)
        self.steps += 2 * run.meter.steps + BOX_PASS_STEPS
        return outcome in verdict.must

    def _start(self, policy: Policy) -> Pass:
        run = Pass(self._analyzer.code, self._budget, policy)
        self._analyzer.limit_as_pre_analysis(run)
        return run


class _BoxDraws(Draws):
    """Each draw is its cell of the box. Those that the pass has `met` are noted."""

    def __init__(self, box: Box, remainders: Remainders) -> None:
        super().__init__()
        self._box, self._remainders = box, remainders
        self.met: dict[Key, Met] = {}

    def restrict(self, frame: Frame, draw: Draw, regs: Registers) -> None:
        routine, parameters = frame.routine, [regs[reg] for reg in draw.parameters]
        type = routine.type(draw.dest)
        # Under a fixpoint one key stands for many draws, and a box speaks of one.
        if not frame.run.nesting.has_exact_keys or not (
            axis := axis_of(draw.distribution, type.bits, parameters)
        ):
            return
        key = frame.key(draw.site)
        cell = self._box.get(key) or self._remainders.folded(axis, routine, draw.dest, regs).whole
        regs[draw.dest] = cell.value(parameters)
        self.met[key] = Met(draw, type, cell, parameters, regs[draw.dest], routine.name)

    def compare(self, frame: Frame, site: int, cut: float) -> None:
        if frame.run.nesting.has_exact_keys and (key := frame.key(site)) in self.met:
            self.met[key] = self.met[key]._replace(cut=cut)
