"""Copies of a program in which some instructions stand for others. Blocks and sites keep their numbers."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.program import Function, Program

# An instruction, by its function and its site.
InputSite: TypeAlias = tuple[str, int]
# Emits what is to stand in an instruction's place, and says whether it did.
Rewrite: TypeAlias = Callable[[Draft, ir.Instruction], bool]


def rewritten(program: Program, rewrite: Rewrite) -> Program:
    """The very same program, if nothing changes."""
    functions = {name: _function(program, f, rewrite) for name, f in program.functions.items()}
    is_same = all(f is program.functions[name] for name, f in functions.items())
    return program if is_same else replace(program, functions=functions)


def _function(program: Program, function: Function, rewrite: Rewrite) -> Function:
    draft, blocks, is_changed = Draft(function.name, program.target), [], False
    draft.slots = list(function.slots)
    for block in function.blocks:
        body = draft.blocks[0].instructions = []
        for i in block.instructions:
            draft.at = i.at
            if rewrite(draft, i):
                is_changed = True
            else:
                body.append(i)
        blocks.append(replace(block, instructions=tuple(body)))
    return (
        finish(replace(function, blocks=tuple(blocks), slots=tuple(draft.slots))) if is_changed else function
    )
