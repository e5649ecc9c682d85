"""How much refinement the trials of an epoch get, and what it tries first.

Heuristics are a function of the earlier epochs' profile, which counts steps and never seconds. So the counts
depend on neither the engine nor the workers.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from amc_ir.counts.profile import Attempts, Profile
from amc_ir.refinement.schedule import History, StepSchedule
from amc_ir.semantics.inputs import HIGHEST, LOWEST, MIDDLE, ZERO, Aim, InputInstance, Inputs, Number, Pin
from amc_ir.tuning import (
    AFFINE_COST,
    DEFAULT_EFFORT,
    EXPLORING_ATTEMPTS,
    EXPLORING_STEPS,
    MAX_COSTLY_FAILURES_PER_SUCCESS,
    MAX_FAILURES_PER_SUCCESS,
    MAX_GUESSES,
    MAX_SPARE_STEPS_A_TRIAL,
    MAX_SPLIT_INPUTS,
    MAX_VAIN_SPLITS,
    MIN_ATTEMPTS,
    SPARE_STEPS,
)

GENERAL_PINS = (
    HIGHEST,
    LOWEST,
    ZERO,
    MIDDLE,
    *(Pin(Aim.NEAR, number) for number in (1, -1, 2, 10)),
    *(Pin(aim, seed) for seed in range(1, 5) for aim in (Aim.END_BY_SITE, Aim.SMALL, Aim.END, Aim.ANYWHERE)),
)


@dataclass(frozen=True, slots=True)
class Heuristics:
    """`trials` is the length of the whole run.

    The `guesses` are tried on every open trial, and an outcome's `inputs` are split until its `split_budget`
    in steps runs out. The `schedule` says which trials get the other steps, and in what order.
    """

    trials: int
    effort: int = DEFAULT_EFFORT
    splitting: bool = True
    open_share: float = 1.0
    guesses: tuple[Inputs, ...] = tuple(Inputs(pin=pin) for pin in GENERAL_PINS)
    proven: frozenset[Inputs] = frozenset()  # the guesses that have worked
    inputs: Mapping[str, tuple[tuple[InputInstance, Number], ...]] = field(default_factory=dict)
    split_budget: Mapping[str, int] = field(default_factory=dict)
    leading: int = MAX_GUESSES  # how many of the guesses are tried ahead of the affine pass
    affine_first: bool = False  # the affine pass takes the place of the forward pass on intervals
    has_fixpoints: bool = False  # earlier trials have needed some
    too_wide: frozenset[Inputs] = frozenset()  # the boxes that an affine pass seldom settles
    past: History = field(default_factory=History)
    recent: History = field(default_factory=History)  # the last epoch alone
    results: Mapping[str, Mapping[Hashable, Any]] = field(default_factory=dict)  # see `Profile.keep`
    interpreted: bool = False  # most trials have a loss that no kernel follows
    without: frozenset[str] = frozenset()  # the names of steps that are left out
    # For one attempt in a diagnosis's trial run, by a compiled step and by an interpreted one.
    max_steps: int | None = None
    max_interpreted_steps: int | None = None

    @property
    def spare_steps(self) -> int:
        """What each trial may spend on top of a multiple of its forward pass."""
        return self.effort * min(SPARE_STEPS // self.trials, MAX_SPARE_STEPS_A_TRIAL)

    @property
    def exploring_steps(self) -> int:
        return self.effort * EXPLORING_STEPS

    def schedule(self, *, has_handlers: bool = False) -> StepSchedule:
        interpreted = self.interpreted or has_handlers
        return StepSchedule(self.trials, self.effort, self.spare_steps, self.past, self.recent, interpreted)

    def after(self, profile: Profile, done: int) -> "Heuristics":
        """For the next epoch, given the profile of the first `done` trials."""
        counts = profile.counts
        outcomes = {outcome for outcome, _ in profile.relevant if self._is_worth_splitting(profile, outcome)}
        return replace(
            self,
            # The open trials share what the others would have had. They may be the long ones.
            open_share=max(counts["open"] / done, counts["open steps"] / counts["forward steps"], 1 / 16),
            guesses=(guesses := _guesses(profile)),
            proven=frozenset(guess for guess in guesses if profile.worked[guess]),
            inputs={outcome: _inputs(profile, outcome) for outcome in outcomes},
            split_budget={o: most for o in outcomes if (most := _split_budget(profile, o)) is not None},
            affine_first=_is_affine_first(profile, done),
            leading=_leading(profile),
            too_wide=_too_wide(profile),
            past=(past := History.of(profile, done)),
            recent=past.since(self.past),
            results={step: dict(kept) for step, kept in profile.results.items()},
        )

    def _is_futile(self, interpreted: Attempts) -> bool:
        is_explored = interpreted.steps >= self.exploring_steps or interpreted.attempts >= EXPLORING_ATTEMPTS
        return is_explored and not _helps(interpreted)

    def _is_worth_splitting(self, profile: Profile, outcome: str) -> bool:
        samples = sum(count for (name, _), count in profile.splits.items() if name == outcome)
        if samples >= MAX_VAIN_SPLITS and not _split_budget(profile, outcome):
            return False
        return not self._is_futile(profile.interpreted_splits.get(outcome, Attempts()))


def _helps(interpreted: Attempts) -> bool:
    return interpreted.successes * MAX_COSTLY_FAILURES_PER_SUCCESS >= max(interpreted.attempts, 1)


def _too_wide(profile: Profile) -> frozenset[Inputs]:
    """A pass that settles a box spares those over its two halves."""
    parts = profile.parts
    return frozenset(box for box, _ in parts if parts[box, False] >= max(MIN_ATTEMPTS, 2 * parts[box, True]))


def _is_affine_first(profile: Profile, done: int) -> bool:
    """Whether intervals and guesses spare so few trials the affine pass that they are not worth running."""
    attempts, successes = profile.counts["affine attempts"], profile.counts["affine successes"]
    return done >= MIN_ATTEMPTS and (done - attempts) * AFFINE_COST <= done and 2 * successes > attempts


def _leading(profile: Profile) -> int:
    """Where the affine pass settles most trials, only the guesses that work often enough go ahead of it."""
    if 2 * profile.counts["affine successes"] <= profile.counts["affine attempts"]:
        return MAX_GUESSES
    return sum(0 < profile.tried[guess] <= profile.worked[guess] * AFFINE_COST for guess in _guesses(profile))


def _guesses(profile: Profile) -> tuple[Inputs, ...]:
    """The likeliest first. One that has hardly been tried gets the benefit of the doubt."""

    def promise(guess: Inputs) -> float:
        return (profile.worked[guess] + 0.5) / (profile.tried[guess] + 1)

    general = [Inputs(pin=pin) for pin in GENERAL_PINS]
    known = [*general, *sorted(profile.worked.keys() - general, key=repr)]
    kept = [guess for guess in known if promise(guess) * MAX_FAILURES_PER_SUCCESS >= 1]
    return tuple(sorted(kept, key=lambda guess: (not profile.worked[guess], -promise(guess)))[:MAX_GUESSES])


def _inputs(profile: Profile, outcome: str) -> tuple[tuple[InputInstance, Number], ...]:
    counts = {choice: count for (name, choice), count in profile.relevant.items() if name == outcome}
    ranked = sorted(
        counts, key=lambda choice: (-counts[choice], profile.observed[choice].order, repr(choice))
    )
    return tuple((choice, profile.observed[choice].values) for choice in ranked[:MAX_SPLIT_INPUTS])


def _split_budget(profile: Profile, outcome: str) -> int | None:
    """Twice the steps beyond which splitting has hardly ever paid, or None if it is too early to tell."""
    splits = {power: count for (name, power), count in profile.splits.items() if name == outcome}
    attempts, later = sum(splits.values()), 0
    if attempts < MIN_ATTEMPTS:
        return None
    for power in sorted((power for power in splits if power is not None), reverse=True):
        if (later := later + splits[power]) * MAX_FAILURES_PER_SUCCESS >= attempts:
            return 2 << power
    return 0
