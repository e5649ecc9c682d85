"""Draws that belong to a tick, and not to a round of its loop. Or a run could idle until a draw suited it.

Each place counts its draws within the tick. A function that draws is copied for each call, so that a place
still stands for one call chain.
"""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace

import networkx as nx

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.instructions import Node
from amc_ir.cfg.normal.arrivals.dispatch import COUNT, InterruptController
from amc_ir.cfg.normal.arrivals.editing import call, when
from amc_ir.cfg.normal.arrivals.ticking import Ticking
from amc_ir.cfg.normal.calls import callee_of, fits
from amc_ir.cfg.points_to import instructions

# Beyond these, as in a recursion, a call's draws take every value.
MAX_COPIES = 256


class TickKeys:
    def __init__(self, ticking: Ticking, controller: InterruptController) -> None:
        self._controller, drafts = controller, ticking.drafts
        drawing = {name for name in drafts if any(isinstance(i, ir.Draw) for i in instructions(drafts[name]))}
        drawing = drawing.union(*(nx.ancestors(ticking.calls, name) for name in drawing))
        self._originals = {name: deepcopy(drafts[name]) for name in drawing & drafts.keys()}
        self._through_pointers = [
            drafts[name] for name in sorted(ticking.called_through_pointers & drafts.keys())
        ]
        self._in_progress: set[str] = set()
        self.copies: dict[str, Draft] = {}

    def apply(self, draft: Draft, nodes: Iterable[Node]) -> None:
        for node in sorted(nodes):
            block, draft.blocks[node], draft.node = draft.blocks[node], DraftBlock(), node
            for i in block.instructions:
                draft.at = i.at
                if isinstance(i, ir.Draw):
                    name, type = self._controller.outline(draft, i), draft.type_of(i.dest)
                    scope = self._controller.next_scope(draft)
                    draft.emit(ir.Move(i.dest, *call(draft, name, *i.parameters, result=type, scope=scope)))
                elif isinstance(i, ir.Call):
                    self._call(draft, i)
                else:
                    draft.emit(i)
            draft.blocks[draft.node].terminator = block.terminator

    def _call(self, draft: Draft, i: ir.Call) -> None:
        if name := callee_of(draft, i):
            self._call_directly(draft, i, name)
            return
        if self._originals.keys().isdisjoint(each.name for each in self._through_pointers):
            draft.emit(i)
            return
        done = draft.block()
        for callee in (each for each in self._through_pointers if fits(draft, i, each)):
            with when(draft, draft.compare("eq", i.callee, address := draft.address(callee.name))):
                self._call_directly(draft, replace(i, callee=address, site=draft.site()), callee.name)
                draft.jump(done)
        draft.emit(_without_keys(draft, i))
        draft.jump(done)
        draft.node = done

    def _call_directly(self, draft: Draft, i: ir.Call, name: str) -> None:
        if name not in self._originals:
            draft.emit(i)
        elif copy := self._copy(name):
            draft.emit(replace(i, callee=draft.address(copy)))
        else:
            draft.emit(_without_keys(draft, i))

    def _copy(self, name: str) -> str | None:
        if name in self._in_progress or len(self.copies) >= MAX_COPIES:
            return None
        copy = deepcopy(self._originals[name])
        copy.name = f"{name}.0.{len(self.copies)}"  # as the linker numbers statics, which reports leave out
        self.copies[copy.name] = copy
        self._in_progress.add(name)
        self.apply(copy, range(len(copy.blocks)))
        self._in_progress.remove(name)
        return copy.name


def _without_keys(draft: Draft, i: ir.Call) -> ir.Call:
    """Under a scope that is not known, each draw is its whole range."""
    return replace(i, scope=draft.input(COUNT, "the key of a draw", vague=True))
