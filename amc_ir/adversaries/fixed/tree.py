"""Branch and bound: boxes of inputs, each with the trials in which it may reach the outcome.

Whatever fixed inputs x are best, some leaf holds them, and its count is at least that of x itself, which is
binomial. That is so however the boxes were cut. So the greatest count bounds p(x) with no share of the
confidence for each leaf. If no x is best, it holds for each of a sequence that rises to the supremum, and the
events in which the bound falls short of their p rise to the one in which it falls short of that.
"""

import heapq
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from amc_ir.adversaries.fixed import tuning
from amc_ir.adversaries.fixed.cuts import cut, middle
from amc_ir.adversaries.fixed.passes import Account, OutOfSteps, Passes
from amc_ir.adversaries.fixed.survey import Execution
from amc_ir.counts.marks import Numbers
from amc_ir.counts.tally import Tally
from amc_ir.method import GROUP
from amc_ir.refinement.settings import Settings
from amc_ir.semantics.inputs import Box, InputInstance, Inputs


@dataclass(slots=True)
class Subproblem:
    """`forks` counts the cuts on the way here of which both parts had to be looked at again."""

    box: Box
    count: int
    forks: int = 0
    cuts: Counter[InputInstance] = field(default_factory=Counter)
    parts: list[int] = field(default_factory=list)  # by their indices


def tolerance(count: float, trials: int) -> float:
    return tuning.TOLERANCE * math.sqrt(max(count * (1 - count / trials), 0))


class Branching:
    """Picks the input to cut, by trying some on a few trials. Its pick for a box holds for later trees."""

    def __init__(self, inputs: Sequence[Execution]) -> None:
        self.inputs = inputs
        self._gains = dict.fromkeys((input.instance for input in inputs), 4 * tuning.LEAST_GAIN)
        self._picked: dict[Inputs, Execution | None] = {}

    def point(self, box: Box) -> Box:
        """With all that can be cut held to one value. No leaf within the box can get below its count."""
        return {input.instance: middle(box, input.instance, input.range) for input in self.inputs}

    def pick(self, account: Account, node: Subproblem, numbers: Numbers) -> Execution | None:
        if (name := Inputs.of(node.box)) not in self._picked:
            self._picked[name] = self._probe(account, node, numbers[: tuning.PROBING_TRIALS])
        return self._picked[name]

    def _probe(self, account: Account, node: Subproblem, sample: Numbers) -> Execution | None:
        def count(box: Box) -> int:
            return len(account.possible(sample, Inputs.of(box)))

        options = [(input, parts) for input in self.inputs if (parts := cut(node.box, input.instance, input))]
        if len(options) < 2:
            return options[0][0] if options else None
        options.sort(key=lambda option: -self._gains[option[0].instance])
        best, most = options[0][0], 0.0
        for input, parts in options[: tuning.MAX_PROBED]:
            if self._gains[input.instance] < tuning.LEAST_GAIN:
                break
            gain = 2 - sum(map(count, parts)) / len(sample)
            self._gains[input.instance] = (self._gains[input.instance] + gain) / 2
            if gain > most:
                best, most = input, gain
            if most >= 0.5:
                break
        if most:
            return best
        # No single cut shows. So take the first input that has a say once the later ones are known.
        inputs = sorted((input for input, _ in options), key=lambda input: node.cuts[input.instance])
        point = self.point(node.box)

        def with_free(number: int) -> int:
            return count({**node.box, **{each.instance: point[each.instance] for each in inputs[number:]}})

        least = with_free(0)
        first = bisect_left(range(1, len(inputs)), True, key=lambda number: with_free(number) > least)
        input = inputs[first if least < len(sample) else 0]
        self._gains[input.instance] = max(self._gains[input.instance], 2 * tuning.LEAST_GAIN)
        return input


class Tree:
    """Over so many `trials`, of which the root may reach the outcome in these. It is valid at any time."""

    def __init__(self, numbers: Numbers, trials: int) -> None:
        self.nodes, self._numbers, self._trials = [Subproblem({}, len(numbers))], numbers, trials
        # The leaves, by falling count and depth, each with its trials as a set of bits.
        self._leaves = [(-len(numbers), 0, 0, np.packbits(np.ones(len(numbers), bool)).tobytes())]
        self.point: tuple[int, Box] = -1, {}  # the single values with the greatest count so far
        self.steps = 0  # of the passes over its boxes

    @property
    def top(self) -> Subproblem:
        return self.nodes[self._leaves[0][2]]

    @property
    def top_trials(self) -> Numbers:
        bits = np.unpackbits(np.frombuffer(self._leaves[0][3], np.uint8), count=len(self._numbers))
        return self._numbers[np.flatnonzero(bits)]

    def grow(self, account: Account, branching: Branching, floor: float, error: float = 1.0) -> bool:
        """Cut the leaf with the greatest count, until that is near the `floor` or can fall no further.

        Near is within a tolerance, times the part of these trials' `error` that the final count will have.
        Says whether it got that far.
        """
        least, turns = floor * self._trials, 0
        with suppress(OutOfSteps):
            while len(self.nodes) < tuning.MAX_BOXES and (node := self.top).forks < tuning.MAX_FORKS:
                numbers, turns = self.top_trials, turns + 1
                enough = least + error * tolerance(least, self._trials)
                if node.count > enough and (turns < 8 or turns % 8 == 0):
                    count = len(account.possible(numbers, Inputs.of(point := branching.point(node.box))))
                    self.point = max(self.point, (count, point), key=lambda each: each[0])
                    least = max(least, count)
                    enough = least + error * tolerance(least, self._trials)
                if node.count <= enough or not (input := branching.pick(account, node, numbers)):
                    return True
                self._divide(account, node, numbers, input, enough)
        return False

    def _divide(
        self, account: Account, node: Subproblem, numbers: Numbers, input: Execution, enough: float
    ) -> None:
        boxes, before = cut(node.box, input.instance, input), account.in_trials
        found = [account.possible(numbers, Inputs.of(box)) for box in boxes]
        self.steps += account.in_trials - before
        forks = node.forks + all(len(each) > enough for each in found)
        cuts = node.cuts + Counter([input.instance])
        heapq.heappop(self._leaves)
        for box, each in zip(boxes, found, strict=True):
            bits = np.zeros(len(self._numbers), bool)
            bits[np.searchsorted(self._numbers, each)] = True
            node.parts.append(index := len(self.nodes))
            self.nodes.append(Subproblem(box, len(each), forks, cuts))
            heapq.heappush(self._leaves, (-len(each), -cuts.total(), index, np.packbits(bits).tobytes()))

    def runner(self, passes: Passes) -> "LeafCounts":
        return LeafCounts(passes, tuple((Inputs.of(node.box), tuple(node.parts)) for node in self.nodes))

    def greatest(self, later: Tally) -> int:
        """With the trials that its `runner` has counted."""
        return max(
            node.count + later.may[str(index)] for index, node in enumerate(self.nodes) if not node.parts
        )


class LeafCounts(NamedTuple):
    """A `Runner` that takes trials through a finished tree. Its tallies have `may` for each leaf's index."""

    passes: Passes
    nodes: tuple[tuple[Inputs, tuple[int, ...]], ...]

    def run(self, seed: int, numbers: range, settings: Settings) -> Tally:
        tally = Tally(trials=len(numbers))
        for start in range(numbers.start, numbers.stop, GROUP):
            work = [(0, np.arange(start, min(start + GROUP, numbers.stop), dtype=np.uint64))]
            while work:
                index, group = work.pop()
                inputs, parts = self.nodes[index]
                if len(group := group[self.passes.run(seed, group, inputs)[0] != 0]):
                    work += ((part, group) for part in parts)
                    tally.may[str(index)] += 0 if parts else len(group)
        return tally
