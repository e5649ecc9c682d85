"""The relations of one abstract state: between its registers, those of its callers, and cells of memory.

A variable gets a term when it is first needed. Until then its value says all that is known of it.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from math import inf
from typing import Any, Self

from amc_ir.domains import integers
from amc_ir.domains.blocks import Life, MemoryBlock, Storage
from amc_ir.domains.contents import Reading
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory, Valuation
from amc_ir.domains.pointers import Address, BlockId, Word
from amc_ir.domains.relations import joins, words
from amc_ir.domains.relations.linear import Linear, Range
from amc_ir.domains.relations.simplex import Empty, Supply
from amc_ir.domains.relations.system import StateVariable, System
from amc_ir.domains.values import Thresholds
from amc_ir.tuning import MAX_RELATED_CELLS, MAX_RELATIONAL_WIDENINGS

# The spaces of variables. A register is owned by the depth of its call. A cell, which holds an integer or
# else a pointer, is owned by its block, and so is the block's size. A recursion's summary relates the
# arguments that a call began with to its results.
REGISTER, CELL, SIZE, ARGUMENT, RESULT = range(5)
_VARIABLES = Storage.STACK, Storage.STATIC, Storage.HEAP


def is_plain(block: MemoryBlock | None) -> bool:
    """Whether it is one live object, which no device knows of."""
    return (
        block is not None
        and block.life is Life.LIVE
        and block.storage in _VARIABLES
        and not (block.summary or block.shared or block.volatile)
    )


class Relations(System):
    """`depth` is that of the call that is running. `widenings` counts those that led to this very object.

    `skipped_at` is the depth of a call in which these runs have not entered the latest loop.
    """

    __slots__ = ("depth", "pointer_bits", "skipped_at", "widenings")

    def __init__(self, supply: Supply, pointer_bits: int = 0) -> None:
        super().__init__(supply)
        self.pointer_bits = pointer_bits
        self.depth = self.widenings = 0
        self.skipped_at: int | None = None

    def copy(self) -> Self:
        twin = super().copy()
        twin.pointer_bits, twin.depth, twin.skipped_at = self.pointer_bits, self.depth, self.skipped_at
        return twin

    def register(self, reg: int, bits: int) -> StateVariable:
        return StateVariable(REGISTER, self.depth, reg, bits)

    def term(self, variable: StateVariable, value: Word) -> Linear:
        if (term := self.terms.get(variable)) is None:
            term = self.fresh(*words.extent(value, variable.bits))
            if term.form:
                self.assign(variable, term)
        return term

    def assign(self, variable: StateVariable, term: Linear) -> None:
        self.terms[variable] = term
        if variable.space == CELL and len(self.terms) > MAX_RELATED_CELLS:
            cells = [each for each in self.terms if each.space == CELL]
            if len(cells) > MAX_RELATED_CELLS:  # The block with the most is likely to be a buffer.
                ((block, _),) = Counter(each.owner for each in cells).most_common(1)
                del self.terms[next(each for each in cells if each.owner == block)]

    def overwrite(self, block: BlockId, start: float = -inf, end: float = inf) -> None:
        self.forget(
            each
            for each in self.terms
            if each.owner == block
            and each.space == CELL
            and start < each.position + self._size(each)
            and each.position < end
        )

    def forget_blocks(self, blocks: Iterable[BlockId]) -> None:
        """Their names may come to stand for other objects."""
        names = set(blocks)
        self.forget(each for each in self.terms if each.space in (CELL, SIZE) and each.owner in names)

    def _size(self, cell: StateVariable) -> int:
        return ((cell.bits or self.pointer_bits) + 7) // 8

    # The lattice, as `State` uses it

    def includes(self, mine: Valuation, theirs: Valuation, shape: Sequence[tuple[int, int]]) -> bool:
        other = theirs.memory.relations
        if not isinstance(other, Relations):
            return False
        other = other.copy()
        try:
            other._adopt(self.terms, theirs)
        except Empty:
            return True
        for variable in self.terms.keys() & other.terms.keys():
            other._align(variable, self.bounds(self.terms[variable]))
        return joins.includes(self, other)

    def join(
        self,
        sides: tuple[Valuation, Valuation, Valuation],
        shape: Sequence[tuple[int, int]],
        thresholds: Thresholds | None,
    ) -> "Relations | None":
        mine, theirs, joined = sides
        if not isinstance(other := theirs.memory.relations, Relations):
            return None
        first, second = self.copy(), other.copy()
        wanted = sorted({*self.terms, *other.terms, *self._differing(mine, theirs, shape)})
        live = {reg for reg, _ in shape}
        wanted = [each for each in wanted if self._is_in(each, joined, live)]
        try:
            # To narrow the old side of a widening would undo the widenings before it.
            first._adopt(wanted, mine, narrows=thresholds is None)
        except Empty:
            first = other.copy()
        try:
            second._adopt(wanted, theirs)
        except Empty:
            second = first.copy()
        common = set(wanted) & first.terms.keys() & second.terms.keys()
        if thresholds is not None and self.widenings >= MAX_RELATIONAL_WIDENINGS:
            common = set()
        for side in first, second:
            side.forget(side.terms.keys() - common)
        for variable in sorted(common):
            second._align(variable, first.bounds(first.terms[variable]))

        def stops(variable: StateVariable, bounds: Range) -> Iterator[int]:
            return _stops(self._value(variable, joined), variable.bits, bounds)

        result = joins.join(
            first, second, thresholds and joins.Widening(not self.widenings, thresholds.integers, stops)
        )
        result.pointer_bits, result.depth = self.pointer_bits, self.depth
        result.skipped_at = self.skipped_at if self.skipped_at == other.skipped_at else None
        result.widenings = 0 if thresholds is None else self.widenings + 1
        return result

    def _value(self, variable: StateVariable, state: Valuation) -> Word | None:
        """None if it is out of sight, or of another kind than the variable."""
        value: Any = None
        if variable.space == REGISTER and variable.owner == self.depth:
            value = state.regs[variable.position]
        elif variable.space == CELL and is_plain(block := state.memory.blocks.get(variable.owner)):
            assert block
            reading = Reading(state.memory.reading.byte_order)
            value = block.contents.read(variable.position, self._size(variable), False, reading)
        # A pointer's width is 0, and so is that of any number that is read in its place.
        is_number = isinstance(value, int | Int)
        fits = words.width(value, variable.bits) == variable.bits and not (is_number and not variable.bits)
        return value if fits else None

    def _is_in(self, variable: StateVariable, state: Valuation, live: set[int]) -> bool:
        if variable.space in (ARGUMENT, RESULT):
            return True
        if variable.space == SIZE:
            return is_plain(state.memory.blocks.get(variable.owner))
        if variable.space == REGISTER and (variable.owner != self.depth or variable.position not in live):
            return variable.owner != self.depth
        return self._value(variable, state) is not None

    def _differing(
        self, mine: Valuation, theirs: Valuation, shape: Sequence[tuple[int, int]]
    ) -> Iterator[StateVariable]:
        """The constants that differ. They have needed no terms so far."""
        for reg, bits in shape:
            if (kind := _kind_of_two(mine.regs[reg], theirs.regs[reg], bits)) is not None:
                yield self.register(reg, kind)
        yield from islice(self._differing_cells(mine.memory, theirs.memory), MAX_RELATED_CELLS // 2)

    def _differing_cells(self, mine: Memory, theirs: Memory) -> Iterator[StateVariable]:
        reading = Reading(mine.reading.byte_order)
        for name, block in mine.blocks.items():
            other = theirs.blocks.get(name, block)
            if block.contents is other.contents or not (is_plain(block) and is_plain(other)):
                continue
            for start, stop, a, b in block.contents.unshared(other.contents):
                size = stop - start
                if a is not b and any(
                    run.size == size
                    and (start - run.origin) % size == 0
                    and type(run.value) in (int, Address)
                    for run in (a, b)
                ):
                    x, y = (side.contents.read(start, size, False, reading) for side in (block, other))
                    if (kind := _kind_of_two(x, y, 8 * size)) is not None:
                        yield StateVariable(CELL, name, start, kind)

    def _adopt(self, variables: Iterable[StateVariable], state: Valuation, *, narrows: bool = True) -> None:
        """Give these variables terms, which know what their values do."""
        for variable in variables:
            if (value := self._value(variable, state)) is None:
                if variable.space == CELL or (variable.space, variable.owner) == (REGISTER, self.depth):
                    self.terms.pop(variable, None)
            elif variable not in self.terms:
                self.terms[variable] = self.fresh(*words.extent(value, variable.bits))
            elif narrows:
                words.reduce(self, self.terms[variable], value, variable.bits)
        self.solve_equations()

    def _align(self, variable: StateVariable, theirs: Range) -> None:
        """Of the terms that are congruent to the variable's, take the one that is nearest to a range."""
        term, modulus = self.terms[variable], 1 << variable.bits
        lo, hi = self.bounds(term)
        gap = theirs[0] - hi if hi < theirs[0] else theirs[1] - lo if lo > theirs[1] else 0
        # A byte that is now 0 and now 200 is hardly -56.
        reach = modulus // (8 if variable.bits < 32 else 2)
        if variable.bits and isinstance(gap, int) and abs(gap) > modulus - reach:
            turns = (abs(gap) + reach) // modulus
            self.terms[variable] = term.shifted(turns * modulus * (1 if gap > 0 else -1))


def _kind_of_two(a: object, b: object, bits: int) -> int | None:
    return words.width(a, bits) if type(a) is type(b) and type(a) in (int, Address) and a != b else None


def _stops(value: Word | None, bits: int, bounds: Range) -> Iterator[int]:
    """A widened bound stops where the widened value does, unless the term has outgrown the type."""
    lo, hi = bounds
    if isinstance(value, (int, Int)):
        modulus = 1 << bits
        if isinstance(lo, int) and isinstance(hi, int) and hi - lo < modulus:
            for first, last in integers.spans(value, bits, False):
                yield from (lo - (lo - first) % modulus, hi + (last - hi) % modulus)
    elif value is not None:
        yield from (end for end in words.extent(value, bits) if isinstance(end, int))
