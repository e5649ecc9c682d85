"""Which engine runs the trials. The counts are the same with either."""

from collections.abc import Sequence
from typing import NamedTuple

from amc_ir.analysis.trial import Analyzer
from amc_ir.errors import NotCompilable, UsageError
from amc_ir.estimation.engine import Policy
from amc_ir.estimation.passes import Interpreter
from amc_ir.estimation.trials import Trials
from amc_ir.estimation.wishes import EngineName, Wish

# What compiling costs, in the time that the interpreter takes for so many steps: for any program, and
# for each instruction. Counting in steps lets the estimate follow the machine's speed.
COMPILING_STEPS = 250_000
COMPILING_STEPS_PER_INSTRUCTION = 400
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
) -> Choice:
    """`tracked` names the outcomes that the survey has not ruled out."""
    interpreter = Choice(Trials(Interpreter(analyzer, tracked)), "python")
    if wish == "python" or (wish == "auto" and not _compiling_pays(analyzer, seed, trials, policy, jobs)):
        return interpreter
    from amc_ir.estimation.native import Native

    try:
        return Choice(Trials(Native.piloted(analyzer, tracked, seed, trials, policy.budget, jobs)), "native")
    except NotCompilable as error:
        if wish == "native":
            raise UsageError(f"--engine native: {error}; use --engine python") from error
        return interpreter._replace(warnings=(f"{error}, so the trials were interpreted",))


def _compiling_pays(analyzer: Analyzer, seed: int, trials: int, policy: Policy, jobs: int) -> bool:
    compiling = COMPILING_STEPS + COMPILING_STEPS_PER_INSTRUCTION * analyzer.size
    # A single trial can be cut off no sooner than compiling would have been done.
    allowance = int(compiling * max(PILOT_SHARE, 1 / trials))
    steps = saved = done = 0
    while done < min(trials, PILOT_TRIALS) and steps < allowance:
        run = analyzer.start(seed, done, policy.budget)
        run.limit = min(run.limit, allowance - steps)
        verdict = analyzer.complete(run)
        if run.steps > run.limit:
            return saved * trials > compiling * done if done else True
        steps, done = steps + run.steps, done + 1
        if not verdict.losses:  # the kernel hands the others back
            saved += run.steps + START_STEPS
        if policy.tactics and {site.outcome for site in verdict.may} - verdict.must:
            saved += (
                policy.tactics.effort * (run.steps + START_STEPS) + policy.tactics.spare_steps
            ) // REFINING_DIVISOR
    return saved / done * trials / min(jobs, trials) > compiling
