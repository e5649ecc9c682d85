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
    shown = (each for each in what_matters(report) if each.name not in (*FAULTS, "exit"))
    outcomes = [each for each in shown if each.upper >= NEARLY_SURE]
    if outcomes and (places := meeting(program)):
        chosen, drawn = (f" at {at}" if at else "" for at in places)
        subject = "input or the moment of an interrupt" if program.rates or program.handlers else "input"
        is_loose = all(each.lower < NEARLY_SURE / 2 for each in outcomes)
        names = ", ".join(each.name for each in outcomes)
        yield (
            f"The bound on {names} is near 1, and the {subject}{chosen} is chosen with knowledge of the "
            f"later draw{drawn}. If nothing can foresee that draw, you may mean a weaker adversary: "
            "--adversary past, or --adversary fixed."
        ) + " But the lower bound is far below, so the cause may be a loss of precision." * is_loose
