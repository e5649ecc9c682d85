"""What refinement did in some trials, for the report and for the heuristics of later trials."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from heapq import nlargest
from typing import Any, NamedTuple, TypeVar

from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.semantics.inputs import InputInstance, Inputs, Number
from amc_ir.semantics.table import Overrides

K = TypeVar("K")

# So many of the trials that an outcome stays open in are there for its diagnosis.
MAX_LATEST_LEFT = 8

# What settled an outcome, as the report says it. These have fields of their own in JSON.
WITNESSES, AFFINE_FORMS = "witnesses", "affine forms"
BACKWARD_PASSES, SPLITTING = "backward passes", "splitting"


class ConfirmingPass(NamedTuple):
    """A pass over this trial, with these inputs and so many steps, was certain to reach an outcome."""

    trial: int
    inputs: Inputs
    steps: int


class Evidence(NamedTuple):
    """What was found, with all else that the trial's table depends on."""

    seed: int
    overrides: Overrides | None
    found: ConfirmingPass


class ObservedRange(NamedTuple):
    """An input's place among those that had a say, and the values that it was seen with."""

    order: int
    values: Number


class Attempts(NamedTuple):
    """How one step of refinement has fared on one outcome. After the `vain` ones, no step settled it."""

    attempts: int = 0
    successes: int = 0
    steps: int = 0
    vain: int = 0


@dataclass(slots=True)
class Profile:
    """Merging is commutative, and nothing here grows with the number of trials."""

    # By the outcome, and what settled it.
    cleared: Counter[tuple[str, str]] = field(default_factory=Counter)
    confirmed: Counter[tuple[str, str]] = field(default_factory=Counter)
    left: Counter[str] = field(default_factory=Counter)  # the trials in which an outcome stayed open
    latest_left: dict[str, list[int]] = field(default_factory=dict)  # the numbers of the last few of those
    attempts: dict[tuple[str, str], Attempts] = field(default_factory=dict)  # by the step and the outcome
    # What each step has found out that may settle later trials. A key must determine its value.
    results: dict[str, dict[Hashable, Any]] = field(default_factory=dict)
    found: dict[str, ConfirmingPass] = field(default_factory=dict)  # the earliest trial for each outcome
    # Totals by name: steps spent, trials left open, and the trials that the affine pass has helped.
    counts: Counter[str] = field(default_factory=Counter)
    tried: Counter[Inputs] = field(default_factory=Counter)
    worked: Counter[Inputs] = field(default_factory=Counter)
    # Splits that had their full allowance, by the power of two of the steps that settled them, or None.
    splits: Counter[tuple[str, int | None]] = field(default_factory=Counter)
    # The boxes that affine splitting has given a pass, and whether that settled them.
    parts: Counter[tuple[Inputs, bool]] = field(default_factory=Counter)
    relevant: Counter[tuple[str, InputInstance]] = field(default_factory=Counter)
    observed: dict[InputInstance, ObservedRange] = field(default_factory=dict)
    # By the outcome, where splitting is interpreted whatever the engine.
    interpreted_splits: dict[str, Attempts] = field(default_factory=dict)
    measure_attempts: dict[str, Attempts] = field(default_factory=dict)  # by the step

    def note(self, outcome: str, found: ConfirmingPass) -> None:
        if outcome not in self.found or found.trial < self.found[outcome].trial:
            self.found[outcome] = found

    def leave(self, outcome: str, numbers: Iterable[int]) -> None:
        self.latest_left[outcome] = nlargest(MAX_LATEST_LEFT, [*self.latest_left.get(outcome, ()), *numbers])

    def keep(self, step: str, key: Hashable, result: Any) -> None:
        """For the `results` of later epochs' heuristics. The step must bound how many it keeps."""
        self.results.setdefault(step, {})[key] = result

    def see(self, choice: InputInstance, new: ObservedRange) -> None:
        old = self.observed.get(choice, new)
        seen = values.join(old.values, new.values, choice.type.bits)
        assert isinstance(seen, int | Int | float | Float)
        self.observed[choice] = ObservedRange(min(old.order, new.order), seen)

    def merge(self, other: "Profile") -> None:
        self.cleared.update(other.cleared)
        self.confirmed.update(other.confirmed)
        self.left.update(other.left)
        self.counts.update(other.counts)
        self.tried.update(other.tried)
        self.worked.update(other.worked)
        self.splits.update(other.splits)
        self.parts.update(other.parts)
        self.relevant.update(other.relevant)
        for outcome, found in other.found.items():
            self.note(outcome, found)
        for choice, new in other.observed.items():
            self.see(choice, new)
        for outcome, numbers in other.latest_left.items():
            self.leave(outcome, numbers)
        for step, results in other.results.items():
            self.results.setdefault(step, {}).update(results)
        for key, record in other.attempts.items():
            add_attempts(self.attempts, key, record)
        for outcome, record in other.interpreted_splits.items():
            add_attempts(self.interpreted_splits, outcome, record)
        for step, record in other.measure_attempts.items():
            add_attempts(self.measure_attempts, step, record)


def total(records: Iterable[Attempts]) -> Attempts:
    return Attempts(*map(sum, zip(*records, strict=True)))


def add_attempts(records: dict[K, Attempts], key: K, new: Attempts) -> None:
    records[key] = total((records.get(key, Attempts()), new))
