"""Exploring by chains: one after another, each with finer grids than the last."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from amc_ir.rare.cells.masses import ALL
from amc_ir.rare.cells.partition import DrawPartition, Outcomes
from amc_ir.rare.chains.absorption import TooDense
from amc_ir.rare.chains.chain import Chain
from amc_ir.rare.chains.machine import Machine
from amc_ir.rare.tuning import FIRST_CHAIN_STEPS, MAX_GRID_LEVEL, SPARE_WORK

# A chain has no more to give when no more than this part of an outcome's mass is unexplored.
SPENT, SPENT_IF_COARSE = Decimal("1e-4"), Decimal("0.25")
# The mass of the tails that a grid leaves uncut: at most, and as a part of the least upper bound.
FLOOR, FLOOR_SHARE = Decimal("1e-9"), Decimal("1e-5")


class ChainExplorer:
    """An `Explorer`. It is `one_sided` if its machine follows one way of choosing the inputs."""

    def __init__(self, machine: Machine, outcomes: Outcomes, *, one_sided: bool = False) -> None:
        self.one_sided = one_sided
        self.is_full = False
        self._machine = machine
        self._outcomes = outcomes
        self._level = 0
        self._chain: Chain | None = None
        self._spent: set[str] = set()

    @property
    def steps(self) -> int:
        return self._machine.steps

    def can_help(self, wanted: Mapping[str, Decimal]) -> bool:
        if self.is_full or not wanted:
            return False
        return not self._spent.issuperset(wanted) or self._can_refine()

    def _can_refine(self) -> bool:
        return self._chain is not None and self._chain.cutter.coarse and self._level < MAX_GRID_LEVEL

    def advance(self, wanted: Mapping[str, Decimal], steps: int) -> Iterator[tuple[str, DrawPartition]]:
        if self._chain is None or self._spent.issuperset(wanted):
            self._level += self._chain is not None
            floor = min(FLOOR, FLOOR_SHARE * min(wanted.values(), default=ALL))
            self._chain, self._spent = Chain(self._machine, self._outcomes, self._level, floor), set()
        chain = self._chain
        wanted = {name: upper for name, upper in wanted.items() if name not in self._spent}
        # Solving takes time in proportion to the whole chain, so the chain must grow by a good part.
        chain.grow(wanted, max(min(steps, chain.steps), chain.steps // 4, FIRST_CHAIN_STEPS))
        self.is_full = chain.is_full
        for name in wanted:
            try:
                split, unexplored = chain.solve(name)
            except TooDense:
                self._machine.steps += SPARE_WORK
                self.is_full = True
                return
            if unexplored <= (split.failing + split.open) * (
                SPENT_IF_COARSE if self._can_refine() else SPENT
            ):
                self._spent.add(name)
            yield name, split
