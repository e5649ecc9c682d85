"""The engine that runs each trial in the Python interpreter."""

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.trial import Analyzer
from amc_ir.estimation.tally import Tally
from cfg.program import Program


class Interpreter:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.analyzer = Analyzer(program)

    def run(self, seed: int, numbers: range, budget: Budget) -> Tally:
        tally = Tally()
        for number in numbers:
            tally.add(self.analyzer.trial(seed, number, budget))
        return tally

    def __reduce__(self) -> tuple[type["Interpreter"], tuple[Program]]:
        # Only the program travels: each process builds its own analyzer.
        return Interpreter, (self._program,)
