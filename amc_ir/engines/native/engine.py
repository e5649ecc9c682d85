"""The compiled kernel as an `Engine`. A trial that it cannot finish falls back to the interpreter."""

import threading
import time
from collections.abc import Collection, Sequence

import numpy as np

from amc_ir.counts.marks import Hints, Marks, Numbers
from amc_ir.counts.tally import FallbackCause, Tally
from amc_ir.engines.native.emit.ledger import Lost
from amc_ir.engines.native.kernel import Kernel, accepts
from amc_ir.engines.native.plan.taint import LoadSite
from amc_ir.engines.native.protocol import Finding, Row
from amc_ir.engines.python import Interpreter
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.steps.memory import DEVICE
from amc_ir.semantics.verdict import Loss, OutcomeSite, located
from amc_ir.tuning import DEFAULT_STEPS

# A pilot looks for loads that were wrongly compiled as plain: in this many trials, or this much time.
PILOT_TRIALS = 1024
PILOT_SECONDS = 0.05
# After this many corrections, no load is taken to be plain.
MAX_CORRECTIONS = 3
# Interpreting an affine pass for so many steps, and more for each instruction, costs as much as compiling.
AFFINE_STEPS = 8_000
AFFINE_STEPS_PER_INSTRUCTION = 20


class Native:
    """Raises `NotCompilable`."""

    def __init__(
        self, analyzer: Analyzer, tracked: Sequence[str], suspects: Collection[LoadSite] | None = ()
    ) -> None:
        self.analyzer = analyzer
        self.tracked = tracked
        self._suspects = suspects
        self._kernel = self._compile(affine=False)
        self._interpreter = Interpreter(analyzer, tracked)
        self._lock = threading.Lock()
        self._affine: Kernel | None = None
        self._affine_work = 0

    def _compile(self, *, affine: bool) -> Kernel:
        program, outcomes = self.analyzer.program, self.analyzer.outcomes
        conditioned = self.analyzer.overrides is not None
        return Kernel(program, outcomes, self.tracked, self._suspects, affine=affine, conditioned=conditioned)

    def _ready(self, kernel: Kernel) -> Kernel:
        if self.analyzer.overrides:
            kernel.override(self.analyzer.overrides)
        return kernel

    @staticmethod
    def piloted(
        analyzer: Analyzer, tracked: Sequence[str], seed: int, trials: int, budget: Budget, jobs: int = 1
    ) -> "Native":
        """Compiled again for as long as the first trials refute the forecast of memory."""
        suspects: set[LoadSite] = set()
        for _ in range(MAX_CORRECTIONS + 1):
            passes = Native(analyzer, tracked, frozenset(suspects))
            loads, seconds = passes._pilot(seed, min(trials, PILOT_TRIALS), budget)
            if loads <= suspects:
                if seconds * trials / jobs > passes._kernel.patience:
                    passes.optimise()
                return passes
            suspects |= loads
        return Native(analyzer, tracked, None)

    def _pilot(self, seed: int, trials: int, budget: Budget) -> tuple[set[LoadSite], float]:
        """The loads that met an unforeseen input, and the seconds that a trial takes."""
        loads: set[LoadSite] = set()
        done, seconds, each = 0, 0.0, 0.0
        while done < trials and seconds < PILOT_SECONDS:
            numbers = np.arange(done, done := min(trials, 2 * done + 1), dtype=np.uint64)
            steps = np.full(len(numbers), min(budget.steps, DEFAULT_STEPS), np.uint64)
            start = time.thread_time()
            fallbacks = self._kernel.run(seed, numbers, budget, Inputs(), Marks.blank(steps, self.tracked))
            spent = time.thread_time() - start
            seconds, each = seconds + spent, spent / len(numbers)
            loads.update(back.load for back in fallbacks if back.load)
        return loads, each

    def optimise(self) -> bool:
        return self._kernel.optimise()

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        if not accepts(inputs):
            return self._interpreter.run(seed, numbers, steps, budget, inputs, tally)
        marks = Marks.blank(steps, self.tracked)
        with self._lock:
            fallbacks = self._ready(self._kernel).run(
                seed, np.ascontiguousarray(numbers), budget, inputs, marks
            )
            if tally is not None:
                tally.merge(self._tally(len(numbers) - len(fallbacks)))
        if rows := [back.position for back in fallbacks]:
            rest = self._interpreter.run(seed, numbers[rows], steps[rows], budget, inputs, tally)
            marks.steps[rows], marks.outcomes[rows], marks.wasted[rows] = rest
            if tally is not None:
                causes = (
                    FallbackCause(back.reason.name.lower().replace("_", "-"), back.at) for back in fallbacks
                )
                tally.fallbacks.update(causes)
        return marks

    def run_affine(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, work: int
    ) -> tuple[Marks, Hints]:
        """The affine kernel is compiled once that would have been as quick as interpreting so far."""
        analyzer, marks = self.analyzer, Marks.blank(steps, self.tracked)
        with self._lock:
            self._affine_work += work
            if (
                not self._affine
                and self._affine_work > AFFINE_STEPS + AFFINE_STEPS_PER_INSTRUCTION * analyzer.size
            ):
                self._affine = self._compile(affine=True)
            if not self._affine or not accepts(inputs):
                return self._interpreter.run_affine(seed, numbers, steps, budget, inputs, work)
            fallbacks, hints = self._ready(self._affine).run_affine(
                seed, np.ascontiguousarray(numbers), budget, inputs, marks
            )
        if rows := [back.position for back in fallbacks]:
            (marks.steps[rows], marks.outcomes[rows], _), rest = self._interpreter.run_affine(
                seed, numbers[rows], steps[rows], budget, inputs, work
            )
            unfinished = set(rows)
            hints = {cell: corner for cell, corner in hints.items() if cell[0] not in unfinished}
            hints |= {(rows[row], column): corner for (row, column), corner in rest.items()}
        return marks, hints

    def _tally(self, trials: int) -> Tally:
        tally = Tally(trials=trials)
        for place, finding, count in self._kernel.counts():
            if finding is Finding.VACUOUS:
                tally.vacuous = count
            elif isinstance(place, Row):
                (tally.may if place is Row.MAY else tally.must)[str(finding)] = count
            elif isinstance(finding, Lost):
                tally.losses[Loss(*finding, place)] = count
            elif finding is Finding.DEVICE:
                tally.assumptions.add(located(DEVICE, place))
            else:
                tally.sites[OutcomeSite(str(finding), place)] = count
        return tally

    def __reduce__(self) -> tuple[type["Native"], tuple[object, ...]]:
        # Machine code does not travel: a process that was not forked compiles its own.
        return Native, (self.analyzer, self.tracked, self._suspects)
