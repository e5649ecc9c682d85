"""What refinement did in some trials, for the report and for the heuristics of later trials."""

from collections import Counter
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.semantics.inputs import InputInstance, Inputs, Number
from amc_ir.semantics.table import Overrides


class SettledBy(Enum):
    """A way in which an outcome that the forward pass left open was settled."""

    WITNESS = "confirmed by a witness"
    AFFINE = "cleared by affine forms"
    BACKWARD = "cleared by backward passes"
    SPLIT_CONFIRMED = "confirmed by splitting"
    SPLIT_CLEARED = "cleared by splitting"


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
    """How one step of refinement has fared on one outcome."""

    attempts: int = 0
    successes: int = 0
    steps: int = 0


@dataclass(slots=True)
class Profile:
    """Merging is commutative, and nothing here grows with the number of trials."""

    settled: Counter[tuple[str, SettledBy]] = field(default_factory=Counter)
    found: dict[str, ConfirmingPass] = field(default_factory=dict)  # the earliest trial for each outcome
    # Totals by name: steps spent, trials left open, and the attempts and successes of each step.
    counts: Counter[str] = field(default_factory=Counter)
    tried: Counter[Inputs] = field(default_factory=Counter)
    worked: Counter[Inputs] = field(default_factory=Counter)
    # Splits that had their full allowance, by the power of two of the steps that settled them, or None.
    splits: Counter[tuple[str, int | None]] = field(default_factory=Counter)
    relevant: Counter[tuple[str, InputInstance]] = field(default_factory=Counter)
    observed: dict[InputInstance, ObservedRange] = field(default_factory=dict)
    # For the steps that are interpreted whatever the engine, by the outcome.
    backward: dict[str, Attempts] = field(default_factory=dict)
    interpreted_splits: dict[str, Attempts] = field(default_factory=dict)

    def note(self, outcome: str, found: ConfirmingPass) -> None:
        if outcome not in self.found or found.trial < self.found[outcome].trial:
            self.found[outcome] = found

    def see(self, choice: InputInstance, new: ObservedRange) -> None:
        old = self.observed.get(choice, new)
        seen = values.join(old.values, new.values, choice.type.bits)
        assert isinstance(seen, int | Int | float | Float)
        self.observed[choice] = ObservedRange(min(old.order, new.order), seen)

    def merge(self, other: "Profile") -> None:
        self.settled.update(other.settled)
        self.counts.update(other.counts)
        self.tried.update(other.tried)
        self.worked.update(other.worked)
        self.splits.update(other.splits)
        self.relevant.update(other.relevant)
        for outcome, found in other.found.items():
            self.note(outcome, found)
        for choice, new in other.observed.items():
            self.see(choice, new)
        for mine, theirs in (
            (self.backward, other.backward),
            (self.interpreted_splits, other.interpreted_splits),
        ):
            for outcome, record in theirs.items():
                add_attempts(mine, outcome, record)


def add_attempts(records: dict[str, Attempts], outcome: str, new: Attempts) -> None:
    records[outcome] = Attempts(*map(sum, zip(records.get(outcome, Attempts()), new, strict=True)))
