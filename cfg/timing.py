"""Ticks, the interrupt mask, and how often handlers arrive. No name in C can clash with these."""

from typing import Literal, NamedTuple

# A function of no arguments. Each call of it ends a tick, and it is never inlined.
TICK = "<tick>"
# A 64-bit variable: the ticks that have ended. Only `TICK` writes it.
TICKS = "<ticks>"
# A byte: 1 while interrupts are disabled, else 0. Only loads and stores that name it directly touch it.
MASKED = "<masked>"
# The function that draws the arrivals of a tick.
ARRIVALS = "<arrivals>"
# The name of the moments that decide how an access is torn.
TEARING = "an interrupt within an access"


class Rate(NamedTuple):
    """How many times a handler arrives in each tick. A fixed number is `any_int` from it to itself."""

    distribution: Literal["bernoulli", "poisson", "any_int"]
    parameters: tuple[float, ...]


class Placements(NamedTuple):
    """How a trial goes through the placements of its interrupts. A loop is named by its function and head.

    Each round of a `repeated` loop is run once for each placement. An `idling` loop may have rounds that
    change nothing, and those do not count. `with_moments` has the functions in whose calls one may strike.
    """

    repeated: frozenset[tuple[str, int]]
    idling: frozenset[tuple[str, int]]
    with_moments: frozenset[str]

    @property
    def loops(self) -> frozenset[tuple[str, int]]:
        return self.repeated | self.idling


def runner(handler: str) -> str:
    """The function that takes one arrival of a handler, and runs it."""
    return f"<run {handler}>"


def withdrawal(handler: str) -> str:
    """The function that ends a tick with fewer arrivals of a handler than it could have had."""
    return f"<withdraw {handler}>"


def is_dispatching(function: str) -> bool:
    """Whether it is one of those that are added to run the handlers with rates."""
    return function.startswith(("<offer", "<overdue", "<run ", "<during", "<withdraw ", ARRIVALS))
