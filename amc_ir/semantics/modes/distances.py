"""Which modes to merge. Any choice is sound, since a merge is a join."""

from collections.abc import Container, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from amc_ir.domains import floats, integers
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.pointers import BlockId, parts
from amc_ir.domains.values import Value
from amc_ir.semantics.modes.tuning import ENDS_WEIGHT, NEAR

# The ends of ranges are held within these, so that no difference overflows.
LARGEST, FARTHEST = 2.0**1000, 2.0**36
# The distances of single features are rounded to this many parts. So their order in a sum does not matter.
PARTS = 2.0**40
NUMBER, NEW_BLOCK, SEVERAL_BLOCKS = 0, -1, -2


class Feature(NamedTuple):
    """The range of a register or of a place in memory, and for a pointer what it points to."""

    lo: float
    hi: float
    target: int = NUMBER


Features: TypeAlias = Sequence[Feature]


def feature(value: Value, bits: int, old_blocks: Container[BlockId]) -> Feature:
    if isinstance(value, float | Float):
        lo, hi, _ = floats.parts(value)
        return _within(LARGEST, lo, hi) if lo <= hi else Feature(LARGEST, LARGEST)
    if isinstance(value, int | Int):
        return Feature(*map(float, integers.signed_bounds(value, bits)))  # type: ignore[arg-type]
    targets, number = parts(value)
    if len(targets) > 1 or number is not None:
        return Feature(0.0, 0.0, SEVERAL_BLOCKS)
    ((name, offsets),) = targets.items()
    return _within(FARTHEST, offsets.low, offsets.high, name + 1 if name in old_blocks else NEW_BLOCK)


def _within(limit: float, lo: float, hi: float, target: int = NUMBER) -> Feature:
    return Feature(float(max(-limit, min(lo, limit))), float(max(-limit, min(hi, limit))), target)


def _ends_apart(a: Feature, b: Feature) -> float:
    return max(abs(a.lo - b.lo), abs(a.hi - b.hi))


def _gap(a: Feature, b: Feature) -> float:
    return max(0.0, max(a.lo, b.lo) - min(a.hi, b.hi))


def are_near(first: Features, second: Features) -> bool:
    return all(
        a.target == b.target and _ends_apart(a, b) <= NEAR * max(a.hi - a.lo, b.hi - b.lo)
        for a, b in zip(first, second, strict=True)
    )


def is_union_convex(first: Features, second: Features) -> bool:
    """Then a join of the ranges adds nothing."""
    differing = [(a, b) for a, b in zip(first, second, strict=True) if a != b]
    if any(a.target != b.target or _gap(a, b) for a, b in differing):
        return False
    return (
        len(differing) < 2
        or all(a.lo <= b.lo and b.hi <= a.hi for a, b in differing)
        or all(b.lo <= a.lo and a.hi <= b.hi for a, b in differing)
    )


def nearest(modes: Sequence[Features]) -> tuple[int, int]:
    """Each feature counts by its part of its whole spread, so a flag outweighs a step of a counter."""
    spreads = [max(f.hi for f in each) - min(f.lo for f in each) for each in zip(*modes, strict=True)]

    def distance(pair: tuple[int, int]) -> int:
        total = 0
        for a, b, spread in zip(modes[pair[0]], modes[pair[1]], spreads, strict=True):
            if a != b:
                apart = (_gap(a, b) + ENDS_WEIGHT * _ends_apart(a, b)) / spread if a.target == b.target else 1
                total += int(apart * apart * PARTS)
        return total

    return min(combinations(range(len(modes)), 2), key=distance)
