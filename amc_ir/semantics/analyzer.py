"""Passes over a whole program: the pre-analysis with every draw abstract, and the trials."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from math import inf
from typing import NamedTuple

from amc_ir.cfg.instructions import Draw, Node, Reach, Stop
from amc_ir.cfg.measures import measure_sites
from amc_ir.cfg.program import Program
from amc_ir.errors import UsageError
from amc_ir.semantics.activation import Body, activate
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Draws, Observer, Pass, Policy
from amc_ir.semantics.inputs import InputRestriction
from amc_ir.semantics.invariants import Invariants
from amc_ir.semantics.modes import loops, watching
from amc_ir.semantics.modes.splits import with_splits
from amc_ir.semantics.probe import is_hopeless
from amc_ir.semantics.routine import Code
from amc_ir.semantics.state import State
from amc_ir.semantics.steps import translate
from amc_ir.semantics.table import NO_OVERRIDES, ROOT, Overrides, Table
from amc_ir.semantics.unrolling import Exhausted, Purpose
from amc_ir.semantics.verdict import BUILT_IN_OUTCOMES, Cause, Loss, OutcomeSite, Verdict
from amc_ir.tuning import PRE_ANALYSIS_STEPS, PRE_ANALYSIS_STEPS_PER_INSTRUCTION, PRE_ANALYSIS_UNROLLING_STEPS

# Calls between Python functions use no C stack, so this limit alone would stop a deep program.
_PYTHON_FRAMES = 5_000_000
CONCRETE_GRACE = 10_000


def concrete_limit(length: int) -> int:
    """The hard limit on a pinned run's steps. It normally ends at the first round after its `length`."""
    return 2 * length + CONCRETE_GRACE


@contextmanager
def deep_stack() -> Iterator[None]:
    frames = sys.getrecursionlimit()
    sys.setrecursionlimit(max(frames, _PYTHON_FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(frames)


def program_body(run: Pass) -> Body:
    """The sweep of a whole run."""
    code = run.code
    return Body(activate(run, code[code.program.start], ROOT, None), State([], code.statics.memory.fork()))


class PreAnalysis(NamedTuple):
    """`verdict` holds for all draws. If none was met, the program is not `random`: all trials are alike."""

    verdict: Verdict
    random: bool
    budget: Budget


class Analyzer:
    """Runs passes over one program. `overrides` may be replaced only if a kernel was compiled with some."""

    def __init__(self, program: Program, overrides: Overrides | None = None) -> None:
        self.program = program
        self.overrides = overrides
        keeps_modes = program.has_splits or program.placements
        self.code = Code(program, watching.translate if keeps_modes else translate)
        blocks = [block for f in program.functions.values() for block in f.blocks]
        body = [i for block in blocks for i in block.instructions]
        reaches = sorted((i for i in body if isinstance(i, Reach)), key=lambda i: i.at or ())
        named = [i.outcome for i in reaches if i.outcome not in BUILT_IN_OUTCOMES]
        self.outcomes = tuple(dict.fromkeys([*named, *BUILT_IN_OUTCOMES]))
        self.measures = tuple(measure_sites(program))
        self.has_assertions = any(
            isinstance(block.terminator, Stop) and block.terminator.outcome == "assert" for block in blocks
        )
        self.size = len(body)
        self.has_draws = any(isinstance(i, Draw) for i in body)

    def __reduce__(self) -> tuple[type["Analyzer"], tuple[Program, Overrides | None]]:
        # Only the program travels: each process makes its own closures.
        return Analyzer, (self.program, self.overrides and NO_OVERRIDES)

    @cached_property
    def _with_splits(self) -> "Analyzer":
        return Analyzer(with_splits(self.program))

    def for_modes(self) -> "Analyzer":
        """Of the program as the mode pass runs it."""
        analyzer = self if self.program.has_splits else self._with_splits
        analyzer.overrides = self.overrides
        return analyzer

    def pre_analyze(self, budget: Budget, observer: Observer | None = None) -> PreAnalysis:
        """The result's budget spares the trials the cycles that the pre-analysis found too long."""
        lookahead = is_hopeless if budget.unroll is None else None
        run = Pass(self.code, budget, Policy(observer=observer, is_hopeless=lookahead))
        self.limit_as_pre_analysis(run)
        if not self.has_draws and not observer:
            # With no draws, the one trial proves all that this pass could. It only needs the endless loops.
            run.meter.limit = min(run.meter.limit, 2 * PRE_ANALYSIS_UNROLLING_STEPS)
        verdict = self.complete(run)
        random = run.found.draws > 0 or (self.has_draws and run.meter.is_exhausted)
        return PreAnalysis(verdict, random, budget.after(verdict.overruns, 1))

    def limit_as_pre_analysis(self, run: Pass) -> None:
        run.meter.limit = min(
            run.meter.limit, PRE_ANALYSIS_STEPS + PRE_ANALYSIS_STEPS_PER_INSTRUCTION * self.size
        )
        run.meter.unrolling_limit = min(run.meter.unrolling_limit, PRE_ANALYSIS_UNROLLING_STEPS)

    def trial(self, seed: int, number: int, budget: Budget, observer: Observer | None = None) -> Verdict:
        draws = Draws(Table(seed, number, self.overrides))
        return self.complete(Pass(self.code, budget, Policy(draws, observer, purpose=Purpose.TRIAL)))

    def start(
        self, seed: int, number: int, budget: Budget, restriction: InputRestriction | None = None
    ) -> Pass:
        """A pass over a trial, for `complete`. With its inputs pinned, `budget.steps` is the run's length."""
        purpose = Purpose.SINGLE_RUN if restriction and restriction.pin else Purpose.TRIAL
        draws, run_loop = (
            Draws(Table(seed, number, self.overrides)),
            loops.run_loop if budget.cases.modes else None,
        )
        run = Pass(self.code, budget, Policy(draws, restriction, purpose=purpose, run_loop=run_loop))
        run.found.whole = not self.program.has_splits  # a path has only some of the runs
        if run.is_single_run:
            run.meter.limit = concrete_limit(budget.steps)
        return run

    def invariants(self, budget: Budget) -> Mapping[tuple[str, Node], str]:
        observer = Invariants(self.code)
        if any(loss.cause is Cause.BUDGET for loss in self.pre_analyze(budget, observer).verdict.losses):
            raise UsageError("the analysis ran out of steps before it found the invariants; lower --unroll")
        return observer.texts()

    def complete(self, run: Pass) -> Verdict:
        try:
            with deep_stack():
                program_body(run).results()
        except Exhausted:
            return self.give_up(run)
        return _verdict(run)

    def give_up(self, run: Pass) -> Verdict:
        """Of a pass that rules nothing out."""
        found = run.found
        found.may.update(OutcomeSite(outcome, None) for outcome in self.outcomes)
        found.may_record(dict.fromkeys(self.measures, inf))
        found.losses.add(Loss(Cause.BUDGET, self.program.start, None))
        found.endless = run.meter.has_ended_early = True
        return _verdict(run)


def _verdict(run: Pass) -> Verdict:
    found = run.found
    may, must, losses = frozenset(found.may), frozenset(found.must), frozenset(found.losses)
    assumptions, ranges = frozenset(found.assumptions), (found.least.copy(), found.greatest.copy())
    return Verdict(may, must, losses, run.meter.overruns, assumptions, found.vacuous, *ranges)
