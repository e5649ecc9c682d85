"""What follows a computation's step on intervals: its result gets a form, which tightens it."""

from collections.abc import Mapping

from amc_ir.cfg.instructions import Apply, Binary, Cast, Compare, Computation, Draw, Kind, Reg, Select, Type
from amc_ir.domains import float_ops, floats, integer_ops, integers
from amc_ir.domains.affine import joins, rules
from amc_ir.domains.affine.forms import Form, Symbols, combine
from amc_ir.domains.affine.values import Operand, attach, form_of, operand, with_form
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.semantics.affine.conditions import relations
from amc_ir.semantics.decisions import Decisions
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import Registers


def has_forms(type: Type) -> bool:
    return (
        type.bits in (32, 64)
        if type.kind is Kind.FLOAT
        else type.kind is Kind.INTEGER and 1 < type.bits <= 64
    )


def has_rule(i: Computation) -> bool:
    match i:
        case Binary(op=op):
            return op not in ("and", "or", "xor", "srem", "urem")
        case Cast(op=op):
            return op != "bitcast"
        case Apply(function=function):
            return function == "abs" or function in rules.FUNCTIONS
        case Compare() | Select():
            return True


def is_shift(i: Draw, type: Type) -> bool:
    """Whether the draw is its first parameter plus something that does not depend on it."""
    return i.distribution == "normal" and type.bits == 64


class AffineRules:
    """The rules, on the registers of one state."""

    def __init__(
        self, routine: Routine, regs: Registers, symbols: Symbols, path: Decisions | None = None
    ) -> None:
        self._type, self._regs, self._symbols, self._path = routine.type, regs, symbols, path

    def read(self, reg: Reg, signed: bool = True) -> Operand | None:
        """A range that has no form worth using is given a symbol, which its later uses will share."""
        value, type = self._regs[reg], self._type(reg)
        if not has_forms(type) or not isinstance(value, (int, float, Int, Float)):
            return None
        found = operand(value, type.bits, signed)
        if found and isinstance(value, (Int, Float)) and (not found.form.radius or found.is_outdated):
            if not found.middle.is_finite:
                return None
            found = Operand(self._symbols.name_slack(found.middle), found.lo, found.hi)
            self._regs[reg] = with_form(value, found.form)
        return found

    def difference(self, i: Compare) -> Form | None:
        signed = rules.is_signed(i.predicate)
        a, b = self.read(i.left, signed), self.read(i.right, signed)
        gap = combine(1.0, a.form, -1.0, b.form, tight=True) if a and b else None
        return gap if gap and gap.is_finite else None

    def after(self, i: Computation, temporaries: Mapping[Reg, Reg | None]) -> None:
        regs, type = self._regs, self._type(i.dest)
        if not isinstance(regs[i.dest], (Int, Float)):
            return
        if isinstance(i, Compare):
            if i.left != i.right and (gap := self.difference(i)):
                possible, accepted = (
                    float_ops.relations(
                        floats.hull(
                            joins.bounds_under(self._path.all_constraints() if self._path else (), gap)
                        ),
                        0.0,
                    ),
                    relations(i.predicate),
                )
                regs[i.dest] = integer_ops.truth(possible & accepted != 0, possible & ~accepted != 0)
        elif not (isinstance(i, Select) and isinstance(regs[i.condition], int)):
            form = self._form(i) if has_forms(type) and has_rule(i) else None
            factor = temporaries.get(i.dest)
            if i.dest in temporaries and (factor is None or isinstance(regs[factor], float)):
                regs[i.dest] = with_form(regs[i.dest], form if form and form.is_finite else None)
            else:
                regs[i.dest] = attach(regs[i.dest], form, type.bits, self._symbols)

    def after_draw(self, i: Draw) -> None:
        result = self._regs[i.dest]
        if isinstance(result, Float) and is_shift(i, self._type(i.dest)):
            mean = self.read(i.parameters[0])
            form = rules.shift(mean, result) if mean else None
            self._regs[i.dest] = attach(result, form, 64, self._symbols)

    def _form(self, i: Binary | Cast | Select | Apply) -> Form | None:
        result, type = self._regs[i.dest], self._type(i.dest)
        real = type.kind is Kind.FLOAT
        # After a fault, an operation that ran ahead of its test gives anything.
        if isinstance(i, Binary | Cast) and i.speculative and not real and result == integers.top(type.bits):
            return None
        match i:
            case Binary(_, op, left, right):
                a, b = self.read(left, rules.is_signed(op)), self.read(right, rules.is_signed(op))
                if not a or not b:
                    return None
                if left == right and op in ("mul", "fmul"):
                    exact: Form | None = rules.square(a)
                else:
                    exact = rules.real_binary(op, a, b) if real else rules.integer_binary(op, a, b)
                return rules.rounded(exact, result, type.bits) if real else exact
            case Cast(_, op, source):
                if op == "trunc" and (form := form_of(self._regs[source])):
                    return form
                if not (a := self.read(source, rules.is_signed(op))):
                    return None
                if op in ("fptosi", "fptoui"):
                    return rules.truncated(a.form, a.lo < 0, a.hi > 0)
                is_exact = not real or (op == "fpcast" and type.bits >= self._type(source).bits)
                return a.form if is_exact else rules.rounded(a.form, result, type.bits)
            case Select(_, _, if_true, if_false):
                a, b = self.read(if_true), self.read(if_false)
                return joins.join(a.form, b.form) if a and b else None
            case Apply(_, function, arguments):
                operands = [found for reg in arguments if (found := self.read(reg))]
                if len(operands) < len(arguments):
                    return None
                return (
                    rules.real_function(function, operands, result, type.bits)
                    if real
                    else rules.absolute(*operands)
                )
