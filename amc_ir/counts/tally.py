"""The verdicts of many trials, in a size that does not depend on how many."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from amc_ir.cfg.instructions import Location
from amc_ir.counts.measures import MeasureTally
from amc_ir.counts.profile import Profile
from amc_ir.counts.scores import ScoreSheet, ScoreSums
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.verdict import Loss, OutcomeSite, Verdict

K = TypeVar("K")


class FallbackCause(NamedTuple):
    """Why a trial fell back from the native engine to the interpreter."""

    cause: str
    at: Location | None


@dataclass(slots=True)
class Tally:
    """Each counter counts trials. Merging is commutative, so chunks may finish in any order."""

    trials: int = 0
    may: Counter[str] = field(default_factory=Counter)
    must: Counter[str] = field(default_factory=Counter)
    sites: Counter[OutcomeSite] = field(default_factory=Counter)
    losses: Counter[Loss] = field(default_factory=Counter)
    assumptions: set[str] = field(default_factory=set)
    vacuous: int = 0
    overruns: dict[Cycle, int] = field(default_factory=dict)
    fallbacks: Counter[FallbackCause] = field(default_factory=Counter, compare=False)
    profile: Profile = field(default_factory=Profile)
    measures: dict[str, MeasureTally] = field(default_factory=dict)
    scores: ScoreSums | None = None
    # While a group of trials is scored, engines and refinement write to this.
    sheet: ScoreSheet | None = field(default=None, compare=False)

    def add(self, verdict: Verdict, times: int = 1) -> None:
        """Count `times` trials that all ended in `verdict`."""
        self.trials += times
        for outcome in {site.outcome for site in verdict.may}:
            self.may[outcome] += times
        for outcome in verdict.must:
            self.must[outcome] += times
        for site in verdict.may:
            self.sites[site] += times
        for loss in verdict.losses:
            self.losses[loss] += times
        self.assumptions |= verdict.assumptions
        self.vacuous += times * verdict.vacuous
        self._note(verdict.overruns)

    def merge(self, other: "Tally") -> None:
        self.trials += other.trials
        self.may.update(other.may)
        self.must.update(other.must)
        self.sites.update(other.sites)
        self.losses.update(other.losses)
        self.assumptions |= other.assumptions
        self.vacuous += other.vacuous
        self.fallbacks.update(other.fallbacks)
        self.profile.merge(other.profile)
        self._note(other.overruns)
        if other.scores:
            self.add_scores(other.scores)
        for name, values in other.measures.items():
            self.measures.setdefault(name, MeasureTally()).merge(values)

    def add_scores(self, sums: ScoreSums) -> None:
        self.scores = self.scores or ScoreSums()
        self.scores.merge(sums)

    def __add__(self, other: "Tally") -> "Tally":
        total = Tally()
        total.merge(self)
        total.merge(other)
        return total

    def repeated(self, times: int) -> "Tally":
        """The tally if each trial had been run so many times."""

        def scaled(counts: Counter[K]) -> Counter[K]:
            return Counter({key: count * times for key, count in counts.items()})

        return replace(
            self,
            trials=self.trials * times,
            may=scaled(self.may),
            must=scaled(self.must),
            sites=scaled(self.sites),
            losses=scaled(self.losses),
            vacuous=self.vacuous * times,
            fallbacks=scaled(self.fallbacks),
            measures={name: values.repeated(times) for name, values in self.measures.items()},
            profile=replace(
                self.profile, cleared=scaled(self.profile.cleared), confirmed=scaled(self.profile.confirmed)
            ),
        )

    def _note(self, overruns: Mapping[Cycle, int]) -> None:
        for cycle, rounds in overruns.items():
            self.overruns[cycle] = min(rounds, self.overruns.get(cycle, rounds))
