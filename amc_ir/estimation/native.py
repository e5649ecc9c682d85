"""The engine that runs trials in a compiled kernel, and gives the interpreter those that it hands back."""

import time
from collections import Counter
from collections.abc import Collection

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.steps.memory import DEVICE
from amc_ir.analysis.trial import Analyzer
from amc_ir.analysis.verdict import Site, located
from amc_ir.estimation.tally import Obstacle, Tally
from amc_ir.native.kernel import Kernel
from amc_ir.native.plan.taint import LoadSite
from amc_ir.native.protocol import Finding, Row

# A pilot looks for loads that were wrongly compiled as plain: in this many trials, or this much time.
PILOT_TRIALS = 1024
PILOT_SECONDS = 0.05
# After this many corrections, no load is taken to be plain.
MOST_CORRECTIONS = 3


class Native:
    """Raises `NotCompilable`."""

    def __init__(self, analyzer: Analyzer, suspects: Collection[LoadSite] | None = ()) -> None:
        self._analyzer = analyzer
        self._suspects = suspects
        self._kernel = Kernel(analyzer.program, analyzer.outcomes, suspects)

    @staticmethod
    def piloted(analyzer: Analyzer, seed: int, trials: int, budget: Budget) -> "Native":
        """The engine, compiled again for as long as the first trials refute its forecast of memory."""
        suspects: set[LoadSite] = set()
        for _ in range(MOST_CORRECTIONS + 1):
            engine = Native(analyzer, frozenset(suspects))
            if not (found := engine._unforeseen(seed, min(trials, PILOT_TRIALS), budget) - suspects):
                return engine
            suspects |= found
        return Native(analyzer, None)

    def _unforeseen(self, seed: int, trials: int, budget: Budget) -> set[LoadSite]:
        loads: Counter[LoadSite] = Counter()
        done, deadline = 0, time.perf_counter() + PILOT_SECONDS
        while done < trials and time.perf_counter() < deadline:
            numbers = range(done, min(trials, 2 * done + 1))
            loads.update(back.load for back in self._kernel.run(seed, numbers, budget)[1] if back.load)
            done = numbers.stop
        return set(loads)

    def run(self, seed: int, numbers: range, budget: Budget) -> Tally:
        counts, handed_back = self._kernel.run(seed, numbers, budget)
        tally = Tally(trials=len(numbers) - len(handed_back))
        for place, finding, trials in counts:
            if finding is Finding.VACUOUS:
                tally.vacuous = trials
            elif isinstance(place, Row):
                (tally.may if place is Row.MAY else tally.must)[str(finding)] = trials
            elif finding is Finding.DEVICE:
                tally.assumptions.add(located(DEVICE, place))
            else:
                tally.sites[Site(str(finding), place)] = trials
        for number, reason, at, _ in handed_back:
            tally.add(self._analyzer.trial(seed, number, budget))
            tally.handed_back[Obstacle(reason.name.lower().replace("_", "-"), at)] += 1
        return tally

    def __reduce__(self) -> tuple[type["Native"], tuple[Analyzer, Collection[LoadSite] | None]]:
        # Machine code does not travel: a process that was not forked compiles its own.
        return Native, (self._analyzer, self._suspects)
