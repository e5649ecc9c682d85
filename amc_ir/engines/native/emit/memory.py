"""Addresses, blocks, and reads and writes: of the kernel's own variables, or of the runtime's arena."""

from amc_ir.cfg.instructions import (
    Allocate,
    Copy,
    Extent,
    Fault,
    Fill,
    Free,
    Havoc,
    Kind,
    Load,
    Offset,
    Reg,
    Store,
    integer,
)
from amc_ir.engines.native.emit.builder import FALSE, Value, word
from amc_ir.engines.native.emit.choices import choose, site_name
from amc_ir.engines.native.emit.frame import KernelFrame, Representation, abstract_form, machine_type
from amc_ir.engines.native.protocol import OFFSET_BITS, Reason

WIDEST = 8  # bytes in a cell of the arena


def offset(f: KernelFrame, i: Offset) -> None:
    if not f.is_abstract(i.base, *(index for index, _ in i.terms)):
        pointer = f.address(i.base)
        steps = [(f.cast("sext", f.number(index), "i64"), scale) for index, scale in i.terms]
        for index, scale in [*steps, *([(word(1), i.constant)] if i.constant else [])]:
            pointer = f.call("i64", "advance", pointer, index, word(scale), f.place)
        f.define(i.dest, pointer, Representation.ADDRESS)
        return
    out = f.cell(i.dest)
    f.put(out, f.abstract(i.base), Representation.POINTER)
    for reg, scale in i.terms:
        f.call("void", "pointer_shift", out, f.abstract(reg), word(scale))
    if i.constant:
        one = f.convert(word(1), integer(64), Representation.NUMBER, Representation.INT)
        f.call("void", "pointer_shift", out, one, word(i.constant))


def allocate(f: KernelFrame, i: Allocate) -> None:
    object = f.function.name, i.site
    if (size := f.unit.plan.privacy.sizes.get(object)) is not None:
        f.private[object] = f.variable(f"[{size} x i8]", size)
        f.define(i.dest, word(0), Representation.ADDRESS)
    else:
        f.define(
            i.dest, f.call("i64", "allocate", f.scalar(i.size), word(i.heap), f.place), Representation.ADDRESS
        )


def free(f: KernelFrame, i: Free) -> None:
    f.go_on_if(f.call("i64", "free_block", f.abstract(i.pointer), word(i.heap), f.place))


def extent(f: KernelFrame, i: Extent) -> None:
    f.define(i.dest, f.narrow(f.call("i64", "extent", f.address(i.pointer), f.place), f.type(i.dest)))


def is_private(f: KernelFrame, pointer: Reg, *, write: bool = False) -> bool:
    object = f.unit.plan.privacy.roots[f.function.name].get(pointer)
    if isinstance(object, str) and write:
        return not f.unit.plan.program.globals[object].constant
    return object is not None


def _locate_private(f: KernelFrame, pointer: Reg, size: Value) -> Value:
    """Check an access to one of the kernel's own variables, and give its machine address."""
    privacy = f.unit.plan.privacy
    object, start = privacy.roots[f.function.name][pointer], f.address(pointer)
    if isinstance(object, str):
        start = f.binary("sub", start, word(f.unit.blocks[object] << OFFSET_BITS))
    room = word(privacy.sizes[object])
    outside = f.binary(
        "or", f.compare("ugt", size, room), f.compare("ugt", start, f.binary("sub", room, size))
    )
    f.fail_if(f.binary("and", outside, f.nonzero(size)), Fault.INVALID_MEMORY_ACCESS)
    base = f"ptr {f.unit.symbols[object]}" if isinstance(object, str) else f.private[object]
    return f.let("ptr", f"getelementptr i8, {base}, {start}")


def _way(f: KernelFrame, pointer: Reg, form: Representation) -> tuple[str, Value]:
    """Which of the runtime's accesses suits an abstract value, and the pointer as it takes it."""
    if f.is_abstract(pointer) or form is Representation.POINTER:
        return form.value, f.abstract(pointer)
    return f"direct_{form.value}", f.address(pointer)


def load(f: KernelFrame, i: Load) -> Reason | None:
    type = f.type(i.dest)
    size, kind = word(type.size), abstract_form(type).value
    if type.size > WIDEST:
        return Reason.TYPE
    if is_private(f, i.pointer) and type.kind is not Kind.POINTER:
        f.define(i.dest, f.load(machine_type(type), _locate_private(f, i.pointer, size)))
    elif f.is_abstract(i.dest):
        name, pointer = _way(f, i.pointer, abstract_form(type))
        f.go_on_if(f.call("i64", f"load_{name}", f.cell(i.dest), pointer, size, word(i.volatile), f.place))
        if i.volatile:
            with f.when(f.nonzero(f.call("i64", "has_read_device"))):
                choose(f, i, i.dest, word(1))
    else:
        scalar, site = (
            "double" if type.kind is Kind.FLOAT else "i64",
            f.unit.ledger.loads[f.function.name, i.site],
        )
        out = f.variable(scalar)
        arguments = out, f.address(i.pointer), size, word(i.volatile), f.place
        f.go_on_if(f.call("i64", f"load_plain_{kind}", *arguments, word(site)))
        value = f.load(scalar, out)
        f.define(i.dest, value if f.is_address(i.dest) else f.narrow(value, type), f.forms[i.dest])
    return None


def store(f: KernelFrame, i: Store) -> Reason | None:
    type = f.type(i.value)
    size, form = word(type.size), Representation.POINTER if f.is_address(i.value) else abstract_form(type)
    if type.size > WIDEST:
        return Reason.TYPE
    if is_private(f, i.pointer, write=True):
        f.store(f.number(i.value), _locate_private(f, i.pointer, size))
    elif f.is_abstract(i.pointer, i.value):
        name, pointer = _way(f, i.pointer, form)
        arguments = pointer, f.get(i.value, form), size, word(i.volatile), f.place
        f.go_on_if(f.call("i64", f"store_{name}", *arguments))
    else:
        value = f.address(i.value) if form is Representation.POINTER else f.scalar(i.value)
        arguments = f.address(i.pointer), value, size, word(i.volatile), f.place
        f.go_on_if(f.call("i64", f"store_plain_{form.value}", *arguments))
    return None


def _expect_no_device(f: KernelFrame, i: Copy | Fill, *pointers: Reg) -> None:
    if i.volatile:
        for pointer in pointers:
            f.call("void", "expect_no_device", f.address(pointer), f.place)


def overwrite(f: KernelFrame, i: Copy | Fill | Havoc) -> None:
    size = f.scalar(i.size)
    match i:
        case Copy() if is_private(f, i.target, write=True):
            source = _locate_private(f, i.source, size)
            f.copy(_locate_private(f, i.target, size), source, size)
        case Fill() if is_private(f, i.target, write=True):
            f.call(
                "void",
                "llvm.memset.p0.i64",
                _locate_private(f, i.target, size),
                f.number(i.byte),
                size,
                FALSE,
            )
        case Havoc() if is_private(f, i.target, write=True):
            _locate_private(f, i.target, size)  # it is written whole before it is read again
        case Copy():
            _expect_no_device(f, i, i.source, i.target)
            f.go_on_if(f.call("i64", "copy_bytes", f.address(i.target), f.address(i.source), size, f.place))
        case Fill():
            _expect_no_device(f, i, i.target)
            f.go_on_if(f.call("i64", "fill_bytes", f.address(i.target), f.scalar(i.byte), size, f.place))
        case Havoc():
            f.go_on_if(f.call("i64", "havoc_bytes", f.address(i.target), size, f.place))
            if not (i.unassigned or i.vague):
                _narrow(f, i, size)


def _narrow(f: KernelFrame, i: Havoc, size: Value) -> None:
    mask = sum(1 << byte for byte in set(i.excluded))
    excluded = (word(mask >> shift & (1 << 64) - 1) for shift in range(0, 256, 64))
    place = f.address(i.target), size, f.key(i.site), site_name(f, i.site)
    f.call("void", "narrow_bytes", *place, word(i.exempt), *excluded)
