"""Sound bounds on the probability that a C program reaches an outcome, whatever its inputs.

What this module exports is the public API.
"""

from amc_ir.api import Interrupted
from amc_ir.errors import AmcError, CompileError, UnsupportedError, UsageError
from amc_ir.library import analyze
from amc_ir.reports.comparison import Change, Comparison, Enclosure, OptionChange
from amc_ir.reports.report import (
    Bounded,
    Grounds,
    HandedBack,
    Handler,
    Imprecision,
    Limit,
    Looseness,
    Mean,
    Measure,
    Offer,
    Outcome,
    Partition,
    Point,
    Provenance,
    Quantile,
    Refinement,
    Report,
    Sensitivity,
    Settled,
    Site,
    Source,
    Strategy,
    StrategyRow,
    Unestimated,
    Witness,
    WitnessStep,
)
from amc_ir.reports.sweep import PointFailure, PointReport, SweepReport
from amc_ir.versions import VERSION

__version__ = VERSION

__all__ = [
    "AmcError",
    "Bounded",
    "Change",
    "Comparison",
    "CompileError",
    "Enclosure",
    "Grounds",
    "HandedBack",
    "Handler",
    "Imprecision",
    "Interrupted",
    "Limit",
    "Looseness",
    "Mean",
    "Measure",
    "Offer",
    "OptionChange",
    "Outcome",
    "Partition",
    "Point",
    "PointFailure",
    "PointReport",
    "Provenance",
    "Quantile",
    "Refinement",
    "Report",
    "Sensitivity",
    "Settled",
    "Site",
    "Source",
    "Strategy",
    "StrategyRow",
    "SweepReport",
    "Unestimated",
    "UnsupportedError",
    "UsageError",
    "Witness",
    "WitnessStep",
    "analyze",
]
