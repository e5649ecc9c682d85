"""A trial repeats one round of a loop for each placement of the interrupts. So a round should be one tick."""

from collections import defaultdict

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import BOOL, Node
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.editing import redirect, split_entry
from amc_ir.cfg.normal.arrivals.flattening import Flattener
from amc_ir.cfg.normal.arrivals.keys import TickKeys
from amc_ir.cfg.normal.arrivals.ticking import DraftLoop, Ticking, loops_of
from amc_ir.cfg.normal.calls import callee_of
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Program

# Names the test that sends a round back to the head of the loop within a tick.
SAME_TICK = "<same tick>"
# The mode pass numbers its own splits from 0.
_FIRST_ORDINAL = 1 << 32


class Reshaper:
    """For drafts that have their moments."""

    def __init__(self, program: Program, ticking: Ticking, controller: InterruptController) -> None:
        self._program, self._ticking, self._controller = program, ticking, controller
        self._start = ticking.drafts[program.start]

    def reshape(self) -> dict[str, Draft]:
        """Gives the functions that it has added."""
        ticking, flattener = self._ticking, Flattener(self._ticking)
        for name in sorted(ticking.functions & ticking.drafts.keys()):
            self._split_uneven_branches(ticking.drafts[name])
        self._begin_first_tick()
        hosts = [
            callee for _, _, callee in flattener.long_callees(self._start) if self._is_called_once(callee)
        ]
        # What precedes a loop is a round with no tick, but the same one for all runs.
        in_step = {host.name for host in hosts if not flattener.flatten(host)}
        polling: defaultdict[str, set[Node]] = defaultdict(set)
        for name in sorted(ticking.functions & ticking.drafts.keys() - in_step):
            draft = ticking.drafts[name]
            for head in [
                each.head for each in ticking.loops(draft) if ticking.may_go_round_within_tick(draft, each)
            ]:
                loop = next(each for each in loops_of(draft) if each.head == head)
                polling[name] |= loop.nodes
                self._nest(draft, loop)
        if not polling:
            return {}
        keys = TickKeys(ticking, self._controller)
        for name, nodes in polling.items():
            keys.apply(ticking.drafts[name], nodes)
        return keys.copies

    def _split_uneven_branches(self, draft: Draft) -> None:
        """Their sides must not be joined, or the number of the tick would be a range from then on."""
        for node in list(self._ticking.uneven_branches(draft)):
            block, end = draft.blocks[node], draft.blocks[node].terminator
            assert isinstance(end, ir.Branch)
            block.instructions.append(ir.Split(end.condition, _FIRST_ORDINAL + draft.site(), at=end.at))

    def _is_called_once(self, draft: Draft) -> bool:
        start, name = self._start, draft.name
        times = sum(callee_of(start, i) == name for i in instructions(start))
        is_handler = name in self._program.handlers
        return times == 1 and set(self._ticking.calls.pred[name]) == {start.name} and not is_handler

    def _begin_first_tick(self) -> None:
        """No handler can see what is done ahead of the first call."""
        calls = (i for i in self._start.blocks[0].instructions if isinstance(i, ir.Call))
        first = self._ticking.drafts.get(next((callee_of(self._start, i) for i in calls), None) or "")
        draft = first if first and self._is_called_once(first) else self._start
        body, draft.at = split_entry(draft), draft.defined_at
        if draft is self._start and self._controller.keeps_order:  # The arguments are chosen before any draw.
            rest = draft.blocks[body].instructions
            count = next(n for n, i in enumerate(rest) if isinstance(i, ir.Call))
            draft.blocks[0].instructions += rest[:count]
            del rest[:count]
        self._controller.begin_tick(draft)
        draft.jump(body)

    def _nest(self, draft: Draft, loop: DraftLoop) -> None:
        """Make it a loop over ticks, around one over the rounds within a tick."""
        others = set(range(len(draft.blocks))) - loop.nodes
        outer, latch, draft.at = draft.block(), draft.block(), None
        redirect(draft, loop.nodes, loop.head, latch)
        redirect(draft, others, loop.head, outer)
        draft.node = outer
        before = self._controller.ticks(draft)
        draft.jump(loop.head)
        draft.node, is_same = latch, draft.register(BOOL, SAME_TICK)
        draft.emit(ir.Compare(is_same, "eq", self._controller.ticks(draft), before))
        draft.branch(is_same, loop.head, outer)
