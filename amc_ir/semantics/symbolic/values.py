"""The terms that values carry, in the place of affine forms."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from amc_ir.domains import integers
from amc_ir.domains.affine.values import form_of, with_form, without_form
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.pointers import HORIZON, Address, BlockId, Pointer
from amc_ir.domains.terms import operators
from amc_ir.domains.terms.algebra import Algebra
from amc_ir.domains.terms.operators import FLOAT_WIDTHS, Sort
from amc_ir.domains.terms.shared import MAX_WIDTH, Term
from amc_ir.domains.values import Value

V = TypeVar("V")

# On any target: an offset does not wrap.
OFFSET = Sort(64)


@dataclass(frozen=True, slots=True, eq=False)
class Destinations:
    """For each block, when a pointer points into it, and at which offset. It is null if it points nowhere."""

    blocks: Mapping[BlockId, tuple[Term, Term]]


def term_of(value: object) -> Term | None:
    form: object = form_of(value)
    return form if isinstance(form, Term) and isinstance(value, (Int, Float)) else None


def with_term(value: V, term: Term | Destinations | None) -> V:
    """A term that is a constant takes the interval's place."""
    if isinstance(term, Term) and term.constant is not None and isinstance(value, (Int, Float)):
        return number(term.constant, term.sort)  # type: ignore[return-value]
    fits = _has_offsets(value) if isinstance(term, Destinations) else not isinstance(value, Pointer)
    form: Any = term if fits else None
    return with_form(value, form)


def number(pattern: int, sort: Sort) -> Value:
    return operators.decode(pattern, sort.bits) if sort.real else pattern


def has_terms(sort: Sort) -> bool:
    return sort.bits in FLOAT_WIDTHS if sort.real else sort.bits <= MAX_WIDTH


def _has_offsets(value: object) -> bool:
    return (
        isinstance(value, Pointer)
        and value.number in (None, 0)
        and all(at.low > -HORIZON and at.high < HORIZON for at in value.targets.values())
    )


class SymbolicValues(Algebra):
    def of(self, value: object, bits: int, origin: Hashable = None) -> Term | None:
        """The term of a number. If it has none, that is a new variable."""
        if not has_terms(sort := Sort(bits, isinstance(value, (float, Float)))):
            return None
        if isinstance(value, (Int, Float)):
            return term_of(value) or self.variable(without_form(value), bits, origin)
        if isinstance(value, float):
            return self.constant(operators.encode(value, bits), sort)
        return self.constant(value, sort) if isinstance(value, int) else None

    def named(self, value: V, bits: int, origin: Hashable = None) -> V:
        """The value with a term, which all its later uses will share."""
        if isinstance(value, (Int, Float)) and not term_of(value):
            return with_term(value, self.of(value, bits, origin))
        return value

    def unknown(self, bits: int = 1) -> Term:
        values = integers.top(bits)
        assert isinstance(values, Int)
        return self.variable(values, bits)

    def destinations(self, value: object) -> Destinations | None:
        if isinstance(value, Address):
            is_near = abs(value.offset) < HORIZON
            offset = self.constant(value.offset, OFFSET)
            return Destinations({value.block: (self.true, offset)}) if is_near else None
        form: object = form_of(value)
        if isinstance(form, Destinations) and isinstance(value, Pointer):
            # A guard may have ruled some blocks out.
            if len(value.targets) == 1 and value.number is None:
                return Destinations({name: (self.true, form.blocks[name][1]) for name in value.targets})
            return Destinations({name: form.blocks[name] for name in value.targets})
        return Destinations({}) if type(value) is int and value == 0 else None

    def choice(self, condition: Term, a: Value, b: Value, bits: int) -> Term | Destinations | None:
        """What is `a` if the condition holds, and else `b`."""
        if not isinstance(a, (Address, Pointer)) and not isinstance(b, (Address, Pointer)):
            x, y = self.of(a, bits), self.of(b, bits)
            return self.ite(condition, x, y) if x and y and x.sort == y.sort else None
        mine, theirs = self.destinations(a), self.destinations(b)
        if not mine or not theirs:
            return None
        blocks = {}
        for name, (_, offset) in {**mine.blocks, **theirs.blocks}.items():
            (p, x), (q, y) = (side.blocks.get(name, (self.false, offset)) for side in (mine, theirs))
            blocks[name] = self.ite(condition, p, q), self.ite(condition, x, y)
        return Destinations(blocks)

    def pattern(self, value: Value, term: Term) -> Term:
        """The bits of a number. Those of a NaN are any NaN's, afresh each time."""
        if not term.sort.real:
            return term
        sort = Sort(term.sort.bits)
        bits = term.args[0] if term.op == "from_bits" else self.node("to_bits", sort, term)
        if not (isinstance(value, Float) and value.nan):
            return bits
        # The quiet bit is left open too, so the fraction is made non-zero in another way.
        free, infinity = self.unknown(sort.bits), operators.encode(float("inf"), sort.bits)
        some = self.binary("or", free, self.constant(infinity, sort))
        is_nan = self.node("isnan", self.true.sort, self.real(some))
        any_nan = self.ite(is_nan, some, self.constant(operators.nan(sort.bits), sort))
        return self.ite(self.node("isnan", self.true.sort, term), any_nan, bits)

    def real(self, pattern: Term) -> Term:
        """The float with these bits."""
        if pattern.op == "to_bits":
            return pattern.args[0]
        return self.node("from_bits", Sort(pattern.sort.bits, True), pattern)
