"""The engine that runs each trial in the Python interpreter."""

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.trial import Analyzer
from amc_ir.estimation.tally import Tally


class Interpreter:
    def __init__(self, analyzer: Analyzer) -> None:
        self._analyzer = analyzer

    def run(self, seed: int, numbers: range, budget: Budget) -> Tally:
        tally = Tally()
        for number in numbers:
            tally.add(self._analyzer.trial(seed, number, budget))
        return tally
