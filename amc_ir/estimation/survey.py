"""The survey, under a deadline."""

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.trial import Analyzer, Survey
from amc_ir.stop import Deadline, TimeIsUp

# For the survey that stands in for one which ran out of time.
HASTY_STEPS = 50_000


def survey_in_time(analyzer: Analyzer, budget: Budget, deadline: Deadline) -> tuple[Analyzer, Survey]:
    """Also gives the analyzer to go on with: this one may have been cut short anywhere."""
    try:
        with deadline.enforced():
            return analyzer, analyzer.survey(budget)
    except TimeIsUp:
        analyzer = Analyzer(analyzer.program)
        return analyzer, analyzer.survey(Budget(min(budget.steps, HASTY_STEPS), unroll=0))
