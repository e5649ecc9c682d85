"""Finds a witness by self-reduction: inputs are fixed one after another, while the outcome stays possible.

An oracle says whether it does. That may err either way, since only a pinned run confirms anything.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from amc_ir.semantics.inputs import FRACTION_BITS, MIDDLE, WHOLE, Aim, Inputs, Pin

Script: TypeAlias = tuple[tuple[int, int], ...]
Oracle: TypeAlias = Callable[[Script], bool]

_POINTS = WHOLE // 2, 0, WHOLE


def candidates(is_possible: Oracle, longest: int) -> Iterator[Inputs]:
    """Runs to try, each with more of its inputs chosen. It ends at a dead end, or with `longest` of them.

    Most witnesses hold their inputs at one point for long stretches, and those are found by galloping.
    """
    script: Script = ()
    spent: int | None = None  # the point that the next input cannot take
    while len(script) < longest:
        points = [point for point in _POINTS if point != spent]
        yield from (Inputs(pin=Pin(Aim.FRACTION, point), script=script) for point in points)
        for point in points:
            if length := _stretch(is_possible, script, point, longest - len(script)):
                script, spent = script + ((point, point),) * length, point
                break
        else:
            if (inner := _inner_point(is_possible, script)) is None:
                return
            script, spent = (*script, (inner, inner)), None
    yield Inputs(pin=MIDDLE, script=script)


def _stretch(is_possible: Oracle, script: Script, point: int, longest: int) -> int:
    """How many of the next inputs can all take this point."""
    good, bad = 0, 1
    while is_possible(script + ((point, point),) * bad):
        if bad >= longest:
            return bad
        good, bad = bad, 4 * bad
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if is_possible(script + ((point, point),) * middle) else (good, middle)
    return good


def _inner_point(is_possible: Oracle, script: Script) -> int | None:
    """For the next input, by bisection."""
    lo, hi = 0, WHOLE
    for _ in range(FRACTION_BITS - 1):
        middle = (lo + hi) // 2
        lo, hi = (lo, middle) if is_possible((*script, (lo, middle))) else (middle, hi)
        if is_possible((*script, ((lo + hi) // 2,) * 2)):
            return (lo + hi) // 2
    return None
