"""Loops of the form `for (i = first; i < limit; i++)`."""

from typing import NamedTuple

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.operands import edges, written
from amc_ir.cfg.order import Region
from amc_ir.cfg.program import Function


class CountedLoop(NamedTuple):
    """Its head goes on only while `counter` is below `limit`, and each round adds 1."""

    counter: ir.Reg
    limit: ir.Reg
    signed: bool
    firsts: frozenset[ir.Reg]


def counted(function: Function, loop: Region) -> CountedLoop | None:
    head, inside = function.blocks[loop.start], function.blocks[loop.start : loop.end]
    definitions = {reg: i for block in inside for i in block.instructions for reg in written(i)}
    end = head.terminator
    if not isinstance(end, ir.Branch) or end.if_false.target in loop or end.if_true.target not in loop:
        return None
    test = definitions.get(end.condition)
    if not isinstance(test, ir.Compare) or test.predicate not in ("slt", "ult") or test.left not in head.phis:
        return None
    if test.right in definitions or any(test.right in block.phis for block in inside):
        return None
    firsts, steps = set[ir.Reg](), set[ir.Reg]()
    for node, block in enumerate(function.blocks):
        for edge in edges(block.terminator):
            if edge.target == loop.start:
                (steps if node in loop else firsts).add(edge.arguments[head.phis.index(test.left)])
            elif edge.target in loop and node not in loop:
                return None
    for step in map(definitions.get, steps):
        is_sum = isinstance(step, ir.Binary) and step.op == "add" and step.left == test.left
        if not (is_sum and isinstance(step, ir.Binary) and function.slots[step.right].constant == 1):
            return None
    return CountedLoop(test.left, test.right, test.predicate == "slt", frozenset(firsts))
