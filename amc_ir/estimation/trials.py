"""Whole trials: the forward pass, and refinement for what it leaves open."""

import numpy as np

from amc_ir.analysis.refine.inputs import Inputs
from amc_ir.analysis.refine.marks import MAY, MUST, Marks, Numbers
from amc_ir.estimation.engine import Policy
from amc_ir.estimation.lessons import Found
from amc_ir.estimation.passes import Passes
from amc_ir.estimation.search import Search
from amc_ir.estimation.tally import Tally

# The most trials whose marks are held at once.
GROUP = 1 << 15


class Trials:
    """The schedule's `Engine`."""

    def __init__(self, passes: Passes) -> None:
        self.passes = passes

    def run(self, seed: int, numbers: range, policy: Policy) -> Tally:
        tally, (budget, tactics) = Tally(), policy
        for start in range(numbers.start, numbers.stop, GROUP):
            group = np.arange(start, min(start + GROUP, numbers.stop), dtype=np.uint64)
            marks = self.passes.run(
                seed, group, np.full(len(group), budget.steps, np.uint64), budget, Inputs(), tally
            )
            tally.lessons.counts["forward steps"] += int((marks.steps - marks.wasted).sum())
            if tactics:
                self._note_certainties(group, marks, tally)
                if (is_open := marks.outcomes == MAY).any():
                    rows = np.flatnonzero(is_open.any(axis=1))
                    rest = Marks(marks.steps[rows], marks.outcomes[rows], marks.wasted[rows])
                    Search(self.passes, seed, group[rows], rest, budget, tactics, tally).run()
        return tally

    def _note_certainties(self, numbers: Numbers, marks: Marks, tally: Tally) -> None:
        """Where all inputs reach an outcome, any will do as a witness."""
        for column, name in enumerate(self.passes.tracked):
            found = tally.lessons.found.get(name)
            if tally.must[name] and (found is None or found.trial > numbers[0]):
                row = int(np.argmax(marks.outcomes[:, column] & MUST))
                if marks.outcomes[row, column] & MUST:
                    tally.lessons.note(name, Found(int(numbers[row]), Inputs(), int(marks.steps[row])))
