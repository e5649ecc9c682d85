"""Addresses, as blocks and byte offsets.

Pointers and integers are one kind of value, the `Word`, so casts between them lose nothing. A word
that is a plain number may be null, a device's address, or the address of a block that has escaped.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import gcd
from typing import NamedTuple, TypeAlias

from amc_ir.domains import integer_ops, integers
from amc_ir.domains.components import of_bits
from amc_ir.domains.integers import Integer

BlockId: TypeAlias = int
# An end this far out stands for no end at all. No block comes near it.
FAR = 1 << 200
# Nor does any come near this. The kernel's offsets have few bits, and tell no farther ends apart.
HORIZON = 1 << 37


class Offsets(NamedTuple):
    """`low`, `low + stride`, ... up to `high`, which is a member. A single offset has stride 0."""

    low: int
    high: int
    stride: int

    @staticmethod
    def of(offset: int) -> "Offsets":
        return Offsets(offset, offset, 0)

    @staticmethod
    def scaled(index: Integer, scale: int, bits: int) -> "Offsets":
        """The products of a signed index and a constant."""
        low, high = integers.signed_bounds(index, bits)
        if low == high or not scale:
            return Offsets.of(low * scale)
        known, _ = integers.known_bits(index, bits)
        step = gcd((known + 1) & ~known, high - low)
        low, high = sorted((low * scale, high * scale))
        return Offsets(low, high, step * abs(scale))

    @property
    def members(self) -> range:
        return range(self.low, self.high + 1, self.stride or 1)

    @property
    def number(self) -> int:
        return (self.high - self.low) // (self.stride or 1) + 1

    def as_integer(self, bits: int) -> Integer:
        """The offsets modulo 2^bits."""
        alignment = self.stride & -self.stride
        return integers.covering([(self.low, self.high)], bits, of_bits((alignment - 1, self.low)))

    def plus(self, other: "Offsets") -> "Offsets":
        return Offsets(self.low + other.low, self.high + other.high, gcd(self.stride, other.stride))

    def saturated(self) -> "Offsets":
        """A range that crosses the horizon has no end on that side."""
        low, high, stride = self
        if -FAR < low <= -HORIZON < high:
            low = (low + FAR) % stride - FAR - stride
        if self.low < HORIZON <= high < FAR:
            high = FAR + (high - FAR) % stride
        return Offsets(low, high, stride)

    def within(self, low: int, high: int) -> "Offsets | None":
        step = self.stride or 1
        low = max(self.low, low + (self.low - low) % step)
        high = min(self.high, high - (high - self.low) % step)
        return None if low > high else Offsets(low, high, self.stride if low < high else 0)

    def without(self, offset: int) -> "Offsets | None":
        return self.within(self.low + (offset == self.low), self.high - (offset == self.high))

    def join(self, other: "Offsets") -> "Offsets":
        stride = gcd(self.stride, other.stride, self.low - other.low)
        return Offsets(min(self.low, other.low), max(self.high, other.high), stride)

    def widen(self, other: "Offsets") -> "Offsets":
        low, high, stride = self.join(other)
        if low < self.low:
            low = low % stride if low >= 0 else min(low, (low + FAR) % stride - FAR - stride)
        if high > self.high:
            high = max(high, FAR + (high - FAR) % stride)
        return Offsets(low, high, stride)

    def includes(self, other: "Offsets") -> bool:
        joined = self.join(other)
        ends = (self.low <= max(joined.low, -FAR), self.high >= min(joined.high, FAR))
        return joined.stride == self.stride and all(ends)

    def __str__(self) -> str:
        return str(self.low) if self.low == self.high else f"[{self.low}, {self.high}] by {self.stride}"


class Address(NamedTuple):
    """One known place: the common case, kept small."""

    block: BlockId
    offset: int


@dataclass(frozen=True, slots=True)
class Pointer:
    """Some place in one of the `targets`, of which there is at least one, or else a `number`."""

    targets: Mapping[BlockId, Offsets]
    number: Integer | None


Word: TypeAlias = Integer | Address | Pointer


def make(targets: Mapping[BlockId, Offsets], number: Integer | None) -> Word | None:
    """The word in its simplest form."""
    if not targets:
        return number
    if number is None and len(targets) == 1:
        ((block, offsets),) = targets.items()
        if offsets.low == offsets.high:
            return Address(block, offsets.low)
    return Pointer(targets, number)


def parts(word: Word) -> tuple[Mapping[BlockId, Offsets], Integer | None]:
    if isinstance(word, Address):
        return {word.block: Offsets.of(word.offset)}, None
    if isinstance(word, Pointer):
        return word.targets, word.number
    return {}, word


def blocks(value: object) -> Iterator[BlockId]:
    """The blocks that a value of any kind names."""
    if isinstance(value, Address):
        yield value.block
    elif isinstance(value, Pointer):
        yield from value.targets


def _whole(targets: Mapping[BlockId, Offsets], number: Integer | None) -> Word:
    word = make(targets, number)
    assert word is not None
    return word


def join(a: Word, b: Word, bits: int, thresholds: Sequence[int] | None = None) -> Word:
    """The join or, given `thresholds`, the widening of `a` by `b`."""
    (targets, m), (others, n) = parts(a), parts(b)
    merged = dict(targets)
    for block, offsets in others.items():
        if (old := merged.setdefault(block, offsets)) != offsets:
            merged[block] = old.join(offsets) if thresholds is None else old.widen(offsets)
    if m is None or n is None:
        return _whole(merged, n if m is None else m)
    return _whole(
        merged, integers.join(m, n, bits) if thresholds is None else integers.widen(m, n, bits, thresholds)
    )


def includes(big: Word, small: Word, bits: int) -> bool:
    (targets, m), (others, n) = parts(big), parts(small)
    if n is not None and (m is None or not integers.includes(m, n, bits)):
        return False
    return all(block in targets and targets[block].includes(offsets) for block, offsets in others.items())


def shift(word: Word, offsets: Offsets, bits: int) -> Word:
    if isinstance(word, Address) and not offsets.stride:
        return Address(word.block, word.offset + offsets.low)
    targets, number = parts(word)
    if number is not None:
        number, _ = integer_ops.binary("add", number, offsets.as_integer(bits), bits)
    return _whole({block: old.plus(offsets).saturated() for block, old in targets.items()}, number)


def rename(word: Word, names: Mapping[BlockId, BlockId]) -> Word:
    targets, number = parts(word)
    renamed: dict[BlockId, Offsets] = {}
    for block, offsets in targets.items():
        name = names.get(block, block)
        renamed[name] = renamed.get(name, offsets).join(offsets)
    return _whole(renamed, number)
