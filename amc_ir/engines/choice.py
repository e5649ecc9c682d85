"""Which engine runs the trials. The counts are the same with either."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from amc_ir import pace
from amc_ir.cfg.program import Program
from amc_ir.engines.on_demand import OnDemand
from amc_ir.engines.protocol import COMPILED_LOSSES, Engine
from amc_ir.engines.python import Interpreter
from amc_ir.errors import NotCompilable, UsageError
from amc_ir.host import available_cores
from amc_ir.kinds import EngineName, EngineOption
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget
from amc_ir.stop import NEVER, Deadline, TimeIsUp

# What compiling costs, in the time that the interpreter takes for so many steps: for any program, and
# for each instruction. Counting in steps lets the estimate follow the machine's speed.
COMPILING_STEPS = 18_000
COMPILING_STEPS_PER_INSTRUCTION = 80
# What the first kernel on a machine adds, by building the runtime.
BUILDING_STEPS = 3_800_000
# Passes that split cases are interpreted for so many times as long, since the runtime may have to be built.
ON_DEMAND_FACTOR = 8
# What starting and tallying an interpreted trial costs, in the same unit.
START_STEPS = 30
# An open trial seldom needs more than this part of what refinement may spend.
REFINING_DIVISOR = 4
# The pilot merges the placements of interrupts, and a trial takes about so many times as long.
PLACEMENTS_FACTOR = 8
# The pilot is over after this many trials, or when it has cost this share of compiling.
PILOT_TRIALS = 8
PILOT_SHARE = 0.2


class _TrialCosts(Protocol):
    """The part of refinement's `Settings` that tells what a trial may cost."""

    @property
    def budget(self) -> Budget: ...

    def refining_steps(self, forward: int) -> int: ...


class ChosenEngine(NamedTuple):
    """`warnings` say why a kernel that would have paid could not be had."""

    engine: Engine
    name: EngineName
    warnings: tuple[str, ...] = ()


def choose(
    requested: EngineOption,
    analyzer: Analyzer,
    tracked: Sequence[str],
    *,
    seed: int,
    trials: int,
    settings: _TrialCosts,
    jobs: int,
    deadline: Deadline = NEVER,
) -> ChosenEngine:
    """`tracked` names the outcomes that the pre-analysis has not ruled out."""
    interpreter = interpreting(requested, analyzer, tracked)
    try:
        with deadline.enforced(), pace.doing("trials"):
            if requested == "python" or (
                requested == "auto" and not _compiling_pays(analyzer, seed, trials, settings, jobs)
            ):
                return interpreter
        from amc_ir.engines.native.engine import Native

        # A few interpreted trials are better than none.
        with (
            (deadline.halfway() if requested == "auto" else deadline).enforced(),
            compiling(analyzer.program),
        ):
            native = Native.piloted(analyzer, tracked, seed, trials, settings.budget, jobs)
        return ChosenEngine(native, "native")
    except TimeIsUp:
        if deadline.is_past():
            return interpreter
        late = "compiling had taken half of the time that was left, so the trials were interpreted"
        return interpreter._replace(warnings=(late,))
    except NotCompilable as error:
        if requested == "native":
            raise UsageError(f"--engine native: {error}; use --engine python") from error
        return interpreter._replace(warnings=(f"{error}, so the trials were interpreted",))


def interpreting(requested: EngineOption, analyzer: Analyzer, tracked: Sequence[str]) -> ChosenEngine:
    if requested == "python" or analyzer.program.handlers:
        return ChosenEngine(Interpreter(analyzer, tracked), "python")
    return ChosenEngine(OnDemand(analyzer, tracked, _compiling_cost(analyzer)), "python")


def _compiling_cost(analyzer: Analyzer) -> int:
    return ON_DEMAND_FACTOR * (COMPILING_STEPS + COMPILING_STEPS_PER_INSTRUCTION * analyzer.size)


@contextmanager
def compiling(program: Program) -> Iterator[None]:
    """For the making of a kernel. The runtime is built first, so that its time is told apart."""
    from amc_ir.engines.native import jit, toolchain

    jit.check_host()
    if not program.target.big_endian:  # which the kernel will refuse
        with pace.doing("building"):
            toolchain.runtime()
    with pace.doing("compiling"):
        yield


def _compiling_pays(analyzer: Analyzer, seed: int, trials: int, settings: _TrialCosts, jobs: int) -> bool:
    if analyzer.program.handlers:  # Every trial would fall back to the interpreter.
        return False
    cost = COMPILING_STEPS + COMPILING_STEPS_PER_INSTRUCTION * analyzer.size
    if not _saves(cost, analyzer, seed, trials, settings, jobs):
        return False
    from amc_ir.engines.native import toolchain

    return toolchain.is_cached() or _saves(
        cost + BUILDING_STEPS // available_cores(), analyzer, seed, trials, settings, jobs
    )


def building_pays(analyzer: Analyzer, budget: Budget) -> bool:
    """For one trial that is worth compiling: whether it is also worth what the runtime may yet cost."""
    from amc_ir.engines.native import toolchain

    if toolchain.is_cached():
        return True
    run = analyzer.start(0, 0, budget)
    run.meter.limit = min(run.meter.limit, BUILDING_STEPS // available_cores())
    analyzer.complete(run)
    return run.meter.is_exhausted


def _saves(cost: int, analyzer: Analyzer, seed: int, trials: int, settings: _TrialCosts, jobs: int) -> bool:
    """Whether a kernel would spare each core more than so many steps, to judge by the first trials."""
    # No trial is cut off before it is so long that as many as are asked for would repay compiling.
    break_even = min(jobs, trials) / trials
    allowance = math.ceil(cost * max(break_even, min(PILOT_SHARE, PILOT_TRIALS * break_even)))
    steps = saved = done = 0
    while done < min(trials, PILOT_TRIALS) and steps < allowance:
        run = analyzer.start(seed, done, settings.budget)
        run.meter.limit = min(run.meter.limit, allowance - steps)
        verdict = analyzer.complete(run)
        if run.meter.is_exhausted:
            if not done:
                return True
            break
        steps, done = steps + run.meter.steps, done + 1
        if all(loss.cause in COMPILED_LOSSES for loss in verdict.losses):
            saved += run.meter.steps + START_STEPS
        if {site.outcome for site in verdict.may} - verdict.must:
            saved += settings.refining_steps(run.meter.steps + START_STEPS) // REFINING_DIVISOR
    saved *= PLACEMENTS_FACTOR if analyzer.program.placements else 1
    return saved / done * trials / min(jobs, trials) > cost
