"""Forward and backward passes over a whole box of draws."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, TypeAlias

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.context import Frame, Pass
from amc_ir.analysis.refine.backward import explain
from amc_ir.analysis.refine.inputs import SCALAR, Choice, Inputs, Narrowing, Number
from amc_ir.analysis.refine.recording import Recorder
from amc_ir.analysis.refine.trace import Chosen, drawn
from amc_ir.analysis.routine import Code, Leave, Routine, Step
from amc_ir.analysis.state import Registers, State
from amc_ir.analysis.steps import translate
from amc_ir.analysis.table import Key
from amc_ir.analysis.trial import SURVEY_STEPS, SURVEY_STEPS_PER_INSTRUCTION, SURVEY_UNROLLING_STEPS, Analyzer
from amc_ir.cfg.instructions import Draw, Input, Node, Type
from amc_ir.rare.axes import Cell, axis_of
from amc_ir.rare.remainders import Remainders

# A draw that a box does not name is free.
Box: TypeAlias = Mapping[Key, Cell]

# What starting a pass costs, and how many steps one that is recorded counts as.
PASS_STEPS = 60
RECORDING_FACTOR = 6


class Met(NamedTuple):
    """A draw as one pass met it."""

    draw: Draw
    type: Type
    cell: Cell
    parameters: Registers
    value: Number


class Finding(NamedTuple):
    """Of a box that is not safe. Only the values that are `left` of each draw can reach the outcome.

    The draws that have a say are listed, in the order of the run, and so are the `inputs`.
    """

    failing: bool
    left: Mapping[Key, tuple[Met, Number]]
    inputs: Mapping[Choice, Number]


class BoxPasses:
    """`steps` counts all their work. Each is as long as the survey at most."""

    def __init__(self, analyzer: Analyzer, budget: Budget) -> None:
        self.steps = 0
        self._analyzer = copy(analyzer)
        self._analyzer.code = Code(analyzer.program, self._translate)
        self._budget = budget
        self._remainders = Remainders()
        self._box: Box = {}
        self._met: dict[Key, Met] = {}

    def examine(self, box: Box, outcome: str) -> Finding | None:
        """None if no draws in the box reach the outcome."""
        run = self._start(box, None)
        run.activation = recorder = Recorder(draws=True)
        verdict = self._analyzer.complete(run)
        self.steps += RECORDING_FACTOR * run.steps + PASS_STEPS
        if all(site.outcome != outcome for site in verdict.may):
            return None
        if outcome in verdict.must or run.steps > run.limit:
            return Finding(outcome in verdict.must, {}, {})
        # A draw is chosen before the run starts. So a way to the outcome that avoids it leaves it free.
        choices = {Choice(key, SCALAR, met.type): met for key, met in self._met.items()}
        recorder.trace.segments[0].events[:0] = (
            Chosen(
                drawn(choice.key, met.type), met.value, choice, Input(met.draw.dest, None, "", met.draw.site)
            )
            for choice, met in choices.items()
        )
        causes, steps = explain(recorder.trace, outcome, run.limit)
        self.steps += RECORDING_FACTOR * steps
        if causes is None:
            return None
        left = {choice.key: (met, causes[choice].left) for choice, met in choices.items() if choice in causes}
        return Finding(False, left, {c: cause.left for c, cause in causes.items() if c not in choices})

    def fails(self, box: Box, outcome: str, inputs: Inputs) -> bool:
        """Whether these inputs reach the outcome with all draws in the box."""
        run = self._start(box, Narrowing(inputs))
        verdict = self._analyzer.complete(run)
        self.steps += 2 * run.steps + PASS_STEPS
        return outcome in verdict.must

    def _start(self, box: Box, narrowing: Narrowing | None) -> Pass:
        self._box, self._met = box, {}
        run = Pass(self._analyzer.code, self._budget, None, narrowing)
        run.limit = min(run.limit, SURVEY_STEPS + SURVEY_STEPS_PER_INSTRUCTION * self._analyzer.size)
        run.horizon = min(run.horizon, SURVEY_UNROLLING_STEPS)
        return run

    def _translate(self, routine: Routine, node: Node) -> tuple[tuple[Step, ...], Leave]:
        steps, leave = translate(routine, node)
        pairs = zip(routine.function.blocks[node].instructions, steps, strict=True)
        return tuple(
            self._held(i, routine, step) if isinstance(i, Draw) else step for i, step in pairs
        ), leave

    def _held(self, draw: Draw, routine: Routine, abstract: Step) -> Step:
        type = routine.type(draw.dest)

        def step(regs: Registers, state: State, frame: Frame) -> None:
            abstract(regs, state, frame)
            parameters = [regs[reg] for reg in draw.parameters]
            # Under a fixpoint one key stands for many draws, and a box speaks of one.
            if frame.run.fixpoints or not (axis := axis_of(draw.law, type.bits, parameters)):
                return
            key = frame.key(draw.site)
            cell = self._box.get(key) or self._remainders.folded(axis, routine, draw.dest, regs).whole
            regs[draw.dest] = cell.value(parameters)
            self._met[key] = Met(draw, type, cell, parameters, regs[draw.dest])

        return step
