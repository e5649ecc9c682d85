"""Addresses, blocks, and reads and writes, as calls of runtime/memory.c."""

from typing import assert_never

from amc_ir.adversaries.compiled.computations import with_known_bits
from amc_ir.adversaries.compiled.frame import PausingFrame
from amc_ir.cfg import instructions as ir
from amc_ir.domains.access import NULL_PAGE
from amc_ir.engines.native.emit.builder import Value, word


def offset(f: PausingFrame, i: ir.Offset) -> None:
    pointer = f.address(i.base)
    for index, scale in i.terms:
        pointer = f.checked("i64", "displaced", pointer, f.signed(index), word(scale))
    f.define(
        i.dest, f.checked("i64", "displaced", pointer, word(i.constant), word(1)) if i.constant else pointer
    )


def access(f: PausingFrame, i: ir.MemoryOperation) -> None:
    match i:
        case ir.Allocate(heap=False):
            f.parts.origins.append(i.name)
            f.define(i.dest, f.checked("i64", "allocate", f.unsigned(i.size), word(len(f.parts.origins) - 1)))
        case ir.Allocate() | ir.Free():
            f.refuse("the program uses the heap" if i.heap else "an array's length is not constant")
        case ir.Extent():
            f.define_word(i.dest, f.checked("i64", "extent", f.address(i.pointer)))
        case ir.Load():
            _load(f, i)
        case ir.Store():
            _store(f, i)
        case ir.Copy():
            target, source = (_pointer(f, reg, volatile=i.volatile) for reg in (i.target, i.source))
            f.checked("void", "copy", target, source, f.unsigned(i.size))
        case ir.Fill():
            target = _pointer(f, i.target, volatile=i.volatile)
            f.checked("void", "fill", target, f.unsigned(i.byte), f.unsigned(i.size))
        case ir.Havoc():
            if not (i.unassigned or i.vague):
                f.refuse(f"{i.name} fills memory with inputs")
            f.checked("void", "forget", f.address(i.target), f.unsigned(i.size))
        case _:
            assert_never(i)


def hand_over(f: PausingFrame, i: ir.HandOver) -> None:
    """Since no run that hands its own memory over goes on, no late write changes anything."""
    f.require(*i.values)
    for reg in sorted(f.flow.addresses.intersection(i.values)):
        f.checked("void", "hand_over", f.address(reg), word(NULL_PAGE) if i.to is None else f.address(i.to))


def _pointer(f: PausingFrame, reg: ir.Reg, *, volatile: bool) -> Value:
    pointer = f.address(reg)
    if volatile:
        f.checked("void", "avoid_devices", pointer)
    return pointer


def _load(f: PausingFrame, i: ir.Load) -> None:
    place = _pointer(f, i.pointer, volatile=i.volatile), word(f.type(i.dest).size)
    kind, end = "pointer" if f.type(i.dest).kind is ir.Kind.POINTER else "number", f.label()
    if i.dest in f.flow.doubtful:
        with f.rarely(f.compare("eq", f.checked("i64", f"holds_{kind}", *place), word(0))):
            f.define_unknown(i.dest)
            f.jump(end)
    f.define_word(i.dest, f.checked("i64", f"load_{kind}", *place))
    f.jump(end)
    f.begin(end)


def _store(f: PausingFrame, i: ir.Store) -> None:
    type, end = f.type(i.value), f.label()
    if i.volatile and type.kind is not ir.Kind.POINTER:
        # A small address that the program spells out is a device's, not a member of a null structure.
        lowest = NULL_PAGE if f.function.slots[i.pointer].constant is None else 1
        is_device = f.call("i64", "is_device", f.address(i.pointer), word(lowest))
        f.leave_unless(f.compare("eq", is_device, word(0)), end)
    place = _pointer(f, i.pointer, volatile=i.volatile), word(type.size)
    if i.value in f.flow.doubtful:
        with f.rarely(f.flag(i.value)):
            f.checked("void", "forget", *place)
            f.jump(end)
    kind = {ir.Kind.INTEGER: "number", ir.Kind.FLOAT: "real", ir.Kind.POINTER: "pointer"}[type.kind]
    f.checked("void", f"store_{kind}", *place, f.to_word(with_known_bits(f, f.passed(i.value))))
    f.jump(end)
    f.begin(end)
