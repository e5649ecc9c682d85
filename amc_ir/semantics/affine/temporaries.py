"""The inner results of linear expressions. Their forms stay lazy, and do not tighten their intervals.

Nothing but the next operation sees such a value, so its slack needs no symbol either.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from amc_ir.cfg.instructions import Binary, Cast, Instruction, Reg
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Function
from amc_ir.domains.float_ops import OPERATORS


@cache
def temporaries_of(function: Function) -> Mapping[Reg, Reg | None]:
    """Floats whose one use is linear. Where that scales them, the factor is given, and must be a constant."""
    uses = Counter(
        reg for block in function.blocks for i in (*block.instructions, block.terminator) for reg in read(i)
    )
    return {
        reg: factor
        for block in function.blocks
        for reg, factor in _linear_uses(block.instructions)
        if uses[reg] == 1
    }


def _linear_uses(instructions: Sequence[Instruction]) -> Iterator[tuple[Reg, Reg | None]]:
    places = {reg: index for index, i in enumerate(instructions) for reg in written(i)}
    operations = [i for i in instructions if isinstance(i, Binary) and i.op in OPERATORS]
    casts = [i for i in instructions if isinstance(i, Cast) and i.op == "fpcast"]
    results = {i.dest for i in operations if i.left != i.right} | {i.dest for i in casts}
    yield from ((i.source, None) for i in casts if i.source in results)
    for i in operations:
        for reg, other, is_divisor in (i.left, i.right, False), (i.right, i.left, i.op == "fdiv"):
            if reg not in results or is_divisor:
                continue
            if i.op in ("fadd", "fsub"):
                yield reg, None
            elif places.get(other, -1) < places[reg]:  # the factor is known in time
                yield reg, other
