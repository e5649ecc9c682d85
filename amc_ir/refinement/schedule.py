"""The order of the steps of refinement in one epoch, and which trials get each, by what has paid off so far.

A step that pays gets every trial that is open at its turn, or if it is interpreted, as many as its allowance
covers. One that has not paid gets an ever thinner sample, and then none.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from amc_ir.counts.profile import Attempts, Profile, total
from amc_ir.tuning import (
    ALL_INTERPRETED_STEPS,
    COMPILED_EXPLORING_ATTEMPTS,
    COMPILED_EXPLORING_STEPS,
    DEFAULT_EFFORT,
    EXPLORING_ATTEMPTS,
    EXPLORING_STEPS,
    INTERPRETED_COST,
    INTERPRETED_STEPS,
    MAX_ATTEMPT_STEPS,
    MAX_COSTLY_FAILURES_PER_SUCCESS,
    MAX_FAILURES_PER_SUCCESS,
    MAX_INTERPRETED_STRIDE,
    MAX_VAIN_ATTEMPTS,
    MAX_VAIN_INTERPRETED_ATTEMPTS,
    MIN_ATTEMPTS,
    MIN_COSTLY_ATTEMPTS,
    MIN_TRIALS_TO_NEGLECT,
    SAMPLE_ATTEMPTS,
    UNCOMPILED_SHARE,
)


@dataclass(frozen=True, slots=True)
class Terms:
    """What a step of refinement declares of itself. The amounts are for the default effort."""

    name: str
    # Whether its passes are interpreted whatever the engine.
    interpreted: bool = False
    # One attempt may take so many forward passes, and so many steps more. With neither, it shares the
    # trial's `allowance` with the other such steps.
    passes: int = 0
    steps: int = 0
    # How many steps of a forward pass take as long as one of its own, in the same engine.
    cost: int = 1
    # What it may take in the whole run once it pays, if it is interpreted.
    allowance: int = DEFAULT_EFFORT * INTERPRETED_STEPS
    # The same for a compiled step that only confirms, since thinning that costs the upper bound nothing.
    compiled_allowance: int | None = None
    # False if it drops its own parts one by one, and may gain new ones.
    thinned: bool = True

    @property
    def shares(self) -> bool:
        return not (self.passes or self.steps)


class Turn(NamedTuple):
    """A step's place in an epoch. It goes to every `strides[outcome]`-th trial, or with 0 to none."""

    terms: Terms
    strides: Mapping[str, int]
    interpreted: bool
    pays: bool


@dataclass(frozen=True, slots=True)
class History:
    """How the steps fared in so many `trials`. `attempts` are by step and outcome, and `left` by outcome."""

    trials: int = 0
    forward: int = 0
    attempts: Mapping[tuple[str, str], Attempts] = field(default_factory=dict)
    left: Mapping[str, int] = field(default_factory=dict)
    results: Mapping[str, int] = field(default_factory=dict)  # how many each step has kept for later trials
    # By outcome, the variance of one trial, as far as refinement has settled trials both ways.
    variance: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def of(profile: Profile, trials: int) -> "History":
        results = {name: len(kept) for name, kept in profile.results.items()}
        forward = profile.counts["forward steps"]
        cleared, confirmed = Counter[str](), Counter[str]()
        for counts, by_means in (cleared, profile.cleared), (confirmed, profile.confirmed):
            for (outcome, _), count in by_means.items():
                counts[outcome] += count
        variance = {name: count * confirmed[name] / max(trials, 1) ** 2 for name, count in cleared.items()}
        return History(trials, forward, dict(profile.attempts), dict(profile.left), results, variance)

    def since(self, earlier: "History") -> "History":
        """All of it, if it does not go on from the earlier one."""
        attempts = {
            key: Attempts(*(a - b for a, b in zip(record, earlier.record(*key), strict=True)))
            for key, record in self.attempts.items()
        }
        left = {name: count - earlier.left.get(name, 0) for name, count in self.left.items()}
        results = {name: count - earlier.results.get(name, 0) for name, count in self.results.items()}
        if self.trials <= earlier.trials or min([0, *left.values(), *map(min, attempts.values())]) < 0:
            return self
        return History(self.trials - earlier.trials, self.forward - earlier.forward, attempts, left, results)

    def record(self, step: str, outcome: str) -> Attempts:
        return self.attempts.get((step, outcome), Attempts())

    def sum(self, step: str) -> Attempts:
        return total(record for (name, _), record in self.attempts.items() if name == step)


@dataclass(frozen=True, slots=True)
class StepSchedule:
    """For the epoch that follows the `past`, whose last epoch is `recent`, in a run of so many `trials`.

    `spare` is what each trial may spend on top of a multiple of its forward pass. If the run is
    `interpreted`, no engine compiles its passes.
    """

    trials: int
    effort: int
    spare: int
    past: History
    recent: History
    interpreted: bool = False

    def turns(self, steps: Sequence[Terms], outcomes: Sequence[str]) -> Iterator[Turn]:
        pool: float = self.effort * ALL_INTERPRETED_STEPS
        pool -= sum(self.past.sum(terms.name).steps for terms in steps if self._is_interpreted(terms))
        # The steps that will no longer be ahead, or not for every trial, leave what they used to settle.
        behind = {terms.name for terms in steps}
        for terms in self._ordered(steps):
            paying = [name for name in outcomes if self._pays(terms, self.past.record(terms.name, name))]
            strides = dict.fromkeys(outcomes, 1)
            if terms.thinned and self.past.trials:
                expected = {name: self._expected(name, behind) for name in outcomes}
                strides |= self._samples(terms, {o: n for o, n in expected.items() if o not in paying})
                if terms.interpreted and terms.steps:
                    strides |= {o: 0 for o in outcomes if o not in paying and self._is_negligible(o)}
                if paying and self._is_interpreted(terms):
                    wanted = sum(expected[name] * self._price(terms, name) for name in paying)
                    stride = self._interpreted_stride(terms, wanted, pool)
                    strides |= dict.fromkeys(paying, stride)
                    pool -= wanted / stride / self._part if stride else 0
                elif paying and terms.compiled_allowance:
                    wanted = sum(expected[name] * self._price(terms, name) for name in paying)
                    left = (
                        terms.compiled_allowance * self.effort / DEFAULT_EFFORT
                        - self.past.sum(terms.name).steps
                    )
                    strides |= dict.fromkeys(
                        paying, math.ceil(wanted / (left * self._part)) if left > 0 else 0
                    )
            if all(strides[name] == 1 for name in outcomes if self.recent.record(terms.name, name).successes):
                behind.remove(terms.name)
            yield Turn(terms, strides, self._is_interpreted(terms), bool(paying))

    def attempt_steps(self, turn: Turn, forward: int) -> int:
        """What one attempt may take, on a trial whose forward pass took so many steps."""
        terms, effort = turn.terms, self.effort
        own = (terms.passes * forward + terms.steps) * effort // DEFAULT_EFFORT
        if not turn.interpreted:
            return self.spare // 2 + min(own, effort * max(MAX_ATTEMPT_STEPS, forward))
        most = terms.allowance * effort // DEFAULT_EFFORT
        if not turn.pays:
            # A long program still gets a few passes.
            own = min(own, max(self._exploring_steps(terms), min(4 * forward, most // 4)))
        return min(self.spare // 2 + own, most)

    def _is_interpreted(self, terms: Terms) -> bool:
        return terms.interpreted or (self.interpreted and not terms.shares)

    def _exploring_steps(self, terms: Terms) -> int:
        """For a step that is interpreted in this run."""
        return int(self.effort * EXPLORING_STEPS * (1 if terms.interpreted else UNCOMPILED_SHARE))

    def _ordered(self, steps: Sequence[Terms]) -> list[Terms]:
        """The most settled for the cost comes first. A step that has hardly been tried keeps its place."""
        records = {terms: self.past.sum(terms.name) for terms in steps}

        def worth(terms: Terms) -> float:
            recent = self.recent.sum(terms.name)
            record = recent if recent.attempts >= MIN_ATTEMPTS else records[terms]
            cost = terms.cost * (INTERPRETED_COST if terms.interpreted and not self.interpreted else 1)
            return record.successes / (cost * max(record.steps, 1))

        known = [terms for terms in steps if records[terms].attempts >= MIN_ATTEMPTS]
        best = iter(sorted(known, key=worth, reverse=True))
        return [next(best) if terms in known else terms for terms in steps]

    def _pays(self, terms: Terms, record: Attempts) -> bool:
        """A failure counts only if no other step made up for it.

        Otherwise a step that alone settles a few trials would be dropped for meeting all the others first.
        """
        usual = self.effort * self.past.forward / max(self.past.trials, 1) + self.spare
        is_cheap = not self._is_interpreted(terms) and record.steps <= record.attempts * usual
        failures = MAX_FAILURES_PER_SUCCESS if is_cheap else MAX_COSTLY_FAILURES_PER_SUCCESS
        return record.successes * failures >= max(record.successes + record.vain, 1)

    @property
    def _epoch(self) -> int:
        return max(1, min(self.past.trials, self.trials - self.past.trials))

    @property
    def _part(self) -> float:
        """This epoch's part of the trials that are still to come."""
        return self._epoch / max(self.trials - self.past.trials, self._epoch)

    def _expected(self, outcome: str, behind: set[str]) -> float:
        """In how many of the epoch's trials the outcome will be open, with these steps still to come."""
        count = self.recent.left.get(outcome, 0)
        count += sum(self.recent.record(name, outcome).successes for name in behind)
        return self._epoch * (count + 1) / (self.recent.trials + 1)

    def _is_negligible(self, outcome: str) -> bool:
        """Whether fewer trials stay open than one standard deviation of the count that reach the outcome.

        Then it is not worth exploring with a step that takes seconds however short the program is.
        """
        left = self.recent.left.get(outcome, 0) / self.recent.trials * self.trials
        deviation = math.sqrt(self.past.variance.get(outcome, 0) * self.trials)
        return self.past.trials >= MIN_TRIALS_TO_NEGLECT and left < deviation

    def _price(self, terms: Terms, outcome: str) -> float:
        """The steps of one attempt. The latest count, since a step may get cheaper by what it has kept."""
        for record in self.recent.record(terms.name, outcome), self.past.record(terms.name, outcome):
            if record.attempts:
                return max(record.steps / record.attempts, 1)
        forward = self.past.forward // self.past.trials
        return max(
            self.attempt_steps(Turn(terms, {}, self._is_interpreted(terms), False), forward), forward, 1
        )

    def _samples(self, terms: Terms, expected: Mapping[str, float]) -> dict[str, int]:
        """The strides for the outcomes on which the step has not paid."""
        records = {name: self.past.record(terms.name, name) for name in expected}
        spent = total(records.values())
        if self._is_interpreted(terms):
            # What pays on other outcomes is worth a try on each, however many there are.
            least = MIN_COSTLY_ATTEMPTS if self._pays(terms, self.past.sum(terms.name)) else 0
            most, steps = EXPLORING_ATTEMPTS, self._exploring_steps(terms)
        else:
            most, least = COMPILED_EXPLORING_ATTEMPTS, MIN_COSTLY_ATTEMPTS
            steps = self.effort * COMPILED_EXPLORING_STEPS + self.past.forward // 4
            steps //= 1 if terms.shares else terms.cost
        if not (terms.shares or self.past.sum(terms.name).successes):
            most = MAX_VAIN_INTERPRETED_ATTEMPTS if self._is_interpreted(terms) else MAX_VAIN_ATTEMPTS
        # An outcome that is never open takes no part of what is left.
        rivals = sum(0 < record.attempts < most for record in records.values())
        strides = {}
        for name, record in records.items():
            affordable = (steps - spent.steps) / max(rivals, 1) / self._price(terms, name)
            count = min(max(affordable, least - record.attempts), SAMPLE_ATTEMPTS, most - record.attempts)
            strides[name] = math.ceil(expected[name] / count) if count > 0 else 0
        return strides

    def _interpreted_stride(self, terms: Terms, wanted: float, pool: float) -> int:
        """For a step that pays, and would take the `wanted` steps on all of the epoch's open trials."""
        spent = self.past.sum(terms.name).steps
        left = min(terms.allowance * self.effort / DEFAULT_EFFORT - spent, pool)
        allowed: float = self.effort * EXPLORING_STEPS - spent
        # Settling a small part of the open trials would hardly move the bounds.
        if wanted <= left * self._part * MAX_INTERPRETED_STRIDE:
            allowed = max(allowed, left * self._part)
        # What a step keeps may make the later trials cheap, so it may spend ahead.
        if self.recent.results.get(terms.name):
            allowed = max(allowed, left / MAX_INTERPRETED_STRIDE)
        return math.ceil(wanted / allowed) if allowed > 0 else 0
