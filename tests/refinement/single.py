"""Trials one at a time, so that each one's verdict shows."""

from amc_ir.counts.tally import Tally
from amc_ir.engines.python import Interpreter
from amc_ir.frontend import Build, load
from amc_ir.method import Trials
from amc_ir.semantics.analyzer import Analyzer


def analyzer_of(source, **build):
    return Analyzer(load(Build((str(source),), **build)).program)


def tallies(analyzer, settings, trials=1, seed=0):
    """A tally for each trial. Each learns from all before it."""
    engine, total = Trials(Interpreter(analyzer, analyzer.outcomes)), Tally()
    for number in range(trials):
        tally = engine.run(seed, range(number, number + 1), settings)
        yield tally
        total.merge(tally)
        settings = settings.after(total)
