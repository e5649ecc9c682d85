"""From a chain of sets of modes to bounds on an outcome's probability within the horizon."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from amc_ir.rare.cells.masses import ALL, ARITHMETIC_ERROR, NOTHING, above, below
from amc_ir.rare.cells.partition import END, Mask
from amc_ir.rare.chains.absorption import TransitionRow, eliminate
from amc_ir.rare.ticks.chain import FIRST, SetEdge, Tick, TickChain
from amc_ir.rare.ticks.horizon import Gathered, gather
from amc_ir.rare.ticks.reductions import Reduction, Total
from amc_ir.rare.tuning import MAX_QUICK_STATES, SPARE_WORK, WORK_PER_EDGE

# The row of all the states that have no edges yet. Those of ticks come below it.
_UNEXPLORED = -1
# A counter's amounts are added in blocks of ticks, each of which takes at most this part of its room.
_BLOCKS = 2000
# Rough bounds will do while more than this part is unexplored.
_MOSTLY = 0.02
# A smaller risk of wrapping is not worth a word.
_REMOTE = 1e-20


class TickBounds(NamedTuple):
    """`unexplored` is the part of `upper` that more states could settle.

    The outcome `is_seen` if there is more to it. `risks` has the chance that each reduction leaves its room,
    where that is part of `upper`. The sum of all risks has been taken off `lower`, unless a shorter horizon,
    which has no risk, gave more.
    """

    lower: float
    upper: float
    unexplored: float
    is_seen: bool
    risks: Mapping[Reduction, float]
    wrapping: Sequence[tuple[Reduction, int]] = ()  # with the number of ticks that each is sure to last


class TickMatrix:
    """One outcome's chain from the start of one tick to the start of the next. Raises `TooDense`.

    The states that are `changed` have those edges in the place of their own.
    """

    def __init__(
        self, chain: TickChain, bit: Mask, horizon: int | None, changed: Mapping[int, list[SetEdge]] = {}
    ) -> None:
        self._chain, self._horizon = chain, horizon
        self.steps, self._is_rough = 0, False
        rows = {_UNEXPLORED: TransitionRow(False)}
        self._ticks: dict[int, Tick] = {}
        starts, sequels, seen = {FIRST: 0}, set[int](), {FIRST}
        for number in (work := [FIRST]):
            row = rows[number] = TransitionRow(chain.may_starve(number))
            targets: list[int] = []
            if tick := chain.ticks.get(number):
                targets = [target for target in (tick.target, tick.last) if target != END]
                if horizon is None:
                    row.onward[tick.target] = ALL
                else:
                    self._ticks[sink := _UNEXPLORED - 1 - number] = tick
                    rows[sink], row.onward[sink] = TransitionRow(False), ALL
                    starts.setdefault(tick.target, len(starts))
                    sequels.add(tick.last)
            elif number not in chain.edges:
                row.onward[_UNEXPLORED] = ALL
            for weight, may, must, target in changed.get(number, chain.edges.get(number, [])):
                if must & bit:
                    row.failing += weight
                elif may & bit:
                    row.open += weight
                elif target == END:
                    row.safe += weight
                else:
                    row.onward[target] = row.onward.get(target, NOTHING) + weight
                    targets.append(target)
            work += (new := [target for target in dict.fromkeys(targets) if target not in seen])
            seen.update(new)
        self._is_seen = any(row.failing or row.open for row in rows.values())
        edges = sum(len(row.onward) for row in rows.values())
        kept = {_UNEXPLORED, *self._ticks, *starts, *sequels}
        self.steps += 4 * len(rows) + 2 * eliminate(rows, WORK_PER_EDGE * edges + SPARE_WORK, kept).work
        self._rows, self._starts = rows, starts

    def bounds(self, *, is_overflow: bool, is_last: bool) -> TickBounds:
        """`is_overflow` says that a signed overflow is the outcome, and does not just end the run.

        Unless it `is_last`, a large chain that is mostly unexplored gets only rough bounds.
        """
        first = self._rows[FIRST]
        if self._horizon is None:
            unexplored = first.onward.get(_UNEXPLORED, NOTHING)
            most = above(first.failing + first.open + unexplored, ARITHMETIC_ERROR)
            return TickBounds(
                below(first.failing, ARITHMETIC_ERROR), most, float(unexplored), self._is_seen, {}
            )
        horizon, reductions = self._horizon, self._chain.ends.reductions
        self._is_rough = not is_last and len(self._starts) > MAX_QUICK_STATES
        found = self._chances(horizon, with_sequel=True)
        if self._is_rough and found.upper[0, 2] <= _MOSTLY * found.upper[0, 1]:
            self._is_rough = False
            found = self._chances(horizon, with_sequel=True)
        risks = {each: self._risk(n, each, horizon) for n, each in enumerate(reductions)}
        lower = float(found.lower[0, 0]) - sum(risk for risk, _ in risks.values())
        wrapping = [
            (each, ticks)
            for each, (risk, ticks) in risks.items()
            if risk > max(_REMOTE, 1e-3 * found.upper[0, 1])
        ]
        if lasting := min((ticks for _, ticks in wrapping), default=0):
            others = sum(risk for risk, ticks in risks.values() if ticks < lasting)
            lower = max(lower, float(self._chances(lasting, with_sequel=False).lower[0, 0]) - others)
        if is_overflow and wrapping:
            lower = max(lower, self._sure_overflow(horizon, risks))
        counted = {
            each: risk
            for each, (risk, _) in risks.items()
            if risk and each.room and (is_overflow or not each.room.overflows or each.room.left <= 0)
        }
        upper = min(1.0, (float(found.upper[0, 1]) + sum(counted.values())) * (1 + 1e-12))
        is_seen = self._is_seen or sum(counted.values()) > _REMOTE
        return TickBounds(
            max(0.0, lower * (1 - 1e-12)), upper, float(found.upper[0, 2]), is_seen, counted, wrapping
        )

    def _chances(self, ticks: int, *, with_sequel: bool) -> Gathered:
        """The columns are of what fails, of all that is not safe, and of what is unexplored."""

        def columns(row: TransitionRow) -> list[Decimal]:
            unexplored = row.onward.get(_UNEXPLORED, NOTHING)
            return [row.failing, row.failing + row.open + unexplored, unexplored]

        last = [[NOTHING] * 3 for _ in self._starts]
        for tick in self._ticks.values() if with_sequel else ():
            if tick.last != END:
                last[self._starts[tick.target]] = columns(self._rows[tick.last])
        return self._gather([columns(self._rows[start]) for start in self._starts], ticks, last)

    def _gather(
        self, each: list[list[Decimal]], ticks: int, last: list[list[Decimal]] | None = None
    ) -> Gathered:
        matrix: list[dict[int, Decimal]] = [{} for _ in self._starts]
        for start, row in zip(self._starts, matrix, strict=True):
            for tick, chance in self._onward(start):
                target = self._starts[tick.target]
                row[target] = row.get(target, NOTHING) + chance
        columns = np.array(each, object)
        found = gather(
            matrix, columns, np.array(last, object) if last else columns * 0, ticks, is_rough=self._is_rough
        )
        self.steps += found.steps + sum(map(len, matrix))
        return found

    def _onward(self, start: int) -> list[tuple[Tick, Decimal]]:
        onward = self._rows[start].onward
        return [(self._ticks[sink], chance) for sink, chance in onward.items() if sink != _UNEXPLORED]

    def _most(self, number: int) -> int:
        return max((tick.amounts.most[number] for tick in self._ticks.values()), default=0)

    def _risk(self, number: int, reduction: Reduction, horizon: int) -> tuple[float, int]:
        """The chance that its amounts add up to more than its room, and the ticks in which they cannot.

        Whatever the state, a block of ticks has a bounded sum and a bounded mean. So Chernoff's bound holds.
        """
        most, reductions = self._most(number), self._chain.ends.reductions
        is_used = most or any(self._most(n) for n, each in enumerate(reductions) if each.premise is reduction)
        if not reduction.room or not is_used or most * horizon <= (room := reduction.room.left):
            return 0.0, horizon
        if room <= 0:
            return 1.0, 0
        block = max(1, int(room / most / _BLOCKS))
        means = [
            [sum((chance * tick.amounts.most[number] for tick, chance in self._onward(start)), NOTHING)]
            for start in self._starts
        ]
        mean = float(self._gather(means, block).upper.max()) * -(-horizon // block) * (1 + 1e-9)
        exponent = (room * math.log(room / mean) - (room - mean)) / (block * most) if mean < room else 0.0
        return min(1.0, math.exp(-min(exponent, 700) * (1 - 1e-6))), int(room) // most

    def _sure_overflow(self, horizon: int, risks: Mapping[Reduction, tuple[float, int]]) -> float:
        """A counter that grows in every tick has overflowed in each run that lasts long enough."""
        best = 0.0
        for number, each in enumerate(self._chain.ends.reductions):
            least = min((tick.amounts.least[number] for tick in self._ticks.values()), default=0)
            if not (isinstance(each, Total) and each.only_grows and each.room and least):
                continue
            if (ticks := (each.room.capacity + int(each.room.peak)) // least + 2) <= horizon:
                rows = (self._rows[start] for start in self._starts)
                ending = [[row.safe + row.open + row.onward.get(_UNEXPLORED, NOTHING)] for row in rows]
                others = sum(r for other, (r, _) in risks.items() if other.room and not other.room.overflows)
                best = max(best, 1 - float(self._gather(ending, ticks).upper[0, 0]) - others - 1e-15)
        return best
