"""The numbers by which a kernel names things, so that its counters can be read back."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from amc_ir.cfg.instructions import Fault, Location
from amc_ir.engines.native.plan.taint import Suspect
from amc_ir.engines.native.protocol import Ask, Finding, Row
from amc_ir.engines.native.questions import Question
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.steps.memory import DEVICE
from amc_ir.semantics.verdict import RUNTIME_ERROR, Cause

K = TypeVar("K", bound=Hashable)


class Lost(NamedTuple):
    """The finding of a `Loss`."""

    cause: Cause
    name: str


class Assumed(NamedTuple):
    """The finding of an assumption."""

    sentence: str


Column: TypeAlias = str | Finding | Lost | Assumed


class Numbering(dict[K, int]):
    """Numbers each key when it is first looked up."""

    def __init__(self, keys: Iterable[K] = (), first: int = 0) -> None:
        super().__init__((key, number) for number, key in enumerate(keys, first))
        self._first = first

    def __missing__(self, key: K) -> int:
        number = self[key] = self._first + len(self)
        return number

    def inverse(self) -> dict[int, K]:
        return {number: key for key, number in self.items()}


class Ledger:
    def __init__(self, outcomes: Sequence[str], measures: Iterable[str], start: str) -> None:
        fixed = [*(fault.value for fault in Fault), RUNTIME_ERROR, Assumed(DEVICE), Finding.VACUOUS]
        self.columns: Numbering[Column] = Numbering(
            dict.fromkeys([*fixed, Lost(Cause.BUDGET, start), Lost(Cause.PLACEMENTS, ""), *outcomes])
        )
        self.measures = Numbering(measures)
        self.places: Numbering[Location | None] = Numbering([None], first=Row.NOWHERE)
        self.cycles: Numbering[Cycle] = Numbering()
        self.solvable: set[Cycle] = set()  # the kernel has code for their fixpoints
        self.suspects: Numbering[Suspect] = Numbering(first=1)
        self.questions: Numbering[Question] = Numbering(first=len(Ask))
