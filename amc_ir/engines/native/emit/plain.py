"""Arithmetic on machine values, with its faults."""

from collections.abc import Callable
from typing import TypeAlias

from amc_ir.cfg.instructions import Binary, Cast, Fault
from amc_ir.domains.integers import limits
from amc_ir.engines.native.emit.builder import FALSE, Builder, Value, type_of

# Writes the code that leaves if the condition holds.
FailIf: TypeAlias = Callable[[Value, Fault], None]


def binary(f: Builder, i: Binary, a: Value, b: Value, fail_if: FailIf) -> Value:
    type = type_of(a)
    match i.op:
        case "add" | "sub" | "mul" if i.nsw:
            pair = f"{{{type},i1}}"
            both = f.call(pair, f"llvm.s{i.op}.with.overflow.{type}", a, b)
            fail_if(f.let("i1", f"extractvalue {both}, 1"), Fault.SIGNED_OVERFLOW)
            return f.let(type, f"extractvalue {both}, 0")
        case "sdiv" | "srem" | "udiv" | "urem":
            fail_if(f.compare("eq", b, f"{type} 0"), Fault.DIVISION_BY_ZERO)
            if i.op[0] == "s":
                least = f.compare("eq", a, f"{type} {1 << _bits(type) - 1}")
                fail_if(f.binary("and", least, f.compare("eq", b, f"{type} -1")), Fault.SIGNED_OVERFLOW)
        case "shl" | "lshr" | "ashr":
            fail_if(f.compare("ugt", b, f"{type} {_bits(type) - 1}"), Fault.INVALID_SHIFT)
        case "smin" | "smax" | "umin" | "umax":
            return f.call(type, f"llvm.{i.op}.{type}", a, b)
    return f.binary(i.op, a, b)


def cast(f: Builder, i: Cast, a: Value, type: str, fail_if: FailIf) -> Value:
    """Any but a `bitcast`."""
    if i.op in ("fptosi", "fptoui"):
        wide = f.cast("fpext", a, "double")
        least, greatest = limits(_bits(type), signed=i.op == "fptosi")
        # Where the number before the least is no double, no double lies between the two.
        predicate, lowest = ("fule", least - 1) if float(least - 1) == least - 1 else ("fult", least)
        below = f.compare(predicate, wide, f"double {lowest}.0")
        above = f.compare("fuge", wide, f"double {greatest + 1}.0")
        fail_if(f.binary("or", below, above), Fault.INVALID_CONVERSION)
    return f.cast(i.op if i.op != "fpcast" else "fpext" if type == "double" else "fptrunc", a, type)


def apply_to_integer(f: Builder, function: str, a: Value) -> Value:
    never_poison = [FALSE] if function in ("abs", "ctlz", "cttz") else []
    return f.call(type_of(a), f"llvm.{function}.{type_of(a)}", a, *never_poison)


def _bits(integer_type: str) -> int:
    return int(integer_type[1:])
