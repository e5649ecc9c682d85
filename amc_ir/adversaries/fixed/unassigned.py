"""Which variables in memory are read before they are assigned.

Most are not, and to make inputs of all their bytes would slow each trial and mislead the search. Any answer
is sound: a variable that is missed keeps all its values.
"""

from collections.abc import Collection, Hashable
from functools import partial

from amc_ir.adversaries.fixed import tuning
from amc_ir.adversaries.fixed.copies import with_filled
from amc_ir.adversaries.rewriting import InputSite
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame
from amc_ir.semantics.inputs import HIGHEST, ZERO, InputRestriction, Inputs, Pin
from amc_ir.semantics.state import State


class _Filling(InputRestriction):
    """Gives values to those of the `variables` that are `filled`, and counts the undecided branches."""

    def __init__(
        self, pin: Pin | None, variables: Collection[InputSite], filled: Collection[InputSite]
    ) -> None:
        super().__init__(Inputs(pin=pin))
        self._variables, self._filled = variables, filled
        self._filler = InputRestriction(Inputs(pin=pin or ZERO))
        self.met: dict[InputSite, None] = {}
        self.undecided = 0

    def splitting(self, frame: Frame, node: ir.Node, sides: tuple[State, State]) -> None:
        self.undecided += 1

    def fill(self, frame: Frame, havoc: ir.Havoc, memory: Memory, start: Address, size: int) -> None:
        if (site := (frame.routine.name, havoc.site)) not in self._variables:
            super().fill(frame, havoc, memory, start, size)
        elif size <= tuning.MAX_BYTES:
            self.met[site] = None
            if site in self._filled:
                self._filler.fill(frame, havoc, memory, start, size)


def unassigned_variables(program: Program, seed: int) -> set[InputSite]:
    """Those whose first contents change the course of a short pass."""
    variables = {
        (name, i.site)
        for name, function in program.functions.items()
        for i in instructions(function)
        if isinstance(i, ir.Allocate) or (isinstance(i, ir.Havoc) and i.unassigned and not i.vague)
    }
    if not variables:
        return variables
    analyzer, found = Analyzer(with_filled(program, variables)), set[InputSite]()

    def course(
        number: int, pin: Pin | None, filled: Collection[InputSite]
    ) -> tuple[Hashable, tuple[InputSite, ...]]:
        observer = _Filling(pin, variables, filled)
        run = analyzer.start(seed, number, Budget(tuning.MAX_SURVEY_STEPS // 4), observer)
        verdict = analyzer.complete(run)
        marks = observer.undecided, run.meter.steps, run.found.whole, verdict.may, verdict.must
        return marks, tuple(observer.met)

    # An assumption may stop a pinned run early, and inputs that are open may hide a variable's effect.
    for number, pin in enumerate((None, ZERO, HIGHEST)):
        run = partial(course, number, pin)
        _, met = none = run(())
        tested = [site for site in met if site not in found][: tuning.MAX_VARIABLES]
        if tested and (every := run(tested)) != none:
            found |= {site for site in tested if run({site}) != none or run({*tested} - {site}) != every}
    return found
