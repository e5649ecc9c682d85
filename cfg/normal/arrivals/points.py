"""The places in a program's own code at which handlers with rates may strike."""

from collections.abc import Iterable, Set
from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg import mask
from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.llvm.assembly import BARRIERS
from amc_ir.cfg.normal.arrivals.boundaries import Boundaries, CodePlace, is_harmless
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.groups import HandlerGroup
from amc_ir.cfg.normal.arrivals.tearing import Tearing
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.normal.masking import Masking
from amc_ir.cfg.normal.sharing import Sharing, Uses
from amc_ir.cfg.operands import reroute
from amc_ir.cfg.points_to import UNKNOWN
from amc_ir.cfg.program import Program
from amc_ir.cfg.timing import TICK


class ProgramFacts(NamedTuple):
    program: Program
    sharing: Sharing
    masking: Masking
    boundaries: Boundaries


class MomentPlacer:
    """For one function, whose draft has just been reopened."""

    def __init__(self, facts: ProgramFacts, controller: InterruptController, draft: Draft) -> None:
        self._facts, self._controller, self._draft = facts, controller, draft
        self._function, start = facts.program.functions[draft.name], facts.program.start
        roots = {root for root, code in facts.sharing.code.items() if draft.name in code}
        self._in_main, self._in_handler = start in roots, bool(roots - {start})
        # Another group's handlers need not run within a handler: they can as well run before it.
        self._groups = [
            group
            for group in controller.groups
            if self._in_main or (group.nests and not roots.isdisjoint(group.members))
        ]
        # The groups that are owed an offer. It waits for the test of what was read, whose guard it would end.
        self._owed: list[tuple[HandlerGroup, ir.Location | None]] = []

    def place(self) -> None:
        draft, boundaries = self._draft, self._facts.boundaries
        for node in range(len(draft.blocks)):
            body, end = draft.blocks[node].instructions, draft.blocks[node].terminator
            assert end
            draft.blocks[node], draft.node = DraftBlock(), node
            draft.at = next((i.at for i in (*body, end) if i.at), None)
            for group in self._controller.groups if CodePlace(draft.name, node) in boundaries.heads else ():
                self._controller.offer_missed(draft, group)
            woken = self._wake_ahead(CodePlace(draft.name, node), body)
            for index, i in enumerate(body):
                if not is_harmless(i):
                    self._settle()
                    self._owed.clear()
                draft.at, place = i.at, CodePlace(draft.name, node, index)
                if index in woken:
                    draft.emit(i)
                else:
                    self._instruction(i, place)
                    woken = self._wake_ahead(place._replace(position=index + 1), body)
            self._leave(end)
            self._owed.clear()

    def _rivals(self, i: ir.Instruction) -> list[HandlerGroup]:
        if isinstance(i, ir.Load) and i.exclusive:  # The store that follows is offered for both.
            return []
        if isinstance(i, ir.Draw) and self._controller.keeps_order:
            return self._groups
        uses = self._facts.sharing.of(self._draft.name, i)
        return [group for group in self._groups if uses.conflicts_with(group.uses)]

    def _wake_ahead(self, place: CodePlace, body: list[ir.Instruction]) -> set[int]:
        """For the accesses from here on that lie in a critical section, where it ends none of their guards.

        Gives their indices.
        """
        indices, groups = set(), list[HandlerGroup]()
        for index in range(place.position, len(body)):
            i, rivals = body[index], self._rivals(body[index])
            is_plain = isinstance(i, ir.RegisterOnly | ir.MemoryOperation) and not mask.is_access(
                self._function, i
            )
            if not (is_plain and self._facts.masking.is_masked(place.function, place.node, index)):
                break
            if not all(self._facts.program.unmaskable.isdisjoint(group.members) for group in rivals):
                break
            indices.add(index)
            groups += (group for group in rivals if group not in groups)
        for group in groups:
            self._controller.wake(self._draft, group)
        return indices

    def _settle(self) -> None:
        for group, at in self._owed:
            self._draft.at = at
            self._controller.offer(self._draft, group)

    def _leave(self, end: ir.Terminator) -> None:
        draft = self._draft

        def is_before_tick(edge: ir.Edge) -> bool:
            return CodePlace(draft.name, edge.target) in self._facts.boundaries.early_heads

        def completed(edge: ir.Edge) -> ir.Edge:
            if not (self._owed or is_before_tick(edge)):
                return edge
            draft.node = node = draft.block()
            self._settle()
            if is_before_tick(edge):
                self._controller.end_tick(draft)
            draft.jump(edge.target)
            return ir.Edge(node)

        if isinstance(end, ir.Return | ir.Stop):
            self._settle()
        last = draft.blocks[draft.node]
        last.terminator = reroute(end, completed)

    def _instruction(self, i: ir.Instruction, place: CodePlace) -> None:
        draft, controller = self._draft, self._controller
        if callee_of(draft, i) == TICK:
            controller.end_tick(draft)
            draft.emit(i)
            controller.begin_tick(draft, puts_off=place in self._facts.boundaries.late_ticks)
            return
        if not (groups := self._rivals(i)):
            draft.emit(i)
        elif self._runs_outside_code(i):
            assert isinstance(i, ir.Outside | ir.Call)
            name = i.name if isinstance(i, ir.Outside) else "a function that is called through a pointer"
            if controller.strikes_reveal and i.dests and not (isinstance(i, ir.Outside) and i.vague):
                # Its results are chosen as it returns, after what the handlers have drawn meanwhile.
                draft.emit(ir.Outside((), name, i.arguments, draft.site()))
                controller.during_outside_code(draft, groups, name)
            draft.emit(i)
            controller.during_outside_code(draft, groups, name)
            return
        else:
            self._access(i, self._facts.sharing.of(draft.name, i), groups)
        if self._may_unmask(i) and self._groups:
            controller.unmasked(draft, in_main=self._in_main, in_handler=self._in_handler)
        self._owed += ((group, i.at) for group in groups)

    def _may_unmask(self, i: ir.Instruction) -> bool:
        return (
            isinstance(i, ir.Store)
            and mask.is_access(self._function, i)
            and self._draft.slots[i.value].constant != 1
        )

    def _runs_outside_code(self, i: ir.Instruction) -> bool:
        if isinstance(i, ir.Call):
            return UNKNOWN in self._facts.sharing.points_to.targets(self._draft.name, i.callee)
        return isinstance(i, ir.Outside) and i.name not in BARRIERS

    def _access(self, i: ir.Instruction, uses: Uses, groups: list[HandlerGroup]) -> None:
        tearing = Tearing(self._draft, self._controller, groups)
        is_written = _meets(uses.writes, (group.uses.writes for group in groups))
        is_read = _meets(uses.writes, (group.uses.reads for group in groups))
        if isinstance(i, ir.Load | ir.Store) and not i.atomic:
            tearing.scalar(i, is_contested=is_written)
        elif isinstance(i, ir.Copy | ir.Fill) or (isinstance(i, ir.Havoc) and not i.unassigned):
            at_source = _meets(uses.reads, (group.uses.writes for group in groups))
            tearing.block(i, at_source=at_source, at_target=is_written or is_read)
        else:
            self._draft.emit(i)


def _meets(objects: Set[object], others: Iterable[Set[object]]) -> bool:
    return not all(map(objects.isdisjoint, others))
