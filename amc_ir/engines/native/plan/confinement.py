"""The functions whose variables no pointer can outlive, so that the kernel may use their numbers again.

Otherwise each call takes new ones, and a run of millions of ticks would use them up.
"""

from amc_ir.cfg.instructions import Allocate, Return
from amc_ir.cfg.points_to import Object, PointsTo, instructions
from amc_ir.cfg.program import Program


def confining_functions(program: Program) -> set[str]:
    # Other runs are too short to repay the analysis, and handlers without a rate are interpreted.
    if program.horizon is None or program.handlers:
        return set()
    points_to = PointsTo(program, [program.start])
    own = {
        name: {(name, i.site) for i in instructions(function) if isinstance(i, Allocate)}
        for name, function in program.functions.items()
        if name in points_to.calls
    }
    objects = set[Object](program.globals).union(*own.values())
    kept = set(points_to.escaped).union(*map(points_to.held_in, objects))
    for name in own:
        ends = (block.terminator for block in program.functions[name].blocks)
        for value in (value for end in ends if isinstance(end, Return) for value in end.values):
            kept |= own[name] & points_to.targets(name, value)
    return {name for name, variables in own.items() if kept.isdisjoint(variables)}
