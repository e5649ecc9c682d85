"""What refinement did in some trials, for the report and for the heuristics of later trials."""

from collections import Counter
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from amc_ir.domains import values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.semantics.inputs import Choice, Inputs, Number
from amc_ir.semantics.table import Overrides


class Step(Enum):
    """A way in which an outcome that the forward pass left open was settled."""

    WITNESS = "confirmed by a witness"
    AFFINE = "cleared by affine forms"
    BACKWARD = "cleared by backward passes"
    SPLIT_CONFIRMED = "confirmed by splitting"
    SPLIT_CLEARED = "cleared by splitting"


class Found(NamedTuple):
    """A pass over this trial, with these inputs and so many steps, was certain to reach an outcome."""

    trial: int
    inputs: Inputs
    steps: int


class Evidence(NamedTuple):
    """What was found, with all else that the trial's table depends on."""

    seed: int
    overrides: Overrides | None
    found: Found


class Sighting(NamedTuple):
    """An input's place among those that had a say, and the values that it was seen with."""

    order: int
    values: Number


@dataclass(slots=True)
class Profile:
    """Merging is commutative, and nothing here grows with the number of trials."""

    settled: Counter[tuple[str, Step]] = field(default_factory=Counter)
    found: dict[str, Found] = field(default_factory=dict)  # the earliest trial for each outcome
    # Steps, forward and refining; trials that were open, and left for backward passes; the latter's record.
    counts: Counter[str] = field(default_factory=Counter)
    tried: Counter[Inputs] = field(default_factory=Counter)
    worked: Counter[Inputs] = field(default_factory=Counter)
    # Splits that had their full allowance, by the power of two of the steps that settled them, or None.
    splits: Counter[tuple[str, int | None]] = field(default_factory=Counter)
    mattered: Counter[tuple[str, Choice]] = field(default_factory=Counter)
    sightings: dict[Choice, Sighting] = field(default_factory=dict)

    def note(self, outcome: str, found: Found) -> None:
        if outcome not in self.found or found.trial < self.found[outcome].trial:
            self.found[outcome] = found

    def see(self, choice: Choice, sighting: Sighting) -> None:
        old = self.sightings.get(choice, sighting)
        seen = values.join(old.values, sighting.values, choice.type.bits)
        assert isinstance(seen, int | Int | float | Float)
        self.sightings[choice] = Sighting(min(old.order, sighting.order), seen)

    def merge(self, other: "Profile") -> None:
        self.settled.update(other.settled)
        self.counts.update(other.counts)
        self.tried.update(other.tried)
        self.worked.update(other.worked)
        self.splits.update(other.splits)
        self.mattered.update(other.mattered)
        for outcome, found in other.found.items():
            self.note(outcome, found)
        for choice, sighting in other.sightings.items():
            self.see(choice, sighting)
