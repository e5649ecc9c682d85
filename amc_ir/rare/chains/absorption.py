"""Where a Markov chain ends up, by eliminating its states (Grassmann, Taksar and Heyman).

It only adds, multiplies and divides positive numbers. So each result is accurate relative to itself,
however small it is and however long the chain stays in its cycles.
"""

import heapq
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from amc_ir.rare.cells.masses import ALL, NOTHING
from amc_ir.stop import poll


class TooDense(Exception):
    """Elimination would take more work than it was given."""


@dataclass(slots=True)
class TransitionRow:
    """The chances of a state's next step."""

    open_if_endless: bool
    onward: dict[int, Decimal] = field(default_factory=dict)
    failing: Decimal = NOTHING
    open: Decimal = NOTHING
    safe: Decimal = NOTHING


class Absorption(NamedTuple):
    """For each state, its chances of ending either way, and its expected visits from the start.

    Each class of states that is never left has one of the `traps`, where the chain is taken to end.
    """

    failing: dict[int, Decimal]
    open: dict[int, Decimal]
    visits: dict[int, Decimal]
    traps: set[int]
    work: int


class Elimination(NamedTuple):
    """Each state that is gone, in turn, with its chance of leaving and the ways that led to it."""

    states: list[tuple[int, Decimal, list[tuple[int, Decimal]]]]
    traps: set[int]
    work: int


def absorb(rows: Mapping[int, TransitionRow], start: int, max_work: int) -> Absorption:
    """Consumes the rows."""
    return _substitute(rows, start, *eliminate(rows, max_work))


def eliminate(rows: Mapping[int, TransitionRow], max_work: int, kept: Container[int] = ()) -> Elimination:
    """Afterwards the rows that are `kept` lead only to one another. None of them may lie on a cycle."""
    sources: dict[int, set[int]] = {state: set() for state in rows}
    for state, row in rows.items():
        row.onward.pop(state, None)
        for target in row.onward:
            sources[target].add(state)

    def cost(state: int) -> int:
        return len(sources[state]) * len(rows[state].onward)

    # The cheapest state goes first, so a chain with no cycles is only peeled.
    heap = [(cost(state), state) for state in rows]
    heapq.heapify(heap)
    free: list[int] = []
    eliminated: list[tuple[int, Decimal, list[tuple[int, Decimal]]]] = []
    traps: set[int] = set()
    work = 0
    while free or heap:
        poll()
        promised, state = (0, free.pop()) if free else heapq.heappop(heap)
        if state not in sources or state in kept:
            continue
        if (price := cost(state)) > promised:
            heapq.heappush(heap, (price, state))
            continue
        row, before = rows[state], sources.pop(state)
        work += price + len(before) + len(row.onward) + 4
        if work > max_work:
            raise TooDense
        # The chance of leaving is a sum. One minus the chance of staying would cancel.
        total = sum(row.onward.values(), row.failing + row.open + row.safe)
        if not total:
            traps.add(state)
            total, row.open, row.safe = ALL, Decimal(row.open_if_endless), Decimal(not row.open_if_endless)
        column = [(source, rows[source].onward.pop(state)) for source in before]
        for source, chance in column:
            _bypass(source, rows[source], chance / total, row)
            if not rows[source].onward:
                free.append(source)
        for target in row.onward:
            theirs = sources[target]
            theirs.discard(state)
            if before:
                theirs |= before
                theirs.discard(target)
            if not theirs:
                free.append(target)
        eliminated.append((state, total, column))
    return Elimination(eliminated, traps, work)


def _bypass(source: int, into: TransitionRow, share: Decimal, row: TransitionRow) -> None:
    onward = into.onward
    for target, chance in row.onward.items():
        if target != source:
            onward[target] = onward.get(target, NOTHING) + share * chance
    into.failing += share * row.failing
    into.open += share * row.open
    into.safe += share * row.safe


def _substitute(
    rows: Mapping[int, TransitionRow],
    start: int,
    eliminated: list[tuple[int, Decimal, list[tuple[int, Decimal]]]],
    traps: set[int],
    work: int,
) -> Absorption:
    arrivals = {start: ALL}
    for state, total, _ in eliminated:
        if state in arrivals:
            share = arrivals[state] / total
            for target, chance in rows[state].onward.items():
                arrivals[target] = arrivals.get(target, NOTHING) + share * chance
    found = Absorption({}, {}, {}, traps, work)
    for state, total, column in reversed(eliminated):
        row = rows[state]
        failing, open, visits = row.failing, row.open, arrivals.get(state, NOTHING)
        for target, chance in row.onward.items():
            failing += chance * found.failing[target]
            open += chance * found.open[target]
        for source, chance in column:
            visits += chance * found.visits[source]
        found.failing[state], found.open[state], found.visits[state] = (
            failing / total,
            open / total,
            visits / total,
        )
    return found
