"""What the symbolic pass does around each step on intervals."""

from collections.abc import Callable

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Reg
from amc_ir.cfg.operands import written
from amc_ir.domains import integers
from amc_ir.domains.affine.values import without_form
from amc_ir.domains.blocks import EXTERNS, Storage
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.pointers import Address, Pointer, parts
from amc_ir.domains.terms.operators import BIT
from amc_ir.domains.terms.shared import Term
from amc_ir.domains.values import includes
from amc_ir.semantics.context import Frame
from amc_ir.semantics.distributions import EVERY_ENTRY
from amc_ir.semantics.routine import Step
from amc_ir.semantics.state import State
from amc_ir.semantics.symbolic.computations import SymbolicRules
from amc_ir.semantics.symbolic.conditions import Symbolic
from amc_ir.semantics.symbolic.draws import DrawInstance, FreeDraws, has_few_values
from amc_ir.semantics.symbolic.memory import Candidates, Updates
from amc_ir.semantics.symbolic.tuning import (
    MAX_SYMBOLIC_CELLS,
)
from amc_ir.semantics.symbolic.values import OFFSET, term_of, with_term

_RANGES = (Int, Float, Pointer)


class SymbolicSteps:
    """On one state, outside any fixpoint."""

    def __init__(self, symbolic: Symbolic, frame: Frame, state: State) -> None:
        self._symbolic, self._terms, self._memory = symbolic, symbolic.terms, symbolic.memory
        self._frame, self._state, self._regs, self._type = frame, state, state.regs, frame.routine.type
        self._rules = SymbolicRules(symbolic.terms, frame.routine, state)

    def run(self, i: ir.Instruction, step: Step) -> None:
        match i:
            case ir.Binary() | ir.Compare() | ir.Cast() | ir.Select() | ir.Apply() | ir.Offset():
                self._compute(i, step)
            case ir.Load():
                self._load(i, step)
            case ir.Store():
                self._store(i, step)
            case ir.Copy() | ir.Fill() | ir.Havoc():
                self._overwrite(i, step)
            case ir.Draw():
                self._draw(i, step)
            case ir.Input():
                self._input(i, step)
            case ir.Allocate():
                self._allocate(i, step)
            case ir.Assume():
                condition = self._rules.read(i.condition)
                step(self._regs, self._state, self._frame)
                self._symbolic.require(self._state, condition or self._terms.true)
            case ir.Reach():
                self._symbolic.when = lambda _: self._rules.read(i.condition)
                step(self._regs, self._state, self._frame)
                self._symbolic.when = None
            case _:
                self._enclose(i, step)

    def _enclose(self, i: ir.Instruction, step: Step) -> None:
        """Sound for any instruction. Only the results of a call keep their terms."""
        regs = self._regs
        if isinstance(i, ir.Call):
            self._decide(i.callee)
        step(regs, self._state, self._frame)
        self._symbolic.follow(self._frame, self._state)
        for dest in written(i):
            value = regs[dest] if isinstance(i, ir.Call | ir.Outside) else without_form(regs[dest])
            regs[dest] = self._terms.named(value, self._type(dest).bits)

    def _decide(self, *operands: Reg) -> None:
        for reg in operands:
            self._regs[reg] = self._symbolic.decide(self._regs[reg])

    def _checked(self, step: Step, when: Callable[[str], Term | None]) -> Term | None:
        """Run a step whose faults have these conditions. Gives when it faults, if that is known."""
        found: list[Term | None] = []

        def noted(fault: str) -> Term | None:
            found.append(when(fault))
            return found[-1]

        self._symbolic.when = noted
        step(self._regs, self._state, self._frame)
        self._symbolic.when = None
        if not found:
            return self._terms.false
        return self._terms.some(filter(None, found)) if all(found) else None

    def _survive(self, faults: Term | None) -> None:
        if faults and faults is not self._terms.false:
            self._symbolic.require(self._state, self._terms.negate(faults))

    def _compute(self, i: ir.Computation | ir.Offset, step: Step) -> None:
        regs, terms, faults = self._regs, self._terms, self._terms.false
        is_speculative = False
        if isinstance(i, ir.Binary | ir.Cast) and ir.can_fault(i):
            known = self._checked(step, lambda fault: self._rules.fault(i, fault))
            if not (is_speculative := i.speculative and known is not terms.false):
                self._survive(known)
            faults = known or terms.true
        else:
            step(regs, self._state, self._frame)
        if isinstance(value := regs[i.dest], _RANGES):
            term = self._rules.result(i)
            if is_speculative and isinstance(term, Term):  # After its fault, it gives anything.
                term = terms.ite(faults, terms.unknown(term.sort.bits), term)
            regs[i.dest] = terms.named(with_term(value, term), self._type(i.dest).bits)

    # Memory

    def _is_invalid(self, pointer: Reg, size: Term | None, *, write: bool) -> Term | None:
        return size and self._memory.is_invalid(self._state.memory, self._regs[pointer], size, write=write)

    def _candidates(self, pointer: Reg, size: int, *, volatile: bool) -> list[Candidates] | None:
        memory = self._state.memory
        places = self._memory.candidates(memory, self._regs[pointer], size)
        is_device = places and volatile and any(memory.blocks[p.block].storage in EXTERNS for p in places)
        # Small machines have devices at null's side, and a volatile access to them is no fault.
        return None if is_device or (volatile and parts(self._regs[pointer])[1] is not None) else places

    def _load(self, i: ir.Load, step: Step) -> None:
        regs, terms, memory, type = self._regs, self._terms, self._state.memory, self._type(i.dest)
        size, real, term = type.size, type.kind is ir.Kind.FLOAT, None
        if isinstance(regs[i.pointer], Pointer):
            places = self._candidates(i.pointer, size, volatile=i.volatile)
            if places and len(places) == 1 and not real:
                term = self._memory.linear_entry(memory, places[0], size)
            if not term:
                self._decide(i.pointer)
        self._survive(
            self._checked(step, lambda _: self._is_invalid(i.pointer, self._size(size), write=False))
        )
        if not isinstance(value := regs[i.dest], (Int, Float)) or term_of(value):
            return
        if not term and (places := self._candidates(i.pointer, size, volatile=i.volatile)):
            term = self._memory.load(memory, places, size, real)
        regs[i.dest] = terms.named(with_term(value, term), type.bits)

    def _size(self, size: int) -> Term:
        return self._terms.constant(size, OFFSET)

    def _store(self, i: ir.Store, step: Step) -> None:
        regs, size, updates = self._regs, self._type(i.value).size, Updates()
        self._rules.read(i.value)
        self._decide(i.pointer)
        if isinstance(regs[i.pointer], Pointer) and (places := self._targets(i.pointer, size, i.volatile)):
            updates = self._memory.store(self._state.memory, places, regs[i.value], size)
        self._survive(
            self._checked(step, lambda _: self._is_invalid(i.pointer, self._size(size), write=True))
        )
        self._memory.update(self._state.memory, updates)

    def _targets(self, pointer: Reg, size: int, volatile: bool) -> list[Candidates] | None:
        blocks, places = self._state.memory.blocks, self._candidates(pointer, size, volatile=volatile)
        return places and [place for place in places if blocks[place.block].storage is not Storage.CONSTANT]

    def _overwrite(self, i: ir.Copy | ir.Fill | ir.Havoc, step: Step) -> None:
        self._decide(i.target, i.size, *([i.source] if isinstance(i, ir.Copy) else []))
        if isinstance(i, ir.Fill):
            self._rules.read(i.byte)
        size = self._rules.read(i.size)
        updates = self._written(i, size) if size and not isinstance(i, ir.Havoc) else {}

        def when(_: str) -> Term | None:
            target = self._is_invalid(i.target, size, write=True)
            source = self._is_invalid(i.source, size, write=False) if isinstance(i, ir.Copy) else target
            return target and source and self._terms.either(target, source)

        self._survive(self._checked(step, when))
        self._memory.update(self._state.memory, updates)

    def _written(self, i: ir.Copy | ir.Fill, size: Term) -> Updates:
        regs, memory = self._regs, self._state.memory
        least, most = integers.unsigned_bounds(regs[i.size], size.sort.bits)
        if not most or not (targets := self._targets(i.target, max(least, 1), i.volatile)):
            return {}
        is_exact = least == most and isinstance(regs[i.target], Address)
        most = min(most, max(memory.blocks[place.block].most - place.members[0] for place in targets))
        if isinstance(i, ir.Fill):
            byte = self._rules.read(i.byte)
            data = [byte] * most if byte and not is_exact and most <= MAX_SYMBOLIC_CELLS else None
        elif not (sources := self._candidates(i.source, max(least, 1), volatile=i.volatile)):
            return {}
        elif is_exact and isinstance(regs[i.source], Address):
            return self._memory.copy(memory, regs[i.source], regs[i.target], most)
        else:
            data = self._memory.gather(memory, sources, most)
        if not data:
            return {}
        return self._memory.overwrite(
            memory, targets, data, self._terms.resize(size, OFFSET.bits, signed=False)
        )

    def _allocate(self, i: ir.Allocate, step: Step) -> None:
        self._decide(i.size)
        size = self._rules.read(i.size)
        step(self._regs, self._state, self._frame)
        if size and size.constant is None:
            self._memory.sizes[self._frame.key(i.site)] = self._terms.resize(size, OFFSET.bits, signed=False)

    # Inputs and draws

    def _input(self, i: ir.Input, step: Step) -> None:
        terms, is_ordered = self._terms, self._type(i.dest).kind is ir.Kind.INTEGER
        low, high = map(self._rules.read, i.bounds) if i.bounds else (None, None)
        faults = self._checked(
            step, lambda _: terms.less(high, low, signed=True) if low and high and is_ordered else None
        )
        self._survive(faults)
        if (value := self._rules.read(i.dest)) and low and high and None in (low.constant, high.constant):
            for a, b in (value, low), (high, value):
                is_beyond = terms.less(a, b, signed=True) if is_ordered else terms.node("flt", BIT, a, b)
                self._symbolic.require(self._state, terms.negate(is_beyond))

    def _draw(self, i: ir.Draw, step: Step) -> None:
        symbolic, regs, bits = self._symbolic, self._regs, self._type(i.dest).bits
        self._decide(*i.parameters)
        parameters = tuple(regs[reg] for reg in i.parameters)
        is_fixed = all(isinstance(parameter, int | float) for parameter in parameters)
        if not (is_fixed and self._frame.run.nesting.has_exact_keys):
            self._enclose_draw(i, step)
            return
        step(regs, self._state, self._frame)
        draw = DrawInstance(self._frame.key(i.site), i.distribution, parameters, bits)
        value, whole = regs[i.dest], draw.values(draw.entries)
        assert symbolic.draws.table
        is_bounded, (first, last) = draw.entries != EVERY_ENTRY, draw.entries
        if is_bounded and first <= symbolic.draws.table[draw.key] <= last:
            symbolic.bounded.append(draw.key)
        elif is_bounded or not (whole is not None and includes(whole, value, bits)):
            symbolic.is_general = False
            return
        if not isinstance(whole, (Int, Float)):
            return
        own = self._terms.of(value, bits)
        if not own or own.constant is None:
            symbolic.is_general = False
            return
        variable = symbolic.variable(whole, bits, draw, own.constant)
        fixed_from = FreeDraws.MANY_VALUED if has_few_values(whole, bits) else FreeDraws.NONE
        if symbolic.free >= fixed_from:
            symbolic.fixed.append(symbolic.is_as_sampled(variable))
        else:
            symbolic.leave_free(fixed_from)
            regs[i.dest] = with_term(whole, variable)

    def _enclose_draw(self, i: ir.Draw, step: Step) -> None:
        """Inputs have a say in its parameters, or in its key."""
        symbolic = self._symbolic
        if symbolic.free is FreeDraws.NONE:
            symbolic.is_general = False
        else:
            symbolic.draws.encloses = True
            symbolic.leave_free(FreeDraws.NONE)
        try:
            self._enclose(i, step)
        finally:
            symbolic.draws.encloses = False
