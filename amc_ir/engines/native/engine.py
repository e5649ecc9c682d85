"""The compiled kernel as an `Engine`. A trial that it cannot finish falls back to the interpreter."""

import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager

import numpy as np

from amc_ir import pace
from amc_ir.counts.marks import MAY, Hints, Marks, Numbers
from amc_ir.counts.tally import FallbackCause, Tally
from amc_ir.engines.native.emit.ledger import Assumed, Lost
from amc_ir.engines.native.kernel import Fallback, Kernel, accepts
from amc_ir.engines.native.plan.plan import Forecast
from amc_ir.engines.native.protocol import Finding, Row
from amc_ir.engines.python import Interpreter
from amc_ir.errors import NotCompilable
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.verdict import Loss, OutcomeSite, located
from amc_ir.tuning import AFFORDABLE_STEPS, DEFAULT_STEPS, MIN_ATTEMPTS

# A pilot looks for faults in the forecast: in this many trials, or this much time.
PILOT_TRIALS = 1024
PILOT_SECONDS = 0.05
# After this many corrections for loads, none is taken to be plain.
MAX_CORRECTIONS = 3
# Abstract code slows every trial, so a correction must spare the interpreter at least this share of them.
WORTHWHILE_SHARE = 1 / 1024
# Compiling again takes about as long as interpreting so many steps, and more for each instruction.
RECOMPILING_STEPS = 20_000
RECOMPILING_STEPS_PER_INSTRUCTION = 80
# Interpreting an affine pass for so many steps, and more for each instruction, costs as much as compiling.
AFFINE_STEPS = 8_000
AFFINE_STEPS_PER_INSTRUCTION = 20
# A mode pass seldom takes more than a part of what it is allowed.
MODE_STEPS_ALLOWED_PER_STEP = 8


class Native:
    """Raises `NotCompilable`."""

    def __init__(self, analyzer: Analyzer, tracked: Sequence[str], forecast: Forecast) -> None:
        self.analyzer = analyzer
        self.tracked = tracked
        self._forecast = forecast
        self._corrections = 0
        self._is_compilable = True
        self._kernel = self._compile(affine=False)
        # Of this kernel: the passes, those that a better forecast would have kept, and their steps.
        self._passes = self._avoidable = self._avoidable_steps = 0
        self._usual_steps = AFFORDABLE_STEPS  # of a pass
        self._interpreter = Interpreter(analyzer, tracked)
        self._lock = threading.Lock()
        self._affine: Kernel | None = None
        self._affine_work = self._mode_work = 0
        self._modes: Native | None = None
        self._trials, self._jobs = 0, 1  # of the whole run, if a pilot was told
        self._is_optimising_due = False

    def _compile(self, *, affine: bool) -> Kernel:
        program, outcomes = self.analyzer.program, self.analyzer.outcomes
        conditioned = self.analyzer.overrides is not None
        return Kernel(program, outcomes, self.tracked, self._forecast, affine=affine, conditioned=conditioned)

    def _blank(self, steps: Numbers) -> Marks:
        return Marks.blank(steps, self.tracked, self.analyzer.measures)

    def _compile_again(self, *, affine: bool) -> Kernel | None:
        """If LLVM fails now, the interpreter can still do what the first kernel cannot."""
        try:
            return self._compile(affine=affine)
        except NotCompilable:
            self._is_compilable = False
            return None

    def _ready(self, kernel: Kernel) -> Kernel:
        if self.analyzer.overrides:
            kernel.override(self.analyzer.overrides)
        return kernel

    @staticmethod
    def piloted(
        analyzer: Analyzer, tracked: Sequence[str], seed: int, trials: int, budget: Budget, jobs: int = 1
    ) -> "Native":
        """Compiled again for as long as the first trials refute the forecast."""
        capped = frozenset(cycle._replace(open=False) for cycle in budget.rounds)
        passes = Native(analyzer, tracked, Forecast(solved=capped))
        while True:
            fallbacks, seconds, is_open = passes._pilot(seed, min(trials, PILOT_TRIALS), budget)
            if not passes._correct(fallbacks):
                break
        passes._trials, passes._jobs = trials, jobs
        passes._is_optimising_due = seconds * trials / jobs > passes._kernel.patience
        # Where intervals settle nothing, the first trials may show that the affine kernel is the one to use.
        if passes._is_optimising_due and not (is_open and trials > MIN_ATTEMPTS):
            passes.optimise()
        return passes

    def _pilot(self, seed: int, trials: int, budget: Budget) -> tuple[list[Fallback], float, bool]:
        """The trials that fell back, the seconds that a trial takes, and whether each had an open outcome."""
        fallbacks: list[Fallback] = []
        done, seconds, each, is_open = 0, 0.0, 0.0, True
        # A trial that is cut short of its horizon would ask for a fixpoint that none needs.
        most = budget.steps if self.analyzer.program.horizon else min(budget.steps, DEFAULT_STEPS)
        while done < trials and seconds < PILOT_SECONDS:
            numbers = np.arange(done, done := min(trials, 2 * done + 1), dtype=np.uint64)
            steps = np.full(len(numbers), most, np.uint64)
            marks, start = self._blank(steps), time.thread_time()
            fallbacks += (new := self._kernel.run(seed, numbers, budget, Inputs(), marks))
            spent = time.thread_time() - start
            self._note_lengths(marks, new)
            seconds, each = seconds + spent, spent / len(numbers)
            budget = budget.after(self._kernel.cycles.overruns(), done)
            is_open &= bool((marks.outcomes == MAY).any(axis=1).all())
        return fallbacks, each, is_open

    def _is_avoidable(self, back: Fallback) -> bool:
        suspects, solved = self._forecast
        if back.suspect:
            return suspects is not None and back.suspect not in suspects
        return back.cycle is not None and back.cycle.head is not None and back.cycle not in solved

    def _correct(self, fallbacks: Sequence[Fallback]) -> bool:
        """Compile again, if these show a fault in the forecast."""
        if not (self._is_compilable and (avoidable := list(filter(self._is_avoidable, fallbacks)))):
            return False
        suspects, solved = self._forecast
        if suspects is not None and (loads := {back.suspect for back in avoidable if back.suspect}):
            self._corrections += 1
            suspects = suspects | loads if self._corrections <= MAX_CORRECTIONS else None
        if cycles := {back.cycle for back in avoidable if back.cycle}:
            solved = solved.union(self._kernel.plan.solved_with(cycles))
        self._forecast = Forecast(suspects, solved)
        self._kernel = self._compile_again(affine=False) or self._kernel
        self._affine = None
        self._passes = self._avoidable = self._avoidable_steps = 0
        return True

    def _note_lengths(self, marks: Marks, fallbacks: Sequence[Fallback]) -> None:
        if len(finished := np.delete(marks.steps, [back.position for back in fallbacks])):
            self._usual_steps = max(AFFORDABLE_STEPS, int(finished.mean()))

    def _correction_pays(self, marks: Marks, fallbacks: Sequence[Fallback]) -> bool:
        """The interpreter should take as long for each as the others took. `run` adds what it did take."""
        avoidable = sum(map(self._is_avoidable, fallbacks))
        self._passes += len(marks.steps)
        self._avoidable += avoidable
        if avoidable:
            self._note_lengths(marks, fallbacks)
            self._avoidable_steps += avoidable * self._usual_steps
        return (
            self._avoidable >= self._passes * WORTHWHILE_SHARE
            and self._avoidable_steps > self._compiling_steps
        )

    def optimise(self) -> bool:
        self._is_optimising_due = False
        return self._kernel.optimise()

    def _for_cases(self, budget: Budget, steps: Numbers) -> "Native | Interpreter":
        """The mode pass has kernels of its own, once that would have been as quick as interpreting so far."""
        if not budget.cases.modes or self.analyzer.program.has_splits:
            return self
        with self._lock:
            self._mode_work += int(steps.sum()) // MODE_STEPS_ALLOWED_PER_STEP
            if not self._modes and self._is_compilable and self._mode_work > self._compiling_steps:
                try:
                    self._modes = Native(self.analyzer.for_modes(), self.tracked, self._forecast)
                except NotCompilable:
                    self._is_compilable = False
        self.analyzer.for_modes()  # which passes the overrides on
        return self._modes or self._interpreter

    @property
    def _compiling_steps(self) -> int:
        return RECOMPILING_STEPS + RECOMPILING_STEPS_PER_INSTRUCTION * self.analyzer.size

    def run(
        self, seed: int, numbers: Numbers, steps: Numbers, budget: Budget, inputs: Inputs, tally: Tally | None
    ) -> Marks:
        if (other := self._for_cases(budget, steps)) is not self:
            return other.run(seed, numbers, steps, budget, inputs, tally)
        if not accepts(inputs):
            return self._interpreter.run(seed, numbers, steps, budget, inputs, tally)
        with self._lock:
            if self._is_optimising_due and tally is not None and (numbers >= MIN_ATTEMPTS).any():
                self.optimise()
            while True:
                marks, kernel = self._blank(steps), self._ready(self._kernel)
                fallbacks = kernel.run(seed, np.ascontiguousarray(numbers), budget, inputs, marks)
                if not (self._correction_pays(marks, fallbacks) and self._correct(fallbacks)):
                    break
            if tally is not None:
                _count(kernel, numbers, fallbacks, tally)
        if rows := [back.position for back in fallbacks]:
            with _falling_back(fallbacks):
                rest = self._interpreter.run(seed, numbers[rows], steps[rows], budget, inputs, tally)
            marks.replace_rows(rows, rest)
            self._avoidable_steps += int(rest.steps[list(map(self._is_avoidable, fallbacks))].sum())
        return marks

    def run_alone(self, budget: Budget) -> tuple[Tally, Marks] | None:
        """The verdict and the marks of a program's only trial, unless that needs the interpreter.

        It is compiled again for a load that meets an input, but not for a loop that needs a fixpoint.
        """
        while True:
            marks = self._blank(np.array([budget.steps], np.uint64))
            fallbacks = self._kernel.run(0, np.zeros(1, np.uint64), budget, Inputs(), marks)
            if not fallbacks:
                return _tally(self._kernel, 1, ()), marks
            if not (fallbacks[0].suspect and self._correct(fallbacks)):
                return None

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
        """The affine kernel is compiled once that would have been as quick as interpreting so far."""
        if (other := self._for_cases(budget, steps)) is not self:
            return other.run_affine(seed, numbers, steps, budget, inputs, work, tally)
        analyzer, marks = self.analyzer, self._blank(steps)
        with self._lock:
            self._affine_work += work
            if (
                not self._affine
                and self._is_compilable
                and self._affine_work > AFFINE_STEPS + AFFINE_STEPS_PER_INSTRUCTION * analyzer.size
            ):
                self._affine = self._compile_again(affine=True)
            if not self._affine or not accepts(inputs):
                return self._interpreter.run_affine(seed, numbers, steps, budget, inputs, work, tally)
            kernel, patience = self._ready(self._affine), self._affine.patience
            fallbacks, hints = kernel.run_affine(seed, np.ascontiguousarray(numbers), budget, inputs, marks)
            if self._correction_pays(marks, fallbacks):
                self._correct(fallbacks)
            if tally is not None:
                _count(kernel, numbers, fallbacks, tally)
                # All trials start with this pass now, so what these took tells what the others will.
                left = (self._trials - int(numbers[-1])) / self._jobs
                if (patience - kernel.patience) / len(numbers) * left > kernel.patience:
                    kernel.optimise()
        if rows := [back.position for back in fallbacks]:
            with _falling_back(fallbacks):
                others, rest = self._interpreter.run_affine(
                    seed, numbers[rows], steps[rows], budget, inputs, work, tally
                )
            marks.replace_rows(rows, others)
            unfinished = set(rows)
            hints = {cell: corner for cell, corner in hints.items() if cell[0] not in unfinished}
            hints |= {(rows[row], column): corner for (row, column), corner in rest.items()}
        return marks, hints

    def __reduce__(self) -> tuple[type["Native"], tuple[object, ...]]:
        # Machine code does not travel: a process that was not forked compiles its own.
        return Native, (self.analyzer, self.tracked, self._forecast)


def _cause(back: Fallback) -> FallbackCause:
    return FallbackCause(back.reason.name.lower().replace("_", "-"), back.at)


def _falling_back(fallbacks: Sequence[Fallback]) -> AbstractContextManager[None]:
    ((commonest, _),) = Counter(map(_cause, fallbacks)).most_common(1)
    return pace.falling_back(*commonest)


def _count(kernel: Kernel, numbers: Numbers, fallbacks: Sequence[Fallback], tally: Tally) -> None:
    tally.merge(_tally(kernel, len(numbers), fallbacks))
    if tally.sheet and kernel.scores:  # The interpreter will write over the scores of those that fell back.
        kernel.scores.enter(tally.sheet, numbers)


def _tally(kernel: Kernel, trials: int, fallbacks: Sequence[Fallback]) -> Tally:
    """What the kernel's last run found in the trials that it finished, and why it left the others."""
    tally = Tally(trials=trials - len(fallbacks), overruns=kernel.cycles.overruns())
    tally.fallbacks.update(map(_cause, fallbacks))
    for place, finding, count in kernel.counts():
        if finding is Finding.VACUOUS:
            tally.vacuous = count
        elif isinstance(place, Row):
            (tally.may if place is Row.MAY else tally.must)[str(finding)] = count
        elif isinstance(finding, Lost):
            tally.losses[Loss(*finding, place)] = count
        elif isinstance(finding, Assumed):
            tally.assumptions.add(located(finding.sentence, place))
        else:
            tally.sites[OutcomeSite(str(finding), place)] = count
    return tally
