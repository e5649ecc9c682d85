"""The measures that a program records."""

from dataclasses import replace

from amc_ir.cfg.instructions import Location, Measurement
from amc_ir.cfg.normal.finish import finish
from amc_ir.cfg.program import Function, Program


def measure_sites(program: Program) -> dict[str, tuple[Location, ...]]:
    """Where each is recorded. They come in the order of the source, which is the same in any copy."""
    blocks = (block for function in program.functions.values() for block in function.blocks)
    records = {
        (i.at, i.measure) for block in blocks for i in block.instructions if isinstance(i, Measurement)
    }
    sites: dict[str, tuple[Location, ...]] = {}
    for at, name in sorted(records, key=lambda record: (record[0] or (), record[1])):
        sites[name] = (*sites.get(name, ()), *([at] if at else []))
    return sites


def without_records(program: Program) -> Program:
    """For work on outcomes alone. Its draws and inputs keep their keys."""
    return replace(program, functions={name: _without_records(f) for name, f in program.functions.items()})


def _without_records(function: Function) -> Function:
    blocks = tuple(
        replace(block, instructions=tuple(i for i in block.instructions if not isinstance(i, Measurement)))
        for block in function.blocks
    )
    return function if blocks == function.blocks else finish(replace(function, blocks=blocks))
