"""Programs under construction: registers may be assigned many times, and blocks come in any order.

`cfg.normal.normalise` turns a draft into a `Program`.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from amc_ir.cfg.instructions import (
    BOOL,
    Allocate,
    Binary,
    BinaryOp,
    Branch,
    Cast,
    CastOp,
    Compare,
    Edge,
    Input,
    Instruction,
    Jump,
    Kind,
    Load,
    Location,
    Node,
    Offset,
    Predicate,
    Reg,
    Select,
    Stop,
    Terminator,
    Type,
    integer,
)
from amc_ir.cfg.operands import placed
from amc_ir.cfg.program import Global, Slot, Symbol, Target
from amc_ir.stop import poll


@dataclass(slots=True)
class DraftBlock:
    instructions: list[Instruction] = field(default_factory=list)
    terminator: Terminator | None = None


class Draft:
    """One function, with a cursor: code goes to the end of block `node` and is marked with `at`."""

    def __init__(self, name: str, target: Target, at: Location | None = None) -> None:
        self.name = name
        self.target = target
        self.defined_at = at
        self.slots: list[Slot] = []
        self.parameters: list[Reg] = []
        self.rest: Reg | None = None
        self.results: list[Type] = []
        self.blocks = [DraftBlock()]
        self.sites = 0
        self.node: Node = 0
        self.at = at
        self._constants: dict[tuple[Type, int | Symbol], Reg] = {}

    def type_of(self, reg: Reg) -> Type:
        return self.slots[reg].type

    def register(self, type: Type, name: str = "") -> Reg:
        self.slots.append(Slot(type, name))
        return len(self.slots) - 1

    def constant(self, type: Type, value: int | Symbol) -> Reg:
        value = value % (1 << type.bits) if isinstance(value, int) else value
        reg = self._constants.setdefault((type, value), len(self.slots))
        if reg == len(self.slots):
            self.slots.append(Slot(type, constant=value))
        return reg

    def double(self, value: float) -> Reg:
        return self.constant(Type(Kind.FLOAT, 64), int.from_bytes(struct.pack(">d", value)))

    def address(self, name: str) -> Reg:
        return self.constant(self.target.pointer, Symbol(name))

    def site(self) -> int:
        self.sites += 1
        return self.sites - 1

    def block(self) -> Node:
        self.blocks.append(DraftBlock())
        return len(self.blocks) - 1

    def emit(self, instruction: Instruction) -> None:
        poll(self)
        self.blocks[self.node].instructions.append(placed(instruction, self.at))

    def rewritten(self) -> Iterator[Instruction]:
        """Takes out each instruction in turn. What is emitted meanwhile stands in its place."""
        for node, block in enumerate(self.blocks):
            old, block.instructions = block.instructions, []
            for instruction in old:
                self.node, self.at = node, instruction.at
                yield instruction

    def end(self, terminator: Terminator) -> None:
        self.blocks[self.node].terminator = placed(terminator, self.at)

    def jump(self, target: Node) -> None:
        self.end(Jump(Edge(target)))

    def branch(self, condition: Reg, if_true: Node, if_false: Node) -> None:
        self.end(Branch(condition, Edge(if_true), Edge(if_false)))

    def stop(self, outcome: str) -> None:
        """End the run here. What is emitted next lands in a block that nothing reaches."""
        self.end(Stop(outcome))
        self.node = self.block()

    def binary(self, op: BinaryOp, left: Reg, right: Reg) -> Reg:
        dest = self.register(self.type_of(left))
        self.emit(Binary(dest, op, left, right))
        return dest

    def compare(self, predicate: Predicate, left: Reg, right: Reg) -> Reg:
        dest = self.register(BOOL)
        self.emit(Compare(dest, predicate, left, right))
        return dest

    def nonzero(self, value: Reg) -> Reg:
        type = self.type_of(value)
        if type == BOOL:
            return value
        return self.compare("fune" if type.kind is Kind.FLOAT else "ne", value, self.constant(type, 0))

    def cast(self, op: CastOp, source: Reg, type: Type) -> Reg:
        dest = self.register(type)
        self.emit(Cast(dest, op, source))
        return dest

    def convert(self, value: Reg, type: Type, *, signed: bool = True) -> Reg:
        """Convert between any two scalar types as a C cast does; an `i1` counts as 0 or 1."""
        source = self.type_of(value)
        signed = signed and source.kind is not Kind.POINTER and source != BOOL
        if source == type:
            return value
        if source.kind is Kind.FLOAT and type.kind is Kind.FLOAT:
            return self.cast("fpcast", value, type)
        if source.kind is Kind.POINTER:
            return self.convert(self.cast("bitcast", value, integer(source.bits)), type, signed=False)
        if type.kind is Kind.POINTER:
            return self.cast("bitcast", self.convert(value, integer(type.bits), signed=signed), type)
        if source.kind is Kind.FLOAT:
            return self.cast("fptosi" if signed else "fptoui", value, type)
        if type.kind is Kind.FLOAT:
            return self.cast("sitofp" if signed else "uitofp", value, type)
        return self.cast("trunc" if type.bits < source.bits else "sext" if signed else "zext", value, type)

    def select(self, condition: Reg, if_true: Reg, if_false: Reg) -> Reg:
        dest = self.register(self.type_of(if_true))
        self.emit(Select(dest, condition, if_true, if_false))
        return dest

    def offset(self, base: Reg, constant: int, terms: Sequence[tuple[Reg, int]] = ()) -> Reg:
        if not constant and not terms:
            return base
        dest = self.register(self.target.pointer)
        self.emit(Offset(dest, base, constant, tuple(terms)))
        return dest

    def load(
        self, pointer: Reg, type: Type, *, volatile: bool = False, packed: bool = False, atomic: bool = False
    ) -> Reg:
        dest = self.register(type)
        self.emit(Load(dest, pointer, volatile, self.site(), packed, atomic))
        return dest

    def input(self, type: Type, name: str, *, unassigned: bool = False, vague: bool = False) -> Reg:
        dest = self.register(type)
        self.emit(Input(dest, None, name, self.site(), unassigned, vague))
        return dest

    def local(self, size: int, align: int, name: str = "") -> Reg:
        """A block that lasts for the whole call, wherever the cursor is."""
        dest = self.register(self.target.pointer, name)
        extent = self.constant(self.target.size_type, size)
        allocate = Allocate(dest, extent, align, False, name, self.site(), at=self.defined_at)
        self.blocks[0].instructions.insert(0, allocate)
        return dest


@dataclass(slots=True)
class DraftProgram:
    """`constructors` and `destructors` name functions to run before and after the entry, in order."""

    target: Target
    globals: dict[str, Global] = field(default_factory=dict)
    functions: dict[str, Draft] = field(default_factory=dict)
    constructors: list[str] = field(default_factory=list)
    destructors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
