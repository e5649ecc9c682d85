"""What is asked of an engine: forward passes over many trials at once."""

from collections.abc import Sequence
from typing import Protocol

from amc_ir.counts.marks import Hints, Marks, Numbers
from amc_ir.counts.tally import Tally
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.verdict import Cause

# A trial with any other loss is interpreted by either engine.
COMPILED_LOSSES = frozenset(
    {Cause.OUTSIDE_CODE, Cause.LATE_WRITE, Cause.LOOP, Cause.LOOP_DRAWS, Cause.PLACEMENTS}
)


class Engine(Protocol):
    """It must pickle, to reach workers that are not forked. Marks are kept of the `tracked` outcomes."""

    analyzer: Analyzer
    tracked: Sequence[str]

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        """Each trial has its own `steps`. Add the verdicts to `tally`, if there is one."""
        ...

    def run_affine(
        self,
        seed: int,
        numbers: Numbers,
        steps: Numbers,
        budget: Budget,
        inputs: Inputs,
        work: int,
        tally: Tally | None = None,
    ) -> tuple[Marks, Hints]:
        """The affine pass. `work` is about the steps that forward passes take on these trials."""
        ...
