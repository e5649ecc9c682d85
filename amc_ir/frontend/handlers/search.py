"""Reading a program together with its handlers, until no more are found."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.instructions import Location
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.normal.calls import addresses_taken, call_graph
from amc_ir.cfg.points_to import PointsTo
from amc_ir.cfg.timing import Rate
from amc_ir.errors import AmcError, UnsupportedError
from amc_ir.frontend.drafting import Drafted, Drafter
from amc_ir.frontend.handlers.declared import Evidence, declared_handlers, declared_rates
from amc_ir.frontend.handlers.inferred import Inference, is_bare_metal, suspects
from amc_ir.frontend.handlers.left_out import start_up_warnings, uncalled_warnings
from amc_ir.frontend.handlers.reentrance import never_returns, reentrant
from amc_ir.frontend.handlers.requests import Requests
from amc_ir.frontend.names import source_name
from amc_ir.frontend.start import START
from amc_ir.frontend.ticks import check_ticks


class FoundHandler(NamedTuple):
    symbol: str
    at: Location | None
    evidence: Evidence
    is_reentrant: bool
    rate: Rate | None


class WithHandlers(NamedTuple):
    """The program with its `handlers`. `analyzed` names the functions that some run may enter."""

    drafted: Drafted
    handlers: tuple[FoundHandler, ...]
    analyzed: Set[str]
    warnings: tuple[str, ...]


def find_handlers(drafter: Drafter, inventory: Inventory, requests: Requests, entry: str) -> WithHandlers:
    excluded = {"main", entry, *drafter.replaced}
    handlers = dict(declared_handlers(inventory, requests, excluded))
    handlers.pop(entry, None)  # It does not interrupt itself.
    unreadable: list[str] = []
    doubtful: list[str] = []

    def may_be_handler(name: str) -> bool:
        is_excluded = source_name(name) in (*excluded, *requests.ruled_out)
        return not is_excluded and name not in handlers and name not in unreadable

    while True:
        drafted, roots = _draft(drafter, handlers), [START, *handlers]
        has_pointers = bool(addresses_taken(drafted.program))
        called, code = _reached(drafted.program, roots, has_pointers)
        uncalled = suspects(inventory, called, bare_metal=is_bare_metal(drafted.program))
        candidates = list(filter(may_be_handler, uncalled))
        if not candidates and not has_pointers:
            break
        try:
            program = drafter.draft([*handlers, *candidates]).program if candidates else drafted.program
        except AmcError:
            unreadable += _unreadable(drafter, candidates)
            candidates = list(filter(may_be_handler, candidates))
            program = drafter.draft([*handlers, *candidates]).program
        inference = Inference(program, inventory, roots, candidates)
        if not (new := inference.handlers(may_be_handler)):
            doubtful = inference.doubtful() if candidates else []
            break
        handlers |= new
    check_ticks(drafted.program, drafter.build, code, START)
    rates = declared_rates(inventory, requests)
    nesting = reentrant(inventory, drafted.program, handlers, code, drafter.build.unmasks)
    found = sorted(
        FoundHandler(name, inventory.location(name), evidence, name in nesting, rates.get(name))
        for name, evidence in handlers.items()
    )
    warnings = [
        f"{name} is never called and cannot be read, so it is taken to be no interrupt handler; "
        f"--interrupt {name}=0 confirms that"
        for name in map(source_name, unreadable)
    ]
    warnings += (
        f"{source_name(name)} may be called from outside and never returns; if it is a task, the bounds "
        "do not cover its taking turns with other code"
        for name, evidence in handlers.items()
        if evidence in ("callback", "section", "volatile") and never_returns(drafted.program, name)
    )
    analyzed = set[str]().union(*code.values())
    if entry == "main":  # With another entry, most of the program is left out on purpose.
        warnings += uncalled_warnings([name for name in doubtful if name not in analyzed])
        warnings += start_up_warnings(inventory, analyzed, may_be_handler)
    return WithHandlers(drafted, tuple(found), analyzed, tuple(warnings))


def _draft(drafter: Drafter, handlers: Mapping[str, Evidence]) -> Drafted:
    try:
        return drafter.draft(handlers)
    except UnsupportedError as error:
        drafter.draft(())
        name = source_name(next(_unreadable(drafter, list(handlers))))
        raise UnsupportedError(
            f"{error}\nThe interrupt handler {name} needs that; if it cannot run, give --interrupt {name}=0."
        ) from error


def _unreadable(drafter: Drafter, functions: Sequence[str]) -> Iterator[str]:
    try:
        if functions:
            drafter.draft(functions)
    except AmcError:
        if len(functions) == 1:
            yield functions[0]
        else:
            yield from _unreadable(drafter, functions[: len(functions) // 2])
            yield from _unreadable(drafter, functions[len(functions) // 2 :])


def _reached(
    program: DraftProgram, roots: Collection[str], has_pointers: bool
) -> tuple[set[str], dict[str, set[str]]]:
    """The functions that the program may call, and for each root those that it or outside code then may."""
    if not has_pointers:
        calls = call_graph(program.functions)
        code = {root: {root, *nx.descendants(calls, root)} for root in roots}
        return set[str]().union(*code.values()), code
    points_to = PointsTo(program, roots)
    called = set[str]().union(*map(points_to.called_from, roots))
    return called, {root: points_to.run_by(root) for root in roots}
