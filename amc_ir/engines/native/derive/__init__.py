"""A translator from a typed subset of Python to C. docs/derived-rules.md describes the subset.

The C gives Python's result, or calls `decline`: where Python would raise, and where a number or a list
outgrows its room. What is not in the subset is an `Untranslatable`.
"""

from amc_ir.engines.native.derive.types import Untranslatable
from amc_ir.engines.native.derive.unit import RuleSet, Tuning

__all__ = ["RuleSet", "Tuning", "Untranslatable"]
