"""Each computation run backward: from what is known of its result, to what its operands can be."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, assert_never

from amc_ir.cfg.instructions import (
    Apply,
    Binary,
    Cast,
    Compare,
    Computation,
    Kind,
    Load,
    Reg,
    Select,
)
from amc_ir.domains import access, float_inverses, float_ops, floats, integer_inverses, integer_ops
from amc_ir.domains import pointer_ops as words
from amc_ir.domains.floats import Float
from amc_ir.domains.integers import Int
from amc_ir.domains.memory import Memory
from amc_ir.domains.pointers import Address, Pointer
from amc_ir.domains.values import Value, meet
from amc_ir.semantics.routine import Routine
from amc_ir.semantics.state import Registers

# The narrowed operands, or None if no run is left. It may stop short of those that stay as they are.
Narrowed: TypeAlias = Sequence[Value] | None
Rule: TypeAlias = Callable[[Registers, Memory], Narrowed]

NUMBERS = (int, Int)


def inverse(instruction: Computation | Load, routine: Routine) -> tuple[tuple[Reg, ...], Rule]:
    """The operands, and the rule that narrows them."""
    match instruction:
        case Compare(_, _, left, right):
            return (left, right), _compare(instruction, routine)
        case Binary(_, _, left, right):
            return (left, right), _binary(instruction, routine)
        case Cast(_, _, source):
            return (source,), _cast(instruction, routine)
        case Select(_, condition, if_true, if_false):
            return (condition, if_true, if_false), _select(instruction, routine)
        case Apply(_, _, arguments):
            return arguments, _apply(instruction, routine)
        case Load():
            return (), _load(instruction, routine)
    assert_never(instruction)


def with_itself(predicate: str) -> str | int:
    """What comparing a value with itself amounts to: a constant, or a test for NaN."""
    if predicate not in float_ops.RELATIONS:
        return int(predicate == "eq" or predicate[1:] in ("le", "ge"))
    accepted = float_ops.RELATIONS[predicate]
    number, nan = bool(accepted & float_ops.EQUAL), bool(accepted & float_ops.UNORDERED)
    return int(number) if number == nan else "ford" if number else "funo"


def _compare(compare: Compare, routine: Routine) -> Rule:
    dest, left, right = compare.dest, compare.left, compare.right
    type = routine.type(left)
    real, bits = type.kind is Kind.FLOAT, type.bits
    holds = with_itself(compare.predicate) if left == right else compare.predicate
    if isinstance(holds, int):
        return lambda regs, memory: ()
    fails = (float_inverses if real else integer_inverses).NEGATED[holds]

    def rule(regs: Registers, memory: Memory) -> Narrowed:
        if not isinstance(regs[dest], int):
            return ()
        predicate, a, b = holds if regs[dest] else fails, regs[left], regs[right]
        if real and left == right:
            part = floats.meet(a, floats.NAN if predicate == "funo" else floats.NUMBERS)
            return None if part is None else (part,)
        if real:
            return float_inverses.assume(predicate, a, b, bits)
        if isinstance(a, NUMBERS) and isinstance(b, NUMBERS):
            return integer_inverses.assume(predicate, a, b, bits)
        return words.assume(memory, predicate, a, b, bits)

    return rule


def _binary(binary: Binary, routine: Routine) -> Rule:
    dest, op, left, right, nsw = binary.dest, binary.op, binary.left, binary.right, binary.nsw
    bits = routine.type(dest).bits
    if routine.type(dest).kind is Kind.FLOAT:
        return lambda regs, memory: float_inverses.binary(op, regs[dest], regs[left], regs[right], bits)

    def rule(regs: Registers, memory: Memory) -> Narrowed:
        result, a, b = regs[dest], regs[left], regs[right]
        if not (isinstance(a, NUMBERS) and isinstance(b, NUMBERS) and isinstance(result, NUMBERS)):
            return ()
        if binary.speculative and integer_ops.binary(op, a, b, bits, nsw)[1]:
            return ()
        return integer_inverses.binary(op, result, a, b, bits, nsw)

    return rule


def _cast(cast: Cast, routine: Routine) -> Rule:
    dest, op, source = cast.dest, cast.op, cast.source
    old, new = routine.type(source), routine.type(dest)
    signed = op in ("fptosi", "sitofp")

    def rule(regs: Registers, memory: Memory) -> Narrowed:
        result, a = regs[dest], regs[source]
        narrowed: Value | None
        if not isinstance(a, int | Int | float | Float) or not isinstance(result, int | Int | float | Float):
            return (result,) if op == "bitcast" and Kind.FLOAT not in (old.kind, new.kind) else ()
        result, a = regs[dest], regs[source]
        match op:
            case "trunc" | "zext" | "sext":
                narrowed = integer_inverses.cast(op, result, a, old.bits, new.bits)
            case "fpcast":
                narrowed = float_inverses.fpcast(result, a, old.bits, new.bits)
            case "sitofp" | "uitofp":
                narrowed = float_inverses.from_integer(result, a, old.bits, signed, new.bits)
            case "fptosi" | "fptoui":
                if cast.speculative and float_ops.to_integer(a, new.bits, signed)[1]:
                    return ()
                narrowed = float_inverses.to_integer(result, a, new.bits, signed, old.bits)
            case "bitcast":
                if new.kind is Kind.FLOAT:
                    result = floats.to_bits(result, new.bits)
                if old.kind is Kind.FLOAT:
                    result = floats.from_bits(result, old.bits)
                narrowed = _meet(a, result, old.bits)
        return None if narrowed is None else (narrowed,)

    return rule


def _select(select: Select, routine: Routine) -> Rule:
    bits = routine.type(select.dest).bits

    def rule(regs: Registers, memory: Memory) -> Narrowed:
        result, condition = regs[select.dest], regs[select.condition]
        a, b = regs[select.if_true], regs[select.if_false]
        first = None if condition == 0 else _meet(a, result, bits)
        second = None if condition == 1 else _meet(b, result, bits)
        if first is None:
            return None if second is None else (0, a, second)
        return (1, first) if second is None else ()

    return rule


def _meet(a: Value, b: Value, bits: int) -> Value | None:
    """`a`, less some of what is not in `b`."""
    return a if isinstance(a, Address | Pointer) or isinstance(b, Address | Pointer) else meet(a, b, bits)


def _apply(apply: Apply, routine: Routine) -> Rule:
    dest, function, arguments = apply.dest, apply.function, apply.arguments
    type = routine.type(dest)

    def rule(regs: Registers, memory: Memory) -> Narrowed:
        operands = [regs[argument] for argument in arguments]
        if type.kind is Kind.FLOAT:
            return float_inverses.apply(function, regs[dest], operands, type.bits)
        if not isinstance(operands[0], NUMBERS):
            return ()
        narrowed = integer_inverses.apply(function, regs[dest], operands[0], type.bits)
        return None if narrowed is None else (narrowed,)

    return rule


def _load(load: Load, routine: Routine) -> Rule:
    """Memory still holds what was loaded, so it learns what the register has learnt."""
    size, bits = routine.type(load.dest).size, routine.code.pointer_bits

    def rule(regs: Registers, memory: Memory) -> Narrowed:
        pointer = regs[load.pointer]
        place = access.resolve(memory, pointer, size, size, bits, write=False, volatile=load.volatile).exact
        if place:
            memory.writable(place[0]).write(place[1], size, regs[load.dest])
        return ()

    return rule
