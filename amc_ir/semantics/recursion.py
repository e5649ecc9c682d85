"""Calls that are made in one step: each in its own context, until a recursion needs a summary."""

from collections.abc import Callable
from typing import TypeAlias

from amc_ir.cfg.instructions import Call, Location
from amc_ir.domains.lattices import Lifted, Product
from amc_ir.semantics.activation import Body, activate, enter
from amc_ir.semantics.context import Frame, Pass
from amc_ir.semantics.fixpoint import States, solve
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import LiveRegisters, Registers, State, Summary, shape_of
from amc_ir.semantics.table import mix
from amc_ir.semantics.verdict import Cause

# What all the calls under a summary start with, and what those that return end with.
Behaviour: TypeAlias = tuple[State | None, State | None]


def invoke(
    caller: Frame,
    routine: Routine,
    entry: State,
    site: int,
    at: Location | None,
    made: tuple[Call, Registers] | None = None,
) -> State | None:
    """From the arguments to the results, if any run returns."""
    run, name = caller.run, routine.name
    if body := enter(caller, routine, entry, site, at, made=made):
        return body.results()
    if name in run.nesting.summaries:
        return run.nesting.summaries[name].call(entry)
    draws, key, at = run.found.draws, mix(caller.key(site) + routine.salt), at or caller.at
    shapes = shape_of(routine.signature), routine.shape(routine.exit)
    returned = summarise(
        run, name, shapes, entry, lambda e: Body(activate(run, routine, key, at), e).results()
    )
    caller.lose(Cause.RECURSION_DRAWS if run.found.draws > draws else Cause.RECURSION, name, at)
    return returned


def summarise(
    run: Pass,
    name: str,
    shapes: tuple[LiveRegisters, LiveRegisters],
    entry: State,
    body: Callable[[State], State | None],
) -> State | None:
    """What `body` returns, where each call of `name` within it is `body` again."""

    def iterate(assumed: Behaviour) -> tuple[Behaviour, State | None]:
        start, end = assumed
        assert start
        summary = run.nesting.summaries[name] = Summary(shapes[0], end)
        returned = body(start.fork())
        run.found.endless |= summary.entry is not None
        return (summary.entry, returned), returned

    entries, exits = (Lifted(States(run, shape)) for shape in shapes)
    returned = solve(run, Product(entries, exits), (entry, None), iterate)
    del run.nesting.summaries[name]
    return returned
