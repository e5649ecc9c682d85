"""The comparison behind a condition, and the inputs that push it the way of an outcome."""

from functools import cache
from typing import NamedTuple

from amc_ir.cfg.instructions import Binary, Branch, Cast, Compare, Instruction, Node, Reach, Reg, Split
from amc_ir.cfg.program import Function
from amc_ir.domains import float_ops


class Test(NamedTuple):
    """The condition holds if `left - right` is positive, or if not `rising`, negative."""

    compare: Compare
    rising: bool


def relations(predicate: str) -> int:
    """The relations of two finite numbers that a predicate of either kind accepts."""
    name = predicate if predicate in float_ops.RELATIONS else f"fo{predicate[-2:]}"
    return float_ops.RELATIONS[name] & ~float_ops.UNORDERED


@cache
def tests_of(function: Function) -> dict[tuple[Node, int], Test]:
    """For each branch or event that turns on an inequality, by its place."""
    found = {}
    for node, block in enumerate(function.blocks):
        local: dict[Reg, Instruction] = {
            i.dest: i for i in block.instructions if isinstance(i, Binary | Compare | Cast)
        }
        for index, i in enumerate((*block.instructions, block.terminator)):
            if isinstance(i, Branch | Split | Reach):
                # The operands of a guard are kept alive until its branch.
                guard = function.guards.get((node, index), ())
                known = local | {d.dest: d for d in guard if isinstance(d, Binary | Compare | Cast)}
                if test := _test(function, known, i.condition):
                    found[node, index] = test
    return found


def _test(function: Function, definitions: dict[Reg, Instruction], condition: Reg) -> Test | None:
    """Look through negations, and through the `int` that C makes of a truth value."""
    holds = True
    while True:
        match definitions.get(condition):
            case Cast(op="zext", source=source):
                condition = source
            case Binary(op="xor", left=left, right=right) if function.slots[right].constant == 1:
                condition, holds = left, not holds
            case Compare(predicate="eq" | "ne" as predicate, left=left, right=right) if (
                function.slots[right].constant == 0
            ):
                condition, holds = left, holds == (predicate == "ne")
            case Compare(predicate=predicate) as compare:
                sides = relations(predicate) & ~float_ops.EQUAL
                if sides not in (float_ops.LESS, float_ops.GREATER):
                    return None
                return Test(compare, holds == (sides == float_ops.GREATER))
            case _:
                return None
