"""The bytes of one block, as runs of equal elements.

A scalar is a run of one element, and a cleared or smeared array is one long run. So the cost of a
block follows what has been touched, not its size. A run can be read as any type: that is how
unions and type punning work.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from math import gcd
from typing import Literal, NamedTuple

from domains import floats, integer_ops, integers, pointers, values
from domains.floats import Float
from domains.integers import Int, Integer
from domains.pointers import FAR, Address, BlockId, Offsets, Pointer
from domains.values import Thresholds, Value

# The most elements that one operation treats one by one. Beyond that it treats them all alike.
DETAIL = 1024
ANY_BYTE = integers.top(8)


class Run(NamedTuple):
    """Elements of `size` bytes, laid end to end from `origin`, each of them some member of `value`.

    The run may show only part of its first and last elements. A `bytes` value is one long element.
    """

    origin: int
    size: int
    value: Value | bytes


@dataclass(slots=True)
class Reading:
    """How bytes are read, and the blocks whose addresses were read as mere numbers along the way."""

    byte_order: Literal["little", "big"]
    escaped: set[BlockId] = field(default_factory=set)

    def number(self, value: Value, bits: int) -> Integer:
        if isinstance(value, int | Int):
            return value
        if isinstance(value, float | Float):
            return floats.to_bits(value, bits)
        self.escaped.update(pointers.blocks(value))
        return integers.top(bits)

    def convert(self, value: Value, size: int, real: bool) -> Value:
        if isinstance(value, float | Float) == real:
            return value
        number = self.number(value, 8 * size)
        return floats.from_bits(number, 8 * size) if real else number


class Contents:
    """`runs[i]` covers the offsets from `starts[i]` to the next start. The last goes on for ever."""

    __slots__ = ("holds_pointers", "runs", "starts")

    def __init__(self, starts: list[int], runs: list[Run], holds_pointers: bool) -> None:
        self.starts, self.runs, self.holds_pointers = starts, runs, holds_pointers

    @staticmethod
    def repeating(value: Value | bytes, size: int = 1) -> "Contents":
        return Contents([0], [Run(0, size, value)], isinstance(value, Address | Pointer))

    def copy(self) -> "Contents":
        return Contents(self.starts.copy(), self.runs.copy(), self.holds_pointers)

    def pieces(self, start: int, end: int) -> Iterator[tuple[int, int, Run]]:
        index = bisect_right(self.starts, start) - 1
        while start < end:
            stop = min(end, self.starts[index + 1]) if index + 1 < len(self.starts) else end
            yield start, stop, self.runs[index]
            start, index = stop, index + 1

    def referents(self) -> set[BlockId]:
        if not self.holds_pointers:
            return set()
        return {block for run in self.runs for block in pointers.blocks(run.value)}

    def renamed(self, names: Mapping[BlockId, BlockId]) -> "Contents":
        runs = [
            run._replace(value=pointers.rename(run.value, names))
            if isinstance(run.value, Address | Pointer)
            else run
            for run in self.runs
        ]
        return Contents(self.starts.copy(), runs, True)

    def read(self, offset: int, size: int, real: bool, reading: Reading) -> Value:
        starts = self.starts
        following = bisect_right(starts, offset)
        origin, width, value = self.runs[following - 1]
        in_one_run = following == len(starts) or offset + size <= starts[following]
        if in_one_run and width == size and (offset - origin) % size == 0 and not isinstance(value, bytes):
            return reading.convert(value, size, real)
        if in_one_run and value is ANY_BYTE:
            return values.top(8 * size, real)
        return reading.convert(self._assemble(offset, size, reading), size, real)

    def _assemble(self, offset: int, size: int, reading: Reading) -> Integer:
        little = reading.byte_order == "little"
        whole: Integer = 0
        bits = 0
        for start, end, (origin, width, value) in self.pieces(offset, offset + size):
            while start < end:
                skip = (start - origin) % width
                length = min(end - start, width - skip)
                if isinstance(value, bytes):
                    part: Integer = int.from_bytes(value[skip : skip + length], reading.byte_order)
                else:
                    shift = 8 * (skip if little else width - skip - length)
                    part = integer_ops.extract(reading.number(value, 8 * width), 8 * width, shift, 8 * length)
                if not bits:
                    whole = part
                elif little:
                    whole = integer_ops.concat(part, whole, 8 * length, bits)
                else:
                    whole = integer_ops.concat(whole, part, bits, 8 * length)
                start, bits = start + length, bits + 8 * length
        return whole

    def read_any(self, offsets: Offsets, size: int, real: bool, reading: Reading) -> Value:
        """The join of what is at each of the offsets."""
        found: list[Value] = []
        for start, end, run in self.pieces(offsets.low, offsets.high + 1):
            if inside := offsets.within(start, end - size):
                # Within a run the picture repeats.
                distinct = min(inside.number, run.size // gcd(run.size, inside.stride))
                if distinct > 64 * DETAIL:
                    found.append(values.top(8 * size, real))
                else:
                    found += (self.read(at, size, real, reading) for at in inside.members[:distinct])
            if straddling := offsets.within(max(start, end - size + 1), end - 1):
                found += (self.read(at, size, real, reading) for at in straddling.members)
        return reduce(lambda a, b: values.join(a, b, 8 * size), found)

    def slice(self, offset: int, size: int) -> "Contents":
        """These bytes, moved to offset 0. What follows them is arbitrary."""
        pieces = list(self.pieces(offset, offset + size))
        runs = [Run(run.origin - offset, run.size, run.value) for _, _, run in pieces]
        pointing = self.holds_pointers and any(isinstance(run.value, Address | Pointer) for run in runs)
        return Contents([start - offset for start, _, _ in pieces], runs, pointing)

    def write(self, offset: int, size: int, value: Value) -> None:
        starts, run = self.starts, Run(offset, size, value)
        if isinstance(value, Address | Pointer):
            self.holds_pointers = True
        index = bisect_left(starts, offset)
        if index + 1 < len(starts) and starts[index] == offset and starts[index + 1] == offset + size:
            self.runs[index] = run
        else:
            self._splice(offset, offset + size, [offset], [run])

    def paste(self, offset: int, size: int, source: "Contents") -> None:
        """Overwrite with the first `size` bytes of `source`."""
        pieces = list(source.pieces(0, size))
        runs = [Run(run.origin + offset, run.size, run.value) for _, _, run in pieces]
        self._splice(offset, offset + size, [start + offset for start, _, _ in pieces], runs)
        self.holds_pointers |= source.holds_pointers

    def paste_maybe(self, offsets: Offsets, size: int, source: "Contents", reading: Reading) -> None:
        """Overwrite at one of the offsets, or at none."""
        if offsets.number > DETAIL or (offsets.number > 1 and offsets.stride == size):
            first = source.runs[0]
            uniform = len(source.runs) == 1 and offsets.stride % first.size == 0
            if uniform or offsets.number > DETAIL:
                if not uniform:
                    reading.escaped |= source.referents()
                    source = Contents.repeating(ANY_BYTE)
                offsets, size = Offsets.of(offsets.low), offsets.high + size - offsets.low
        for offset in offsets.members:
            self.paste(offset, size, self.slice(offset, size).join(source, reading, end=size))

    def _splice(self, start: int, end: int, starts: list[int], runs: list[Run]) -> None:
        first, last = bisect_left(self.starts, start), bisect_right(self.starts, end)
        self.runs[first:last] = [*runs, self.runs[last - 1]]
        self.starts[first:last] = [*starts, end]

    def join(
        self, other: "Contents", reading: Reading, thresholds: Thresholds | None = None, end: int = FAR
    ) -> "Contents":
        """The join of the bytes before `end` or, given `thresholds`, their widening by `other`."""
        joined = Contents([], [], self.holds_pointers or other.holds_pointers)
        for start, stop, mine, theirs in self._beside(other, end):
            if mine is theirs or (mine.value is theirs.value and _in_step(mine, theirs)):
                joined._append(start, mine)
                continue
            for offsets, size, real in _common_elements(start, stop, mine, theirs):
                old, new = (side.read_any(offsets, size, real, reading) for side in (self, other))
                joined._append(
                    offsets.low, Run(offsets.low, size, values.join(old, new, 8 * size, thresholds))
                )
        return joined

    def _beside(self, other: "Contents", end: int) -> Iterator[tuple[int, int, Run, Run]]:
        """The stretches in which neither side starts a new run."""
        if self.starts == other.starts and self.starts[-1] < end:
            yield from zip(self.starts, [*self.starts[1:], end], self.runs, other.runs, strict=True)
            return
        for first, last, mine in self.pieces(0, end):
            for start, stop, theirs in other.pieces(first, last):
                yield start, stop, mine, theirs

    def _append(self, start: int, run: Run) -> None:
        if self.runs and (start - run.origin) % run.size == 0:
            # Fusing two runs within an element would claim that its halves belong together.
            last = self.runs[-1]
            if last.value is run.value and _in_step(last, run):
                return
        self.starts.append(start)
        self.runs.append(run)

    def includes(self, other: "Contents", reading: Reading) -> bool:
        for start, stop, mine in self.pieces(0, FAR):
            if mine.value is ANY_BYTE:
                reading.escaped |= other.slice(start, stop - start).referents()
                continue
            _, reach, theirs = next(other.pieces(start, stop))
            if reach == stop and mine.value is theirs.value and _in_step(mine, theirs):
                continue
            for offsets, size, real in _elements(start, stop, mine, isinstance(mine.value, bytes)):
                big = self.read(offsets.low, size, real, reading)
                # Part of an element reads as more than it can be, unless it is a constant.
                if size != mine.size and not isinstance(big, int):
                    return False
                if not values.includes(big, other.read_any(offsets, size, real, reading), 8 * size):
                    return False
        return True


def _in_step(a: Run, b: Run) -> bool:
    return a.size == b.size and (a.origin - b.origin) % a.size == 0


def _common_elements(start: int, stop: int, a: Run, b: Run) -> Iterator[tuple[Offsets, int, bool]]:
    """Divide a stretch as the run that has most to lose does: the wider, the float, the pointer."""

    def claim(run: Run) -> tuple[int, int]:
        fits = not isinstance(run.value, bytes) and start + (run.origin - start) % run.size + run.size <= stop
        rank = 2 if isinstance(run.value, Address | Pointer) else isinstance(run.value, float | Float)
        return (run.size, rank) if fits else (0, 0)

    table = isinstance(a.value, bytes) or isinstance(b.value, bytes)
    return _elements(start, stop, max(a, b, key=claim), table and stop - start <= 8 * DETAIL)


def _elements(start: int, stop: int, run: Run, singly: bool) -> Iterator[tuple[Offsets, int, bool]]:
    """The run's whole elements in a stretch, together or singly, and the odd bytes at either end."""
    origin, size, value = Run(0, 1, 0) if isinstance(run.value, bytes) else run
    first = min(stop, start + (origin - start) % size)
    last = stop - (stop - first) % size
    real = isinstance(value, float | Float)
    yield from ((Offsets.of(at), 1, False) for at in range(start, first))
    if singly:
        yield from ((Offsets.of(at), size, real) for at in range(first, last, size))
    elif first < last:
        yield Offsets(first, last - size, size if first < last - size else 0), size, real
    yield from ((Offsets.of(at), 1, False) for at in range(last, stop))
