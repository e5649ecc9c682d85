"""Affine passes in each engine."""

import re

import numpy as np

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.refine.inputs import Inputs
from amc_ir.analysis.refine.marks import Marks
from amc_ir.estimation.passes import Interpreter
from amc_ir.native.kernel import Kernel

SEED = 1
STEPS = 1_000_000


def entries(path):
    return re.findall(r"^void (\w+)\(void\) \{", path.read_text(encoding="utf-8"), re.MULTILINE)


def interpreted(analyzer, trials, budget=None):
    budget = budget or Budget(STEPS)
    numbers, steps = np.arange(trials, dtype=np.uint64), np.full(trials, budget.steps, np.uint64)
    return Interpreter(analyzer, analyzer.outcomes).link(SEED, numbers, steps, budget, Inputs(), 0)


def compiled(analyzer, trials, budget=None):
    """The marks and hints, and the trials that were handed back."""
    budget = budget or Budget(STEPS)
    kernel = Kernel(analyzer.program, analyzer.outcomes, analyzer.outcomes, None, affine=True)
    marks = Marks.blank(np.full(trials, budget.steps), analyzer.outcomes)
    handed_back, hints = kernel.link(SEED, np.arange(trials, dtype=np.uint64), budget, Inputs(), marks)
    return marks, hints, {back.position for back in handed_back}
