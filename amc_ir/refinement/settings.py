"""How hard a trial is worked on. With the seed and its number, this decides its verdict."""

from dataclasses import replace
from typing import NamedTuple

from amc_ir.counts.tally import Tally
from amc_ir.engines.protocol import COMPILED_LOSSES
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.measures.schedule import MeasureSchedule
from amc_ir.refinement.proofs import has_fixpoints
from amc_ir.semantics.budget import Budget


class Settings(NamedTuple):
    """With no `heuristics` there is no refinement. The relational pre-analysis has `proved` some outcomes."""

    budget: Budget
    heuristics: Heuristics | None = None
    proved: frozenset[str] = frozenset()
    measures: MeasureSchedule = MeasureSchedule()

    def after(self, total: Tally) -> "Settings":
        """For the next epoch, which is as long as all before it."""
        heuristics = self.heuristics and self.heuristics.after(total.profile, total.trials)
        if heuristics:
            heuristics = replace(
                heuristics,
                interpreted=is_interpreted(total),
                has_fixpoints=has_fixpoints(total.losses),
            )
        measures = self.measures.after(total) if heuristics and total.measures else self.measures
        return Settings(self.budget.after(total.overruns, total.trials), heuristics, self.proved, measures)

    def refining_steps(self, forward: int) -> int:
        """What refinement may spend on a trial whose forward pass took so many steps."""
        return self.heuristics.effort * forward + self.heuristics.spare_steps if self.heuristics else 0


def is_interpreted(tally: Tally) -> bool:
    """Whether most of these trials have a loss that no kernel follows."""
    slow = (count for loss, count in tally.losses.items() if loss.cause not in COMPILED_LOSSES)
    return 2 * max(slow, default=0) > tally.trials
