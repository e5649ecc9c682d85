"""A test narrows the values that its condition was computed from."""

from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.operands import written
from amc_ir.domains.affine.values import form_of, with_form
from amc_ir.domains.values import same
from amc_ir.semantics.inverses import inverse
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import State


class Guard:
    def __init__(self, routine: Routine, condition: Reg, node: Node, index: int) -> None:
        self._condition = condition
        self._is_constant = routine.is_constant
        definitions = routine.function.guards[node, index]
        self._inverses = [(written(d)[0], *inverse(d, routine)) for d in definitions]

    def narrow(self, state: State, outcome: int) -> bool:
        """Keep the runs in which the condition is `outcome`. Says whether any may be left."""
        regs = state.regs
        regs[self._condition] = outcome
        changed = {self._condition}
        for dest, operands, rule in self._inverses:
            if dest in changed:
                narrowed = rule(regs, state.memory)
                if narrowed is None:
                    return False
                before = [regs[reg] for reg in operands]
                for reg, old, new in zip(operands, before, narrowed, strict=False):
                    # An inverse may answer with the result or the other operand, which has its own form.
                    new = with_form(new, form_of(old))
                    if not same(new, old) and not self._is_constant(reg):
                        regs[reg] = new
                        changed.add(reg)
        return True
