"""The program as the mode pass runs it. Its blocks and sites are the same, and so are its keys."""

from collections.abc import Iterator, Set
from dataclasses import replace
from functools import cache
from itertools import count

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.operands import read, successors
from amc_ir.cfg.order import Region
from amc_ir.cfg.points_to import instructions
from amc_ir.cfg.program import Function, Program
from amc_ir.semantics.routine import can_fail
from amc_ir.semantics.waits import StatelessLoops


def with_splits(program: Program) -> Program:
    """A `Split` goes wherever the two cases of a condition would be joined."""
    stateless = StatelessLoops(program).heads
    functions = {name: _split(function, stateless) for name, function in program.functions.items()}
    return replace(program, functions=functions, has_splits=True)


def _split(function: Function, stateless: Set[tuple[str, ir.Node]]) -> Function:
    waits = [loop for loop in function.order.all_loops() if (function.name, loop.start) in stateless]
    numbers, ordinals = _used_as_numbers(function), count()

    def block(node: ir.Node) -> Iterator[ir.Instruction]:
        own = function.blocks[node]
        for i in *own.instructions, own.terminator:
            condition = _joined_by(function, i, numbers)
            if condition is not None and not any(node in loop for loop in waits):
                yield ir.Split(condition, next(ordinals), at=i.at)
            if not isinstance(i, ir.Terminator):
                yield i

    blocks = tuple(replace(each, instructions=tuple(block(n))) for n, each in enumerate(function.blocks))
    return finish(replace(function, blocks=blocks))


def _joined_by(function: Function, i: ir.Instruction | ir.Terminator, numbers: Set[ir.Reg]) -> ir.Reg | None:
    match i:
        case ir.Branch(condition) if not can_fail(function, i):
            return condition
        case ir.Select(dest, condition) | ir.Cast(dest, _, condition) if dest in numbers:
            return condition if function.slots[condition].type == ir.BOOL else None
    return None


def _used_as_numbers(function: Function) -> set[ir.Reg]:
    """Not just tested, as the `int` that C makes of a truth value mostly is."""
    tests = ir.Compare | ir.Reach | ir.Assume
    return {
        reg
        for block in function.blocks
        for i in (*block.instructions, block.terminator)
        for reg in read(i)
        if not isinstance(i, tests) or function.slots[reg].type.kind is ir.Kind.FLOAT
    }


@cache
def indexed_pointers(function: Function) -> Set[ir.Reg]:
    """Those into arrays."""
    found: set[ir.Reg] = set()
    for i in instructions(function):
        if isinstance(i, ir.Offset) and (i.terms or i.base in found):
            found.add(i.dest)
    return found


def is_watched(type: ir.Type) -> bool:
    """Whether modes are told apart by stored values of this type."""
    return type.bits in ((32, 64) if type.kind is ir.Kind.FLOAT else (8, 16, 32, 64))


@cache
def irreducible_loops(function: Function) -> Set[Region]:
    return {
        loop
        for loop in function.order.all_loops()
        for node, block in enumerate(function.blocks)
        if node not in loop and any(to in loop and to != loop.start for to in successors(block.terminator))
    }
