"""Calls: each is analyzed in its own context, until a recursion needs a summary."""

from collections.abc import Callable
from typing import NamedTuple

from amc_ir.analysis.context import Frame, Pass
from amc_ir.analysis.fixpoint import States, solve
from amc_ir.analysis.flow import activate
from amc_ir.analysis.routine import Routine
from amc_ir.analysis.state import Shape, State, shape_of
from amc_ir.analysis.table import Key, mix
from amc_ir.analysis.unrolling import Unrolling
from amc_ir.analysis.verdict import Cause
from amc_ir.cfg.instructions import Location

# Deeper recursion gets a summary. Each level costs a few kilobytes of Python's heap.
MOST_DEPTH = 50_000


def invoke(caller: Frame, routine: Routine, entry: State, key: Key, at: Location | None) -> State | None:
    """From the arguments to the results, if any run returns."""
    run, name = caller.run, routine.name
    if name in run.summaries:
        return run.summaries[name].call(entry)
    scope, at = mix(key + routine.salt), at or caller.at
    unrolling = run.recursions.get(name)
    if unrolling is None:
        run.recursions[name] = Unrolling(run, routine.recursion)
        returned = activate(run, routine, scope, at).execute(entry)
        del run.recursions[name]
        return returned

    if run.depth < MOST_DEPTH and unrolling.goes_on():
        outer, unrolling.splits = unrolling.splits, run.splits
        unrolling.rounds += 1
        unrolling.open_rounds += run.splits > outer
        returned = activate(run, routine, scope, at).execute(entry)
        unrolling.splits = outer
        return returned

    draws = run.draws
    shapes = shape_of(routine.signature), routine.shape(routine.exit)
    returned = summarise(run, name, shapes, entry, lambda e: activate(run, routine, scope, at).execute(e))
    caller.lose(Cause.RECURSION_DRAWS if run.draws > draws else Cause.RECURSION, name, at)
    return returned


class Behaviour(NamedTuple):
    """What all the calls under a summary start with, and what those that return end with."""

    entry: State | None
    exit: State | None


class Summary:
    """Answers the recursive calls of one iteration, and gathers what they start with."""

    def __init__(self, entries: States, exit: State | None) -> None:
        self._entries = entries
        self._exit = exit
        self.entry: State | None = None

    def call(self, entry: State) -> State | None:
        self.entry = self._entries.join(self.entry, entry) if self.entry else entry.fork()
        return self._exit.fork() if self._exit else None


class _Behaviours:
    """The product of two lattices of states, each with a bottom."""

    def __init__(self, entries: States, exits: States) -> None:
        self._parts = entries, exits

    def includes(self, big: Behaviour, small: Behaviour) -> bool:
        pairs = zip(self._parts, big, small, strict=True)
        return all(b is None or (a is not None and part.includes(a, b)) for part, a, b in pairs)

    def join(self, first: Behaviour, second: Behaviour) -> Behaviour:
        pairs = zip(self._parts, first, second, strict=True)
        return Behaviour(*(part.join(a, b) if a and b else a or b for part, a, b in pairs))

    def widen(self, old: Behaviour, new: Behaviour, times: int) -> Behaviour:
        pairs = zip(self._parts, old, new, strict=True)
        return Behaviour(*(part.widen(a, b, times) if a and b else a or b for part, a, b in pairs))


def summarise(
    run: Pass, name: str, shapes: tuple[Shape, Shape], entry: State, body: Callable[[State], State | None]
) -> State | None:
    """What `body` returns, where each call of `name` within it is `body` again."""
    entries, exits = (States(run, shape) for shape in shapes)

    def iterate(assumed: Behaviour) -> tuple[Behaviour, State | None]:
        assert assumed.entry
        summary = run.summaries[name] = Summary(entries, assumed.exit)
        returned = body(assumed.entry.fork())
        run.endless |= summary.entry is not None
        return Behaviour(summary.entry, returned), returned

    returned = solve(run, _Behaviours(entries, exits), Behaviour(entry, None), iterate)
    del run.summaries[name]
    return returned
