"""Which engine runs the trials. The counts are the same with either."""

from typing import NamedTuple

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.context import Pass
from amc_ir.analysis.table import Table
from amc_ir.analysis.trial import Analyzer
from amc_ir.errors import NotCompilable, UsageError
from amc_ir.estimation.engine import Engine, EngineName, Wish
from amc_ir.estimation.interpreter import Interpreter

# What compiling costs, in the time that the interpreter takes for so many steps: for any program, and
# for each instruction. Counting in steps lets the estimate follow the machine's speed.
COMPILING_STEPS = 250_000
COMPILING_STEPS_PER_INSTRUCTION = 400
# What starting and tallying an interpreted trial costs, in the same unit.
START_STEPS = 30
# The pilot is over after this many trials, or when it has cost this share of compiling.
PILOT_TRIALS = 8
PILOT_SHARE = 0.2


class Choice(NamedTuple):
    """`warnings` say why a kernel that would have paid could not be had."""

    engine: Engine
    name: EngineName
    warnings: tuple[str, ...] = ()


def choose(wish: Wish, analyzer: Analyzer, *, seed: int, trials: int, budget: Budget, jobs: int) -> Choice:
    interpreter = Choice(Interpreter(analyzer), "python")
    if wish == "python" or (wish == "auto" and not _compiling_pays(analyzer, seed, trials, budget, jobs)):
        return interpreter
    from amc_ir.estimation.native import Native

    try:
        return Choice(Native.piloted(analyzer, seed, trials, budget), "native")
    except NotCompilable as error:
        if wish == "native":
            raise UsageError(f"--engine native: {error}; use --engine python") from error
        return interpreter._replace(warnings=(f"{error}, so the trials were interpreted",))


def _compiling_pays(analyzer: Analyzer, seed: int, trials: int, budget: Budget, jobs: int) -> bool:
    compiling = COMPILING_STEPS + COMPILING_STEPS_PER_INSTRUCTION * analyzer.size
    # A single trial can be cut off no sooner than compiling would have been done.
    allowance = int(compiling * max(PILOT_SHARE, 1 / trials))
    steps = plain = done = 0
    while done < min(trials, PILOT_TRIALS) and steps < allowance:
        run = Pass(analyzer.code, budget, Table(seed, done))
        run.limit = min(run.limit, allowance - steps)
        verdict = analyzer.complete(run)
        if run.steps > run.limit and not done:
            return True
        steps, done = steps + run.steps, done + 1
        plain += not verdict.losses  # the kernel hands the others back
    return (steps + START_STEPS * done) * plain / done**2 * trials / min(jobs, trials) > compiling
