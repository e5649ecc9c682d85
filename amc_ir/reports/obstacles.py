"""Says why the native engine handed trials to the interpreter."""

from amc_ir.counts.tally import Tally
from amc_ir.reports.report import HandedBack, Site

MESSAGES = {
    "fixpoint": "a loop or a recursion that may need a fixpoint",
    "summary": "a loop under a fixpoint that leaves a new block of memory behind in each round",
    "handler": "a place where an interrupt handler may run",
    "outside-code": "a function with no body that may call back",
    "type": "an integer of over 128 bits, or a rare use of a half or a 128-bit value",
    "arithmetic": "a rare case of arithmetic or of math.h",
    "pointer": "a pointer with many targets, or far outside its object",
    "bytes": "bytes that it does not track, such as a part of a long double",
    "unforeseen-input": "unassigned memory or an input, where it expected a known value",
    "call": "a call of data, or with other types than the function has",
    "capacity": "more memory, stack or waiting branches than it has room for",
}


def obstacles(tally: Tally) -> tuple[HandedBack, ...]:
    """Most frequent first."""
    counts = tally.fallbacks
    return tuple(
        HandedBack(cause, Site(*at) if at else None, counts[obstacle], MESSAGES[cause])
        for obstacle in sorted(counts, key=lambda o: (-counts[o], o.at or (), o.cause))
        for cause, at in [obstacle]
    )
