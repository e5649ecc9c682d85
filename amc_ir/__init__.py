"""Sound bounds on the probability that a C program reaches an outcome, whatever its inputs.

What this module exports is the public API.
"""

from amc_ir.api import analyze
from amc_ir.errors import AmcError, CompileError, UnsupportedError, UsageError
from amc_ir.reports.report import (
    HandedBack,
    Imprecision,
    Limit,
    Outcome,
    Refinement,
    Report,
    Site,
    Witness,
    WitnessStep,
)

__version__ = "0.1.0"

__all__ = [
    "AmcError",
    "CompileError",
    "HandedBack",
    "Imprecision",
    "Limit",
    "Outcome",
    "Refinement",
    "Report",
    "Site",
    "UnsupportedError",
    "UsageError",
    "Witness",
    "WitnessStep",
    "analyze",
]
