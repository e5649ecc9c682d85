"""Reads and writes through pointers that may point to several places, or to none."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd

from amc_ir.domains import integers, pointers, values
from amc_ir.domains.blocks import EXTERNS, UNKNOWN, Life, Storage
from amc_ir.domains.contents import Contents
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import BlockId, Offsets, Word
from amc_ir.domains.values import Value
from amc_ir.tuning import MAX_ELEMENTWISE

# No object lies this close to null, so an ordinary access here is an access through null.
NULL_PAGE = 4096
# A number that is known this closely was not made from an object's address. It is a fixed address.
FIXED_SPAN = 1 << 24


@dataclass(frozen=True, slots=True)
class Access:
    """Where an access lands in the runs that survive it.

    It lands in one of the `places`, at a `fixed` address outside the program's objects, or, if it
    is `wild`, anywhere that outside code could reach. `faulty` says that some runs may not survive.
    The places where a device answers in an extern's stead are `unread`, and count as fixed.
    """

    memory: Memory
    places: list[tuple[BlockId, Offsets]]
    fixed: bool
    wild: bool
    faulty: bool
    unread: Sequence[tuple[BlockId, Offsets]] = ()

    @property
    def possible(self) -> bool:
        return bool(self.places) or self.fixed or self.wild

    @property
    def is_device(self) -> bool:
        return self.fixed and not self.places and not self.wild

    @property
    def exact(self) -> tuple[BlockId, int] | None:
        """The place, if it is one offset in one object."""
        if len(self.places) == 1 and not self.fixed and not self.wild:
            name, offsets = self.places[0]
            if offsets.low == offsets.high and not self.memory.blocks[name].summary:
                return name, offsets.low
        return None

    def load(self, size: int, real: bool) -> Value:
        memory = self.memory
        self._release_unread(size)
        found = [memory.blocks[b].contents.read_any(at, size, real, memory.reading) for b, at in self.places]
        if self.wild:
            memory.exposed()
        if self.fixed or self.wild:
            found.append(values.top(8 * size, real))
        return values.join_all(found, 8 * size)

    def longest(self, size: int) -> int:
        """The most bytes, of `size` or fewer, that a run can access and survive."""
        if self.fixed or self.wild:
            return size
        return min(size, max(self.memory.blocks[name].most - at.low for name, at in self.places))

    def gather(self, size: int) -> Contents:
        """What the first `size` bytes may be."""
        memory = self.memory
        if not self.fixed and not self.wild and sum(at.number for _, at in self.places) <= MAX_ELEMENTWISE:
            # A run that reads beyond its block ends, so each place speaks only for the bytes that it has.
            blocks = memory.blocks
            starts = [(min(size, blocks[b].most - o), b, o) for b, at in self.places for o in at.members]
            longest = max(starts, key=lambda start: start[0])
            found = blocks[longest[1]].contents.cut(longest[2], size, memory.reading)
            for length, name, offset in starts:
                if (length, name, offset) != longest:
                    other = blocks[name].contents.cut(offset, length, memory.reading)
                    found.paste_maybe(Offsets.of(0), length, other, memory.reading)
            return found
        self._release_unread(size)
        for name, _ in self.places:
            memory.escape(memory.blocks[name].contents.referents())
        if self.wild:
            memory.exposed()
        return UNKNOWN

    def _release_unread(self, size: int) -> None:
        """The unknown answer may be a pointer that the program has put there, so that one escapes."""
        for name, at in self.unread:
            held = self.memory.blocks[name].contents.slice(at.low, at.high - at.low + size)
            self.memory.escape(held.referents())

    def scatter(self, source: Contents, least: int, most: int, unit: int = 1) -> None:
        """Write the first bytes of `source`: `least` of them, or more by multiples of `unit`, up to `most`.

        A write that may stop within an element tears it, so the larger the `unit` the less is lost.
        """
        memory = self.memory
        if self.fixed or self.wild:
            memory.escape(source.referents())
        if self.wild:
            memory.clobber()
        if least and (exact := self.exact):
            sure = source.cut(0, least, memory.reading) if least < most else source
            memory.writable(exact[0]).paste(exact[1], least, sure)
            if least < most:
                rest = [(exact[0], Offsets.of(exact[1] + least))]
                Access(memory, rest, False, False, False).scatter(
                    source.cut(least, most - least, memory.reading), 0, most - least, unit
                )
            return
        unit = gcd(least, unit) if least < most else 0
        for name, offsets in self.places:
            if size := min(most, memory.blocks[name].most - offsets.low):
                memory.writable(name).paste_maybe(offsets, size, source, memory.reading, unit)


def resolve(
    memory: Memory, pointer: Word, least: int, most: int, bits: int, *, write: bool, volatile: bool = False
) -> Access:
    """Check an access of between `least` and `most` bytes, at least one."""
    targets, number = pointers.parts(pointer)
    places: list[tuple[BlockId, Offsets]] = []
    unread: list[tuple[BlockId, Offsets]] = []
    fixed = wild = faulty = False
    for name, offsets in targets.items():
        block = memory.blocks.get(name)
        if block is None or block.life is Life.DEAD or (write and block.storage is Storage.CONSTANT):
            faulty = True
            continue
        faulty |= block.life is not Life.LIVE or offsets.low < 0 or offsets.high + most > block.least
        faulty |= write and not volatile and block.storage is Storage.EXTERN_CONSTANT
        if inside := offsets.within(0, block.most - least):
            # A write without the flag is an ordinary one, as no read looks at the volatile bytes.
            overlaps = inside.low < block.volatile.stop and block.volatile.start < inside.high + most
            is_device = block.storage in EXTERNS and (volatile or (overlaps and not write))
            fixed |= is_device
            (unread if is_device and not write else places).append((name, inside))
    if number is not None:
        low, high = integers.unsigned_bounds(number, bits)
        # Small machines do have devices just above null.
        lowest = 1 if volatile else NULL_PAGE
        wild = high - low >= min(FIXED_SPAN, 1 << bits - 1)
        fixed |= high >= lowest and not wild
        faulty |= wild or not volatile or low < NULL_PAGE
    return Access(memory, places, fixed, wild, faulty, unread)


def free(memory: Memory, pointer: Word, bits: int, storage: Storage) -> tuple[bool, bool]:
    """Free a block of this storage, or null. Says whether that can succeed, and whether it can fail."""
    targets, number = pointers.parts(pointer)
    freed, faulty = [], number not in (None, 0)
    for name, offsets in targets.items():
        block = memory.blocks.get(name)
        if block and block.storage is storage and Life.LIVE in block.life and 0 in offsets.members:
            freed.append(name)
            faulty |= block.life is not Life.LIVE or offsets.stride != 0
        else:
            faulty = True
    if number not in (None, 0):
        freed += (name for name in memory.exposed() if memory.blocks[name].storage is storage)
    for name in freed:
        memory.kill(name, surely=len(freed) == 1 and number is None)
    return bool(freed) or number is not None, faulty


def extent(memory: Memory, pointer: Word, bits: int) -> integers.Integer:
    """The bytes from the pointer to the end of its block. For a fixed address, to the end of memory."""
    if isinstance(pointer, int) and pointer:
        return (1 << bits) - pointer
    targets, number = pointers.parts(pointer)
    if number not in (None, 0) or not targets or any(name not in memory.blocks for name in targets):
        return integers.top(bits)
    least = min(memory.blocks[name].least - offsets.high for name, offsets in targets.items())
    most = max(memory.blocks[name].most - offsets.low for name, offsets in targets.items())
    size = integers.wrapped(least if number is None else min(least, 0), max(most, 0), bits)
    assert size is not None
    return size
