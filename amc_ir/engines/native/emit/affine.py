"""What an affine kernel does on top: semantics/affine. In any other kernel these write nothing."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.instructions import Node, Reg
from amc_ir.cfg.operands import read, written
from amc_ir.domains.affine.rules import is_signed
from amc_ir.domains.float_ops import OPERATORS
from amc_ir.engines.native.emit.builder import Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation
from amc_ir.engines.native.protocol import CONSTRAINT_BYTES, OPERATIONS
from amc_ir.semantics.affine.conditions import relations, tests_of
from amc_ir.semantics.affine.steps import has_forms, has_rule, is_shift
from amc_ir.semantics.affine.temporaries import temporaries_of


def _is_number(f: KernelFrame, *regs: Reg) -> bool:
    return all(
        has_forms(f.type(reg))
        and f.forms[reg] in (Representation.NUMBER, Representation.INT, Representation.REAL)
        for reg in regs
    )


def after(f: KernelFrame, i: ir.Instruction, *, is_private: bool, is_iterated: bool) -> None:
    """Give an instruction's result its form. `is_private` says so of the object that it accesses."""
    if not f.unit.affine or isinstance(i, ir.Call):
        return
    if isinstance(i, ir.Store) and not is_private:
        keep_form(f, i.pointer, i.value, volatile=i.volatile)
    for dest in (dest for dest in written(i) if f.forms[dest] in (Representation.INT, Representation.REAL)):
        f.drop_form(f.cell(dest), f.forms[dest])
        if isinstance(i, ir.Compare) and f.is_abstract(i.left, i.right):
            if i.left != i.right and _is_number(f, i.left, i.right):
                f.call("void", "affine_compare", f.cell(dest), word(relations(i.predicate)), *_compared(f, i))
        elif _is_number(f, dest):
            makes_form = is_iterated and not isinstance(i, ir.Load | ir.Select)
            with f.when(f.nonzero(f.call("i64", "can_make_forms"))) if makes_form else nullcontext():
                _result(f, i, dest, is_private)


def _result(f: KernelFrame, i: ir.Instruction, dest: Reg, is_private: bool) -> None:
    """A result that no case covers is left without a form, which is sound."""
    out, type = f.cell(dest), f.affine_type(dest)
    match i:
        case ir.Input(vague=False) | ir.Outside(vague=False):
            f.call("void", "affine_input", out, type, f.key(i.site))
        case ir.Draw() if is_shift(i, f.type(dest)) and _is_number(f, i.parameters[0]):
            f.call("void", "affine_shift", out, f.abstract(i.parameters[0]))
        case ir.Load() if not is_private:
            with _when_range(f, dest):
                f.call("void", "affine_load", out, f.abstract(i.pointer), type, word(i.volatile))
            if i.volatile:
                with f.when(f.nonzero(f.call("i64", "has_read_device"))):
                    f.call("void", "affine_input", out, type, f.key(i.site))
        case ir.Select():
            f.call("void", "affine_select", out, *map(f.abstract, (i.condition, i.if_true, i.if_false)), type)
        case ir.Binary(_, op, left, right) if op in OPERATORS and not _is_square(i):
            operands = f.abstract(left), f.abstract(right)
            f.call("void", f"affine_{op}", out, *operands, f.bits(dest), _is_temporary(f, dest))
        case ir.Cast(_, "fpcast", source) if _is_number(f, source):
            widths = f.bits(source), f.bits(dest)
            f.call("void", "affine_fpcast", out, f.abstract(source), *widths, _is_temporary(f, dest))
        case ir.Binary(_, op, left, right) if has_rule(i) and _is_number(f, left, right):
            operation = word(OPERATIONS.index("square" if _is_square(i) else op))
            type = f.affine_type(dest, signed=is_signed(op))
            f.call(
                "void",
                "affine_binary",
                out,
                operation,
                f.abstract(left),
                f.abstract(right),
                type,
                word(i.speculative),
            )
        case ir.Cast(_, op, source) if has_rule(i) and _is_number(f, source):
            old = f.affine_type(source, signed=is_signed(op))
            f.call("void", "affine_cast", out, f.abstract(source), old, type, word(i.speculative))
        case ir.Apply(_, function, arguments) if has_rule(i) and _is_number(f, *read(i)):
            operands = f.abstract(arguments[0]), f.abstract(arguments[-1])
            f.call("void", "affine_function", out, word(OPERATIONS.index(function)), *operands, type)


def _when_range(f: KernelFrame, reg: Reg) -> AbstractContextManager[None]:
    is_constant = f.call("i64", f"{f.forms[reg].value}_is_constant", f.cell(reg), expand=True)
    return f.when(f.compare("eq", is_constant, word(0)))


def _is_square(i: ir.Binary) -> bool:
    return i.left == i.right and i.op in ("mul", "fmul")


def _is_temporary(f: KernelFrame, reg: Reg) -> Value:
    temporaries = temporaries_of(f.function)
    if (factor := temporaries.get(reg)) is None:
        return word(reg in temporaries)
    if not _is_number(f, factor):
        return word(0)
    return f.call("i64", "real_is_constant", f.abstract(factor), expand=True)


def _compared(f: KernelFrame, i: ir.Compare) -> tuple[Value, Value, Value]:
    return f.abstract(i.left), f.abstract(i.right), f.affine_type(i.left, signed=is_signed(i.predicate))


def keep_form(f: KernelFrame, pointer: Reg, value: Reg, *, volatile: bool) -> None:
    """The register has just been written to memory."""
    if f.unit.affine and f.is_abstract(value) and _is_number(f, value):
        f.call(
            "void", "affine_store", f.abstract(pointer), f.cell(value), f.affine_type(value), word(volatile)
        )


def constraint(f: KernelFrame, count: int = 1) -> Value:
    """Room for what a state has learnt from a test."""
    size = count * CONSTRAINT_BYTES
    return f.variable(f"[{size // 8} x i64]", size) if f.unit.affine else ""


def split(f: KernelFrame, node: Node, index: int) -> tuple[Value, Value]:
    """The constraints for the false and the true side of the undecided test at this place."""
    if not f.unit.affine:
        return "", ""
    first = constraint(f, 2)
    sides = first, f.let("ptr", f"getelementptr i8, {first}, {word(CONSTRAINT_BYTES)}")
    for side in sides:
        f.call("void", "keep_constraint", side)
    test = tests_of(f.function).get((node, index))
    if test and _is_number(f, test.compare.left, test.compare.right):
        f.call("void", "split_constraint", first, *_compared(f, test.compare), word(test.rising))
    return sides


def decide(f: KernelFrame, node: Node, index: int, outcome: int) -> None:
    """The `Split` at this place is about to keep one case."""
    test = tests_of(f.function).get((node, index)) if f.unit.affine else None
    if test and _is_number(f, test.compare.left, test.compare.right):
        f.call("void", "constrain_path", word(outcome), *_compared(f, test.compare), word(test.rising))


def take(f: KernelFrame, kept: Value) -> None:
    if kept:
        f.call("void", "take_constraint", kept)


@contextmanager
def supposing(f: KernelFrame, condition: Reg, node: Node, index: int) -> Iterator[None]:
    """For an event: while the body runs, the constraint is that its condition holds."""
    before = constraint(f)
    if before:
        f.call("void", "keep_constraint", before)
        with _when_range(f, condition):
            take(f, split(f, node, index)[1])
    yield
    take(f, before)
