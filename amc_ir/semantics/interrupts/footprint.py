"""The part of memory that handlers can reach: what their code names, and all that this leads to."""

from collections.abc import Hashable, Iterable, Mapping

from amc_ir.cfg.program import Symbol
from amc_ir.cfg.timing import MASKED
from amc_ir.domains.affine.values import form_of, without_form
from amc_ir.domains.blocks import Life, MemoryBlock, Storage
from amc_ir.domains.contents import Contents, Run
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import BlockId
from amc_ir.semantics.interrupts.usage import Spans, Stretch, overlaps
from amc_ir.semantics.routine import Code

MAX_REMEMBERED_BLOCKS = 1 << 14


class HandlerFootprints:
    """For the states of one program."""

    def __init__(self, code: Code) -> None:
        self._ids = ids = code.statics.names
        self._named = {
            ids[name]: {ids[slot.constant.name] for slot in f.slots if isinstance(slot.constant, Symbol)}
            for name, f in code.program.functions.items()
        }
        for handler in code.program.entered_masked & ids.keys():
            self._named[ids[handler]].add(ids[MASKED])
        self._descriptions: dict[MemoryBlock, str] = {}

    def of(self, handlers: Iterable[str], memory: Memory, *, with_escaped: bool) -> frozenset[BlockId]:
        """It may name blocks that are gone."""
        found = {self._ids[handler] for handler in handlers}
        if with_escaped:
            found |= memory.reading.escaped
        work = list(found)
        while work:
            name = work.pop()
            block = memory.blocks.get(name)
            leads_to = self._named.get(name) or (block.contents.referents() if block else frozenset())
            if new := leads_to - found:
                found |= new
                work += new
        return frozenset(found)

    def describe(self, footprint: frozenset[BlockId], memory: Memory) -> Hashable:
        """Equal for two memories only if they say the same of the footprint."""
        blocks = memory.blocks
        names = sorted(name for name in footprint if name in blocks and name not in self._named)
        escaped = footprint & memory.reading.escaped
        return tuple(names), tuple(self._description(blocks[name]) for name in names), escaped

    def _description(self, block: MemoryBlock) -> str:
        if block not in self._descriptions:
            if len(self._descriptions) >= MAX_REMEMBERED_BLOCKS:
                self._descriptions.clear()
            block.owner = None  # A write must now make a new block.
            contents = _without_forms(block.contents)
            # As text, since 0 == 0.0 == -0.0.
            traits = block.storage, block.least, block.most, block.align, block.life, block.summary
            self._descriptions[block] = repr((traits, block.shared, contents.starts, contents.runs))
        return self._descriptions[block]


def restricted(memory: Memory, footprint: frozenset[BlockId]) -> Memory:
    """The footprint alone, as it is described."""
    blocks = {
        name: block.but(_without_forms(block.contents))
        for name in sorted(footprint)
        if (block := memory.blocks.get(name))
    }
    return Memory(blocks, memory.reading.byte_order, footprint & memory.reading.escaped)


def update(memory: Memory, changed: Mapping[BlockId, MemoryBlock], writes: Spans) -> None:
    """Put the `changed` blocks in place. Affine forms hold only in the bytes that are not written.

    A write that stays within a range changes no block, yet it breaks the tie to the value that was there.
    """
    for name in {*changed, *writes}:
        old = memory.blocks.get(name)
        if name in changed:
            new = memory.blocks[name] = changed[name]
            # The name may now stand for an object that a handler has allocated.
            if new.summary or new.storage not in (Storage.STATIC, Storage.STACK):
                continue
        if old is None or Life.DEAD in (old.life, memory.blocks[name].life):
            continue
        for start, end, run in [each for each in old.contents.pieces(0, old.most) if form_of(each[2].value)]:
            is_written = any(overlaps([Stretch(name, start, end)], writes))
            if is_written != (name in changed):
                value = without_form(run.value) if is_written else run.value
                elements = Contents([0], [Run(run.origin - start, run.size, value)], False)
                memory.writable(name).paste(start, end - start, elements)


def _without_forms(contents: Contents) -> Contents:
    """An affine form holds in one pass only."""
    runs = [Run(origin, size, without_form(value)) for origin, size, value in contents.runs]
    return Contents(contents.starts.copy(), runs, contents.holds_pointers)
