"""Advice for `--adversary all`, where foreseeing the draws may be all that makes an outcome so likely."""

from collections.abc import Iterator

from amc_ir.adversaries.foresight import meeting
from amc_ir.cfg.program import Program
from amc_ir.reports.report import Report
from amc_ir.reports.text import what_matters
from amc_ir.semantics.verdict import FAULTS

# From here on, a bound says next to nothing.
NEARLY_SURE = 0.9


def weaker_advice(report: Report, program: Program) -> Iterator[str]:
    outcomes = (each for each in what_matters(report) if each.name not in (*FAULTS, "exit"))
    names = ", ".join(each.name for each in outcomes if each.upper >= NEARLY_SURE)
    if names and (places := meeting(program)):
        chosen, drawn = (f" at {at}" if at else "" for at in places)
        yield (
            f"The bound on {names} is near 1, and the input{chosen} is chosen with knowledge of the later "
            f"draw{drawn}. If nothing can foresee that draw, you may mean a weaker adversary: "
            "--adversary past, or --adversary fixed."
        )
