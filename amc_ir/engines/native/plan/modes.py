"""The loops that must keep modes. Any other has one state and one path, so its plain code does the same."""

from amc_ir.cfg import instructions as ir
from amc_ir.engines.native.plan.taint import Taint
from amc_ir.semantics.budget import Cycle
from amc_ir.semantics.waits import StatelessLoops


def mode_loops(taint: Taint, stateless: StatelessLoops) -> set[Cycle]:
    """Those that may need a fixpoint, or within which there may be a decision, or another such loop."""
    functions, splitting = taint.program.functions, set[str]()

    def splits(name: str, node: ir.Node) -> bool:
        solved = (loop.start for loop in taint.divergence[name].solved)
        return (node in solved and (name, node) not in stateless.heads) or any(
            (isinstance(i, ir.Split) and taint.facts[name][i.condition].abstract)
            or (isinstance(i, ir.Call) and not splitting.isdisjoint(taint.callees[name, i.site]))
            for i in functions[name].blocks[node].instructions
        )

    while True:
        nodes = {
            (name, n) for name in taint.facts for n in range(len(functions[name].blocks)) if splits(name, n)
        }
        if (names := {name for name, _ in nodes}) == splitting:
            break
        splitting = names
    return {
        Cycle(name, loop.start)
        for name, node in nodes
        for loop in taint.divergence[name].schedule.around[node]
        if loop not in taint.divergence[name].schedule.irreducible
        and (name, loop.start) not in stateless.heads
    }
