"""Where the interrupts strike in a run that reaches an outcome. A kernel keeps only that there is one."""

from dataclasses import replace

from amc_ir.cfg.instructions import BOOL, Binary, Input, Instruction, Node
from amc_ir.cfg.program import Function, Program, Slot
from amc_ir.cfg.timing import TEARING
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cases
from amc_ir.semantics.context import Frame
from amc_ir.semantics.decisions import Decisions
from amc_ir.semantics.inputs import InputRestriction, Inputs
from amc_ir.semantics.table import Key
from amc_ir.semantics.unrolling import Exhausted


class _Until(InputRestriction):
    def __init__(self, inputs: Inputs, outcome: str) -> None:
        super().__init__(inputs)
        self._outcome = outcome

    def entered(self, frame: Frame, node: Node, state: object) -> None:
        if self._outcome in frame.run.found.must:
            raise Exhausted


def find_placement(
    analyzer: Analyzer, seed: int, trial: int, steps: int, inputs: Inputs, outcome: str
) -> dict[Key, bool]:
    """For each moment of the run, whether a handler strikes. A pass of so many steps was sure of it."""
    cases, found = Cases().with_placements(), dict[Key, bool]()
    decisions = Decisions(cases.paths)
    while analyzer.program.placements:
        run = analyzer.start(seed, trial, Budget(steps, cases=cases), _Until(inputs, outcome))
        run.nesting.decisions = decisions
        analyzer.complete(run)
        moments = run.found.placements.get(outcome)
        while moments:
            found[moments.key], moments = moments.strikes, moments.earlier
        if outcome in run.found.must or run.meter.has_ended_early or not decisions.next_path():
            break
    return found


def without_tearing(program: Program) -> Program:
    """With only the runs in which every access is whole. All keys stay as they are."""
    return replace(program, functions={name: _whole(f) for name, f in program.functions.items()})


def _whole(function: Function) -> Function:
    false = len(function.slots)

    def decided(i: Instruction) -> Instruction:
        if isinstance(i, Input) and i.moment and i.name == TEARING:
            return Binary(i.dest, "and", false, false, at=i.at)
        return i

    blocks = tuple(replace(b, instructions=tuple(map(decided, b.instructions))) for b in function.blocks)
    return replace(function, slots=(*function.slots, Slot(BOOL, constant=0)), blocks=blocks)
