"""Draws that belong to a tick, and not to a round of its loop. Or a run could idle until a draw suited it.

Each place counts its draws within the tick. A function that draws is copied for each call, so that a place
still stands for one call chain.
"""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Node
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.editing import call
from amc_ir.cfg.normal.arrivals.ticking import Ticking
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.points_to import instructions

# Beyond these, as in a recursion or through a pointer, a call keeps the keys of its round.
MAX_COPIES = 256


class TickKeys:
    def __init__(self, ticking: Ticking, controller: InterruptController) -> None:
        self._controller, self._calls = controller, ticking.calls
        drafts = ticking.drafts
        drawing = {name for name in drafts if any(isinstance(i, ir.Draw) for i in instructions(drafts[name]))}
        drawing = drawing.union(*(nx.ancestors(self._calls, name) for name in drawing))
        self._originals = {name: deepcopy(drafts[name]) for name in drawing & drafts.keys()}
        self.copies: dict[str, Draft] = {}

    def apply(self, draft: Draft, nodes: Iterable[Node]) -> None:
        for node in sorted(nodes):
            body, draft.blocks[node].instructions = draft.blocks[node].instructions, []
            for i in body:
                draft.node, draft.at = node, i.at
                if isinstance(i, ir.Draw):
                    name, type = self._controller.outline(draft, i), draft.type_of(i.dest)
                    scope = self._controller.next_scope(draft)
                    draft.emit(ir.Move(i.dest, *call(draft, name, *i.parameters, result=type, scope=scope)))
                elif isinstance(i, ir.Call) and (copy := self._copy(callee_of(draft, i) or "")):
                    draft.emit(replace(i, callee=draft.address(copy)))
                else:
                    draft.emit(i)

    def _copy(self, name: str) -> str | None:
        if name not in self._originals or len(self.copies) >= MAX_COPIES:
            return None
        if any(nx.has_path(self._calls, callee, name) for callee in self._calls[name]):
            return None
        copy = deepcopy(self._originals[name])
        copy.name = f"{name}.0.{len(self.copies)}"  # as the linker numbers statics, which reports leave out
        self.copies[copy.name] = copy
        self.apply(copy, range(len(copy.blocks)))
        return copy.name
