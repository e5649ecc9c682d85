"""The places in a program's own code at which handlers with rates may strike."""

from collections.abc import Iterable, Set

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftBlock
from amc_ir.cfg.llvm.assembly import BARRIERS
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.groups import HandlerGroup
from amc_ir.cfg.normal.arrivals.tearing import Tearing
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.normal.sharing import Sharing, Uses
from amc_ir.cfg.operands import reroute
from amc_ir.cfg.points_to import UNKNOWN
from amc_ir.cfg.program import Program, Symbol
from amc_ir.cfg.timing import MASKED, TICK


class MomentPlacer:
    """For one function, whose draft has just been reopened."""

    def __init__(
        self, program: Program, sharing: Sharing, controller: InterruptController, draft: Draft
    ) -> None:
        self._sharing, self._controller, self._draft = sharing, controller, draft
        roots = {root for root, code in sharing.code.items() if draft.name in code}
        self._in_main, self._in_handler = program.start in roots, bool(roots - {program.start})
        # Another group's handlers need not run within a handler: they can as well run before it.
        self._groups = [
            group
            for group in controller.groups
            if self._in_main or (group.nests and not roots.isdisjoint(group.members))
        ]
        # The groups that are owed an offer. It waits for the test of what was read, whose guard it would end.
        self._owed: list[tuple[HandlerGroup, ir.Location | None]] = []

    def place(self) -> None:
        draft = self._draft
        for node in range(len(draft.blocks)):
            body, end = draft.blocks[node].instructions, draft.blocks[node].terminator
            assert end
            draft.blocks[node], draft.node = DraftBlock(), node
            for i in body:
                if not _is_harmless(i):
                    self._settle()
                    self._owed.clear()
                draft.at = i.at
                self._instruction(i)
            self._leave(end)
            self._owed.clear()

    def _settle(self) -> None:
        for group, at in self._owed:
            self._draft.at = at
            self._controller.offer(self._draft, group)

    def _leave(self, end: ir.Terminator) -> None:
        draft = self._draft

        def with_offers(edge: ir.Edge) -> ir.Edge:
            draft.node = node = draft.block()
            self._settle()
            draft.jump(edge.target)
            return ir.Edge(node)

        if isinstance(end, ir.Branch) and self._owed:
            last = draft.blocks[draft.node]
            last.terminator = reroute(end, with_offers)
        else:
            self._settle()
            draft.blocks[draft.node].terminator = end

    def _instruction(self, i: ir.Instruction) -> None:
        draft, controller = self._draft, self._controller
        if callee_of(draft, i) == TICK:
            controller.end_tick(draft)
            draft.emit(i)
            controller.begin_tick(draft)
            return
        uses = self._sharing.of(draft.name, i)
        groups = [group for group in self._groups if uses.conflicts_with(group.uses)]
        if isinstance(i, ir.Load) and i.exclusive:  # The store that follows is offered for both.
            groups = []
        if not groups:
            draft.emit(i)
        elif self._runs_outside_code(i):
            draft.emit(i)
            name = i.name if isinstance(i, ir.Outside) else "a function that is called through a pointer"
            controller.during_outside_code(draft, groups, name)
            return
        else:
            self._access(i, uses, groups)
        if self._may_unmask(i) and (self._in_main or self._groups):
            controller.unmasked(draft, in_main=self._in_main, in_handler=self._in_handler)
        self._owed += ((group, i.at) for group in groups)

    def _may_unmask(self, i: ir.Instruction) -> bool:
        slots = self._draft.slots
        is_mask = isinstance(i, ir.Store) and slots[i.pointer].constant == Symbol(MASKED)
        return is_mask and isinstance(i, ir.Store) and slots[i.value].constant != 1

    def _runs_outside_code(self, i: ir.Instruction) -> bool:
        if isinstance(i, ir.Call):
            return UNKNOWN in self._sharing.points_to.targets(self._draft.name, i.callee)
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


def _is_harmless(i: ir.Instruction) -> bool:
    """Whether a handler that is due ahead of it can as well run after it."""
    return isinstance(i, ir.Move) or (isinstance(i, ir.Computation | ir.Offset) and not ir.can_fault(i))


def _meets(objects: Set[object], others: Iterable[Set[object]]) -> bool:
    return not all(map(objects.isdisjoint, others))
