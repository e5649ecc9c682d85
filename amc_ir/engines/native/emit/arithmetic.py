"""Computations: the machine's own on plain operands, and the runtime's rules on abstract ones."""

from functools import partial
from typing import assert_never

from amc_ir.cfg.instructions import Apply, Binary, Cast, Compare, Computation, Kind, Select
from amc_ir.engines.native.emit import interpreted, plain, scores
from amc_ir.engines.native.emit.builder import Value, bare, type_of, word
from amc_ir.engines.native.emit.frame import (
    ABSTRACT,
    KernelFrame,
    Representation,
    abstract_form,
    machine_type,
)
from amc_ir.engines.native.protocol import EMPTY, OPERATIONS, Order
from amc_ir.semantics.inverses import with_itself
from amc_ir.semantics.steps.arithmetic import WRAPPING


def compute(f: KernelFrame, i: Computation) -> None:
    if isinstance(i, Compare):
        scores.before_compare(f, i)
    if interpreted.is_needed(f, i):
        interpreted.compute(f, i)
        return
    match i:
        case Binary():
            _binary(f, i)
        case Compare():
            _compare(f, i)
        case Cast():
            _cast(f, i)
        case Select():
            _select(f, i)
        case Apply():
            _apply(f, i)
        case _:
            assert_never(i)


def _binary(f: KernelFrame, i: Binary) -> None:
    if f.is_address(i.left) or f.is_address(i.right):
        _on_words(f, i)
    elif f.is_abstract(i.dest):
        _check(f, i, f.cell(i.dest), apply_rule(f, i, f.cell(i.dest)))
    else:
        f.define(i.dest, plain.binary(f, i, f.number(i.left), f.number(i.right), _failing(f, i)))


def _on_words(f: KernelFrame, i: Binary) -> None:
    """An operand may be an address."""
    type, address = f.type(i.dest), Representation.ADDRESS
    forms = f.forms[i.left], f.forms[i.right], f.forms[i.dest]
    if i.op == "sub" and not i.nsw and forms == (address, address, Representation.NUMBER):
        distance = f.call("i64", "difference", f.address(i.left), f.address(i.right), f.doubting(i.dest))
        f.define(i.dest, f.narrow(distance, type))
        return
    out, number = f.storage(type, Representation.POINTER), f.storage(type, Representation.INT)
    a, b = (f.get(reg, Representation.POINTER) for reg in (i.left, i.right))
    makes_sense = f.call("i64", "word_binary", out, word(OPERATIONS.index(i.op)), a, b, f.place)
    with f.when(f.compare("eq", makes_sense, word(0))):
        if i.op in WRAPPING:
            f.call("void", "note_int_threshold", f.numeric(i.left), f.numeric(i.right), f.bits(i.dest))
        _check(f, i, number, apply_rule(f, i, number))
        f.call("void", "pointer_of_int", out, number)
    f.define(i.dest, out, Representation.POINTER)


def apply_rule(f: KernelFrame, i: Binary | Cast, out: Value) -> Value:
    """Run an operation on abstract numbers. Returns its status, if it has one."""
    if isinstance(i, Cast):
        name = f"{'int' if i.op in ('trunc', 'zext', 'sext') else 'real'}_{i.op}"
        result = "i64" if i.op in ("fptosi", "fptoui") else "void"
        return f.call(result, name, out, f.numeric(i.source), f.bits(i.source), f.bits(i.dest))
    square = i.left == i.right and i.op in ("mul", "fmul")
    operands = [f.numeric(reg) for reg in ((i.left,) if square else (i.left, i.right))]
    op = "square" if square else i.op
    if f.type(i.dest).kind is Kind.FLOAT:
        return f.call("void", f"real_{op}", out, *operands, f.bits(i.dest))
    return f.call("i64", f"int_{op}", out, *operands, f.bits(i.dest), word(i.nsw))


def _check(f: KernelFrame, i: Binary | Cast, out: Value, status: Value) -> None:
    if not status:
        return
    if i.speculative:
        with f.when(f.nonzero(status)):
            f.call("i64", "report", f.binary("and", status, word(EMPTY - 1)), f.place)
            f.call("void", "int_top", out, f.bits(i.dest))
    else:
        f.check(status)


def _failing(f: KernelFrame, i: Binary | Cast) -> plain.FailIf:
    return partial(f.fail_if, speculative=i.dest if i.speculative else None)


def orders(predicate: str) -> Value:
    """A predicate as the runtime's comparisons of words take it."""
    less, equal, greater = Order.LESS, Order.EQUAL, Order.GREATER
    relations = {
        "eq": equal,
        "ne": less | greater,
        "lt": less,
        "gt": greater,
        "le": less | equal,
        "ge": greater | equal,
    }
    return word(relations[predicate[-2:]] | Order.SIGNED * (predicate[0] == "s"))


def _compare(f: KernelFrame, i: Compare) -> None:
    predicate = with_itself(i.predicate) if i.left == i.right else i.predicate
    if isinstance(predicate, int):
        f.define(i.dest, f"i1 {predicate}")
    elif f.is_address(i.left) or f.is_address(i.right):
        _compare_words(f, i, predicate)
    elif not f.is_abstract(i.left, i.right):
        f.define(i.dest, f.compare(predicate, f.number(i.left), f.number(i.right)))
    elif f.type(i.left).kind is Kind.FLOAT:
        f.call("void", f"real_{predicate}", f.cell(i.dest), f.abstract(i.left), f.abstract(i.right))
    else:
        operands = f.abstract(i.left), f.abstract(i.right), f.bits(i.left)
        f.call("void", f"int_{predicate}", f.cell(i.dest), *operands)


def _compare_words(f: KernelFrame, i: Compare, predicate: str) -> None:
    if f.is_abstract(i.dest) or predicate[0] == "s" or f.type(i.left).kind is Kind.INTEGER:
        a, b = f.get(i.left, Representation.POINTER), f.get(i.right, Representation.POINTER)
        truth = f.storage(f.type(i.dest), Representation.INT)
        f.call("void", "pointer_compare", truth, a, b, orders(predicate), f.place)
        f.define(i.dest, truth, Representation.INT)
    else:
        a, b, bits = f.address(i.left), f.address(i.right), word(f.pointer_bits)
        f.call("void", "expect_comparable", a, b, word(predicate in ("eq", "ne")), bits, f.doubting(i.dest))
        f.define(i.dest, f.compare(predicate, *(f.call("i64", "rank", x, bits, expand=True) for x in (a, b))))


def _cast(f: KernelFrame, i: Cast) -> None:
    if i.op == "bitcast":
        _bitcast(f, i)
    elif f.is_abstract(i.dest):
        _check(f, i, f.cell(i.dest), apply_rule(f, i, f.cell(i.dest)))
    else:
        f.define(i.dest, plain.cast(f, i, f.number(i.source), machine_type(f.type(i.dest)), _failing(f, i)))


def _bitcast(f: KernelFrame, i: Cast) -> None:
    old, new = f.type(i.source), f.type(i.dest)
    if Kind.FLOAT not in (old.kind, new.kind) or old.kind is new.kind:
        f.define(i.dest, f.get(i.source), f.forms[i.source])
    elif f.is_abstract(i.dest):
        name = "real_to_bits" if old.kind is Kind.FLOAT else "real_from_bits"
        f.call("void", name, f.cell(i.dest), f.numeric(i.source), f.bits(i.dest))
    else:
        a = f.number(i.source)
        if old.kind is Kind.FLOAT:
            with f.rarely(f.compare("funo", a, a)):
                f.refute(i.dest)  # the interpreter does not know a NaN's bits
        f.define(i.dest, f.cast("bitcast", a, machine_type(new)))


def _select(f: KernelFrame, i: Select) -> None:
    form = f.forms[i.dest]
    a, b = f.get(i.if_true, form), f.get(i.if_false, form)
    if form in ABSTRACT:
        f.call("void", f"{form.value}_select", f.cell(i.dest), f.abstract(i.condition), a, b, f.bits(i.dest))
    else:
        f.define(i.dest, f.let(type_of(a), f"select i1 {bare(f.number(i.condition))}, {a}, {b}"), form)


def _apply(f: KernelFrame, i: Apply) -> None:
    type = f.type(i.dest)
    real = type.kind is Kind.FLOAT
    if f.is_abstract(i.dest):
        name = f"{'libm' if real else abstract_form(type).value}_{i.function}"
        f.call("void", name, f.cell(i.dest), *map(f.numeric, i.arguments), f.bits(i.dest))
    elif real:
        result = f.call("double", f"plain_{i.function}", *map(f.scalar, i.arguments), f.bits(i.dest))
        f.define(i.dest, f.narrow(result, type))
    else:
        f.define(i.dest, plain.apply_to_integer(f, i.function, f.number(i.arguments[0])))
