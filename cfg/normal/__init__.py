"""From drafts to a `Program`.

No pass here exploits undefined behaviour, drops an operation that may fault, or merges two draws.
They exist so that guards can see the values that they test.
"""

from collections.abc import Collection

import networkx as nx

from amc_ir.cfg import collector
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.normal.aggregates import replace_aggregates, unpack_results
from amc_ir.cfg.normal.calls import addresses_taken, call_graph, inline_small_calls, is_small, mentioned
from amc_ir.cfg.normal.jumps import lower_long_jumps
from amc_ir.cfg.normal.promote import promote_locals
from amc_ir.cfg.normal.ssa import to_ssa
from amc_ir.cfg.normal.threading import thread_conditions
from amc_ir.cfg.normal.tidy import merge_returns, tidy
from amc_ir.cfg.program import Program


@collector.paused()
def normalise(
    program: DraftProgram, start: str, handlers: Collection[str] = (), *, keeps_order: bool = False
) -> Program:
    """Consume the drafts. `start` names the function whose call is a run, and `handlers` are kept whole.

    If it `keeps_order`, an unassigned variable gets its value where it is declared, and no earlier.
    """
    drafts = program.functions
    for draft in drafts.values():
        tidy(draft)
        promote_locals(draft, keeps_order=keeps_order)
    lower_long_jumps(program, start)

    calls = call_graph(drafts)
    groups = nx.condensation(calls)
    small: dict[str, Draft] = {}
    inlined: set[str] = set()
    order = [sorted(groups.nodes[group]["members"]) for group in reversed(list(nx.topological_sort(groups)))]
    for names in order:
        for name in names:
            if name != start:  # It tests nothing, and the entry function stays recognisable.
                inlined |= inline_small_calls(drafts[name], small)
            merge_returns(drafts[name])
            tidy(drafts[name])
            thread_conditions(drafts[name])
        if len(names) == 1 and not calls.has_edge(names[0], names[0]) and is_small(drafts[names[0]]):
            small[names[0]] = drafts[names[0]]

    # A function that lives on only in its copies would be shown as unreachable.
    absorbed = inlined - mentioned(program) - set(handlers) if inlined else inlined
    drafts = {name: draft for name, draft in drafts.items() if name not in absorbed}
    calls, indirect = call_graph(drafts), addresses_taken(program)
    for name in (name for names in order for name in names if name in drafts):
        # A handler may see the parts of a store in any order, and the members would come in one.
        if not handlers and name not in indirect and not calls.has_edge(name, name):
            unpack_results(drafts[name], [drafts[caller] for caller in calls.pred[name]])
    for draft in drafts.values():
        replace_aggregates(draft, splits_copies=not handlers)
    functions = {name: to_ssa(draft) for name, draft in drafts.items()}
    return Program(program.target, program.globals, functions, start, tuple(handlers))
