"""The relational pass. It only rules outcomes out, so nothing is to be made of its `must`."""

from collections.abc import Iterable, Mapping
from functools import cache
from weakref import WeakKeyDictionary

from amc_ir.cfg.instructions import Call, Node
from amc_ir.cfg.iterator import Continuation, Partition, Point, Sweep
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function
from amc_ir.domains.pointers import BlockId
from amc_ir.domains.relations.states import REGISTER, Relations
from amc_ir.semantics.activation import Activation, Body, Rounds
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.semantics.budget import Budget, Cycle
from amc_ir.semantics.context import Draws, Policy
from amc_ir.semantics.relations import summaries
from amc_ir.semantics.relations.operands import RelatedRegisters
from amc_ir.semantics.relations.steps import RelationalPass, translate
from amc_ir.semantics.routine import Code, Routine
from amc_ir.semantics.state import State
from amc_ir.semantics.unrolling import Purpose
from amc_ir.tuning import MAX_RELATED_CALLS, RELATIONAL_OPEN_ROUNDS, RELATIONAL_UNROLLING_WORK

_CODE: WeakKeyDictionary[Analyzer, Code] = WeakKeyDictionary()


def start(analyzer: Analyzer, budget: Budget, allowance: int, draws: Draws | None = None) -> RelationalPass:
    """A pass for `Analyzer.complete`: over one trial or, with no `draws`, over all."""
    if analyzer not in _CODE:
        _CODE[analyzer] = Code(analyzer.program, translate)
    purpose = Purpose.TRIAL if draws else Purpose.PRE_ANALYSIS
    policy = Policy(draws or Draws(), partition=_partition, purpose=purpose, activation=_RelationalActivation)
    run = RelationalPass(_CODE[analyzer], budget, policy, allowance)
    run.meter.limit = min(run.meter.limit, allowance)
    # A step costs several times as much with relations as without.
    run.meter.unrolling_limit = min(run.meter.unrolling_limit, allowance // 8)
    recursions = (Cycle(name, None, open=True) for name in analyzer.program.functions)
    run.meter.caps = {**run.meter.caps, **dict.fromkeys(recursions, RELATIONAL_OPEN_ROUNDS)}
    return run


def _partition(routine: Routine, node: Node, state: State) -> Partition:
    """Runs that have skipped a loop stay apart from the others, up to the next loop or the return.

    What its rounds establish, such as `i <= n`, need not hold for them.
    """
    relations = state.memory.relations
    if not isinstance(relations, Relations) or relations.skipped_at != relations.depth:
        return ()
    if node == routine.exit or node in _heads(routine.function):
        relations.skipped_at = None
        return ()
    return (1,)


@cache
def _heads(function: Function) -> frozenset[Node]:
    return frozenset(loop.start for loop in function.order.all_loops())


class _RelationalActivation(Activation):
    """`call` is the one that it answers, if the caller's relations have come along."""

    __slots__ = ("call",)
    call: Call | None

    def begin(self, entry: State) -> State:
        assert isinstance(self.run, RelationalPass)
        self.call = None
        state = super().begin(entry)
        state.memory.relations = relations = Relations(self.run.supply, self.run.code.pointer_bits)
        if self._is_summarised:
            summaries.begin(RelatedRegisters(self.routine, state, relations))
        return state

    @property
    def _is_summarised(self) -> bool:
        return self.routine.name in self.run.nesting.summaries

    def _descend(self, call: Call, place: Continuation[State]) -> Body | None:
        relations = place.state.memory.relations
        if not (body := super()._descend(call, place)) or not isinstance(relations, Relations):
            return body
        assert isinstance(body.flow, _RelationalActivation)
        place.state.memory.relations = relations
        body.flow.call, operands = call, RelatedRegisters(self.routine, place.state, relations)
        passed = [operands.passed(reg) for reg in call.arguments]
        for reg in call.dests:
            operands.forget(reg)
        relations.depth += 1
        remote = relations.depth - MAX_RELATED_CALLS
        relations.forget(each for each in relations.terms if each.space == REGISTER and each.owner < remote)
        for parameter, found in zip(body.flow.routine.parameters, passed, strict=True):
            if found:
                relations.assign(relations.register(parameter, found[0]), found[1])
        return body

    def end(self, returned: Iterable[State]) -> None:
        states = list(returned)
        super().end(states)
        for state in states:
            relations = state.memory.relations
            if not (self.call and isinstance(relations, Relations)):
                state.memory.relations = None
                if isinstance(relations, Relations) and self._is_summarised:
                    state.memory.relations = summaries.end(relations, state, self.routine)
                continue
            relations.forget_blocks(self.locals)
            results = [each for each in relations.terms if each[:2] == (REGISTER, relations.depth)]
            relations.depth -= 1
            for each in results:
                dest = relations.register(self.call.dests[each.position], each.bits)
                relations.assign(dest, relations.terms.pop(each))

    def loop(self, loop: Region, entries: dict[Point, State]) -> Sweep[State]:
        return _RelationalRounds(self, loop, entries)

    def _fold_into_summaries(
        self, allocated: set[BlockId], back: Mapping[Point, State], head: Node
    ) -> list[BlockId]:
        summaries = super()._fold_into_summaries(allocated, back, head)
        for state in back.values():
            if isinstance(state.memory.relations, Relations):
                state.memory.relations.forget_blocks([*allocated, *summaries])
        return summaries


class _RelationalRounds(Rounds):
    """Rounds with joins in them are dear, and a fixpoint with relations loses little."""

    def __init__(self, frame: Activation, loop: Region, entries: dict[Point, State]) -> None:
        assert isinstance(frame.run, RelationalPass)
        self._supply, self._work = frame.run.supply, frame.run.supply.work
        super().__init__(frame, loop, entries)

    def complete(self) -> dict[Point, State]:
        if not self._unrolling.rounds and not self.flow.run.nesting.fixpoints and self._goes_both_ways():
            for (node, _, _), state in self.outgoing.items():
                if node not in self.region and isinstance(relations := state.memory.relations, Relations):
                    relations.skipped_at = relations.depth
        return super().complete()

    def _goes_both_ways(self) -> bool:
        return len({node in self.region for node, _, _ in self.outgoing}) == 2

    def _go_round(self, back: dict[Point, State]) -> None:
        unrolling = self._unrolling
        is_dear = unrolling.rounds and self._supply.work - self._work > RELATIONAL_UNROLLING_WORK
        if is_dear or unrolling.open_rounds >= RELATIONAL_OPEN_ROUNDS:
            unrolling.cap = 0
        super()._go_round(back)
