"""The bounds of `all` hold from above. What is added here rests on trials that nothing else has seen."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from amc_ir import pace
from amc_ir.adversaries.fixed.adversary import FixedInputs
from amc_ir.adversaries.measures.choice import FixedMeasure
from amc_ir.adversaries.measures.reduction import MEAN, is_whole, with_mean, with_thresholds
from amc_ir.adversaries.run import AdversaryRun, OutcomeBounds
from amc_ir.cfg.program import Program
from amc_ir.counts.measures import Histogram
from amc_ir.kinds import Stop, gravest
from amc_ir.options import Options
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.table import GAMMA, mix
from amc_ir.semantics.verdict import hidden
from amc_ir.stop import Deadline

# The search for a choice looks at the values up to this quantile of those for `all`.
SEARCHED_LEVEL = 0.99
# Each round tries so many thresholds between the bounds on each quantile.
ROUNDS, THRESHOLDS = 2, 3
# Each copy gets this part of --budget and of --effort.
DIVISOR = 4
# For rounding in the probabilities of `MEAN`: a part in 2^52 for each of 2^20 new maxima in a run.
ROUNDING = 2.0**-32
# Under a cap that is so many times the mean, the outcome would be too rare to tell anything.
MAX_CAP_RATIO = 2.0**16
# Beyond these, a share could underflow or a sum overflow.
_CAPS = 2.0**-500, 2.0**500


class Between(NamedTuple):
    lower: float
    upper: float

    def meet(self, other: "Between") -> "Between":
        """Bounds that cross show an unlucky sample."""
        upper = min(self.upper, other.upper)
        return Between(min(max(self.lower, other.lower), upper), upper)


class MeasureRun:
    """The time limit and Ctrl-C are not raised. They set `stopped`, and the answers stay valid."""

    def __init__(
        self, program: Program, options: Options, settings: Settings, jobs: int, deadline: Deadline
    ) -> None:
        self._program, self._settings, self._jobs, self._deadline = program, settings, jobs, deadline
        self._options = replace(options, method="sample", witnesses=None, max={}, stop_early=False)
        self._copies = 0
        self.stopped: Stop | None = None

    def fixed_values(self, measure: str, cap: float, for_all: Histogram) -> Histogram:
        """Of one choice that every adversary can make. Those of the ordinary trials have seen their draws."""
        if not self._goes_on():
            return Histogram()
        top = min(cap, _quantile(for_all, SEARCHED_LEVEL) or max(for_all.counts, default=0.0) or 1.0)
        top = min(max(top, _CAPS[0]), _CAPS[1])
        copy, options = with_mean(self._program, measure, top, keeps_records=True), self._fresh(0.0)
        fixed = FixedMeasure(Analyzer(copy), (MEAN,), options, self._settings, self._jobs)
        with pace.doing("inputs"):
            values = fixed.values(top, for_all.mean(top), self._deadline.halfway())
        self.stopped = gravest(self.stopped, fixed.stopped)
        return values

    def mean(self, measure: str, cap: float, known: Between, risk: float) -> Between:
        # A handler with no rate runs only between the accesses that the program itself makes.
        is_fit = _CAPS[0] <= cap <= min(_CAPS[1], MAX_CAP_RATIO * known.upper) and not self._program.handlers
        if not (is_fit and self._goes_on()):
            return known
        copy = with_mean(self._program, measure, cap)
        # Draws that are added to a tick's loop have no keys that are the same for all placements.
        upper, lower, *_ = self._bound(copy, (MEAN,), self._fresh(risk), samples=not copy.placements)[MEAN]
        return known.meet(Between(cap * (lower.value - ROUNDING), cap * (upper.value + ROUNDING)))

    def quantiles(
        self, measure: str, known: Mapping[float, Between], seen: Sequence[float], risk: float
    ) -> dict[float, Between]:
        """`known` is by level. The thresholds are among the values `seen`, in ascending order."""
        found, whole = dict(known), is_whole(self._program, measure)
        for _ in range(ROUNDS):
            tried = [(level, value) for level in found for value in _thresholds(found[level], seen)]
            if not (tried and self._goes_on()):
                break
            names = {hidden(f"threshold {n}"): each for n, each in enumerate(tried)}
            copy = with_thresholds(
                self._program, measure, {name: value for name, (_, value) in names.items()}
            )
            limits = {name: 1 - level for name, (level, _) in names.items()}
            options = replace(self._fresh(risk / ROUNDS / len(tried)), max=limits, stop_early=True)
            for name, (upper, lower, *_) in self._bound(copy, tuple(names), options).items():
                # Any level may learn from any threshold, as the risk is shared among them all.
                value = names[name][1]
                for level in found:
                    tail = 1 - Fraction(repr(level))
                    least = (math.floor(value) + 1.0 if whole else value) if lower.value > tail else 0.0
                    found[level] = found[level].meet(
                        Between(least, value if upper.value <= tail else math.inf)
                    )
        return found

    def _goes_on(self) -> bool:
        if self._deadline.is_past():
            self.stopped = self.stopped or "time-limit"
        return not (self.stopped == "interrupt" or self._deadline.is_past())

    def _fresh(self, risk: float) -> Options:
        """A copy may depend on all trials so far, so it has a seed of its own."""
        options, self._copies = self._options, self._copies + 1
        return replace(
            options,
            seed=mix(mix(~options.seed) + GAMMA * self._copies),
            confidence=min(math.nextafter(1 - risk, 1), math.nextafter(1, 0)) if risk else options.confidence,
            trials=options.trial_count,
            margin=None,
            budget=max(1, options.budget // DIVISOR),
            effort=max(1, options.effort // DIVISOR),
        )

    def _bound(
        self, copy: Program, tracked: tuple[str, ...], options: Options, *, samples: bool = True
    ) -> Mapping[str, OutcomeBounds]:
        def inputs(program: Program) -> FixedInputs:
            return FixedInputs(Analyzer(program), tracked, options, self._settings, self._jobs)

        run = AdversaryRun(copy, tracked, options, self._deadline.halfway())
        run.begin()
        # A limit may be the very probability, and no trials can then decide it.
        is_open = any(
            answer.gap > 1 / options.trial_count and answer.lower.value <= limit < answer.upper.value
            for name, limit in options.max.items()
            for answer in [run.answers[name]]
        )
        if samples and options.refine and (is_open or not options.max):
            run.finish({}, None, inputs)
        self.stopped = gravest(self.stopped, run.stopped)
        return run.answers


def _quantile(histogram: Histogram, level: float) -> float:
    left = level * histogram.trials
    for value, trials in histogram.counts.items():
        if (left := left - trials) <= 0:
            return value
    return 0.0


def _thresholds(known: Between, seen: Sequence[float]) -> list[float]:
    """Evenly by rank, from the lower bound to below the upper one."""
    values = sorted({known.lower, *seen[bisect_left(seen, known.lower) : bisect_left(seen, known.upper)]})
    if known.lower >= known.upper:
        return []
    return sorted({values[len(values) * n // (THRESHOLDS + 1)] for n in range(1, THRESHOLDS + 1)})
