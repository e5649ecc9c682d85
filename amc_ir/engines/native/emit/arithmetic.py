"""Computations: the machine's own on plain operands, and the runtime's rules on abstract ones."""

from amc_ir.cfg.instructions import Apply, Binary, Cast, Compare, Fault, Kind, Select
from amc_ir.domains.integers import limits
from amc_ir.engines.native.catalog import PLAIN
from amc_ir.engines.native.emit.builder import FALSE, Value, bare, type_of, word
from amc_ir.engines.native.emit.frame import (
    ABSTRACT,
    KernelFrame,
    Representation,
    abstract_form,
    machine_type,
)
from amc_ir.engines.native.protocol import EMPTY, Order, Reason
from amc_ir.semantics.inverses import with_itself


def binary(f: KernelFrame, i: Binary) -> Reason | None:
    type = f.type(i.dest)
    if i.op == "sub" and f.is_address(i.left) and f.is_address(i.right):
        f.define(
            i.dest,
            f.narrow(f.call("i64", "difference", f.address(i.left), f.address(i.right), f.place), type),
        )
    elif f.is_abstract(i.left, i.right):
        status = apply_rule(f, i, f.cell(i.dest))
        if status:
            _check(f, i, status)
    elif type.bits > 64 and (i.op[1:] in ("div", "rem") or (i.op == "mul" and i.nsw)):
        return Reason.TYPE  # these would call the compiler's support library
    else:
        f.define(i.dest, _plain_binary(f, i, f.number(i.left), f.number(i.right)))
    return None


def apply_rule(f: KernelFrame, i: Binary | Cast, out: Value) -> Value:
    """Run an operation on abstract values. Returns its status, if it has one."""
    if isinstance(i, Cast):
        name = f"{'int' if i.op in ('trunc', 'zext', 'sext') else 'real'}_{i.op}"
        result = "i64" if i.op in ("fptosi", "fptoui") else "void"
        return f.call(result, name, out, f.abstract(i.source), f.bits(i.source), f.bits(i.dest))
    square = i.left == i.right and i.op in ("mul", "fmul")
    operands = [f.abstract(reg) for reg in ((i.left,) if square else (i.left, i.right))]
    op = "square" if square else i.op
    if f.type(i.dest).kind is Kind.FLOAT:
        return f.call("void", f"real_{op}", out, *operands, f.bits(i.dest))
    return f.call("i64", f"int_{op}", out, *operands, f.bits(i.dest), word(i.nsw))


def _check(f: KernelFrame, i: Binary | Cast, status: Value) -> None:
    if i.speculative:
        with f.when(f.nonzero(status)):
            f.call("i64", "report", f.binary("and", status, word(EMPTY - 1)), f.place)
            f.call("void", "int_top", f.cell(i.dest), f.bits(i.dest))
    else:
        f.check(status)


def _plain_binary(f: KernelFrame, i: Binary, a: Value, b: Value) -> Value:
    type, bits = type_of(a), f.type(i.dest).bits

    def fail_if(condition: Value, fault: Fault) -> None:
        f.fail_if(condition, fault, speculative=i.speculative)

    match i.op:
        case "add" | "sub" | "mul" if i.nsw:
            pair = f"{{{type},i1}}"
            both = f.call(pair, f"llvm.s{i.op}.with.overflow.{type}", a, b)
            fail_if(f.let("i1", f"extractvalue {both}, 1"), Fault.SIGNED_OVERFLOW)
            return f.let(type, f"extractvalue {both}, 0")
        case "sdiv" | "srem" | "udiv" | "urem":
            fail_if(f.compare("eq", b, f"{type} 0"), Fault.DIVISION_BY_ZERO)
            if i.op[0] == "s":
                least = f.compare("eq", a, f"{type} {1 << bits - 1}")
                fail_if(f.binary("and", least, f.compare("eq", b, f"{type} -1")), Fault.SIGNED_OVERFLOW)
        case "shl" | "lshr" | "ashr":
            fail_if(f.compare("ugt", b, f"{type} {bits - 1}"), Fault.INVALID_SHIFT)
        case "smin" | "smax" | "umin" | "umax":
            return f.call(type, f"llvm.{i.op}.{type}", a, b)
    return f.binary(i.op, a, b)


def orders(predicate: str) -> Value:
    """An unsigned predicate as the runtime's comparisons of pointers take it."""
    less, equal, greater = Order.LESS, Order.EQUAL, Order.GREATER
    relations = {"eq": equal, "ne": less | greater, "ult": less, "ugt": greater}
    return word((relations | {"ule": less | equal, "uge": greater | equal})[predicate])


def compare(f: KernelFrame, i: Compare) -> None:
    predicate = with_itself(i.predicate) if i.left == i.right else i.predicate
    if isinstance(predicate, int):
        f.define(i.dest, f"i1 {predicate}")
    elif (f.is_address(i.left) or f.is_address(i.right)) and predicate[0] == "s":
        # Only numbers have a signed order. A computed goto's labels are numbers.
        f.define(i.dest, f.compare(predicate, f.number(i.left), f.number(i.right)))
    elif Representation.POINTER in (f.forms[i.left], f.forms[i.right]):
        a, b = f.get(i.left, Representation.POINTER), f.get(i.right, Representation.POINTER)
        f.call("void", "pointer_compare", f.cell(i.dest), a, b, orders(predicate), f.place)
    elif f.is_address(i.left) or f.is_address(i.right):
        a, b, bits = f.address(i.left), f.address(i.right), word(f.pointer_bits)
        f.call("void", "expect_comparable", a, b, word(predicate in ("eq", "ne")), bits, f.place)
        f.define(i.dest, f.compare(predicate, *(f.call("i64", "rank", x, bits, expand=True) for x in (a, b))))
    elif not f.is_abstract(i.left, i.right):
        f.define(i.dest, f.compare(predicate, f.number(i.left), f.number(i.right)))
    elif f.type(i.left).kind is Kind.FLOAT:
        f.call("void", f"real_{predicate}", f.cell(i.dest), f.abstract(i.left), f.abstract(i.right))
    else:
        f.call(
            "void",
            f"int_{predicate}",
            f.cell(i.dest),
            f.abstract(i.left),
            f.abstract(i.right),
            f.bits(i.left),
        )


def cast(f: KernelFrame, i: Cast) -> Reason | None:
    old, new = f.type(i.source), f.type(i.dest)
    if i.op == "bitcast":
        _bitcast(f, i)
    elif f.is_abstract(i.source):
        if status := apply_rule(f, i, f.cell(i.dest)):
            _check(f, i, status)
    elif old.kind is not new.kind and max(old.bits, new.bits) > 64:
        return Reason.TYPE
    else:
        a = f.number(i.source)
        if i.op in ("fptosi", "fptoui"):
            _check_range(f, i, f.widen(a, old))
        op = i.op if i.op != "fpcast" else "fpext" if new.bits > old.bits else "fptrunc"
        f.define(i.dest, f.cast(op, a, machine_type(new)))
    return None


def _check_range(f: KernelFrame, i: Cast, a: Value) -> None:
    least, greatest = limits(f.type(i.dest).bits, signed=i.op == "fptosi")
    # Where the number before the least is no double, no double lies between the two.
    predicate, lowest = ("fule", least - 1) if float(least - 1) == least - 1 else ("fult", least)
    below, above = (
        f.compare(predicate, a, f"double {lowest}.0"),
        f.compare("fuge", a, f"double {greatest + 1}.0"),
    )
    f.fail_if(f.binary("or", below, above), Fault.INVALID_CONVERSION, speculative=i.speculative)


def _bitcast(f: KernelFrame, i: Cast) -> None:
    old, new = f.type(i.source), f.type(i.dest)
    if Kind.FLOAT not in (old.kind, new.kind) or old.kind is new.kind:
        f.define(i.dest, f.get(i.source), f.forms[i.source])
    elif f.is_abstract(i.source):
        name, out = (
            "real_to_bits" if old.kind is Kind.FLOAT else "real_from_bits",
            f.storage(new, Representation.INT),
        )
        f.call(
            "void",
            name,
            out,
            f.get(i.source, Representation.REAL if old.kind is Kind.FLOAT else Representation.INT),
            f.bits(i.dest),
        )
        f.define(i.dest, out, Representation.INT if old.kind is Kind.FLOAT else Representation.REAL)
    else:
        a = f.number(i.source)
        if old.kind is Kind.FLOAT:
            with f.rarely(f.compare("funo", a, a)):
                f.fall_back(Reason.ARITHMETIC)  # the interpreter does not know a NaN's bits
        f.define(i.dest, f.cast("bitcast", a, machine_type(new)))


def select(f: KernelFrame, i: Select) -> None:
    form = f.forms[i.dest]
    a, b = f.get(i.if_true, form), f.get(i.if_false, form)
    if form in ABSTRACT:
        f.call("void", f"{form.value}_select", f.cell(i.dest), f.abstract(i.condition), a, b, f.bits(i.dest))
    else:
        f.define(i.dest, f.let(type_of(a), f"select i1 {bare(f.number(i.condition))}, {a}, {b}"), form)


def apply(f: KernelFrame, i: Apply) -> None:
    type = f.type(i.dest)
    real = type.kind is Kind.FLOAT
    if f.is_abstract(*i.arguments) or (real and i.function not in PLAIN):
        name = f"{'libm' if real else abstract_form(type).value}_{i.function}"
        f.call("void", name, f.cell(i.dest), *map(f.abstract, i.arguments), f.bits(i.dest))
    elif real:
        result = f.call("double", f"plain_{i.function}", *map(f.scalar, i.arguments), f.bits(i.dest))
        f.define(i.dest, f.narrow(result, type))
    else:
        a = f.number(i.arguments[0])
        never_poison = [FALSE] if i.function in ("abs", "ctlz", "cttz") else []
        f.define(i.dest, f.call(type_of(a), f"llvm.{i.function}.{type_of(a)}", a, *never_poison))
