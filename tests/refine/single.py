"""Trials one at a time, so that each one's verdict shows."""

from amc_ir.analysis.trial import Analyzer
from amc_ir.estimation.passes import Interpreter
from amc_ir.estimation.tally import Tally
from amc_ir.estimation.trials import Trials
from amc_ir.frontend import Build, load


def analyzer_of(source, **build):
    return Analyzer(load(Build((str(source),), **build)).program)


def tallies(analyzer, policy, trials=1, seed=0):
    """A tally for each trial. Each learns from all before it."""
    engine, total = Trials(Interpreter(analyzer, analyzer.outcomes)), Tally()
    for number in range(trials):
        tally = engine.run(seed, range(number, number + 1), policy)
        yield tally
        total.merge(tally)
        policy = policy.after(total)
