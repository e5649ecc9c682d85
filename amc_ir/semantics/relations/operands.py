"""The registers of one state, as terms."""

from amc_ir.cfg.instructions import Reg
from amc_ir.domains import pointers
from amc_ir.domains.integers import Int
from amc_ir.domains.pointers import Address
from amc_ir.domains.relations import words
from amc_ir.domains.relations.linear import Linear
from amc_ir.domains.relations.states import Relations
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import State
from amc_ir.tuning import MAX_TERM_SYMBOLS


class RelatedRegisters:
    """Its methods raise `Empty` if they find that no run is left."""

    __slots__ = ("regs", "relations", "routine", "state")

    def __init__(self, routine: Routine, state: State, relations: Relations) -> None:
        self.routine, self.state, self.regs, self.relations = routine, state, state.regs, relations

    def bits(self, reg: Reg) -> int:
        return self.routine.type(reg).bits

    def width(self, reg: Reg) -> int | None:
        return words.width(self.regs[reg], self.bits(reg))

    def are_numbers(self, *regs: Reg) -> bool:
        return all(self.width(reg) for reg in regs)

    def are_in_one_object(self, left: Reg, right: Reg) -> bool:
        """Whether two pointers compare, and differ, as their offsets do."""
        if self.width(left) != 0 or self.width(right) != 0:
            return False
        name, *others = {*pointers.blocks(self.regs[left]), *pointers.blocks(self.regs[right])}
        block = self.state.memory.blocks.get(name)
        return not others and block is not None and not block.summary

    def known(self, reg: Reg) -> Linear | None:
        """Its term, if it has one already."""
        bits = self.width(reg)
        return None if bits is None else self.relations.terms.get(self.relations.register(reg, bits))

    def term(self, reg: Reg) -> Linear:
        """Of a register that has a `width`."""
        bits = self.width(reg)
        assert bits is not None
        return self.relations.term(self.relations.register(reg, bits), self.regs[reg])

    def passed(self, reg: Reg) -> tuple[int, Linear] | None:
        """What a copy of the register starts with: its width and its term. A constant needs none."""
        bits = self.width(reg)
        if bits is None:
            return None
        term = self.term(reg)
        return None if not term.form and type(self.regs[reg]) in (int, Address) else (bits, term)

    def read(self, reg: Reg, *, signed: bool) -> Linear:
        value = self.regs[reg]
        assert isinstance(value, (int, Int))
        return words.read(self.relations, self.term(reg), value, self.bits(reg), signed=signed)

    def reduce(self, reg: Reg) -> None:
        if term := self.known(reg):
            self.regs[reg] = words.reduce(self.relations, term, self.regs[reg], self.bits(reg))

    def forget(self, reg: Reg) -> None:
        for bits in 0, self.bits(reg):
            self.relations.terms.pop(self.relations.register(reg, bits), None)

    def define(self, reg: Reg, term: Linear) -> None:
        """The register has just got its value."""
        bits = self.width(reg)
        if bits is not None and len(term.form) <= MAX_TERM_SYMBOLS:
            if bits and max((abs(c) for _, c in term.form), default=0) + abs(term.constant) >> 2 * bits:
                term = term.modulo(1 << bits)
            self.regs[reg] = words.reduce(self.relations, term, self.regs[reg], self.bits(reg))
            if term.form:
                self.relations.assign(self.relations.register(reg, bits), term)
