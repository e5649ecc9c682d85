"""The values of a measure under one choice of inputs. It is picked on pilot trials, and run on fresh ones."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from amc_ir.adversaries.fixed import tuning
from amc_ir.adversaries.fixed.adversary import FixedInputs
from amc_ir.adversaries.fixed.passes import Account, Passes
from amc_ir.adversaries.measures.reduction import MEAN
from amc_ir.counts.marks import LOWER, Numbers, Ranges
from amc_ir.counts.measures import Histogram, MeasureTally
from amc_ir.counts.tally import Tally
from amc_ir.method import GROUP
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.inputs import HIGHEST, LOWEST, MIDDLE, ZERO, Inputs
from amc_ir.stop import Deadline, TimeIsUp, poll
from amc_ir.tuning import PASS_STEPS

MAX_PILOT_TRIALS = 2048
# A choice whose mean is this near that of the worst inputs for each trial needs no search for a better one.
NEAR = 0.97


class _Values(NamedTuple):
    """A `Runner` for a copy that has one measure."""

    passes: Passes
    inputs: Inputs

    def of(self, seed: int, numbers: Numbers) -> tuple[Ranges, int]:
        """What each run surely records, and the steps that they took together."""
        poll()
        engine, steps = self.passes.engine, np.full(len(numbers), self.passes.length, np.uint64)
        marks = engine.run(seed, numbers, steps, self.passes.budget, self.inputs, None)
        return marks.ranges[:, 0, LOWER], int(marks.steps.sum()) + PASS_STEPS * len(numbers)

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        values = MeasureTally()
        for start in range(numbers.start, numbers.stop, GROUP):
            group = np.arange(start, min(start + GROUP, numbers.stop), dtype=np.uint64)
            values.lower.add(self.of(seed, group)[0], up=False)
        return Tally(trials=len(numbers), measures={MEAN: values})


class _Pilot(NamedTuple):
    mean: float
    steps: float
    runner: _Values


class FixedMeasure(FixedInputs):
    """Of a copy `with_mean`, which keeps its records. Its outcome only guides the search."""

    def values(self, cap: float, ceiling: float, deadline: Deadline) -> Histogram:
        """No choice has a mean above the `ceiling`, under this `cap`. Both may be mere guesses."""
        tally, trials, pilots = Tally(), self._options.trial_count, []
        with self._stoppable(), self._until(deadline):
            account = self._account(self._below, MEAN, trials)
            with suppress(TimeIsUp), deadline.halfway().enforced():
                for pin in HIGHEST, LOWEST, MIDDLE, ZERO:
                    pilots.append(self._pilot(account, Inputs(pin=pin), cap))
                if self._options.refine and max(each.mean for each in pilots) < NEAR * ceiling:
                    found = self.best(MEAN, ceiling=ceiling / cap, deadline=deadline.halfway().halfway())
                    pilots.append(self._pilot(account, found.inputs, cap))
            if pilots and self.stopped != "interrupt":
                _, steps, runner = max(pilots, key=lambda each: each.mean)
                affordable = max(tuning.FIRST_TRIALS, int(account.left / steps))
                self._count(runner, self._options.seed, range(min(trials, affordable)), tally, deadline)
        return tally.measures.get(MEAN, MeasureTally()).lower

    def _pilot(self, account: Account, inputs: Inputs, cap: float) -> _Pilot:
        """All choices get the same trials, as many as could be afforded if each ran for its full length."""
        passes, price = account.passes, account.prices.pinned
        affordable = max(tuning.FIRST_TRIALS, int(account.left / (price * passes.length)))
        numbers = np.arange(min(MAX_PILOT_TRIALS, affordable), dtype=np.uint64)
        values, steps = (runner := _Values(passes, inputs)).of(account.seed, numbers)
        return _Pilot(float(np.minimum(values, cap).mean()), price * steps / len(numbers), runner)
