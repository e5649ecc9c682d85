"""Putting some instructions in the place of others."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.program import Function, Program, Slot

# Gives what is to stand for an instruction. It may add to the function's slots.
Rewrite: TypeAlias = Callable[[Function, ir.Instruction, list[Slot]], Iterable[ir.Instruction]]


def rewritten(program: Program, rewrite: Rewrite) -> Program:
    def changed(function: Function) -> Function:
        slots = list(function.slots)
        bodies = [
            tuple(new for i in b.instructions for new in rewrite(function, i, slots)) for b in function.blocks
        ]
        blocks = tuple(replace(b, instructions=body) for b, body in zip(function.blocks, bodies, strict=True))
        return (
            function
            if blocks == function.blocks
            else finish(replace(function, slots=tuple(slots), blocks=blocks))
        )

    return replace(program, functions={name: changed(each) for name, each in program.functions.items()})


def add_slot(slots: list[Slot], slot: Slot) -> ir.Reg:
    slots.append(slot)
    return len(slots) - 1
