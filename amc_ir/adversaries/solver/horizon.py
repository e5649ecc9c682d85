"""A process with a horizon: backward induction where that is affordable, and else bounds from stages."""

from amc_ir.adversaries.process import DecisionProcess, Values
from amc_ir.adversaries.solver.quotient import Quotient, unbounded
from amc_ir.adversaries.solver.tuning import MAX_BASE_INDUCTION_WORK, MAX_INDUCTION_WORK_EACH


def within_horizon(process: DecisionProcess, horizon: int, precision: float) -> Values:
    quotient = Quotient(process)
    max_work = MAX_BASE_INDUCTION_WORK + MAX_INDUCTION_WORK_EACH * len(process.targets)
    if quotient.go_back(min(horizon, 2**62), precision, max_work) == horizon:
        return quotient.values()
    return quotient.values()._replace(upper=unbounded(process, precision).start()[1])
