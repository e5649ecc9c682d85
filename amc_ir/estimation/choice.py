"""Which engine runs the trials. The counts are the same with either."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from amc_ir.analysis.trial import Analyzer
from amc_ir.analysis.verdict import Cause
from amc_ir.errors import NotCompilable, UsageError
from amc_ir.estimation.engine import Policy
from amc_ir.estimation.passes import Interpreter
from amc_ir.estimation.pool import available_cores
from amc_ir.estimation.trials import Trials
from amc_ir.estimation.wishes import EngineName, Wish
from amc_ir.stop import NEVER, Deadline, TimeIsUp

# What compiling costs, in the time that the interpreter takes for so many steps: for any program, and
# for each instruction. Counting in steps lets the estimate follow the machine's speed.
COMPILING_STEPS = 18_000
COMPILING_STEPS_PER_INSTRUCTION = 80
# What the first kernel on a machine adds, by building the runtime.
BUILDING_STEPS = 1_800_000
# What starting and tallying an interpreted trial costs, in the same unit.
START_STEPS = 30
# An open trial seldom needs more than this part of what refinement may spend.
REFINING_DIVISOR = 4
# The pilot is over after this many trials, or when it has cost this share of compiling.
PILOT_TRIALS = 8
PILOT_SHARE = 0.2


class Choice(NamedTuple):
    """`warnings` say why a kernel that would have paid could not be had."""

    engine: Trials
    name: EngineName
    warnings: tuple[str, ...] = ()


def choose(
    wish: Wish,
    analyzer: Analyzer,
    tracked: Sequence[str],
    *,
    seed: int,
    trials: int,
    policy: Policy,
    jobs: int,
    deadline: Deadline = NEVER,
) -> Choice:
    """`tracked` names the outcomes that the survey has not ruled out. LLVM cannot be cut short."""
    interpreter = Choice(Trials(Interpreter(analyzer, tracked)), "python")
    try:
        with deadline.enforced():
            if wish == "python" or (
                wish == "auto" and not _compiling_pays(analyzer, seed, trials, policy, jobs)
            ):
                return interpreter
        from amc_ir.estimation.native import Native

        return Choice(Trials(Native.piloted(analyzer, tracked, seed, trials, policy.budget, jobs)), "native")
    except TimeIsUp:
        return interpreter
    except NotCompilable as error:
        if wish == "native":
            raise UsageError(f"--engine native: {error}; use --engine python") from error
        return interpreter._replace(warnings=(f"{error}, so the trials were interpreted",))


def _compiling_pays(analyzer: Analyzer, seed: int, trials: int, policy: Policy, jobs: int) -> bool:
    if analyzer.program.handlers:  # The kernel would hand every trial back.
        return False
    compiling = COMPILING_STEPS + COMPILING_STEPS_PER_INSTRUCTION * analyzer.size
    if not _saves(compiling, analyzer, seed, trials, policy, jobs):
        return False
    from amc_ir.native import toolchain

    return toolchain.is_cached() or _saves(
        compiling + BUILDING_STEPS // available_cores(), analyzer, seed, trials, policy, jobs
    )


def _saves(compiling: int, analyzer: Analyzer, seed: int, trials: int, policy: Policy, jobs: int) -> bool:
    """Whether a kernel would spare each core more than so many steps, to judge by the first trials."""
    # No trial is cut off before it is so long that as many as are asked for would repay compiling.
    break_even = min(jobs, trials) / trials
    allowance = math.ceil(compiling * max(break_even, min(PILOT_SHARE, PILOT_TRIALS * break_even)))
    steps = saved = done = 0
    while done < min(trials, PILOT_TRIALS) and steps < allowance:
        run = analyzer.start(seed, done, policy.budget)
        run.meter.limit = min(run.meter.limit, allowance - steps)
        verdict = analyzer.complete(run)
        if run.meter.is_exhausted:
            if not done:
                return True
            break
        steps, done = steps + run.meter.steps, done + 1
        if all(
            loss.cause is Cause.OUTSIDE_CODE for loss in verdict.losses
        ):  # the kernel hands the others back
            saved += run.meter.steps + START_STEPS
        if policy.tactics and {site.outcome for site in verdict.may} - verdict.must:
            saved += (
                policy.tactics.effort * (run.meter.steps + START_STEPS) + policy.tactics.spare_steps
            ) // REFINING_DIVISOR
    return saved / done * trials / min(jobs, trials) > compiling
