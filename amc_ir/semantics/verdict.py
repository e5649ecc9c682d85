"""What one pass over the program found out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from amc_ir.cfg.instructions import Fault, Location
from amc_ir.semantics.budget import Cycle

RUNTIME_ERROR = "runtime-error"
FAULTS = frozenset(fault.value for fault in Fault)
ENDINGS = ("exit", "nonzero-exit")
BUILT_IN_OUTCOMES = ("assert", "abort", *ENDINGS, RUNTIME_ERROR, *(f.value for f in Fault))


def hidden(name: str) -> str:
    """An outcome for the analyzer's own use. No event can have such a name, and no report shows it."""
    return f"\0{name}"


def is_hidden(outcome: str) -> bool:
    return outcome.startswith("\0")


# A run seeds a generator for the second time; it draws from a state that it has drawn from before.
SEEDED_AGAIN, SAME_SEED = hidden("seeded again"), hidden("same seed")
# The pre-analysis comes to a draw or an input whose parameters make sense for no run.
INVALID_PARAMETERS = hidden("senseless parameters")
# The pre-analysis comes to a loop that waits for a variable which nothing changes.
ENDLESS_WAIT = hidden("endless wait")
# A run ends with its last tick.
HORIZON = hidden("horizon")


def located(sentence: str, at: Location | None) -> str:
    return f"{at}: {sentence}" if at else sentence


class OutcomeSite(NamedTuple):
    """A place where an outcome is reached. A fault has a second site, for `runtime-error`."""

    outcome: str
    at: Location | None


class Cause(Enum):
    """The ways in which a pass loses precision."""

    LOOP = "loop"  # a loop was solved by a fixpoint
    LOOP_DRAWS = "loop-draws"  # the same, and draws in it became their whole range
    RECURSION = "recursion"
    RECURSION_DRAWS = "recursion-draws"
    OUTSIDE_CODE = "outside-code"  # a function with no body wrote memory or returned an input
    LATE_WRITE = "late-write"  # a driver or a device may have written to what it was given
    UNKNOWN_POINTER = "unknown-pointer"  # an access through a pointer that may go anywhere
    INTERRUPT = "interrupt"  # a handler may have run any number of times
    PLACEMENTS = "placements"  # interrupts with rates had too many, so some were merged
    BUDGET = "budget"  # the pass ran out of steps, so every outcome is possible


class Loss(NamedTuple):
    """Where precision went. `name` is the function concerned."""

    cause: Cause
    name: str
    at: Location | None


MERGED_PLACEMENTS = Loss(Cause.PLACEMENTS, "", None)


@dataclass(frozen=True, slots=True)
class Verdict:
    """No input reaches a site outside `may`, and some input reaches each outcome in `must`.

    `overruns` holds the cycles that were unrolled in vain, for `Budget.after`.
    `assumptions` are those that only show as the program runs, as sentences.
    `vacuous` says that an assumption of the program stopped every run.
    Some run records at least the `least` of a measure, and none more than its `greatest`. Both default to 0.
    """

    may: frozenset[OutcomeSite]
    must: frozenset[str]
    losses: frozenset[Loss]
    overruns: Mapping[Cycle, int]
    assumptions: frozenset[str]
    vacuous: bool
    least: Mapping[str, float] = field(default_factory=dict)
    greatest: Mapping[str, float] = field(default_factory=dict)

    def range_of(self, measure: str) -> tuple[float, float]:
        return self.least.get(measure, 0.0), self.greatest.get(measure, 0.0)
