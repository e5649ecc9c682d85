"""A forward pass, written down: the unfolded graph that a backward pass runs on.

Each visit of a block is a segment, or several if it calls. Unrolled rounds and calls follow one another,
and only a loop that was solved by a fixpoint remains a cycle, with its last iteration. Segments are
numbered as they ran, which is a weak topological order. They hold the forward values that they saw.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from amc_ir.cfg.instructions import (
    Computation,
    Havoc,
    Input,
    Instruction,
    Load,
    Location,
    Outside,
    Reg,
    Terminator,
    Type,
)
from amc_ir.domains.pointers import Address, BlockId
from amc_ir.domains.values import Value
from amc_ir.semantics.inputs import InputInstance
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.table import Key


class Variable(NamedTuple):
    """A register of the call at this depth. Results in transit are the registers -1, -2 and so on."""

    depth: int
    reg: Reg
    type: Type


def drawn(key: Key, type: Type) -> Variable:
    """What a draw is going to give. It belongs to no call, and so holds its value from the start."""
    return Variable(-1, key, type)


class MemoryCell(NamedTuple):
    """Bytes of a block that stands for one object."""

    block: BlockId
    offset: int
    type: Type
    is_cell: bool = True  # so that no cell equals a variable


Name: TypeAlias = Variable | MemoryCell
# Something that holds a value, with what the forward pass knew of that value.
Known: TypeAlias = tuple[Name, Value]


def varies(value: Value) -> bool:
    return not isinstance(value, int | float | Address)


class Computed(NamedTuple):
    """`values` has the operands and the result."""

    instruction: Computation
    routine: Routine
    depth: int
    values: dict[Reg, Value]


class Moved(NamedTuple):
    """All the targets get their sources' values at once."""

    moves: tuple[tuple[Name, Known], ...]


class Derived(NamedTuple):
    """The targets get values that depend on the sources in a way that has no inverse."""

    targets: tuple[Name, ...]
    sources: tuple[Known, ...]


class Chosen(NamedTuple):
    """An input. It has no `choice` under a fixpoint, or if it is vague."""

    target: Name
    value: Value
    choice: InputInstance | None
    instruction: Input | Load | Outside
    bounds: tuple[Known, ...] = ()


class Overwritten(NamedTuple):
    """Bytes from `start` to `end` may have changed: in these blocks, or with none named, anywhere."""

    blocks: tuple[BlockId, ...] | None
    start: int
    end: int
    sources: tuple[Known, ...] = ()


class Stored(NamedTuple):
    target: MemoryCell
    source: Known


class Entered(NamedTuple):
    """A call begins at this depth. Before it, the registers there are another's."""

    depth: int
    moves: tuple[tuple[Name, Known], ...]


class Copied(NamedTuple):
    target: tuple[BlockId, int]
    source: tuple[BlockId, int]
    size: int


class Filled(NamedTuple):
    """Bytes became inputs."""

    target: tuple[BlockId, int]
    size: int
    key: Key
    instruction: Havoc


class Tested(NamedTuple):
    """The runs that go on have these values."""

    facts: tuple[Known, ...]


class Goal(NamedTuple):
    """Runs that have these values may reach the outcome here."""

    outcome: str
    facts: tuple[Known, ...]


class Placed(NamedTuple):
    """The events that follow are this instruction's. Only a diagnosis asks for these."""

    instruction: Instruction | Terminator | None
    at: Location | None


Event: TypeAlias = (
    Computed
    | Moved
    | Derived
    | Chosen
    | Overwritten
    | Stored
    | Entered
    | Copied
    | Filled
    | Tested
    | Goal
    | Placed
)


class Link(NamedTuple):
    """An edge from an earlier segment, or from a loop's last one, with what happens on it."""

    source: int
    events: tuple[Event, ...] = ()


START = -1


@dataclass(slots=True)
class Segment:
    links: list[Link]
    events: list[Event] = field(default_factory=list)


@dataclass(slots=True)
class Trace:
    """`loops` has the first and last segment of each cycle, inner ones first. Back edges leave the last."""

    segments: list[Segment] = field(default_factory=list)
    loops: list[tuple[int, int]] = field(default_factory=list)
    heads: dict[int, Location | None] = field(default_factory=dict)  # of the loops, by their first segments

    def add(self, links: list[Link]) -> int:
        self.segments.append(Segment(links))
        return len(self.segments) - 1
