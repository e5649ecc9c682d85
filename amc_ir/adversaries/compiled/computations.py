"""Computations on exact values. Where semantics/steps/arithmetic.py gives a range, the run is given up."""

from typing import assert_never

from amc_ir.adversaries.compiled.frame import PausingFrame
from amc_ir.cfg import instructions as ir
from amc_ir.engines.native.emit import plain
from amc_ir.engines.native.emit.builder import Value, type_of, word

# The functions of math.h that have one right result, and an intrinsic of their own name.
_EXACT = "fabs", "sqrt", "floor", "ceil", "trunc", "round", "rint", "nearbyint", "minimum", "maximum"


def compute(f: PausingFrame, i: ir.Computation) -> None:
    match i:
        case ir.Binary(op="sub") if {i.left, i.right} <= f.flow.addresses and not i.nsw:
            f.define_word(i.dest, f.checked("i64", "difference", f.address(i.left), f.address(i.right)))
        case ir.Binary():
            f.define(i.dest, plain.binary(f, i, f.number(i.left), f.number(i.right), _failing(f, i)))
        case ir.Compare():
            f.define(i.dest, _compare(f, i))
        case ir.Cast(op="bitcast") if i.dest in f.flow.addresses:
            f.define(i.dest, f.address(i.source))
        case ir.Cast(op="bitcast"):
            f.define(i.dest, f.cast("bitcast", with_known_bits(f, f.number(i.source)), f.held_type(i.dest)))
        case ir.Cast():
            f.define(i.dest, plain.cast(f, i, f.number(i.source), f.held_type(i.dest), _failing(f, i)))
        case ir.Select():
            condition = f.number(i.condition)
            value = f.select(condition, f.passed(i.if_true), f.passed(i.if_false))
            f.define(i.dest, value, f.select(condition, f.flag(i.if_true), f.flag(i.if_false)))
        case ir.Apply() if f.type(i.dest).kind is ir.Kind.FLOAT:
            f.define(i.dest, _apply_to_floats(f, i.function, *map(f.number, i.arguments)))
        case ir.Apply():
            f.define(i.dest, plain.apply_to_integer(f, i.function, f.number(i.arguments[0])))
        case _:
            assert_never(i)


def with_known_bits(f: PausingFrame, value: Value) -> Value:
    """Those of a NaN depend on the machine."""
    if type_of(value) in ("float", "double"):
        f.give_up_if(f.compare("funo", value, value))
    return value


def _failing(f: PausingFrame, i: ir.Binary | ir.Cast) -> plain.FailIf:
    return (lambda condition, _: f.give_up_if(condition)) if i.speculative else f.fail_if


def _compare(f: PausingFrame, i: ir.Compare) -> Value:
    if f.flow.addresses.isdisjoint((i.left, i.right)) or i.predicate[0] == "s":
        return f.compare(i.predicate, f.number(i.left), f.number(i.right))
    a, b = f.address(i.left), f.address(i.right)
    if i.predicate in ("eq", "ne"):
        return f.compare(i.predicate, f.checked("i64", "are_equal", a, b), word(1))
    return f.compare(f"s{i.predicate[1:]}", f.checked("i64", "difference", a, b), word(0))


def _apply_to_floats(f: PausingFrame, function: str, a: Value, *others: Value) -> Value:
    type = type_of(a)
    if function == "fneg":
        return f.let(type, f"fneg {a}")
    if function in ("fmin", "fmax"):
        # A library may give either of two zeros, and may or may not pass over a NaN.
        (b,) = others
        differ = f.compare("ne", f.to_word(with_known_bits(f, a)), f.to_word(with_known_bits(f, b)))
        f.give_up_if(f.binary("and", differ, f.compare("foeq", a, b)))
        return f.select(f.compare("folt" if function == "fmin" else "fogt", a, b), a, b)
    if function == "copysign":
        with_known_bits(f, others[0])
    elif function not in _EXACT:
        f.refuse(f"the result of {function} is only enclosed")
    return f.call(type, f"llvm.{function}.{'f32' if type == 'float' else 'f64'}", a, *others)
