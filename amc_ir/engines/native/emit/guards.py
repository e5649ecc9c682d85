"""A test narrows the values that its condition was computed from: semantics/guards.py and inverses.py."""

from collections.abc import Callable, Sequence
from typing import assert_never

from amc_ir.cfg.instructions import DOUBLE, Apply, Binary, Cast, Compare, Computation, Kind, Load, Reg, Select
from amc_ir.cfg.operands import read, written
from amc_ir.cfg.program import Guard
from amc_ir.domains import float_inverses, integer_inverses
from amc_ir.engines.native.emit import affine
from amc_ir.engines.native.emit.arithmetic import apply_rule, orders
from amc_ir.engines.native.emit.builder import FALSE, TRUE, Label, Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation, abstract_form
from amc_ir.engines.native.emit.memory import is_private
from amc_ir.engines.native.protocol import CHANGED, EMPTY, Reason
from amc_ir.semantics.inverses import with_itself


def narrowed(f: KernelFrame, condition: Reg, guard: Guard) -> list[Reg]:
    """The registers that a guard may change."""
    operands = (reg for definition in guard if not isinstance(definition, Load) for reg in read(definition))
    return [reg for reg in dict.fromkeys([condition, *operands]) if f.is_abstract(reg)]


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

    def _rule(self, operands: Sequence[Reg], rule: Callable[..., Value]) -> None:
        """Let a rule narrow the operands: in place, or as copies where they are plain or named twice."""
        f = self._f
        forms = [abstract_form(f.type(reg)) for reg in operands]
        direct = [f.forms[reg] is forms[n] and reg not in operands[:n] for n, reg in enumerate(operands)]
        values = [
            f.cell(reg) if direct[n] else f.duplicate(f.abstract(reg), f.type(reg), forms[n])
            for n, reg in enumerate(operands)
        ]
        status = rule(*values)
        f.leave_unless(f.compare("eq", f.binary("and", status, word(EMPTY)), word(0)), self._infeasible)
        for n, reg in enumerate(operands):
            if f.forms[reg] is forms[n]:
                with f.when(f.nonzero(f.binary("and", status, word(CHANGED << n)))):
                    f.store(TRUE, self.changed[reg])
                    if not direct[n]:
                        f.put(f.cell(reg), values[n], forms[n])

    def invert(self, i: Computation | Load, outcome: int | None) -> None:
        f = self._f
        if any(f.forms[reg] is Representation.ABSENT for reg in read(i)):
            return  # no trial gets past the instruction itself
        match i:
            case Compare() if outcome is not None:
                self._compare(i, outcome)
            case Compare():
                holds = f.number(i.dest)
                for outcome, condition in (1, holds), (0, f.binary("xor", holds, TRUE)):
                    with f.when(condition):
                        self._compare(i, outcome)
            case Binary() | Cast() if i.speculative:
                status = apply_rule(f, i, f.storage(f.type(i.dest), f.forms[i.dest]))
                with f.when(f.compare("eq", status, word(0)) if status else TRUE):
                    self._operation(i)
            case Binary() | Cast():
                self._operation(i)
            case Select() if not f.is_address(i.dest):
                name, result = f"{f.forms[i.dest].value}_select_inverse", f.cell(i.dest)
                operands = i.condition, i.if_true, i.if_false
                self._rule(operands, lambda *values: f.call("i64", name, result, *values, f.bits(i.dest)))
            case Apply():
                name = f"{'libm' if f.type(i.dest).kind is Kind.FLOAT else 'int'}_{i.function}_inverse"
                self._rule(
                    i.arguments, lambda *values: f.call("i64", name, f.cell(i.dest), *values, f.bits(i.dest))
                )
            case Load() if not is_private(f, i.pointer):
                size, name = word(f.type(i.dest).size), f"refine_{f.forms[i.dest].value}"
                f.call("void", name, f.abstract(i.pointer), f.cell(i.dest), size, word(i.volatile), f.place)
                affine.keep_form(f, i.pointer, i.dest, volatile=i.volatile)
            case Select() | Load():
                pass
            case _:
                assert_never(i)

    def _compare(self, i: Compare, outcome: int) -> None:
        f, real = self._f, self._f.type(i.left).kind is Kind.FLOAT
        holds = with_itself(i.predicate) if i.left == i.right else i.predicate
        if isinstance(holds, int):
            return
        predicate = holds if outcome else (float_inverses if real else integer_inverses).NEGATED[holds]
        if f.type(i.left).kind is Kind.POINTER and predicate[0] != "s":
            rest = orders(predicate), f.place
            self._rule((i.left, i.right), lambda a, b: f.call("i64", "pointer_assume", a, b, *rest))
        elif f.is_address(i.left) or f.is_address(i.right):
            self._decline()
        elif i.left == i.right and predicate == "funo":
            nan = f.convert("double 0x7FF8000000000000", DOUBLE, Representation.NUMBER, Representation.REAL)
            self._rule([i.left], lambda a: f.call("i64", "real_meet", a, nan))
        else:
            name = f"{'real' if real else 'int'}_{predicate}_assume"
            self._rule((i.left, i.right), lambda a, b: f.call("i64", name, a, b, f.bits(i.left)))

    def _operation(self, i: Binary | Cast) -> None:
        f, result = self._f, self._f.cell(i.dest)
        real = f.type(i.dest).kind is Kind.FLOAT
        if any(map(f.is_address, (i.dest, *read(i)))):
            self._decline()
        elif isinstance(i, Binary):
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

    def _decline(self) -> None:
        self._f.fall_back(Reason.POINTER)
        self._f.begin(self._f.label())
