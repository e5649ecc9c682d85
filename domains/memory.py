"""All the blocks of one abstract state: their lives, their joins, and what outside code knows of them.

Values are immutable, but a memory is updated in place: most of a trial is one path, which needs no
old versions. `fork` shares every block, and a block is copied when it is first written.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Protocol

from amc_ir.domains.affine.joins import Constraint
from amc_ir.domains.blocks import UNKNOWN, Life, MemoryBlock, Storage
from amc_ir.domains.contents import Contents, Reading
from amc_ir.domains.pointers import BlockId
from amc_ir.domains.values import Thresholds

_READ_ONLY = (Storage.CONSTANT, Storage.CODE)
# What is known of a block that has been dropped.
_GONE = MemoryBlock("", Storage.STACK, 0, 0, 1, UNKNOWN, Life.DEAD)


class Valuation(Protocol):
    """Registers with their memory."""

    regs: list[Any]
    memory: "Memory"


class Relational(Protocol):
    """Relations between the values of a state. `shape` has the registers that matter, with their widths."""

    def copy(self) -> "Relational": ...

    def includes(self, mine: Valuation, theirs: Valuation, shape: Sequence[tuple[int, int]]) -> bool: ...

    def join(
        self,
        sides: tuple[Valuation, Valuation, Valuation],
        shape: Sequence[tuple[int, int]],
        thresholds: Thresholds | None,
    ) -> "Relational | None":
        """Given its own state, the other one, and the join or the widening of their values."""


class Memory:
    """A name that is not in `blocks` is dead.

    A block has *escaped* when its address may be held by outside code, or by a plain number. The
    `constraint` and the `relations` are here because memory, unlike registers, goes with a state into its
    calls. Only a join of whole states keeps relations.
    """

    __slots__ = ("blocks", "constraint", "reading", "relations", "token")

    def __init__(
        self,
        blocks: dict[BlockId, MemoryBlock],
        byte_order: Literal["little", "big"],
        escaped: Iterable[BlockId],
    ) -> None:
        self.blocks = blocks
        self.reading = Reading(byte_order, set(escaped))
        self.token = object()
        self.constraint: Constraint | None = None
        self.relations: Relational | None = None

    def fork(self) -> "Memory":
        self.token = object()
        fork = Memory(self.blocks.copy(), self.reading.byte_order, self.reading.escaped)
        fork.constraint = self.constraint
        fork.relations = self.relations and self.relations.copy()
        return fork

    def writable(self, name: BlockId) -> Contents:
        block = self.blocks[name]
        if block.owner is not self.token:
            block = self.blocks[name] = block.but(block.contents.copy())
            block.owner = self.token
        return block.contents

    def join(self, other: "Memory", thresholds: Thresholds | None = None) -> "Memory":
        """The join or, given `thresholds`, the widening by `other`.

        A block that one side lacks was never made there, unless that side's memory still points to it.
        Registers are out of sight, so a block that one of them names must be killed and not dropped.
        """
        joined, other.token = self.fork(), object()
        joined.escape(other.reading.escaped)
        joined.relations = None
        if self.constraint is not other.constraint:
            joined.constraint = None
        blocks = joined.blocks
        for name, theirs in other.blocks.items():
            mine = blocks.get(name)
            if mine is None:
                blocks[name] = theirs
            elif mine is not theirs and mine.absorbed is not theirs:
                both = blocks[name] = mine.join(theirs, joined.reading, thresholds)
                # Only blocks that a write made are remembered, so that no chain of old ones stays alive.
                both.absorbed = None if theirs.absorbed else theirs
        for side in self, other:
            for name in side._dangling(blocks):
                blocks[name] = blocks[name].join(_GONE, joined.reading)
        return joined

    def includes(self, other: "Memory") -> bool:
        reading = Reading(self.reading.byte_order, set(other.reading.escaped))
        for name, theirs in other.blocks.items():
            mine = self.blocks.get(name)
            if mine is not theirs and (mine is None or not mine.includes(theirs, reading)):
                return False
        return reading.escaped <= self.reading.escaped and all(
            self.blocks[name].includes(_GONE, reading) for name in other._dangling(self.blocks)
        )

    def _dangling(self, more: Mapping[BlockId, MemoryBlock]) -> set[BlockId]:
        """The names that this memory lacks and yet points to, in a superset of its blocks."""
        if len(more) == len(self.blocks):
            return set()
        return {name for name in self.referents() if name in more and name not in self.blocks}

    def allocate(self, name: BlockId, block: MemoryBlock) -> None:
        """A name that is in use becomes a summary of the old objects and the new one."""
        if old := self.blocks.get(name):
            block = old.join(block, self.reading).but(summary=True)
        self.blocks[name] = block

    def kill(self, name: BlockId, surely: bool) -> None:
        block = self.blocks[name]
        if surely and not block.summary:
            self.blocks[name] = block.but(UNKNOWN, Life.DEAD)
        else:
            self.blocks[name] = block.but(life=block.life | Life.DEAD)

    def drop(self, name: BlockId) -> None:
        """Forget a block. While any pointer names it, the name must not be allocated again."""
        self.blocks.pop(name, None)
        self.reading.escaped.discard(name)

    def referents(self) -> set[BlockId]:
        """The blocks that pointers in memory name."""
        return set().union(
            *(b.contents.referents() for b in self.blocks.values() if b.contents.holds_pointers)
        )

    def retire(self, names: Mapping[BlockId, BlockId], held: set[BlockId]) -> None:
        """Fold each block into the one that stands for its elders, which frees its name for reuse.

        Blocks that nothing names, neither memory nor a register that `held` them, are dropped.
        """
        named = held | self.referents() | self.reading.escaped
        for name, elders in names.items():
            block = self.blocks.pop(name, _GONE)
            if name in named:
                if elders in named:
                    # Pointers to elders that were dropped must not come back to life.
                    self.blocks.setdefault(elders, _GONE)
                self.allocate(elders, block)
        self.reading.escaped = {names.get(name, name) for name in self.reading.escaped}
        if not named.isdisjoint(names):
            for name, block in self.blocks.items():
                if not block.contents.referents().isdisjoint(names):
                    self.blocks[name] = block.but(block.contents.renamed(names))

    def escape(self, names: Iterable[BlockId]) -> None:
        self.reading.escaped.update(names)

    def exposed(self) -> list[BlockId]:
        """The blocks that have escaped, after letting escape all that can be reached from them."""
        return self._close(self.reading.escaped)

    def share(self, names: Iterable[BlockId]) -> None:
        """Share these, and all that can be reached from any shared block. They escape too."""
        for name in self._close({*names, *self.shared()}):
            self.reading.escaped.add(name)
            if not (block := self.blocks[name]).shared:
                self.blocks[name] = replace(block, shared=True, owner=None, absorbed=None)

    def shared(self) -> list[BlockId]:
        blocks = self.blocks
        return sorted(name for name in self.reading.escaped if name in blocks and blocks[name].shared)

    def _close(self, names: set[BlockId]) -> list[BlockId]:
        """Add all that can be reached, and list those that exist."""
        work = list(names)
        while work:
            if block := self.blocks.get(work.pop()):
                new = block.contents.referents() - names
                names |= new
                work += new
        return sorted(name for name in names if name in self.blocks)

    def clobber(self, names: Iterable[BlockId] | None = None) -> None:
        """Let anything be written to these blocks, or else to all that is exposed."""
        for name in self.exposed() if names is None else names:
            block = self.blocks[name]
            if block.storage not in _READ_ONLY and block.contents is not UNKNOWN:
                self.blocks[name] = block.but(UNKNOWN)
