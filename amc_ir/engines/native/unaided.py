"""A trial that the kernel runs alone, since it may be far too long to interpret."""

import numpy as np

from amc_ir.counts.marks import Marks
from amc_ir.counts.tally import Tally
from amc_ir.engines.native.engine import MAX_CORRECTIONS, Native
from amc_ir.engines.native.plan.taint import LoadSite
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs


class Unaided(Native):
    """For a program with no draws. It needs no pilot: the one trial shows what a pilot would."""

    def attempt(self, budget: Budget) -> tuple[Tally, int] | None:
        """The trial's verdict and its steps, unless it needs the interpreter."""
        for corrections in range(MAX_CORRECTIONS + 2):
            marks = Marks.blank(np.array([budget.steps], np.uint64), self.tracked)
            fallbacks = self._kernel.run(0, np.zeros(1, np.uint64), budget, Inputs(), marks)
            if not fallbacks:
                return self._tally(1), int(marks.steps[0])
            load: LoadSite | None = fallbacks[0].load
            if load is None or self._suspects is None:
                break
            self._suspects = frozenset({*self._suspects, load}) if corrections < MAX_CORRECTIONS else None
            self._kernel = self._compile(affine=False)
        return None
