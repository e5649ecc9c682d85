"""A comparison with a baseline. Its fields are those of `baseline` in the JSON report."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

# Only an `exit` that is no failure is ever `changed`.
Trend: TypeAlias = Literal["worse", "better", "changed", "new", "gone", "indistinguishable"]
TRENDS: tuple[Trend, ...] = get_args(Trend)
ProgramTrend: TypeAlias = Literal["worse", "not-analyzed", "better", "new", "indistinguishable"]
PROGRAM_TRENDS: tuple[ProgramTrend, ...] = get_args(ProgramTrend)


@dataclass(frozen=True, slots=True)
class Enclosure:
    """Both bounds on a quantity. `proved` is said of an outcome that is impossible, or a measure's cap."""

    lower: float
    upper: float | None
    proved: bool = False


@dataclass(frozen=True, slots=True)
class Change:
    """What became of an outcome, or of a statistic of a `measure`. The name is as for `--max`."""

    name: str
    measure: str | None
    verdict: Trend
    before: Enclosure | None
    after: Enclosure | None


@dataclass(frozen=True, slots=True)
class OptionChange:
    """An option that differs, with its values as text. Some change the `quantity` that is bounded."""

    option: str
    before: str
    after: str
    quantity: bool


@dataclass(frozen=True, slots=True)
class Comparison:
    """With the baseline in `file`, which knows the program by the name `program`, if at all.

    Each verdict of worse or better holds with the `confidence`, which is 1 if all the bounds are certain.
    """

    file: str
    program: str | None
    verdict: ProgramTrend
    confidence: float | None = None
    changes: tuple[Change, ...] = ()
    options: tuple[OptionChange, ...] = ()

    def change(self, name: str) -> Change:
        for change in self.changes:
            if change.name == name:
                return change
        raise KeyError(name)
