"""The bytes of one block, as runs of equal elements.

A scalar is a run of one element, and a cleared or smeared array is one long run. So the cost of a
block follows what has been touched, not its size. A run can be read as any type: that is how
unions and type punning work.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress, count
from math import gcd, lcm
from operator import is_not, ne
from typing import Literal, NamedTuple, TypeAlias

from amc_ir.domains import floats, integer_ops, integers, pointers, values
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int, Integer
from amc_ir.domains.pointers import FAR, Address, BlockId, Offsets, Pointer
from amc_ir.domains.values import Thresholds, Value
from amc_ir.tuning import MAX_ELEMENTWISE

# The most entries of a constant table that one load looks at.
_TABLE_DETAIL = 64 * MAX_ELEMENTWISE
_FEW_RUNS = 8
_MAX_REMEMBERED_READS = 256
ANY_BYTE = integers.top(8)


class Run(NamedTuple):
    """Elements of `size` bytes, laid end to end from `origin`, each of them some member of `value`.

    The run may show only part of its first and last elements. A `bytes` value is one long element.
    """

    origin: int
    size: int
    value: Value | bytes


_BYTEWISE = Run(0, 1, ANY_BYTE)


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
        if isinstance(value, (float, Float)) == real:
            return value
        number = self.number(value, 8 * size)
        return floats.from_bits(number, 8 * size) if real else number


class Contents:
    """`runs[i]` covers the offsets from `starts[i]` to the next start. The last goes on for ever."""

    __slots__ = ("_reads", "_referents", "holds_pointers", "runs", "starts")

    def __init__(self, starts: list[int], runs: list[Run], holds_pointers: bool) -> None:
        self.starts, self.runs, self.holds_pointers = starts, runs, holds_pointers
        self._referents: frozenset[BlockId] | None = None
        self._reads: dict[tuple[Offsets, int, bool], Value] | None = None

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

    def referents(self) -> frozenset[BlockId]:
        """Remembered until the next write, since a join may ask this of every block in memory."""
        if not self.holds_pointers:
            return frozenset()
        if self._referents is None:
            self._referents = frozenset(block for run in self.runs for block in pointers.blocks(run.value))
        return self._referents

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
        if following == len(starts) or offset + size <= starts[following]:
            skip = (offset - origin) % width
            if isinstance(value, bytes):
                if skip + size <= width:
                    pattern = int.from_bytes(value[skip : skip + size], reading.byte_order)
                    return reading.convert(pattern, size, real)
            elif width == size and not skip:
                return reading.convert(value, size, real)
            elif value is ANY_BYTE:
                return values.top(8 * size, real)
            elif type(value) is int and not value:
                return reading.convert(0, size, real)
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
        """The join of what is at each of the offsets. Each iteration of a fixpoint asks for it again."""
        if not offsets.stride:
            return self.read(offsets.low, size, real, reading)
        if self.holds_pointers:  # Reading them may let blocks escape.
            return self._read_many(offsets, size, real, reading, _TABLE_DETAIL)
        reads, key = self._reads, (offsets, size, real)
        if reads is None or len(reads) > _MAX_REMEMBERED_READS:
            reads = self._reads = {}
        if key not in reads:
            reads[key] = self._read_many(offsets, size, real, reading, _TABLE_DETAIL)
        return reads[key]

    def _read_many(self, offsets: Offsets, size: int, real: bool, reading: Reading, limit: int) -> Value:
        found: list[Value] = []
        for start, end, run in self.pieces(offsets.low, offsets.high + size):
            origin, width, value = run
            # The usual case: an element of an array, read as what it is.
            if (
                end - start == width == size == offsets.stride
                and start == origin
                and (start - offsets.low) % size == 0
                and not isinstance(value, bytes)
            ):
                found.append(reading.convert(value, size, real))
                continue
            if inside := offsets.within(start, end - size):
                # Within a run the picture repeats.
                distinct = min(inside.number, width // gcd(width, inside.stride))
                if distinct > limit:
                    found.append(values.top(8 * size, real))
                elif isinstance(value, bytes) and origin <= start and end <= origin + width:
                    entries = {value[at - origin : at - origin + size] for at in inside.members}
                    patterns = [int.from_bytes(entry, reading.byte_order) for entry in entries]
                    found += [floats.from_bits(x, 8 * size) for x in patterns] if real else patterns
                else:
                    found += (self.read(at, size, real, reading) for at in inside.members[:distinct])
            if straddling := offsets.within(max(start, end - size + 1), end - 1):
                found += (self.read(at, size, real, reading) for at in straddling.members)
        return values.join_all(found, 8 * size)

    def slice(self, offset: int, size: int) -> "Contents":
        """These bytes, moved to offset 0. What follows them is arbitrary."""
        pieces = list(self.pieces(offset, offset + size))
        runs = [Run(run.origin - offset, run.size, run.value) for _, _, run in pieces]
        pointing = self.holds_pointers and any(isinstance(run.value, Address | Pointer) for run in runs)
        return Contents([start - offset for start, _, _ in pieces], runs, pointing)

    def cut(self, offset: int, size: int, reading: Reading) -> "Contents":
        """A `slice` in which a part of an element at either end has become an element of its own."""
        part = self.slice(offset, size)
        _, stop, run = next(part.pieces(0, size))
        if run.origin % run.size and not _is_known(run):
            length = min(stop, run.origin % run.size)
            part.write(0, length, part._assemble(0, length, reading))
        index = bisect_left(part.starts, size) - 1
        start, run = part.starts[index], part.runs[index]
        if (length := min(size - start, (size - run.origin) % run.size)) and not _is_known(run):
            part.write(size - length, length, part._assemble(size - length, length, reading))
        return part

    def write(self, offset: int, size: int, value: Value) -> None:
        starts, run = self.starts, Run(offset, size, value)
        if isinstance(value, (Address, Pointer)):
            self.holds_pointers = True
        index = bisect_left(starts, offset)
        if index + 1 < len(starts) and starts[index] == offset and starts[index + 1] == offset + size:
            self.runs[index], self._referents, self._reads = run, None, None
        else:
            self._splice(offset, offset + size, [offset], [run])

    def paste(self, offset: int, size: int, source: "Contents") -> None:
        """Overwrite with the first `size` bytes of `source`."""
        if not size:
            return
        pieces = list(source.pieces(0, size))
        runs = [Run(run.origin + offset, run.size, run.value) for _, _, run in pieces]
        self._splice(offset, offset + size, [start + offset for start, _, _ in pieces], runs)
        self.holds_pointers |= source.holds_pointers

    def paste_maybe(
        self, offsets: Offsets, size: int, source: "Contents", reading: Reading, unit: int = 0
    ) -> None:
        """Overwrite at one of the offsets, or at none. The write may stop after any multiple of `unit`."""
        if not size:
            return
        _, reach, run = next(source.pieces(0, size))
        in_phase = reach == size and offsets.stride % run.size == 0
        span = offsets.high + size - offsets.low
        is_dense = offsets.stride == size and not isinstance(run.value, bytes)
        if in_phase and (offsets.number > MAX_ELEMENTWISE or is_dense):
            endless = Contents([0], [run], source.holds_pointers)
            self._blend(offsets.low, span, endless, reading, gcd(size, offsets.stride, unit))
        elif offsets.number > MAX_ELEMENTWISE:
            reading.escaped |= source.slice(0, size).referents() | self.slice(offsets.low, span).referents()
            self.paste(offsets.low, span, Contents.repeating(ANY_BYTE))
        else:
            for offset in offsets.members:
                self._blend(offset, size, source, reading, unit)

    def _blend(self, offset: int, size: int, source: "Contents", reading: Reading, unit: int) -> None:
        old, new = self.cut(offset, size, reading), source.cut(0, size, reading)
        self.paste(offset, size, old.join(new, reading, end=size, unit=unit))

    def _splice(self, start: int, end: int, starts: list[int], runs: list[Run]) -> None:
        first, last = bisect_left(self.starts, start), bisect_right(self.starts, end)
        self.runs[first:last] = [*runs, self.runs[last - 1]]
        self.starts[first:last] = [*starts, end]
        # Arbitrary bytes make one run, so that a join with them does not hang on how they came about.
        for seam in first + len(runs), first:
            if seam and self.runs[seam - 1].value is ANY_BYTE is self.runs[seam].value:
                del self.starts[seam], self.runs[seam]
        self._referents = self._reads = None

    def join(
        self,
        other: "Contents",
        reading: Reading,
        thresholds: Thresholds | None = None,
        end: int = FAR,
        unit: int = 0,
    ) -> "Contents":
        """The join of the bytes before `end` or, given `thresholds`, their widening by `other`.

        Given a `unit`, the result also has every mixture that takes each unit from either side.
        """
        head, tail = self._shared(other) if end == FAR and not unit else (0, len(self.runs))
        joined = Contents(self.starts[:head], self.runs[:head], self.holds_pointers or other.holds_pointers)
        middle = self.starts[head], self.starts[tail] if tail < len(self.runs) else end
        done = 0
        for start, stop, mine, theirs in self.beside(other, *middle):
            if (start := max(start, done)) >= stop:
                continue
            torn = unit and (_is_torn(mine, unit) or _is_torn(theirs, unit))
            if not torn and (mine is theirs or _alike(mine, theirs)):
                joined._append(start, mine)
            elif not torn and _match(start, stop, mine, theirs):
                assert not isinstance(mine.value, bytes) and not isinstance(theirs.value, bytes)
                value = values.join(mine.value, theirs.value, 8 * mine.size, thresholds)
                joined._append(start, Run(start, mine.size, value))
            elif _absorbs(mine, theirs) or _absorbs(theirs, mine):
                joined._append(start, _BYTEWISE)
            else:
                sides = (self, mine), (other, theirs)
                for offsets, size, real in _elements(start, stop, middle[1], sides, unit):
                    done = offsets.high + size
                    old = self.read_any(offsets, size, real, reading)
                    new = other.read_any(offsets, size, real, reading)
                    value = values.join(old, new, 8 * size, thresholds)
                    joined._append(offsets.low, Run(offsets.low, size, value))
        joined.starts += self.starts[tail:]
        joined.runs += self.runs[tail:]
        return joined

    def _shared(self, other: "Contents") -> tuple[int, int]:
        """The runs before the first index, and from the second on, are the other's too.

        Two states of a large array mostly differ in one place, and this finds it at the speed of C.
        """
        most = min(len(self.runs), len(other.runs))
        if most < _FEW_RUNS:
            return 0, len(self.runs)

        def first(differences: Iterator[bool]) -> int:
            return next(compress(count(), differences), most)

        head = min(first(map(is_not, self.runs, other.runs)), first(map(ne, self.starts, other.starts)) - 1)
        tail = min(
            first(map(is_not, reversed(self.runs), reversed(other.runs))),
            first(map(ne, reversed(self.starts), reversed(other.starts))),
            most - head - 1,
        )
        return head, len(self.runs) - tail

    def unshared(self, other: "Contents") -> Iterator[tuple[int, int, Run, Run]]:
        """`beside`, without the stretches at either end whose runs both sides share."""
        head, tail = self._shared(other)
        return self.beside(other, self.starts[head], self.starts[tail] if tail < len(self.runs) else FAR)

    def beside(self, other: "Contents", begin: int, end: int) -> Iterator[tuple[int, int, Run, Run]]:
        """The stretches in which neither side starts a new run that matters."""
        if not begin and self.starts == other.starts and self.starts[-1] < end:
            yield from zip(self.starts, [*self.starts[1:], end], self.runs, other.runs, strict=True)
            return
        coarse, fine = (self, other) if len(self.runs) <= len(other.runs) else (other, self)
        for first, last, wide in coarse.pieces(begin, end):
            # A walk over unknown data leaves a run for each element, and arbitrary bytes absorb them all.
            if wide.size == 1 and not fine.holds_pointers and values.same(wide.value, ANY_BYTE):
                yield first, last, wide, wide
                continue
            for start, stop, narrow in fine.pieces(first, last):
                yield (start, stop, wide, narrow) if coarse is self else (start, stop, narrow, wide)

    def _append(self, start: int, run: Run) -> None:
        # Fusing two runs within an element would claim that its halves belong together.
        if not (self.runs and _alike(self.runs[-1], run) and (start - run.origin) % run.size == 0):
            self.starts.append(start)
            self.runs.append(run)

    def includes(self, other: "Contents", reading: Reading) -> bool:
        """Whether these bytes cover the other's, once the blocks added to `reading` have escaped.

        It may say no wrongly, but never of a join or widening and one of its operands.
        """
        same_starts = self.starts == other.starts
        for index, (start, stop, mine) in enumerate(self.pieces(0, FAR)):
            if same_starts and mine is other.runs[index]:
                continue
            if not self._covers(start, stop, mine, other, reading):
                return False
        return True

    def _covers(self, start: int, stop: int, mine: Run, other: "Contents", reading: Reading) -> bool:
        _, size, value = mine
        if value is ANY_BYTE:
            reading.escaped |= other.slice(start, stop - start).referents()
            return True
        if isinstance(value, bytes):
            for first, last, theirs in other.pieces(start, stop):
                if not _alike(mine, theirs):
                    length = min(last - first, lcm(size, theirs.size))
                    if length > _TABLE_DETAIL or not self._covers_part(first, length, mine, other, reading):
                        return False
            return True
        first, last = _whole_elements(start, stop, mine)
        for at, length in (start, first - start), (last, stop - last):
            if length and not self._covers_part(at, length, mine, other, reading):
                return False
        if first == last:
            return True
        # No table is cut short here, as a join may have looked at all of it a stretch at a time.
        real = isinstance(value, float | Float)
        found = other._read_many(_each(first, last, size), size, real, reading, FAR)
        return values.includes(value, found, 8 * size)

    def _covers_part(self, start: int, length: int, mine: Run, other: "Contents", reading: Reading) -> bool:
        """Part of an element reads as more than it can be, so only exact cases can be told."""
        _, reach, theirs = next(other.pieces(start, start + length))
        if reach == start + length and _alike(mine, theirs):
            return True
        if isinstance(mine.value, Address | Pointer):
            return False
        is_anything = values.same(mine.value, integers.top(8 * mine.size))  # which a form would deny
        for at in range(start, start + length):
            big, small = self._assemble(at, 1, reading), other._assemble(at, 1, reading)
            if not (isinstance(big, int) and big == small) and not is_anything:
                return False
        return True


# One side of a join, with its run in the stretch at hand.
_Side: TypeAlias = tuple[Contents, Run]


def _in_step(a: Run, b: Run) -> bool:
    return a.size == b.size and (a.origin - b.origin) % a.size == 0


def _alike(a: Run, b: Run) -> bool:
    """Whether two runs say the same of the offsets that both cover."""
    return _in_step(a, b) and values.same(a.value, b.value)


def _match(start: int, stop: int, a: Run, b: Run) -> bool:
    """Whether both runs fill a stretch with whole elements of one size and kind."""
    return (
        _in_step(a, b)
        and (start - a.origin) % a.size == (stop - start) % a.size == 0
        and not (isinstance(a.value, bytes) or isinstance(b.value, bytes))
        and isinstance(a.value, (float, Float)) == isinstance(b.value, (float, Float))
    )


def _absorbs(a: Run, b: Run) -> bool:
    """Whether `a` is arbitrary bytes, and `b` has no address that they would hide."""
    return a.value is ANY_BYTE and not isinstance(b.value, (Address, Pointer))


def _is_torn(run: Run, unit: int) -> bool:
    """Whether an element may lie across two units."""
    return not isinstance(run.value, bytes) and bool(unit % run.size or run.origin % run.size)


def _whole_elements(start: int, stop: int, run: Run) -> tuple[int, int]:
    """The part of a stretch that is left without the odd bytes at either end."""
    first = min(stop, start + (run.origin - start) % run.size)
    return first, stop - (stop - first) % run.size


def _each(first: int, last: int, size: int) -> Offsets:
    return Offsets(first, last - size, size if first < last - size else 0)


def _is_known(run: Run) -> bool:
    return isinstance(run.value, int | float | bytes)


def _has_element_within(run: Run, start: int, stop: int) -> bool:
    """Whether a whole element of several bytes lies in the stretch."""
    first, last = _whole_elements(start, stop, run)
    return first < last and run.size > 1 and not isinstance(run.value, bytes)


def _are_loose(contents: Contents, start: int, stop: int) -> bool:
    """Whether the bytes are known, and make no element of their own."""
    pieces = contents.pieces(start, stop)
    return all(_is_known(run) and not _has_element_within(run, first, last) for first, last, run in pieces)


def _elements(
    start: int, stop: int, end: int, sides: tuple[_Side, _Side], unit: int
) -> Iterator[tuple[Offsets, int, bool]]:
    """The elements in which to join a stretch. The last may go on beyond it, though not beyond `end`.

    An element stays whole where the other side has part of one element, or loose bytes. Where runs of those
    begin does not matter, so the kernel need not know.
    """
    (_, a), (_, b) = sides
    for (own, run), (rest, _) in sides, sides[::-1]:
        first = stop - (stop - run.origin) % run.size
        last = first + run.size
        if (
            start <= first < stop < last <= end
            and not (isinstance(run.value, bytes) or (unit and _is_torn(run, unit)))
            and next(own.pieces(first, last))[1] == last
            and _are_loose(rest, first, last)
        ):
            yield from _common_elements(start, first, a, b, unit) if start < first else ()
            yield Offsets.of(first), run.size, isinstance(run.value, (float, Float))
            return
    yield from _common_elements(start, stop, a, b, unit)


def _common_elements(start: int, stop: int, a: Run, b: Run, unit: int) -> Iterator[tuple[Offsets, int, bool]]:
    """Divide a stretch as the run that has most to lose does: the wider, the float, the pointer."""
    is_short = stop - start <= 8 * MAX_ELEMENTWISE

    def claim(run: Run) -> tuple[int, int]:
        first, last = _whole_elements(start, stop, run)
        if first == last or isinstance(run.value, bytes) or (unit and _is_torn(run, unit)):
            return 0, 0
        other = b if run is a else a
        is_inside = (first - other.origin) % other.size + run.size <= other.size
        is_loose = _is_known(other) and not _has_element_within(other, first, first + run.size)
        if is_short and not (is_inside or is_loose or other.value is ANY_BYTE or run is _BYTEWISE):
            return 0, 0
        return run.size, 2 if isinstance(run.value, (Address, Pointer)) else isinstance(
            run.value, (float, Float)
        )

    run = max(_BYTEWISE, a, b, key=claim)
    size, real = run.size, isinstance(run.value, (float, Float))
    first, last = _whole_elements(start, stop, run)
    for at in range(start, first):
        yield Offsets.of(at), 1, False
    # Elements are kept apart where they differ: in a table, and as the bytes of something wider.
    if is_short and max(a.size, b.size) > size:
        for at in range(first, last, size):
            yield Offsets.of(at), size, real
    else:
        yield _each(first, last, size), size, real
    for at in range(last, stop):
        yield Offsets.of(at), 1, False
