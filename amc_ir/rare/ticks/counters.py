"""Finding the counters of a slice, and the reduction that each allows."""

import math
from collections.abc import Iterable, Iterator, Set

import networkx as nx

from amc_ir.rare.ticks.flow import Addition, Carrier, IntegerFlow, bits_of, is_integer
from amc_ir.rare.ticks.low_bits import truncations
from amc_ir.rare.ticks.reductions import Clock, Lag, Reduction, Room, Saturation, Total
from amc_ir.rare.ticks.rings import rotations
from amc_ir.rare.ticks.shifts import moving_with
from amc_ir.rare.ticks.variables import Field, StateVariable
from amc_ir.rare.tuning import MAX_PERIOD


class Counters:
    """A counter is a variable whose value comes back to it through an addition."""

    def __init__(self, flow: IntegerFlow) -> None:
        self._flow = flow
        variables = flow.variables
        self._state = [variable for variable in variables.all if is_integer(variable)]
        self._onward = flow.copies.copy()
        for each in flow.additions:
            self._onward.add_edges_from((operand, each.dest) for operand in _summands(each))
        self._onward.add_nodes_from(self._state)
        sums = {each.dest for each in flow.additions}
        cyclic = set[Carrier]().union(
            *(
                part
                for part in nx.strongly_connected_components(self._onward)
                if len(part) > 1 and part & sums
            )
        )
        self.counters = [variable for variable in self._state if variable in cyclic]

    def reductions(self) -> list[Reduction]:
        """In the order in which they are applied. No carrier belongs to two, but for a stamp."""
        found: list[Reduction] = []
        taken: set[Carrier] = set()
        for counter in self.counters:
            if counter in taken:
                continue
            carriers = self._group(counter)
            alone, clock = self._alone(counter, carriers), self._clock(counter)
            # A clock that holds for ever is better than a saturation.
            if clock and taken.isdisjoint(clock) and not isinstance(alone, Total):
                reduction = self._as_clock(counter, clock)
                if reduction and (not alone or not reduction.room):
                    found += *self._lags(clock, reduction), reduction
                    taken |= clock
                    continue
            if alone and taken.isdisjoint(carriers):
                found.append(alone)
                taken |= carriers
        others = (*rotations(self._flow), *truncations(self._flow))
        return found + [each for each in others if taken.isdisjoint(each.variables)]

    def _variables(self, first: StateVariable, carriers: Set[Carrier]) -> list[StateVariable]:
        return [first, *(each for each in self._state if each in carriers and each != first)]

    def _period(self, carriers: Set[Carrier]) -> int:
        return math.lcm(*(each.period for each in self._flow.residues if each.operand in carriers))

    def _room(self, carriers: Set[Carrier], *, is_unsigned: bool) -> Room:
        flow, bits = self._flow, min(map(bits_of, carriers))
        additions = [each for each in flow.additions if each.dest in carriers]
        is_signed = (
            any(each.nsw for each in flow.additions if each.left in carriers or each.right in carriers)
            or any(
                each.predicate[0] == "s" for each in flow.comparisons if carriers & {each.left, each.right}
            )
            or any(each.op == "sext" for each in flow.resizings if each.source in carriers)
            or any(each.signed for each in flow.residues if each.operand in carriers)
        )
        overflows = all(each.nsw and bits_of(each.dest) == bits for each in additions)
        return Room(1 << bits - is_signed, [each.place for each in additions], is_unsigned, overflows)

    # Counters that stand alone

    def _group(self, counter: StateVariable) -> set[Carrier]:
        """All that it may flow to, and the same for other counters that flow there."""
        group = {counter, *nx.descendants(self._onward, counter)}
        for other in self.counters * 2:
            if other not in group and group & (theirs := nx.descendants(self._onward, other)):
                group |= {other, *theirs}
        return group

    def _alone(self, counter: StateVariable, group: Set[Carrier]) -> Reduction | None:
        flow = self._flow
        additions = [each for each in flow.additions if group & {each.left, each.right}]
        if (
            group & flow.inspected
            or not all(map(is_integer, group))
            or any(each.right in group and (each.subtracts or each.left in group) for each in additions)
        ):
            return None
        tests = [each for each in flow.comparisons if group & {each.left, each.right}]
        variables, period, grows = (
            self._variables(counter, group),
            self._period(group),
            self._grow(additions, group),
        )
        is_inspected = any(each.operand in group for each in flow.residues) or tests
        if not is_inspected and all(each.op == "sext" for each in flow.resizings if each.source in group):
            room = self._room(group, is_unsigned=False)
            is_one = len(variables) == 1 and not (isinstance(counter, Field) and not self._is_scalar(counter))
            is_set = any(source not in group for each in group for source in self._sources(each))
            return Total(
                variables, room, is_one and grows and room.overflows and not is_set and not group & flow.made
            )
        if not grows or period > MAX_PERIOD or any(group >= {each.left, each.right} for each in tests):
            return None
        others = [flow.span(each.place, each.right if each.left in group else each.left) for each in tests]
        if any(lo < 0 for lo, _ in others):
            return None
        ceiling = 1 + max((hi for _, hi in others), default=-1)
        room = self._room(group, is_unsigned=True)
        return Saturation(variables, room, ceiling, period) if 4 * ceiling < room.capacity else None

    def _is_scalar(self, field: Field) -> bool:
        return isinstance(field.part.holder, int) and not field.part.offsets.stride

    def _sources(self, carrier: Carrier) -> Iterable[Carrier]:
        return self._flow.copies.pred[carrier] if carrier in self._flow.copies else ()

    def _grow(self, additions: Iterable[Addition], group: Set[Carrier]) -> bool:
        return all(
            not each.subtracts
            and self._flow.span(each.place, each.right if each.left in group else each.left)[0] >= 0
            for each in additions
        )

    # Clocks

    def _clock(self, counter: StateVariable) -> set[Carrier] | None:
        """Carriers that can all be moved by one amount, while all others stay as they are."""
        flow = self._flow
        unchanging = (carrier for carrier in self._state if not self._onward.pred[carrier])
        return moving_with(counter, flow, flow.copies.edges, {*flow.inspected, *flow.made, *unchanging})

    def _as_clock(self, counter: StateVariable, clock: Set[Carrier]) -> Clock | None:
        variables, period = self._variables(counter, clock), self._period(clock)
        room = None if self._is_modular(clock) else self._room(clock, is_unsigned=True)
        return Clock(variables, room, period) if period <= MAX_PERIOD else None

    def _is_modular(self, clock: Set[Carrier]) -> bool:
        """Whether wrapping changes nothing. Where C widens a narrow time, only its low bits may be used."""
        flow, bits = self._flow, min(map(bits_of, clock))
        extensions: dict[Carrier, str] = {
            r.dest: r.op
            for r in flow.resizings
            if r.dest in clock and bits_of(r.source) == bits < bits_of(r.dest)
        }
        wide: set[Carrier] = {each for each in clock if bits_of(each) > bits}
        for carrier in (work := list(wide)):
            onward = [
                *self._onward.succ.get(carrier, ()),
                *(a.dest for a in flow.additions if a.right == carrier),
            ]
            work += (more := {each for each in onward if not is_integer(each) or bits_of(each) > bits} - wide)
            wide |= more
        behaviours = flow.variables.survey.behaviours

        def is_safe(left: Carrier, right: Carrier, predicate: str) -> bool:
            is_narrow = left not in wide and right not in wide
            return predicate in ("eq", "ne") and (
                is_narrow or extensions.get(left, 0) == extensions.get(right)
            )

        moved = wide | clock
        return (
            wide.isdisjoint([*flow.inspected, *self._state])
            and all(
                not each.signed and (1 << bits) % each.period == 0
                for each in flow.residues
                if each.operand in moved
            )
            and all(is_safe(*each[1:]) for each in flow.comparisons if moved & {each.left, each.right})
            and not any(
                each.nsw and (each.dest not in wide or behaviours[each.place].faults)
                for each in flow.additions
                if moved & {each.left, each.right}
            )
        )

    def _lags(self, clock: Set[Carrier], reduction: Clock) -> Iterator[Lag]:
        for stamp in self._state:
            if stamp in clock and stamp not in self.counters:
                lags = (self._lag(stamp, now, clock, reduction) for now in self.counters if now in clock)
                yield from [lag for lag in lags if lag][:1]

    def _lag(self, stamp: StateVariable, now: StateVariable, clock: Set[Carrier], of: Clock) -> Lag | None:
        """The stamp may only be held against times that are no earlier than `now` was at the last tick."""
        flow, others = self._flow, set(self._state) - {stamp}
        stale = {stamp, *(nx.descendants(flow.copies, stamp) if stamp in flow.copies else ())}
        tests = [each for each in flow.comparisons if stale & {each.left, each.right}]
        differences = [each for each in flow.additions if stale & {each.left, each.right}]
        pairs = [(each.left, each.right) for each in tests] + [
            (each.left, each.right) for each in differences
        ]
        times: set[Carrier] = {right if left in stale else left for left, right in pairs}
        earlier = times.union(*(nx.ancestors(self._onward.subgraph(clock), time) for time in times & clock))
        gaps: set[Carrier] = {each.dest for each in differences}
        gaps = gaps.union(*(nx.descendants(self._onward, gap) for gap in gaps))
        if not (
            times <= clock
            and all(each.subtracts for each in differences)
            and earlier & {*others, stamp} <= {now}
            and self._grow((each for each in flow.additions if each.dest in earlier), clock)
            and others.isdisjoint(stale)
            and gaps.isdisjoint([*flow.inspected, *self._state, *(o for a in flow.additions for o in a[2:4])])
            and (gaps | stale).isdisjoint(each.operand for each in flow.residues)
        ):
            return None
        limits = [each for each in flow.comparisons if gaps & {each.left, each.right}]
        spans = [flow.span(each.place, each.right if each.left in gaps else each.left) for each in limits]
        ceiling = 1 + max((max(-lo, hi) for lo, hi in spans), default=0)
        bits = min(map(bits_of, gaps | stale | earlier | {now}))
        advances = [each.place for each in flow.additions if each.dest in earlier]
        # Half of the range keeps a signed difference from changing its sign.
        room = Room((1 << bits - 1) - 2 * ceiling, advances, is_unsigned=bool(of.room), overflows=False)
        return Lag([stamp], room, now, ceiling, of)


def _summands(addition: Addition) -> tuple[Carrier, ...]:
    return (addition.left,) if addition.subtracts else (addition.left, addition.right)
