"""Which outcomes are still worth working on."""

import math
from decimal import Decimal

from amc_ir.kinds import Ending, Stop
from amc_ir.options import Options
from amc_ir.rare.estimate import Bounds, Estimate
from amc_ir.rare.tuning import NEGLIGIBLE, SIDE_DIVISOR
from amc_ir.semantics.verdict import ENDINGS, FAULTS, RUNTIME_ERROR


class OpenOutcomes:
    def __init__(self, tracked: tuple[str, ...], options: Options) -> None:
        self.estimates = {
            n: Estimate(n, options.bound, options.confidence, options.ratio, options.max.get(n))
            for n in tracked
        }
        self._options = options

    def wanted(self, steps: int) -> dict[str, Decimal]:
        """With their upper bounds, when so many steps have been taken."""
        if self.are_limits_settled():
            return {}
        has_spare = steps * SIDE_DIVISOR < self._options.budget
        return {
            name: Decimal(e.upper)
            for name, e in self.estimates.items()
            if not self._is_known(e, e.lower, e.upper)
            and not self._is_negligible(e)
            and (has_spare or (self._is_main(e) and not e.vague))
        }

    def is_done(self, estimate: Estimate, reading: Bounds) -> bool:
        """Whether a sample that reads so has no more to give."""
        lower, upper = max(estimate.lower, reading.lower), min(estimate.upper, reading.upper)
        return reading.vague or self._is_known(estimate, lower, upper)

    def ending(self, name: str, stopped: Stop | None) -> Ending:
        estimate = self.estimates[name]
        if estimate.upper <= self._options.ratio * estimate.lower:
            return "ratio"
        if estimate.vague:
            return "imprecise"
        if estimate.is_unseen or self._is_negligible(estimate):
            return "negligible"
        return stopped or ("settled" if self.are_limits_settled() else "budget")

    def are_limits_settled(self) -> bool:
        limits = self._options.max
        return bool(self._options.stop_early and limits) and not any(
            name in self.estimates and self.estimates[name].lower <= most < self.estimates[name].upper
            for name, most in limits.items()
        )

    def _is_known(self, estimate: Estimate, lower: float, upper: float) -> bool:
        most = estimate.limit
        # No float lies between the least one and 0.
        is_close = upper <= max(self._options.ratio * lower, 2 * math.ulp(0.0))
        return is_close and not (most and lower <= most < upper)

    def _is_asked_for(self, name: str) -> bool:
        return name in self._options.max or name not in (*ENDINGS, *FAULTS, RUNTIME_ERROR)

    def _is_main(self, estimate: Estimate) -> bool:
        """A fault is the point of the run once it is known to happen, or if nothing else is."""
        if self._is_asked_for(estimate.name):
            return True
        others = [name for name in self.estimates if name not in ENDINGS]
        if estimate.name in ENDINGS:
            return not others
        return estimate.lower > 0 or not any(map(self._is_asked_for, others))

    def _is_negligible(self, estimate: Estimate) -> bool:
        if estimate.lower or self._is_main(estimate):
            return False
        uppers = (e.upper for e in self.estimates.values() if e.upper and self._is_main(e))
        return estimate.upper <= NEGLIGIBLE * min(uppers, default=0.0)
