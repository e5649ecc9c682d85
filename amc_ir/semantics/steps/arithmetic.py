"""Computations on registers."""

from collections.abc import Callable
from typing import Any

from amc_ir.cfg.instructions import Apply, Binary, Cast, Compare, Kind, Select
from amc_ir.domains import float_ops, floats, integer_ops, integers, libm, pointer_ops, values
from amc_ir.domains.integer_ops import Faults
from amc_ir.domains.integers import Integer
from amc_ir.domains.values import Value
from amc_ir.semantics.context import Frame, Pass
from amc_ir.semantics.inverses import NUMBERS, with_itself
from amc_ir.semantics.routine import Routine, Step
from amc_ir.semantics.scores import with_score
from amc_ir.semantics.state import Registers, State

WRAPPING = "and", "urem", "srem"  # as the index of a ring buffer does


def _survivors(
    frame: Frame, operation: Binary | Cast, result: Integer | None, faults: Faults, bits: int
) -> Integer:
    if operation.speculative:
        frame.may_fail(faults, operation.at)
        return integers.top(bits)
    if result is None:
        frame.fail(faults, operation.at)
    frame.may_fail(faults, operation.at)
    return result


def binary(i: Binary, routine: Routine) -> Step:
    dest, op, left, right, nsw = i.dest, i.op, i.left, i.right, i.nsw
    bits = routine.type(dest).bits
    square = left == right and op in ("mul", "fmul")
    wraps = op in WRAPPING

    def on_floats(regs: Registers, state: State, frame: Frame) -> None:
        a = regs[left]
        regs[dest] = float_ops.square(a, bits) if square else float_ops.binary(op, a, regs[right], bits)

    def on_words(regs: Registers, state: State, frame: Frame) -> None:
        a, b = regs[left], regs[right]
        if not (isinstance(a, NUMBERS) and isinstance(b, NUMBERS)):
            if (word := pointer_ops.binary(state.memory, op, a, b, bits)) is not None:
                regs[dest] = word
                return
            a, b = pointer_ops.degrade(state.memory, a, bits), pointer_ops.degrade(state.memory, b, bits)
        if wraps and frame.run.nesting.fixpoints:
            _note_threshold(frame.run, a, b, bits)
        if square and not isinstance(a, int):
            result, faults = integer_ops.square(a, bits, nsw)
        else:
            result, faults = integer_ops.binary(op, a, b, bits, nsw)
        regs[dest] = _survivors(frame, i, result, faults, bits) if faults else result

    return on_floats if routine.type(dest).kind is Kind.FLOAT else on_words


def compare(i: Compare, routine: Routine) -> Step:
    dest, left, right = i.dest, i.left, i.right
    bits = routine.type(left).bits
    predicate = with_itself(i.predicate) if left == right else i.predicate
    if isinstance(predicate, int):
        return lambda regs, state, frame: regs.__setitem__(dest, predicate)

    def on_floats(regs: Registers, state: State, frame: Frame) -> None:
        a, b = regs[left], regs[right]
        regs[dest] = float_ops.compare(predicate, a, b)
        if frame.run.nesting.fixpoints:
            _note_threshold(frame.run, a, b, bits)

    def on_words(regs: Registers, state: State, frame: Frame) -> None:
        a, b = regs[left], regs[right]
        if isinstance(a, NUMBERS) and isinstance(b, NUMBERS):
            regs[dest] = integer_ops.compare(predicate, a, b, bits)
            if frame.run.nesting.fixpoints:
                _note_threshold(frame.run, a, b, bits)
        else:
            regs[dest] = pointer_ops.compare(state.memory, predicate, a, b, bits)

    return with_score(on_floats if routine.type(left).kind is Kind.FLOAT else on_words, i, routine)


def _note_threshold(run: Pass, a: Value, b: Value, bits: int) -> None:
    """A constant that a range is compared with, or reduced by, may well be where the range ends."""
    if type(a) is not type(b):
        for value in a, b:
            if isinstance(value, int):
                run.nesting.compared_integers.add(integers.to_signed(value, bits))
            elif isinstance(value, float):
                run.nesting.compared_floats.add(value + 0.0)


def cast(i: Cast, routine: Routine) -> Step:
    dest, op, source = i.dest, i.op, i.source
    old, new = routine.type(source), routine.type(dest)
    from_bits, to_bits = old.bits, new.bits
    signed = op in ("fptosi", "sitofp")

    def to_integer(regs: Registers, state: State, frame: Frame) -> None:
        result, faults = float_ops.to_integer(regs[source], to_bits, signed)
        regs[dest] = _survivors(frame, i, result, faults, to_bits) if faults else result

    def resize(regs: Registers, state: State, frame: Frame) -> None:
        if type(a := regs[source]) is not int:
            a = pointer_ops.degrade(state.memory, a, from_bits)
        regs[dest] = integer_ops.cast(op, a, from_bits, to_bits)

    def total(convert: Callable[[Any], Value]) -> Step:
        def step(regs: Registers, state: State, frame: Frame) -> None:
            regs[dest] = convert(regs[source])

        return step

    def of_number(convert: Callable[[Integer], Value]) -> Step:
        def step(regs: Registers, state: State, frame: Frame) -> None:
            a = regs[source]
            regs[dest] = convert(a if type(a) is int else pointer_ops.degrade(state.memory, a, from_bits))

        return step

    match op:
        case "trunc" | "zext" | "sext":
            return resize
        case "sitofp" | "uitofp":
            return of_number(lambda a: float_ops.from_integer(a, from_bits, signed, to_bits))
        case "fptosi" | "fptoui":
            return to_integer
        case "fpcast":
            return total(lambda a: float_ops.fpcast(a, from_bits, to_bits))
        case "bitcast":
            if (old.kind is Kind.FLOAT) == (new.kind is Kind.FLOAT):
                return total(lambda a: a)
            if old.kind is Kind.FLOAT:
                return total(lambda a: floats.to_bits(a, from_bits))
            return of_number(lambda a: floats.from_bits(a, to_bits))


def select(i: Select, routine: Routine) -> Step:
    dest, condition, if_true, if_false = i.dest, i.condition, i.if_true, i.if_false
    bits = routine.type(dest).bits

    def step(regs: Registers, state: State, frame: Frame) -> None:
        if type(regs[condition]) is int:
            regs[dest] = regs[if_true if regs[condition] else if_false]
        else:
            regs[dest] = values.join(regs[if_true], regs[if_false], bits)

    return step


def apply(i: Apply, routine: Routine) -> Step:
    dest, function, arguments = i.dest, i.function, i.arguments
    bits = routine.type(dest).bits

    def on_floats(regs: Registers, state: State, frame: Frame) -> None:
        regs[dest] = libm.apply(function, [regs[argument] for argument in arguments], bits)

    def on_words(regs: Registers, state: State, frame: Frame) -> None:
        a = pointer_ops.degrade(state.memory, regs[arguments[0]], bits)
        regs[dest] = integer_ops.apply(function, a, bits)

    return on_floats if routine.type(dest).kind is Kind.FLOAT else on_words
