"""A program with no draws has one trial. Where that needs no fixpoint, it is the pre-analysis too.

So such a program is run once: by the interpreter if it is short, and else by a kernel. A run that outgrows
`--steps` goes on in the kernel, and never in the interpreter, where it would take hours.

Which passes are made depends on `--engine`, and the counts do not. A pass is left out only if the ones that
were made show what it would find.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from amc_ir import pace
from amc_ir.cfg.instructions import Call, Fault, Node, Return, Stop
from amc_ir.cfg.operands import successors
from amc_ir.cfg.program import Block, Function, Program, Symbol
from amc_ir.counts.measures import MeasureTally
from amc_ir.counts.profile import ConfirmingPass
from amc_ir.counts.tally import Tally
from amc_ir.engines.choice import ChosenEngine, building_pays, compiling, interpreting
from amc_ir.errors import NotCompilable
from amc_ir.kinds import EngineOption
from amc_ir.method import pre_analyze
from amc_ir.semantics.analyzer import Analyzer, PreAnalysis
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.context import Frame, Observer, Pass, Policy
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.state import State
from amc_ir.semantics.unrolling import Exhausted
from amc_ir.semantics.verdict import Cause, Verdict, is_hidden
from amc_ir.semantics.waits import is_wait
from amc_ir.stop import Deadline, TimeIsUp
from amc_ir.tuning import (
    DEFAULT_STEPS,
    LONG_RUN_STEPS,
    MAX_SHORT_RUN_FIXPOINT_BLOCKS,
    SHORT_RUN_STEPS,
    SHORT_RUN_STEPS_PER_INSTRUCTION,
)

_MERGING = frozenset({Cause.LOOP, Cause.RECURSION, Cause.BUDGET})


class OnlyTrial(NamedTuple):
    """A forward pass over the one trial, and the engine that made it."""

    verdict: Verdict
    steps: int
    choice: ChosenEngine

    @property
    def may(self) -> set[str]:
        return {site.outcome for site in self.verdict.may}

    @property
    def is_unrolled(self) -> bool:
        return not any(loss.cause in _MERGING for loss in self.verdict.losses)

    @property
    def is_exact(self) -> bool:
        is_measured = self.verdict.least == self.verdict.greatest
        return self.is_unrolled and is_measured and all(map(is_hidden, self.may - self.verdict.must))

    def tally(self, *, witnesses: bool) -> Tally:
        tally = Tally()
        tally.add(self.verdict)
        for name in self.choice.engine.analyzer.measures:
            tally.measures[name] = MeasureTally()
            tally.measures[name].add(*self.verdict.range_of(name))
        for name in self.verdict.must if witnesses else ():
            if not is_hidden(name):
                tally.profile.note(name, ConfirmingPass(0, Inputs(), self.steps))
        return tally

    def improved(self, trial: Tally, *, witnesses: bool) -> Tally:
        """With what an ordinary trial and its refinement have found. Both are sound."""
        tally = self.tally(witnesses=witnesses)
        if trial.trials:
            tally.may &= Counter({name: is_hidden(name) or trial.may[name] for name in tally.may})
            tally.must |= trial.must
            tally.profile.found |= trial.profile.found
            for name, values in tally.measures.items():
                both = values, trial.measures[name]
                values.lower = max((each.lower for each in both), key=lambda one: max(one.counts))
                values.upper = min((each.upper for each in both), key=lambda one: max(one.counts))
        return tally


class Preliminaries(NamedTuple):
    """The `analyzer` to use from now on. A `run` that is `long` has had more steps than trials get."""

    analyzer: Analyzer
    pre_analysis: PreAnalysis
    run: OnlyTrial | None = None
    is_long: bool = False


@pace.doing("pre-analysis")
def begin(analyzer: Analyzer, budget: Budget, requested: EngineOption, deadline: Deadline) -> Preliminaries:
    """The pre-analysis of any program, with the forward pass of its one trial if that has been made too."""
    program = analyzer.program
    if analyzer.has_draws or program.handlers or program.placements or not may_exit(program):
        return Preliminaries(*pre_analyze(analyzer, budget, deadline))
    passes = _Passes(analyzer, budget, requested, deadline)
    try:
        with deadline.enforced():
            return passes.make()
    except TimeIsUp:
        analyzer = Analyzer(program)
        if passes.pre_analysis:
            return Preliminaries(analyzer, passes.pre_analysis)
        return Preliminaries(*pre_analyze(analyzer, budget, deadline))


class _FixpointLimit(Observer):
    """A wait for a device is cheap, but a step under a fixpoint can cost fifty others."""

    def __init__(self) -> None:
        self.blocks = 0

    @property
    def is_passed(self) -> bool:
        return self.blocks > MAX_SHORT_RUN_FIXPOINT_BLOCKS

    def entered(self, frame: Frame, node: Node, state: State) -> None:
        if frame.run.nesting.fixpoints:
            self.blocks += 1
            if self.is_passed:
                raise Exhausted


class _Passes:
    def __init__(self, analyzer: Analyzer, budget: Budget, requested: EngineOption, deadline: Deadline):
        self._analyzer, self._budget, self._requested, self._deadline = analyzer, budget, requested, deadline
        self._outcomes = [name for name in analyzer.outcomes if not is_hidden(name)]
        self._interpreter = interpreting(requested, analyzer, self._outcomes)
        self._kernel: ChosenEngine | None = None
        self.pre_analysis: PreAnalysis | None = None

    def make(self) -> Preliminaries:
        analyzer, budget, fixpoints = self._analyzer, self._budget, _FixpointLimit()
        # This pre-analysis gives up no loop for its length, so it need not ask whether one will end.
        short = Pass(analyzer.code, budget, Policy(observer=fixpoints, is_hopeless=lambda *_: False))
        run = self._interpret(short, SHORT_RUN_STEPS + SHORT_RUN_STEPS_PER_INSTRUCTION * analyzer.size)
        if run:
            pre_analysis = PreAnalysis(run.verdict, False, budget.after(run.verdict.overruns, 1))
            return Preliminaries(analyzer, pre_analysis, run if run.is_unrolled else None)
        if fixpoints.is_passed:
            return Preliminaries(analyzer, self._pre_analyze())
        return self._make_long()

    def _make_long(self) -> Preliminaries:
        analyzer, budget = self._analyzer, self._budget
        # Until the pre-analysis has looked for loops that never end, the run may be in one.
        usual = replace(budget, steps=min(budget.steps, DEFAULT_STEPS))
        interprets = self._requested == "python" or (
            self._requested == "auto" and not building_pays(analyzer, usual)
        )
        if interprets and not self._pre_analyze().budget.rounds and self._may_exit():
            run = self._interpret(analyzer.start(0, 0, usual), usual.steps // 2)
        else:
            run = self._run_kernel(usual) if not interprets or self._may_exit() else None
        if run and _stands_for_pre_analysis(run):
            return Preliminaries(analyzer, PreAnalysis(run.verdict, False, budget), run)
        pre_analysis = self._pre_analyze()
        long = replace(budget, steps=max(budget.steps, LONG_RUN_STEPS))
        if (
            (not run or run.steps > usual.steps // 2)
            and budget.steps >= DEFAULT_STEPS
            and self._may_end(long)
        ):
            run = self._run_kernel(long)
            if run and run.steps > usual.steps // 2:
                return Preliminaries(analyzer, pre_analysis, run, is_long=True)
        return Preliminaries(analyzer, pre_analysis)

    def _pre_analyze(self) -> PreAnalysis:
        self.pre_analysis = self.pre_analysis or self._analyzer.pre_analyze(self._budget)
        return self.pre_analysis

    def _may_exit(self) -> bool:
        return any(site.outcome == "exit" for site in self._pre_analyze().verdict.may)

    def _may_end(self, budget: Budget) -> bool:
        """False if some loop is plainly too long even for this budget."""

        def has_hopeless_loop(pre_analysis: PreAnalysis) -> bool:
            return not all(cycle.open for cycle in pre_analysis.budget.rounds)

        return self._may_exit() and not (
            has_hopeless_loop(self._pre_analyze()) and has_hopeless_loop(self._analyzer.pre_analyze(budget))
        )

    def _interpret(self, run: Pass, steps: int) -> OnlyTrial | None:
        run.meter.limit = min(run.meter.limit, steps)
        verdict = self._analyzer.complete(run)
        return None if _ran_out(verdict) else OnlyTrial(verdict, run.meter.steps, self._interpreter)

    def _run_kernel(self, budget: Budget) -> OnlyTrial | None:
        """Of loops that need a fixpoint it takes only waits. Others may make a long run take minutes."""
        from amc_ir.engines.native.engine import Native
        from amc_ir.engines.native.plan.plan import Forecast

        try:
            if not self._kernel:
                with compiling(self._analyzer.program):
                    forecast = Forecast(solved=_waits(self._analyzer.program))
                    self._kernel = ChosenEngine(Native(self._analyzer, self._outcomes, forecast), "native")
            assert isinstance(self._kernel.engine, Native)
            with pace.doing("trials"):
                result = self._kernel.engine.run_alone(budget)
        except NotCompilable:  # The choice of the trial's engine will say so.
            return None
        if not result:
            return None
        tally, marks = result
        found = frozenset(tally.sites), frozenset(+tally.must), frozenset(tally.losses)
        least, greatest = (
            {name: value for name, value in zip(self._analyzer.measures, ends, strict=True) if value}
            for ends in marks.ranges[0].T.tolist()
        )
        verdict = Verdict(*found, {}, frozenset(tally.assumptions), bool(tally.vacuous), least, greatest)
        return None if _ran_out(verdict) else OnlyTrial(verdict, int(marks.steps[0]), self._kernel)


def _waits(program: Program) -> frozenset[Cycle]:
    return frozenset(
        Cycle(name, loop.start)
        for name, function in program.functions.items()
        for loop in function.order.all_loops()
        if is_wait(function, loop)
    )


def _ran_out(verdict: Verdict) -> bool:
    return any(loss.cause is Cause.BUDGET for loss in verdict.losses)


def _stands_for_pre_analysis(run: OnlyTrial) -> bool:
    """Only a pre-analysis tells of endless waits and senseless parameters, and this run has met neither.

    Where it cannot exit, the interpreter would not have made it.
    """
    return run.is_unrolled and "exit" in run.may and Fault.INVALID_ARGUMENT.value not in run.may


def may_exit(program: Program) -> bool:
    """False if the shape of the code shows that it never does, as with `for (;;)` in `main`."""
    endless: set[str] = set()
    while True:
        ends = {name: _ends(function, endless) for name, function in program.functions.items()}
        found = {n for n, blocks in ends.items() if not any(isinstance(b.terminator, Return) for b in blocks)}
        if found == endless:
            stops = (block.terminator for blocks in ends.values() for block in blocks)
            return any(isinstance(stop, Stop) and stop.outcome == "exit" for stop in stops)
        endless = found


def _ends(function: Function, endless: set[str]) -> list[Block]:
    """The blocks that a call can end in, if none returns from the `endless` functions."""
    ends, seen, work = [], {0}, [0]
    while work:
        block = function.blocks[work.pop()]
        callees = (function.slots[i.callee].constant for i in block.instructions if isinstance(i, Call))
        if not any(isinstance(callee, Symbol) and callee.name in endless for callee in callees):
            following = set(successors(block.terminator))
            ends += [] if following else [block]
            work += following - seen
            seen |= following
    return ends
