"""Affine passes in each engine."""

import re

import numpy as np

from amc_ir.counts.marks import Marks
from amc_ir.engines.native.kernel import Kernel
from amc_ir.engines.native.plan.plan import Forecast
from amc_ir.engines.python import Interpreter
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.inputs import Inputs

SEED = 1
STEPS = 1_000_000


def entries(path):
    return re.findall(r"^void (\w+)\(void\) \{", path.read_text(encoding="utf-8"), re.MULTILINE)


def interpreted(analyzer, trials, budget=None):
    budget = budget or Budget(STEPS)
    numbers, steps = np.arange(trials, dtype=np.uint64), np.full(trials, budget.steps, np.uint64)
    return Interpreter(analyzer, analyzer.outcomes).run_affine(SEED, numbers, steps, budget, Inputs(), 0)


def compiled(analyzer, trials, budget=None):
    """The marks and hints, and the trials that fell back."""
    budget = budget or Budget(STEPS)
    functions = analyzer.program.functions.values()
    loops = frozenset(Cycle(f.name, loop.start) for f in functions for loop in f.order.all_loops())
    kernel = Kernel(
        analyzer.program, analyzer.outcomes, analyzer.outcomes, Forecast(None, loops), affine=True
    )
    marks = Marks.blank(np.full(trials, budget.steps), analyzer.outcomes, analyzer.measures)
    fallbacks, hints = kernel.run_affine(SEED, np.arange(trials, dtype=np.uint64), budget, Inputs(), marks)
    return marks, hints, {back.position for back in fallbacks}
