"""The terms of what memory holds. They sit in its cells, so the steps on intervals move most of them.

What is left to do here: bytes of wider values, places that inputs choose, and joins.
"""

from collections.abc import Iterable, Iterator
from operator import is_
from typing import NamedTuple, TypeAlias

from amc_ir.cfg.instructions import Kind, Type
from amc_ir.domains.blocks import EXTERNS, Life, MemoryBlock, Storage
from amc_ir.domains.contents import ANY_BYTE, Contents, Reading, Run
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int, to_signed
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, BlockId, Pointer, Word, parts
from amc_ir.domains.terms.algebra import linear_columns
from amc_ir.domains.terms.operators import Sort
from amc_ir.domains.terms.shared import Term
from amc_ir.domains.values import Value, same
from amc_ir.semantics.inputs import InputInstance
from amc_ir.semantics.symbolic.tuning import MAX_SYMBOLIC_CELLS, MAX_TABLE_BITS
from amc_ir.semantics.symbolic.values import (
    OFFSET,
    Destinations,
    SymbolicValues,
    has_terms,
    term_of,
    with_term,
)


class Scalar(NamedTuple):
    """A place in a block, and how it is read."""

    block: BlockId
    offset: int
    size: int
    real: bool = False


# The terms that some cells will have once a step on intervals has written to them.
Updates: TypeAlias = dict[Scalar, Term | Destinations | None]


class Candidates(NamedTuple):
    """If the condition holds, an access is to this block, at an `offset` that is one of the `members`."""

    block: BlockId
    condition: Term
    offset: Term
    members: range


class _LinearTable(NamedTuple):
    starts: list[int]
    runs: list[Run]
    columns: list[int] | None


class SymbolicMemory:
    """For all the states of one pass. `visited` counts the cells that it has looked at."""

    def __init__(self, terms: SymbolicValues) -> None:
        self._terms = terms
        self._tables: dict[tuple[object, ...], _LinearTable] = {}
        self.sizes: dict[BlockId, Term] = {}  # of the blocks whose sizes are not constants
        self.visited = 0

    # Cells

    def _value(self, memory: Memory, cell: Scalar) -> Value:
        self.visited += 1
        # No address that is read as a number here is kept, so none escapes.
        reading = Reading(memory.reading.byte_order)
        return memory.blocks[cell.block].contents.read(cell.offset, cell.size, cell.real, reading)

    def read(self, memory: Memory, cell: Scalar, *, names: bool = True) -> Value:
        """The value, with a term if it can have one. With `names`, memory keeps the variables that takes."""
        terms, value = self._terms, self._value(memory, cell)
        if (
            not isinstance(value, (Int, Float))
            or term_of(value)
            or not has_terms(Sort(8 * cell.size, cell.real))
        ):
            return value
        block, end = memory.blocks[cell.block], cell.offset + cell.size
        pieces = list(block.contents.pieces(cell.offset, end))
        if any(isinstance(run.value, (Address, Pointer)) for _, _, run in pieces):
            return value
        if not any(term_of(run.value) for _, _, run in pieces):
            return self._name(memory, cell, value, names)
        found: list[Term] = []
        for start, stop, (origin, width, element) in pieces:
            while start < stop:
                skip = (start - origin) % width
                part = Scalar(cell.block, start, min(stop - start, width - skip))
                if (whole := term_of(element)) and not isinstance(element, bytes):
                    shift = skip if memory.reading.byte_order == "little" else width - skip - part.size
                    found.append(terms.extract(terms.pattern(element, whole), 8 * shift, 8 * part.size))
                else:
                    term = terms.of(self._name(memory, part, self._value(memory, part), names), 8 * part.size)
                    assert term
                    found.append(term)
                start += part.size
        pattern = terms.concat(found if memory.reading.byte_order == "little" else found[::-1])
        return with_term(value, terms.real(pattern) if cell.real else pattern)

    def _name(self, memory: Memory, cell: Scalar, value: Value, keeps: bool) -> Value:
        if not isinstance(value, (Int, Float)):
            return value
        # If it is a variable that was never assigned, a witness can set it: its block's name is its key.
        type = Type(Kind.FLOAT if cell.real else Kind.INTEGER, 8 * cell.size)
        is_local = memory.blocks[cell.block].storage is Storage.STACK
        origin = InputInstance(cell.block, cell.offset, type, unassigned=True) if is_local else None
        value = self._terms.named(value, type.bits, origin)
        if keeps:
            memory.writable(cell.block).write(cell.offset, cell.size, value)
        return value

    def update(self, memory: Memory, updates: Updates) -> None:
        for cell, term in updates.items():
            if term and isinstance(value := self._value(memory, cell), (Int, Float, Pointer)):
                is_address = isinstance(term, Destinations)
                if is_address or not _holds_addresses(memory.blocks[cell.block].contents, cell):
                    memory.writable(cell.block).write(cell.offset, cell.size, with_term(value, term))

    # Accesses

    def candidates(self, memory: Memory, pointer: Word, size: int) -> list[Candidates] | None:
        """Where an access of so many bytes may land, if that is always in plain memory."""
        if not (destinations := self._terms.destinations(pointer)):
            return None
        found = []
        for name, offsets in parts(pointer)[0].items():
            if not (block := memory.blocks.get(name)) or not _is_plain(block):
                return None
            if inside := offsets.within(0, block.most - size):
                found.append(Candidates(name, *destinations.blocks[name], inside.members))
        return found or None

    def is_invalid(self, memory: Memory, pointer: Word, size: Term, *, write: bool) -> Term | None:
        """When an access faults. None if that is not known."""
        terms = self._terms
        if not (destinations := terms.destinations(pointer)):
            return None
        size, valid = terms.resize(size, OFFSET.bits, signed=False), []
        for name, (condition, offset) in destinations.blocks.items():
            if not (block := memory.blocks.get(name)) or block.life is Life.DEAD:
                continue
            extent = (
                terms.constant(block.least, OFFSET) if block.least == block.most else self.sizes.get(name)
            )
            if not extent or not _is_plain(block) or block.life is not Life.LIVE or block.storage in EXTERNS:
                return None
            if not (write and block.storage is Storage.CONSTANT):
                fits = terms.compare("ule", offset, terms.binary("sub", extent, size))
                is_ahead = terms.compare("sge", offset, terms.constant(0, OFFSET))
                valid.append(terms.every((condition, terms.compare("ule", size, extent), is_ahead, fits)))
        return terms.negate(terms.either(terms.equal(size, terms.constant(0, OFFSET)), terms.some(valid)))

    def load(self, memory: Memory, places: list[Candidates], size: int, real: bool) -> Term | None:
        terms, result = self._terms, None
        for place in places:
            if not (term := self._load(memory, place, size, real)):
                return None
            result = terms.ite(place.condition, term, result) if result else term
        return result

    def _load(self, memory: Memory, place: Candidates, size: int, real: bool) -> Term | None:
        terms, members = self._terms, place.members
        if len(members) > 1 and not real and (linear := self.linear_entry(memory, place, size)):
            return linear
        if len(members) > MAX_SYMBOLIC_CELLS:
            return None
        entries = []
        for offset in members:
            if not (entry := terms.of(self.read(memory, Scalar(place.block, offset, size, real)), 8 * size)):
                return None
            entries.append(entry)
        return terms.lookup(place.offset, members, entries)

    def linear_entry(self, memory: Memory, place: Candidates, size: int) -> Term | None:
        """If all that the offset can pick is known, and is XOR-linear in it."""
        base, bits, steps = self._terms.span(place.offset)
        if len(bits) > MAX_TABLE_BITS or not has_terms(Sort(8 * size)):
            return None
        block = memory.blocks[place.block]

        def entry(index: int) -> int | None:
            offset = to_signed((base + index) % (1 << OFFSET.bits), OFFSET.bits)
            if not 0 <= offset <= block.least - size:
                return None
            return (
                value
                if type(value := self._value(memory, Scalar(place.block, offset, size))) is int
                else None
            )

        contents, key = block.contents, (place.block, size, base, *steps)
        table = self._tables.get(key)
        if not (table and table.starts == contents.starts and all(map(is_, table.runs, contents.runs))):
            columns = linear_columns(steps, entry)
            table = self._tables[key] = _LinearTable(contents.starts.copy(), contents.runs.copy(), columns)
        return self._terms.combination(bits, table.columns, 8 * size) if table.columns else None

    def store(self, memory: Memory, places: list[Candidates], value: Value, size: int) -> Updates:
        terms, updates = self._terms, Updates()
        if sum(len(place.members) for place in places) > MAX_SYMBOLIC_CELLS:
            return {}
        if any(len(place.members) > 1 and place.members.step < size for place in places):
            if not (term := terms.of(value, 8 * size)):
                return {}
            pattern = terms.pattern(value, term)
            data = [terms.extract(pattern, 8 * n, 8) for n in range(size)]
            data = data if memory.reading.byte_order == "little" else data[::-1]
            return self.overwrite(memory, places, data, terms.constant(size, OFFSET))
        for place in places:
            for offset in place.members:
                cell = Scalar(place.block, offset, size, isinstance(value, (float, Float)))
                old = self.read(memory, cell, names=False)
                updates[cell] = terms.choice(self._is_at(place, offset), value, old, 8 * size)
        return updates

    def overwrite(self, memory: Memory, places: list[Candidates], data: list[Term], size: Term) -> Updates:
        """Write the first `size` of these bytes."""
        terms, written = self._terms, dict[Scalar, Term | None]()
        if sum(len(place.members) for place in places) * len(data) > MAX_SYMBOLIC_CELLS:
            return {}
        is_within = [terms.less(terms.constant(n, size.sort), size, signed=False) for n in range(len(data))]
        for place in places:
            for offset in place.members:
                is_here = self._is_at(place, offset)
                for n, byte in enumerate(data[: memory.blocks[place.block].most - offset]):
                    if (cell := Scalar(place.block, offset + n, 1)) not in written:
                        written[cell] = terms.of(self.read(memory, cell, names=False), 8)
                    old = written[cell]
                    written[cell] = old and terms.ite(terms.both(is_here, is_within[n]), byte, old)
        return dict(written)

    def _is_at(self, place: Candidates, offset: int) -> Term:
        """In the runs that survive the access."""
        terms = self._terms
        if len(place.members) == 1:
            return place.condition
        return terms.both(place.condition, terms.equal(place.offset, terms.constant(offset, OFFSET)))

    def gather(self, memory: Memory, places: list[Candidates], size: int) -> list[Term] | None:
        """The first bytes. One that lies beyond its block in every run ends the list."""
        terms, data = self._terms, []
        if sum(len(place.members) for place in places) * size > MAX_SYMBOLIC_CELLS:
            return None
        for n in range(size):
            moved = [
                Candidates(name, condition, terms.binary("add", offset, terms.constant(n, OFFSET)), members)
                for name, condition, offset, at in places
                if (members := range(at.start + n, min(at.stop + n, memory.blocks[name].most), at.step))
            ]
            if not moved:
                break
            if not (byte := self.load(memory, moved, 1, False)):
                return None
            data.append(byte)
        return data

    def copy(self, memory: Memory, source: Address, target: Address, size: int) -> Updates:
        """Whole cells take their terms along. This is for those that have none yet, or are cut."""
        updates = Updates()
        pieces = list(memory.blocks[source.block].contents.pieces(source.offset, source.offset + size))
        for start, stop, run in pieces:
            is_whole = (
                term_of(run.value) and (start - run.origin) % run.size == (stop - start) % run.size == 0
            )
            if isinstance(run.value, (Int, Float)) and not is_whole and stop - start <= MAX_SYMBOLIC_CELLS:
                for cell in _cells(source.block, start, stop, [run]):
                    moved = cell._replace(
                        block=target.block, offset=cell.offset - source.offset + target.offset
                    )
                    updates[moved] = term_of(self.read(memory, cell))
        return updates

    # Joins

    def join(self, condition: Term, first: Memory, second: Memory, joined: Memory) -> None:
        """Give terms to the cells in which the two differ. The condition holds in the first."""
        updates = Updates()
        for name, mine in first.blocks.items():
            theirs = second.blocks.get(name, mine)
            if mine.contents is theirs.contents or Life.DEAD in (mine.life, theirs.life):
                continue
            if _is_plain(block := joined.blocks[name]):
                for cell in _differing(name, mine.contents, theirs.contents, block.most):
                    a, b = self.read(first, cell, names=False), self.read(second, cell, names=False)
                    updates[cell] = self._terms.choice(condition, a, b, 8 * cell.size)
        self.update(joined, updates)


def _is_plain(block: MemoryBlock) -> bool:
    """Whether it is one object, and no device's."""
    return not (block.summary or block.volatile or block.life is Life.DEAD or block.storage is Storage.CODE)


def _holds_addresses(contents: Contents, cell: Scalar) -> bool:
    pieces = contents.pieces(cell.offset, cell.offset + cell.size)
    return contents.holds_pointers and any(isinstance(run.value, (Address, Pointer)) for _, _, run in pieces)


def _differing(name: BlockId, mine: Contents, theirs: Contents, end: int) -> Iterator[Scalar]:
    for first, last, _, _ in mine.unshared(theirs):
        for begin, finish, a in mine.pieces(first, min(last, end)):
            for start, stop, b in theirs.pieces(begin, finish):
                is_alike = a.size == b.size and (a.origin - b.origin) % a.size == 0 and same(a.value, b.value)
                if not is_alike and stop - start <= MAX_SYMBOLIC_CELLS * max(a.size, b.size):
                    yield from _cells(name, start, stop, (a, b))


def _cells(name: BlockId, start: int, stop: int, runs: Iterable[Run]) -> Iterator[Scalar]:
    """A stretch as the widest elements that one of the runs has whole in it, or else as bytes."""
    size, real = 1, False
    for origin, width, value in runs:
        is_whole = (start - origin) % width == (stop - start) % width == 0
        if is_whole and not isinstance(value, bytes) and value is not ANY_BYTE:
            size, real = max((size, real), (width, isinstance(value, (float, Float))))
    if stop - start <= MAX_SYMBOLIC_CELLS * size:
        yield from (Scalar(name, offset, size, real) for offset in range(start, stop, size))
