"""A test narrows the values that its condition was computed from: semantics/guards.py and inverses.py."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import assert_never

from amc_ir.cfg.instructions import DOUBLE, Apply, Binary, Cast, Compare, Computation, Kind, Load, Reg, Select
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Guard
from amc_ir.domains import float_inverses, integer_inverses
from amc_ir.engines.native.emit import affine, interpreted
from amc_ir.engines.native.emit.arithmetic import apply_rule, orders
from amc_ir.engines.native.emit.builder import FALSE, TRUE, Label, Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation, abstract_form
from amc_ir.engines.native.emit.memory import is_private_load
from amc_ir.engines.native.protocol import CHANGED, EMPTY
from amc_ir.semantics.inverses import with_itself


def narrowed(f: KernelFrame, condition: Reg, guard: Guard) -> list[Reg]:
    """The registers that a guard may change."""
    operands = (reg for definition in guard if not isinstance(definition, Load) for reg in read(definition))
    regs = dict.fromkeys([condition, *operands])
    return [reg for reg in regs if f.is_abstract(reg) and f.function.slots[reg].constant is None]


def narrow(f: KernelFrame, condition: Reg, guard: Guard, outcome: int) -> Value:
    """Keep the runs in which the condition is `outcome`. Gives whether any may be left."""
    feasible, end = f.variable("i1"), f.label()
    f.store(FALSE, feasible)
    f.define(condition, f"i1 {outcome}")
    restriction = _Restriction(f, end, narrowed(f, condition, guard))
    f.store(TRUE, restriction.changed[condition])
    for definition in guard:
        (dest,) = written(definition)
        if dest in restriction.changed:
            with f.when(f.load("i1", restriction.changed[dest])):
                restriction.invert(definition, outcome if dest == condition else None)
    f.store(TRUE, feasible)
    f.jump(end)
    f.begin(end)
    return f.load("i1", feasible)


class _Restriction:
    def __init__(self, f: KernelFrame, infeasible: Label, regs: Sequence[Reg]) -> None:
        self._f = f
        self._infeasible = infeasible
        self.changed = {reg: f.variable("i1") for reg in regs}
        for flag in self.changed.values():
            f.store(FALSE, flag)

    def _rule(
        self, operands: Sequence[Reg], rule: Callable[..., Value], forms: Sequence[Representation] = ()
    ) -> None:
        """Let a rule narrow the operands: in place, or as copies if they have another form or come twice."""
        f = self._f
        forms = forms or [abstract_form(f.type(reg)) for reg in operands]
        direct = [
            reg in self.changed and f.forms[reg] is forms[n] and reg not in operands[:n]
            for n, reg in enumerate(operands)
        ]
        values = [
            f.cell(reg) if direct[n] else f.duplicate(f.get(reg, forms[n]), f.type(reg), forms[n])
            for n, reg in enumerate(operands)
        ]
        status = rule(*values)
        f.leave_unless(f.compare("eq", f.binary("and", status, word(EMPTY)), word(0)), self._infeasible)
        for n, reg in enumerate(operands):
            if reg in self.changed:
                with f.when(f.nonzero(f.binary("and", status, word(CHANGED << n)))):
                    f.store(TRUE, self.changed[reg])
                    if not direct[n]:
                        f.define(reg, values[n], forms[n])

    def invert(self, i: Computation | Load, outcome: int | None) -> None:
        f = self._f
        if any(f.forms[reg] is Representation.ABSENT for reg in read(i)):
            return  # no trial gets past the instruction itself
        words = list(filter(f.is_address, (i.dest, *read(i))))
        match i:
            case Load():
                self._load(i)
            case _ if not words or isinstance(i, Compare):
                self._computation(i, outcome)
            case Select():
                self._select(i, Representation.POINTER)
            case Cast(op="bitcast") if f.type(i.dest).kind is not Kind.FLOAT:
                result, forms = f.get(i.dest, Representation.POINTER), [Representation.POINTER]
                self._rule([i.source], lambda a: f.call("i64", "word_cast_inverse", result, a), forms)
            case _:
                with f.when(self._are_mere_numbers(words)):
                    self._computation(i, outcome)

    def _are_mere_numbers(self, words: Sequence[Reg]) -> Value:
        f = self._f
        answers = [
            f.call("i64", "is_mere_number", f.get(reg, Representation.POINTER), f.place) for reg in words
        ]
        return f.nonzero(reduce(partial(f.binary, "and"), answers))

    def _load(self, i: Load) -> None:
        f = self._f
        if not is_private_load(f, i):
            form, size = f.forms[i.dest], f.type(i.dest).size
            is_number = form is Representation.INT or (form is Representation.REAL and size in (4, 8))
            is_direct = is_number and f.forms[i.pointer] is Representation.ADDRESS
            pointer = f.address(i.pointer) if is_direct else f.abstract(i.pointer)
            name = f"refine_{'direct_' * is_direct}{form.value}"
            f.call("void", name, pointer, f.cell(i.dest), word(size), word(i.volatile), f.place, expand=True)
            affine.keep_form(f, i.pointer, i.dest, volatile=i.volatile)

    def _select(self, i: Select, form: Representation) -> None:
        f, forms = self._f, (Representation.INT, form, form)
        name, result = f"{form.value}_select_inverse", f.cell(i.dest)
        operands = i.condition, i.if_true, i.if_false
        self._rule(operands, lambda *values: f.call("i64", name, result, *values, f.bits(i.dest)), forms)

    def _computation(self, i: Computation, outcome: int | None) -> None:
        f = self._f
        match i:
            case _ if interpreted.is_needed(f, i):
                self._rule(read(i), lambda *values: interpreted.invert(f, i, f.cell(i.dest), values))
            case Compare() if outcome is not None:
                self._compare(i, outcome)
            case Compare():
                holds = f.number(i.dest)
                for outcome, condition in (1, holds), (0, f.binary("xor", holds, TRUE)):
                    with f.when(condition):
                        self._compare(i, outcome)
            case Binary() | Cast() if i.speculative:
                status = apply_rule(f, i, f.storage(f.type(i.dest), abstract_form(f.type(i.dest))))
                with f.when(f.compare("eq", status, word(0)) if status else TRUE):
                    self._operation(i)
            case Binary() | Cast():
                self._operation(i)
            case Select():
                self._select(i, f.forms[i.dest])
            case Apply():
                name = f"{'libm' if f.type(i.dest).kind is Kind.FLOAT else 'int'}_{i.function}_inverse"
                self._rule(
                    i.arguments, lambda *values: f.call("i64", name, f.cell(i.dest), *values, f.bits(i.dest))
                )
            case _:
                assert_never(i)

    def _compare(self, i: Compare, outcome: int) -> None:
        f, real = self._f, self._f.type(i.left).kind is Kind.FLOAT
        holds = with_itself(i.predicate) if i.left == i.right else i.predicate
        if isinstance(holds, int):
            return
        predicate = holds if outcome else (float_inverses if real else integer_inverses).NEGATED[holds]
        if f.is_address(i.left) or f.is_address(i.right):
            rest, forms = (orders(predicate), f.place), [Representation.POINTER] * 2
            self._rule((i.left, i.right), lambda a, b: f.call("i64", "pointer_assume", a, b, *rest), forms)
        elif i.left == i.right and predicate == "funo":
            nan = f.convert("double 0x7FF8000000000000", DOUBLE, Representation.NUMBER, Representation.REAL)
            self._rule([i.left], lambda a: f.call("i64", "real_meet", a, nan))
        else:
            name = f"{'real' if real else 'int'}_{predicate}_assume"
            self._rule((i.left, i.right), lambda a, b: f.call("i64", name, a, b, f.bits(i.left)))

    def _operation(self, i: Binary | Cast) -> None:
        f, result = self._f, self._f.abstract(i.dest)
        real = f.type(i.dest).kind is Kind.FLOAT
        if isinstance(i, Binary):
            name, rest = f"{'real' if real else 'int'}_{i.op}_inverse", [] if real else [word(i.nsw)]
            self._rule(
                (i.left, i.right), lambda a, b: f.call("i64", name, result, a, b, f.bits(i.dest), *rest)
            )
        elif i.op == "bitcast":
            self._bitcast(i)
        else:
            name = f"{'int' if i.op in ('trunc', 'zext', 'sext') else 'real'}_{i.op}_inverse"
            self._rule([i.source], lambda a: f.call("i64", name, result, a, f.bits(i.source), f.bits(i.dest)))

    def _bitcast(self, i: Cast) -> None:
        f, result, bits = self._f, self._f.cell(i.dest), self._f.bits(i.dest)
        for reg, name, form in (
            (i.dest, "real_to_bits", Representation.INT),
            (i.source, "real_from_bits", Representation.REAL),
        ):
            if f.type(reg).kind is Kind.FLOAT:
                result, before = f.storage(f.type(reg), form), result
                f.call("void", name, result, before, bits)
        if f.type(i.source).kind is Kind.FLOAT:
            self._rule([i.source], lambda a: f.call("i64", "real_meet", a, result))
        else:
            self._rule([i.source], lambda a: f.call("i64", "int_meet", a, result, bits))
