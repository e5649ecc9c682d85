"""Path conditions. Those of two states that are pending at the same time never hold together."""

from dataclasses import dataclass
from typing import Any

from amc_ir.domains.memory import Memory
from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.shared import Term


@dataclass(frozen=True, slots=True, eq=False)
class PathCondition:
    """The `last` test, after those of the `parent`. `whole` is the conjunction of them all."""

    parent: "PathCondition | None"
    last: Term
    whole: Term
    depth: int = 0

    def then(self, terms: Algebra, test: Term) -> "PathCondition":
        if test is terms.true:
            return self
        return PathCondition(self, test, terms.both(self.whole, test), self.depth + 1)


def path_of(memory: Memory) -> PathCondition | None:
    """It takes the place of the affine pass's constraint, which forks keep and plain joins drop."""
    path: Any = memory.constraint
    return path  # type: ignore[no-any-return]


def set_path(memory: Memory, path: PathCondition) -> None:
    memory.constraint = path  # type: ignore[assignment]


def merge(terms: Algebra, first: PathCondition, second: PathCondition) -> tuple[Term, PathCondition]:
    """What tells a run of the first from a run of the second, and the path of both.

    Only the tests since they parted go into the former, so the same code gives the same terms anywhere.
    """
    mine: list[Term] = []
    theirs: list[Term] = []
    while first is not second:
        if first.depth >= second.depth:
            assert first.parent
            mine.append(first.last)
            first = first.parent
        else:
            assert second.parent
            theirs.append(second.last)
            second = second.parent
    mine.reverse()
    theirs.reverse()
    if mine and theirs and terms.bit(mine[0]) == terms.bit(theirs[0]) ^ 1:
        return mine[0], first.then(terms, terms.ite(mine[0], terms.every(mine[1:]), terms.every(theirs[1:])))
    one, other = terms.every(mine), terms.every(theirs)
    return one, first.then(terms, terms.either(one, other))
