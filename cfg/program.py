"""A whole program: functions in SSA form, and the data that they start with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from amc_ir.cfg.instructions import (
    Computation,
    Instruction,
    Kind,
    Load,
    Location,
    Node,
    Reg,
    Terminator,
    Type,
)
from amc_ir.cfg.operands import successors
from amc_ir.cfg.order import Region
from amc_ir.cfg.registers import NO_REGISTERS, RegisterSet
from amc_ir.cfg.scores import ScorePlan
from amc_ir.cfg.timing import Placements, Rate


class Symbol(NamedTuple):
    """The address of a global or a function, plus a number of bytes."""

    name: str
    offset: int = 0


@dataclass(frozen=True, slots=True)
class Slot:
    """What a `Reg` stands for. A numeric constant is its unsigned bit pattern, for floats too."""

    type: Type
    name: str = ""
    constant: int | Symbol | None = None


@dataclass(frozen=True, slots=True)
class Target:
    triple: str
    pointer_bits: int
    big_endian: bool

    @property
    def pointer(self) -> Type:
        return Type(Kind.POINTER, self.pointer_bits)

    @property
    def size_type(self) -> Type:
        return Type(Kind.INTEGER, self.pointer_bits)


@dataclass(frozen=True, slots=True)
class Global:
    """A static object. `image` lists its non-zero parts by rising offset.

    An `extern` variable that no file defines has no image, and no size if its type is incomplete.
    Its `volatile` bytes are a device's, even to a read without that flag. Outside code can name a
    `public` object, and may know where one is that is `placed` in a section of its own.
    """

    name: str
    size: int | None
    align: int
    image: tuple[tuple[int, bytes | Symbol], ...] | None
    constant: bool = False
    public: bool = False
    volatile: range = range(0)
    placed: bool = False
    declared_volatile: bool = False


@dataclass(frozen=True, slots=True)
class Block:
    """`live_in` has the registers that matter on entry, beside the phis.

    A loop has the `site` of its head.
    """

    phis: tuple[Reg, ...]
    instructions: tuple[Instruction, ...]
    terminator: Terminator
    site: int
    live_in: RegisterSet = NO_REGISTERS

    @property
    def live(self) -> tuple[Reg, ...]:
        return *self.phis, *self.live_in


Guard = tuple[Computation | Load, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Function:
    """Blocks are numbered in weak topological order from 0, the entry. At most one returns.

    `rest`, in a variadic function, receives `Call.rest`. `guards` maps the place (node, index) of
    each `Assume`, `Split` and `Branch` to the definitions that its condition came from, latest first.
    """

    name: str
    at: Location | None
    slots: tuple[Slot, ...]
    parameters: tuple[Reg, ...]
    rest: Reg | None
    results: tuple[Type, ...]
    blocks: tuple[Block, ...]
    order: Region
    guards: Mapping[tuple[Node, int], Guard]
    sites: int

    def graph(self) -> "nx.DiGraph[Node]":
        graph: nx.DiGraph[Node] = nx.DiGraph()
        graph.add_nodes_from(range(len(self.blocks)))
        graph.add_edges_from((n, t) for n, b in enumerate(self.blocks) for t in successors(b.terminator))
        return graph


@dataclass(frozen=True, slots=True)
class Program:
    """A run is a call of `start`, which takes nothing and never returns. `handlers` run at an `Interrupt`.

    Those that are `reentrant` may interrupt themselves. A run ends with its `horizon`-th tick.
    `rates` has the handlers that arrive a known number of times in each. The mask does not stop the
    `unmaskable` ones. The processor disables interrupts as it starts one of those that are `entered_masked`,
    and enables them as it returns.
    """

    target: Target
    globals: Mapping[str, Global]
    functions: Mapping[str, Function]
    start: str
    handlers: tuple[str, ...] = ()
    reentrant: frozenset[str] = frozenset()
    has_splits: bool = False  # it is the mode pass's copy
    horizon: int | None = None
    rates: Mapping[str, Rate] = field(default_factory=dict)
    unmaskable: frozenset[str] = frozenset()
    entered_masked: frozenset[str] = frozenset()
    placements: Placements | None = None  # once those handlers are ordinary code
    scores: ScorePlan | None = None  # under --sensitivity
