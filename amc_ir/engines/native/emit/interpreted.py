"""Computations that the kernel leaves to the interpreter, one at a time: see questions.py."""

from collections.abc import Sequence

from amc_ir.cfg.instructions import Apply, Binary, Cast, Computation, Kind, Reg, Select
from amc_ir.cfg.operands import read
from amc_ir.engines.native.catalog import INTERPRETED, is_foreign
from amc_ir.engines.native.emit.builder import Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation, abstract_form
from amc_ir.engines.native.protocol import EMPTY
from amc_ir.engines.native.questions import Question


def is_needed(f: KernelFrame, i: Computation) -> bool:
    regs = i.dest, *read(i)
    if not any(is_foreign(f.type(reg)) for reg in regs):
        return isinstance(i, Apply) and i.function in INTERPRETED
    match i:
        case Select():
            return f.forms[i.dest] is Representation.WIDE
        # The machine's code for the next two would call the compiler's support library.
        case Binary(op="mul", nsw=True):
            return True
        case Cast() if any(f.type(reg).kind is Kind.FLOAT for reg in regs):
            return True
    return f.is_abstract(*regs)


def _ask(f: KernelFrame, question: Question, regs: Sequence[Reg], values: Sequence[Value]) -> Value:
    f.call("void", "begin_question", word(f.unit.ledger.questions[question]))
    for reg, value in zip(regs, values, strict=True):
        f.call("void", f"pass_{abstract_form(f.type(reg)).value}", value)
    return f.call("i64", "ask")


def compute(f: KernelFrame, i: Computation) -> None:
    operands, form = read(i), abstract_form(f.type(i.dest))
    f.check(_ask(f, Question(f.function.name, i, False), operands, [f.numeric(reg) for reg in operands]))
    result = f.storage(f.type(i.dest), form)
    f.call("void", f"take_{form.value}", result)
    f.define(i.dest, result, form)


def invert(f: KernelFrame, i: Computation, result: Value, operands: Sequence[Value]) -> Value:
    """Narrows the operands in place, and gives the status, as the runtime's inverses do."""
    status = _ask(f, Question(f.function.name, i, True), [i.dest, *read(i)], [result, *operands])
    with f.when(f.compare("ne", status, word(EMPTY))):
        for reg, value in zip(read(i), operands, strict=True):
            f.call("void", f"take_{abstract_form(f.type(reg)).value}", value)
    return status
