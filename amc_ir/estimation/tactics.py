"""How much refinement the trials of an epoch get, and what it tries first.

Tactics are a function of the earlier epochs' lessons, which count steps and never seconds. So the counts
depend on neither the engine nor the workers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from amc_ir.analysis.refine.inputs import HIGHEST, LOWEST, MIDDLE, ZERO, Aim, Choice, Inputs, Number, Pin
from amc_ir.estimation.lessons import Lessons
from amc_ir.estimation.wishes import DEFAULT_EFFORT

# For each unit of effort, refinement may take as many steps as the forward passes, and so many more.
SPARE_STEPS = 1_000_000
MOST_SPARE_STEPS_A_TRIAL = 50_000
# Splitting counts no more of a forward pass than this: a longer one is too costly to repeat many times.
MOST_SPLIT_STEPS = 100_000
# Backward passes are always interpreted, so they have an allowance of their own: for each unit of effort,
# some steps to see whether they help, and more if they do.
EXPLORING_STEPS = 20_000
BACKWARD_STEPS = 250_000
BACKWARD_SHARE_OF_FORWARD = 1 / 500
# What fails this many times for each success is dropped.
WORTHWHILE = 128
BACKWARD_WORTHWHILE = 16
MOST_RECIPES = 32
# An affine pass takes as long as about this many pinned runs.
LINKING_COST = 8
MOST_SPLIT_INPUTS = 8
# Trials before this one can add recipes. Every so many trials, one splits in full, whatever was learnt.
TEACHING_TRIALS = 2048
SAMPLE_EVERY = 32

GENERAL_PINS = (
    HIGHEST,
    LOWEST,
    ZERO,
    MIDDLE,
    *(Pin(Aim.NEAR, number) for number in (1, -1, 2, 10)),
    *(Pin(aim, seed) for seed in range(1, 5) for aim in (Aim.END_BY_SITE, Aim.SMALL, Aim.END, Aim.ANYWHERE)),
)


@dataclass(frozen=True, slots=True)
class Tactics:
    """`trials` is the length of the whole run.

    The `recipes` are tried on every open trial, and an outcome's `inputs` are split until its `patience`
    in steps runs out. Backward passes go to every `stride`-th trial that is still open, or with 0 to none.
    """

    trials: int
    effort: int = DEFAULT_EFFORT
    splitting: bool = True
    open_share: float = 1.0
    recipes: tuple[Inputs, ...] = tuple(Inputs(pin=pin) for pin in GENERAL_PINS)
    inputs: Mapping[str, tuple[tuple[Choice, Number], ...]] = field(default_factory=dict)
    patience: Mapping[str, int] = field(default_factory=dict)
    stride: int = 1
    linking: int = 1  # like `stride`, for the affine pass
    leading: int = MOST_RECIPES  # how many of the recipes are tried ahead of the affine pass

    @property
    def spare_steps(self) -> int:
        """What each trial may spend on top of a multiple of its forward pass."""
        return self.effort * min(SPARE_STEPS // self.trials, MOST_SPARE_STEPS_A_TRIAL)

    def backward_steps(self, forward: int) -> int:
        """What one trial may spend on backward passes and all that they lead to."""
        return min(self.spare_steps // 2 + 4 * self.effort * forward, self.effort * BACKWARD_STEPS)

    def after(self, lessons: Lessons, done: int) -> "Tactics":
        """Given the lessons of the first `done` trials, for as many again."""
        counts, outcomes = lessons.counts, {outcome for outcome, _ in lessons.mattered}
        return replace(
            self,
            # The open trials share what the others would have had. They may be the long ones.
            open_share=max(counts["open"] / done, counts["open steps"] / counts["forward steps"], 1 / 16),
            recipes=_recipes(lessons),
            inputs={outcome: _inputs(lessons, outcome) for outcome in outcomes},
            patience={o: most for o in outcomes if (most := _patience(lessons, o)) is not None},
            linking=self.linking and _linking(lessons),
            leading=_leading(lessons),
            stride=self._stride(lessons, done),
        )

    def _stride(self, lessons: Lessons, done: int) -> int:
        counts, epoch = lessons.counts, max(1, min(done, self.trials - done))
        spent, attempts = counts["backward steps"], counts["backward attempts"]
        allowed: float = self.effort * EXPLORING_STEPS - spent
        if counts["backward successes"] * BACKWARD_WORTHWHILE >= max(attempts, 1):
            forward = counts["forward steps"] / done * self.trials
            whole = self.effort * (BACKWARD_STEPS + BACKWARD_SHARE_OF_FORWARD * forward)
            allowed = max(allowed, (whole - spent) * epoch / max(self.trials - done, epoch))
        if allowed <= 0:
            return 0
        each = spent / attempts if attempts else self.backward_steps(counts["forward steps"] // done)
        return max(1, math.ceil(epoch * (counts["left open"] + 1) / (done + 1) * each / allowed))


def _linking(lessons: Lessons) -> int:
    """Where the affine pass has not helped, it goes to a sample of the trials, and in the end to none."""
    attempts, successes = lessons.counts["affine attempts"], lessons.counts["affine successes"]
    if attempts < BACKWARD_WORTHWHILE or successes * WORTHWHILE >= attempts:
        return 1
    return SAMPLE_EVERY if attempts < 2 * WORTHWHILE else 0


def _leading(lessons: Lessons) -> int:
    """Where the affine pass settles most trials, only the recipes that work often enough go ahead of it."""
    if 2 * lessons.counts["affine successes"] <= lessons.counts["affine attempts"]:
        return MOST_RECIPES
    return sum(0 < lessons.tried[r] <= lessons.worked[r] * LINKING_COST for r in _recipes(lessons))


def _recipes(lessons: Lessons) -> tuple[Inputs, ...]:
    """The likeliest first. One that has hardly been tried gets the benefit of the doubt."""

    def promise(recipe: Inputs) -> float:
        return (lessons.worked[recipe] + 0.5) / (lessons.tried[recipe] + 1)

    general = [Inputs(pin=pin) for pin in GENERAL_PINS]
    known = [*general, *sorted(lessons.worked.keys() - general, key=repr)]
    kept = [recipe for recipe in known if promise(recipe) * WORTHWHILE >= 1]
    return tuple(
        sorted(kept, key=lambda recipe: (not lessons.worked[recipe], -promise(recipe)))[:MOST_RECIPES]
    )


def _inputs(lessons: Lessons, outcome: str) -> tuple[tuple[Choice, Number], ...]:
    counts = {choice: count for (name, choice), count in lessons.mattered.items() if name == outcome}
    ranked = sorted(
        counts, key=lambda choice: (-counts[choice], lessons.sightings[choice].order, repr(choice))
    )
    return tuple((choice, lessons.sightings[choice].values) for choice in ranked[:MOST_SPLIT_INPUTS])


def _patience(lessons: Lessons, outcome: str) -> int | None:
    """Twice the steps beyond which splitting has hardly ever paid, or None if it is too early to tell."""
    splits = {power: count for (name, power), count in lessons.splits.items() if name == outcome}
    attempts, later = sum(splits.values()), 0
    if attempts < BACKWARD_WORTHWHILE:
        return None
    for power in sorted((power for power in splits if power is not None), reverse=True):
        if (later := later + splits[power]) * WORTHWHILE >= attempts:
            return 2 << power
    return 0
