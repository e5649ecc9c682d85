"""The interpreter, for trials that are not worth compiling, with a kernel for passes that split cases."""

from collections.abc import Sequence

from amc_ir.counts.marks import Marks, Numbers
from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import Engine
from amc_ir.engines.python import Interpreter
from amc_ir.errors import NotCompilable
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs


class OnDemand(Interpreter):
    """Most such passes end soon, so each is interpreted until it has cost as much as compiling would."""

    def __init__(self, analyzer: Analyzer, tracked: Sequence[str], compiling_steps: int) -> None:
        super().__init__(analyzer, tracked)
        self._steps_left = compiling_steps
        self._other: Engine | None = None

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        if budget.cases.paths and not self._other:
            try:
                return super().run(seed, numbers, steps, budget, inputs, tally)
            except _CompilingPays:
                self._other = self._compiled()
        run = self._other.run if budget.cases.paths and self._other else super().run
        return run(seed, numbers, steps, budget, inputs, tally)

    def after_path(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise _CompilingPays

    def _compiled(self) -> Engine:
        from amc_ir.engines.native.engine import Native
        from amc_ir.engines.native.plan.plan import Forecast

        try:
            return Native(self.analyzer, self.tracked, Forecast(None))
        except NotCompilable:
            return Interpreter(self.analyzer, self.tracked)


class _CompilingPays(Exception):
    pass
