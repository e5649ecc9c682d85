"""One object in memory: a variable, a heap allocation or a function."""

from dataclasses import dataclass
from enum import Enum, Flag, auto

from amc_ir.domains.contents import ANY_BYTE, Contents, Reading
from amc_ir.domains.values import Thresholds

# These are shared, and are copied before any write like all contents that a block does not own.
UNKNOWN = Contents.repeating(ANY_BYTE)


class Storage(Enum):
    STATIC = auto()
    CONSTANT = auto()
    EXTERN = auto()  # defined by no file, so perhaps a device
    STACK = auto()
    HEAP = auto()
    CODE = auto()
    EXTERN_CONSTANT = auto()  # a write may fault, unless it is volatile, as one to flash is


EXTERNS = (Storage.EXTERN, Storage.EXTERN_CONSTANT)
VARIABLES = (Storage.STACK, Storage.STATIC, Storage.HEAP)


class Life(Flag):
    LIVE = auto()
    DEAD = auto()
    EITHER = LIVE | DEAD


@dataclass(slots=True, eq=False)
class MemoryBlock:
    """Its size lies between `least` and `most`.

    A `summary` stands for several objects, so a write to it never erases what it held.
    The `volatile` bytes of an extern are a device's to every read. A `shared` block has been handed
    to a driver or a device, which may write to it later.
    Only the `owner`, a memory's token, may change the block in place. One that a join made
    remembers the block that it `absorbed`, since a loop's exits bring the same one in every round.
    """

    name: str
    storage: Storage
    least: int
    most: int
    align: int
    contents: Contents
    life: Life = Life.LIVE
    summary: bool = False
    volatile: range = range(0)
    shared: bool = False
    owner: object = None
    absorbed: "MemoryBlock | None" = None

    def but(
        self, contents: Contents | None = None, life: Life | None = None, summary: bool | None = None
    ) -> "MemoryBlock":
        return MemoryBlock(
            self.name,
            self.storage,
            self.least,
            self.most,
            self.align,
            contents or self.contents,
            life or self.life,
            self.summary if summary is None else summary,
            self.volatile,
            self.shared,
        )

    def join(
        self, other: "MemoryBlock", reading: Reading, thresholds: Thresholds | None = None
    ) -> "MemoryBlock":
        """The join or, given `thresholds`, the widening by `other`."""
        # A dead block has no bytes, but its size and alignment still bound the pointers that dangle.
        joined = (other if self.life is Life.DEAD else self).but(
            life=self.life | other.life, summary=self.summary or other.summary
        )
        if Life.DEAD not in (self.life, other.life) and self.contents is not other.contents:
            joined.contents = self.contents.join(other.contents, reading, thresholds)
        joined.least, joined.most = self.least, self.most
        if other.least < self.least:
            joined.least = other.least if thresholds is None else 0
        if other.most > self.most:
            joined.most = other.most if thresholds is None else max(other.most, 1 << 64)
        joined.align, joined.shared = min(self.align, other.align), self.shared or other.shared
        return joined

    def includes(self, other: "MemoryBlock", reading: Reading) -> bool:
        return (
            other.life in self.life
            and other.summary <= self.summary
            and other.shared <= self.shared
            and self.least <= other.least
            and other.most <= self.most
            and self.align <= other.align
            and (
                other.life is Life.DEAD
                or self.contents is other.contents
                or self.contents.includes(other.contents, reading)
            )
        )
