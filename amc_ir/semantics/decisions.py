"""Case splits by repetition: a piece of the program is run once for each path through a tree of decisions.

A decision says what one execution of one instruction gives, and its key names that execution. So the paths
divide the runs among them, whatever else differs from one repetition to the next.
"""

from dataclasses import dataclass

from amc_ir.domains.affine.forms import Form
from amc_ir.domains.affine.joins import Constraint
from amc_ir.semantics.modes.tuning import MAX_DECISIONS
from amc_ir.semantics.modes.visited import Visited
from amc_ir.semantics.table import Key


@dataclass(slots=True)
class TakenCase:
    """One of `count` cases, numbered from `first`. The paths below it are numbered below `end`."""

    key: Key
    first: int
    count: int
    end: int
    choice: int = 0
    end_of_choice: int = 0

    @property
    def value(self) -> int:
        return self.first + self.choice

    def share(self, done: int) -> None:
        """The cases that are left get equal parts of the paths that are left."""
        self.end_of_choice = done + max(self.end - done, 0) // (self.count - self.choice)


class Decisions:
    """For a piece that may be run `limit` times, and that lies within so many `fixpoints` and `splits`."""

    def __init__(
        self, limit: int, fixpoints: int = 0, splits: int = 0, outer: "Decisions | None" = None
    ) -> None:
        self.limit, self.fixpoints, self.splits = limit, fixpoints, splits
        self.outer = outer  # those of the piece around this one
        self.constraints: list[Constraint] = []  # what an affine pass has learnt of all the runs on this path
        self.substitutes: list[
            tuple[Constraint, Form]
        ] = []  # some of those, each with a symbol for its range
        self.repeated_steps = 0  # of the inner loops on this path that took decisions
        self.has_split = False
        self.has_too_many = (
            False  # an input was left whole for want of paths, so the others are not worth trying
        )
        self._stack: list[TakenCase] = []
        self._done = 0
        self.visited = Visited()

    def decide(
        self, key: Key, count: int, first: int = 0, *, may_split: bool = True, is_rationed: bool = True
    ) -> int | None:
        """The case that this path covers, or None if it must cover them all.

        Unless it `is_rationed`, it may use up the paths that are kept for earlier decisions.
        """
        stack = self._stack
        for decision in stack:
            if decision.key == key:
                return decision.value
        end = stack[-1].end_of_choice if stack else self.limit
        left = end - self._done if is_rationed else self.limit - self._done - len(stack)
        if not may_split or left < count or len(stack) == MAX_DECISIONS:
            return None
        stack.append(TakenCase(key, first, count, end))
        stack[-1].share(self._done)
        self.has_split = True
        return first

    def may_have_twin(self, key: Key) -> bool:
        """Whether a decision is new, and another path may have come to it. One with no strike has none."""
        stack = self._stack
        return all(each.key != key for each in stack) and any(each.choice == 0 for each in stack)

    def all_constraints(self) -> list[Constraint]:
        return [*self.constraints, *(self.outer.all_constraints() if self.outer else ())]

    def next_path(self) -> bool:
        """After the last, it is ready for another piece."""
        stack, self.repeated_steps, self.constraints, self.substitutes = self._stack, 0, [], []
        while stack and stack[-1].choice == stack[-1].count - 1:
            stack.pop()
        self._done = self._done + 1 if stack else 0
        if stack:
            stack[-1].choice += 1
            stack[-1].share(self._done)
        else:
            self.visited = Visited()
        return bool(stack)
