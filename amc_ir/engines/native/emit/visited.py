"""The hash of the registers that calls in progress still need: semantics/modes/visited.py."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from amc_ir.cfg.instructions import Call, Kind, Reg
from amc_ir.engines.native.emit.builder import Value, word
from amc_ir.engines.native.emit.frame import KernelFrame, Representation
from amc_ir.engines.native.emit.pending import register_type
from amc_ir.semantics.modes.visited import held_registers


def fold_registers(f: KernelFrame, hash: Value, regs: Sequence[Reg]) -> Value:
    for reg in () if f.unit.affine else regs:
        type, form = f.type(reg), f.forms[reg]
        if kind := register_type(type, form):
            hash = f.call("i64", "fold_value", hash, f.get(reg), word(kind))
        elif form is Representation.ADDRESS:
            hash = f.call("i64", "fold_address", hash, f.get(reg))
        elif form is Representation.NUMBER and type.bits <= 64:
            number = f.cast("bitcast", f.scalar(reg), "i64") if type.kind is Kind.FLOAT else f.scalar(reg)
            hash = f.call("i64", "fold", hash, number, expand=True)
        else:
            hash = f.call("i64", "fold_unknown", hash)
    return hash


@contextmanager
def holding(f: KernelFrame, i: Call) -> Iterator[None]:
    """Around a call."""
    held = held_registers(f.unit.plan.program, f.function, i)
    if held is None or (not held and i.scope is None):
        yield
        return
    outer = f.call("i64", "held_hash", expand=True)
    place = outer if i.scope is None else f.call("i64", "fold", outer, f.key(i.site), expand=True)
    f.call("void", "set_held_hash", fold_registers(f, place, held), expand=True)
    yield
    f.call("void", "set_held_hash", outer, expand=True)
