"""Arithmetic and comparison on words that hold addresses.

Where blocks lie is unknown, except that each is aligned, none is near null, and live ones do not
overlap. Addresses in one block compare as their offsets do. An operation that needs more than that
sees only a number, and the block escapes.
"""

from functools import reduce
from math import gcd

from amc_ir.domains import integer_inverses, integer_ops, integers, pointers
from amc_ir.domains.access import NULL_PAGE
from amc_ir.domains.blocks import Life
from amc_ir.domains.components import of_bits
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, BlockId, Offsets, Word

_SWAPPED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


def _join_all(numbers: list[Integer], bits: int) -> Integer:
    return reduce(lambda a, b: integers.join(a, b, bits), numbers)


def _margin(bits: int) -> int:
    """No block comes nearer to either end of the address space."""
    return NULL_PAGE if bits > 16 else 1


def _may_wrap(memory: Memory, name: BlockId, offsets: Offsets, bits: int) -> bool:
    size = memory.blocks[name].least if name in memory.blocks else 0
    return offsets.low < -_margin(bits) or offsets.high > size + _margin(bits)


def _numeric(memory: Memory, name: BlockId, offsets: Offsets, bits: int) -> Integer:
    """What is known of an address as a number."""
    block = memory.blocks.get(name)
    size, align = (block.least, block.align) if block else (0, 1)
    margin = _margin(bits)
    # Outside its block an address may come nearer to either end of the address space, or wrap around.
    below, above = max(0, -offsets.low), max(0, offsets.high - size)
    span = margin - below, (1 << bits) - 1 - margin + above
    return integers.covering([span], bits, of_bits((gcd(align, offsets.stride) - 1, offsets.low)))


def as_number(memory: Memory, word: Word, bits: int) -> Integer:
    """The word as a number. Whoever keeps the number must let the blocks escape."""
    targets, number = pointers.parts(word)
    numbers = [_numeric(memory, name, offsets, bits) for name, offsets in targets.items()]
    return _join_all(numbers if number is None else [*numbers, number], bits)


def degrade(memory: Memory, word: Word, bits: int) -> Integer:
    if isinstance(word, int | Int):
        return word
    memory.escape(pointers.blocks(word))
    return as_number(memory, word, bits)


def _same_object(memory: Memory, a: Word, b: Word) -> tuple[Offsets, Offsets] | None:
    (targets, m), (others, n) = pointers.parts(a), pointers.parts(b)
    if m is None and n is None and len(targets) == 1 and targets.keys() == others.keys():
        (name,) = targets
        if name not in memory.blocks or not memory.blocks[name].summary:
            return targets[name], others[name]
    return None


def binary(memory: Memory, op: str, a: Word, b: Word, bits: int) -> Word | None:
    """The wrapping operation, or None if it does not make sense of addresses."""
    if op == "sub" and (pair := _same_object(memory, a, b)):
        mine, theirs = pair
        return mine.plus(Offsets(-theirs.high, -theirs.low, theirs.stride)).as_integer(bits)
    if op in ("add", "and") and isinstance(a, int | Int):
        a, b = b, a
    if not isinstance(b, int | Int):
        return None
    targets, number = pointers.parts(a)
    if op in ("add", "sub"):
        moved = pointers.shift(a, Offsets.scaled(b, 1 if op == "add" else -1, bits), bits)
        # Unlike a pointer, a number may wrap around, and is then no longer ordered as its offset is.
        wraps = any(_may_wrap(memory, name, at, bits) for name, at in pointers.parts(moved)[0].items())
        return None if wraps else moved
    if op not in ("and", "urem") or not isinstance(b, int) or number is not None:
        return None
    align = min(memory.blocks[name].align if name in memory.blocks else 1 for name in targets)
    if op == "urem" and b and b & b - 1 == 0:
        op, b = "and", b - 1
    if op == "and" and b < align:
        return integer_ops.binary("and", as_number(memory, a, bits), b, bits, False)[0]
    unit = (1 << bits) - b
    if op == "and" and unit <= align and unit & unit - 1 == 0:
        rounded = {name: (at.low & -unit, at.high & -unit) for name, at in targets.items()}
        return pointers.make({n: Offsets(lo, hi, unit * (lo < hi)) for n, (lo, hi) in rounded.items()}, None)
    return None


def compare(memory: Memory, predicate: str, a: Word, b: Word, bits: int) -> Integer:
    if b == 0 and predicate in ("eq", "ne") and _is_in_bounds(memory, a):
        return int(predicate == "ne")
    true = assume(memory, predicate, a, b, bits) is not None
    false = assume(memory, integer_inverses.NEGATED[predicate], a, b, bits) is not None
    return integers.top(1) if true == false else int(true)


def assume(memory: Memory, predicate: str, a: Word, b: Word, bits: int) -> tuple[Word, Word] | None:
    """The parts of both words for which the comparison can hold."""
    # A single place is kept or lost whole, so the usual tests need only one side's answer.
    if isinstance(a, Address):
        if isinstance(b, Address):
            at = Offsets.of(a.offset)
            return (a, b) if _against(memory, predicate, a.block, at, b.block, Offsets.of(b.offset)) else None
        if b == 0 and predicate in ("eq", "ne") and _is_in_bounds(memory, a):
            return (a, b) if predicate == "ne" else None
    left = _satisfying(memory, predicate, a, b, bits)
    if left is None:
        return None
    swapped = predicate if predicate in ("eq", "ne") else predicate[0] + _SWAPPED[predicate[1:]]
    right = _satisfying(memory, swapped, b, left, bits)
    return None if right is None else (left, right)


def _is_in_bounds(memory: Memory, a: Word) -> bool:
    return isinstance(a, Address) and _inside(memory, a.block, Offsets.of(a.offset))


def _satisfying(memory: Memory, predicate: str, a: Word, b: Word, bits: int) -> Word | None:
    (targets, number), (others, their_number) = pointers.parts(a), pointers.parts(b)
    kept: dict[BlockId, Offsets] = {}
    # Of another block it only matters whether the pointer is inside it, so two of the worst speak for all.
    worst = sorted(others, key=lambda n: _inside(memory, n, others[n]))[:2] if len(others) > 2 else others
    for name, offsets in targets.items():
        rivals = {*worst, name} & others.keys()
        ways = [_against(memory, predicate, name, offsets, rival, others[rival]) for rival in rivals]
        if their_number is not None:
            mine = _numeric(memory, name, offsets, bits)
            ways.append(offsets if integer_inverses.assume(predicate, mine, their_number, bits) else None)
        if possible := [way for way in ways if way]:
            kept[name] = reduce(Offsets.join, possible)
    if number is not None:
        narrowed = integer_inverses.assume(predicate, number, as_number(memory, b, bits), bits)
        number = None if narrowed is None else narrowed[0]
    return pointers.make(kept, number)


def _against(
    memory: Memory, predicate: str, name: BlockId, offsets: Offsets, other: BlockId, theirs: Offsets
) -> Offsets | None:
    """The offsets at which one block can compare so with some offset of another."""
    block = memory.blocks.get(name)
    if name != other or (block and block.summary):
        if predicate != "eq" or not (_inside(memory, name, offsets) and _inside(memory, other, theirs)):
            return offsets
        return offsets.within(theirs.low, theirs.high) if name == other else None
    if predicate == "eq":
        return offsets.within(theirs.low, theirs.high)
    if predicate == "ne":
        return offsets if theirs.stride else offsets.without(theirs.low)
    # A block may straddle the middle of the address space, where the signed order starts again.
    if predicate[0] == "s":
        return offsets
    strict = predicate[2] == "t"
    if predicate[1] == "l":
        return offsets.within(offsets.low, theirs.high - strict)
    return offsets.within(theirs.low + strict, offsets.high)


def _inside(memory: Memory, name: BlockId, offsets: Offsets) -> bool:
    """Whether these addresses are the block's alone. Its end, or all of it once dead, may be another's."""
    block = memory.blocks.get(name)
    return (
        block is not None
        and block.life is Life.LIVE
        and offsets.low >= 0
        and offsets.high < max(block.least, 1)
    )
