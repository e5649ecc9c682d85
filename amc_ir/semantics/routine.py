"""Functions as the interpreter runs them: each instruction is a closure, made when first reached."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from amc_ir.cfg.instructions import (
    Branch,
    Call,
    Draw,
    Input,
    Location,
    Node,
    Reg,
    Stop,
    Type,
)
from amc_ir.cfg.program import Block, Function, Program
from amc_ir.domains.pointers import Address
from amc_ir.domains.values import Value
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.state import LiveRegisters, Registers, State, shape_of
from amc_ir.semantics.statics import Statics
from amc_ir.semantics.table import GAMMA, MASK, salts
from amc_ir.semantics.waits import StatelessLoops
from amc_ir.tuning import BLOCK_STEPS

# The last argument of these is the `Frame`, which is defined in terms of routines.
Step: TypeAlias = Callable[[Registers, State, Any], None]
Leave: TypeAlias = Callable[[Registers, State, Any], Iterable[tuple[Node, State]]]
Translator: TypeAlias = Callable[["Routine", Node], tuple[tuple[Step, ...], Leave]]


def cost(block: Block) -> int:
    return len(block.instructions) + BLOCK_STEPS


def round_stride(function: Function) -> int:
    """What a loop's scope gains with each round."""
    return GAMMA * function.sites & MASK


def first_location(function: Function, node: Node) -> Location | None:
    block = function.blocks[node]
    return next((i.at for i in (*block.instructions, block.terminator) if i.at), function.at)


def is_failure(block: Block) -> bool:
    """Whether the block does nothing but fail.

    A state that goes there ends on the edge. It needs no join, and if it leaves a loop, that says
    nothing of the loop's length.
    """
    return isinstance(end := block.terminator, Stop) and end.outcome != "exit" and not block.instructions


def can_fail(function: Function, branch: Branch) -> bool:
    return any(is_failure(function.blocks[edge.target]) for edge in (branch.if_true, branch.if_false))


@dataclass(frozen=True, slots=True)
class Translated:
    """From each position, `next_call` leads to the next call, and `next_stop` to a call, draw or input."""

    steps: tuple[Step, ...]
    leave: Leave
    cost: int
    next_call: list[int]
    next_stop: list[int]
    has_calls: bool


def _next(block: Block, kinds: tuple[type, ...]) -> list[int]:
    positions = [len(block.instructions)]
    for position, instruction in reversed(list(enumerate(block.instructions))):
        positions.append(position if isinstance(instruction, kinds) else positions[-1])
    return positions[::-1]


class Routine:
    """Returning is an edge to the node `exit`, which follows all blocks."""

    def __init__(self, function: Function, code: "Code") -> None:
        self.function = function
        self.code = code
        self.name = function.name
        self.salt = code.salts[function.name]
        self.recursion = Cycle(function.name, None)
        self.exit: Node = len(function.blocks)
        self.stride = round_stride(function)
        self.registers: Registers = [code.statics.constant(slot) for slot in function.slots]
        self.parameters = function.parameters + (() if function.rest is None else (function.rest,))
        self.signature = tuple(map(self.type, self.parameters))
        self.blocks: list[Translated | None] = [None] * len(function.blocks)
        self.makes_calls = any(isinstance(i, Call) for block in function.blocks for i in block.instructions)
        self._callees: dict[tuple[int, Address], Routine | None] = {}
        self._shapes = {self.exit: shape_of(function.results)}

    def type(self, reg: Reg) -> Type:
        return self.function.slots[reg].type

    def is_constant(self, reg: Reg) -> bool:
        return self.function.slots[reg].constant is not None

    def shape(self, node: Node) -> LiveRegisters:
        if node not in self._shapes:
            self._shapes[node] = tuple((reg, self.type(reg).bits) for reg in self.function.blocks[node].live)
        return self._shapes[node]

    def translate(self, node: Node) -> Translated:
        block = self.function.blocks[node]
        steps, leave = self.code.translator(self, node)
        calls, stops = _next(block, (Call,)), _next(block, (Call, Draw, Input))
        translated = self.blocks[node] = Translated(
            steps, leave, cost(block), calls, stops, calls[0] < len(steps)
        )
        return translated

    def only_callee(self, call: Call, pointer: Value) -> "Routine | None":
        """If the pointer is to one function, which agrees with the call on all types."""
        if type(pointer) is not Address:
            return None
        if (key := (call.site, pointer)) not in self._callees:
            name = None if pointer.offset else self.code.statics.functions.get(pointer.block)
            callee = self.code[name] if name else None
            types = tuple(map(self.type, call.arguments)), tuple(map(self.type, call.dests))
            agrees = (
                callee
                and callee.function.rest is None
                and types == (callee.signature, callee.function.results)
            )
            self._callees[key] = callee if agrees else None
        return self._callees[key]


class Code(dict[str, Routine]):
    """The routines of one program, which all its passes share."""

    def __init__(self, program: Program, translator: Translator) -> None:
        super().__init__()
        self.program = program
        self.translator = translator
        self.statics = Statics(program)
        self.salts = salts(program.functions)
        self.stateless = StatelessLoops(program)
        self.pointer_bits = program.target.pointer_bits

    def __missing__(self, name: str) -> Routine:
        routine = self[name] = Routine(self.program.functions[name], self)
        return routine
