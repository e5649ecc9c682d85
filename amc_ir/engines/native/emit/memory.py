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
    Type,
    integer,
)
from amc_ir.engines.native.catalog import is_foreign
from amc_ir.engines.native.emit.builder import FALSE, TRUE, Value, word
from amc_ir.engines.native.emit.choices import choose, site_name
from amc_ir.engines.native.emit.frame import KernelFrame, Representation, abstract_form, machine_type
from amc_ir.engines.native.emit.ledger import Lost
from amc_ir.engines.native.protocol import COLUMN_SHIFT, OFFSET_BITS, Manner, Reason
from amc_ir.semantics.modes.splits import indexed_pointers, is_watched
from amc_ir.semantics.verdict import Cause

_MAX_FEW_BYTES = 32  # a chunk of the arena


def offset(f: KernelFrame, i: Offset) -> None:
    if not f.is_abstract(i.dest):
        pointer = f.address(i.base)
        steps = [(f.cast("sext", f.number(index), "i64"), scale) for index, scale in i.terms]
        for index, scale in [*steps, *([(word(1), i.constant)] if i.constant else [])]:
            pointer = f.call("i64", "advance", pointer, index, word(scale), f.place)
        f.define(i.dest, pointer, Representation.ADDRESS)
        return
    out = f.cell(i.dest)
    f.put(out, f.abstract(i.base), Representation.POINTER)
    # The interpreter adds what is constant last, which may matter where a number wraps around.
    for reg, scale in sorted(i.terms, key=lambda term: not f.is_abstract(term[0])):
        f.call("void", "pointer_shift", out, f.numeric(reg), word(scale))
    if i.constant:
        one = f.convert(word(1), integer(64), Representation.NUMBER, Representation.INT)
        f.call("void", "pointer_shift", out, one, word(i.constant))


def allocate(f: KernelFrame, i: Allocate) -> None:
    object = f.function.name, i.site
    if (size := f.unit.plan.privacy.sizes.get(object)) is not None:
        f.private[object] = f.variable(f"[{size} x i8]", size)
        f.define(i.dest, word(0), Representation.ADDRESS)
    else:
        is_plain = f.forms[i.size] is Representation.NUMBER
        name, size_of = ("allocate", f.scalar) if is_plain else ("allocate_any", f.numeric)
        address = f.call("i64", name, size_of(i.size), word(i.align), word(i.heap), f.place)
        f.define(i.dest, address, Representation.ADDRESS)


def free(f: KernelFrame, i: Free) -> None:
    f.go_on_if(f.call("i64", "free_block", f.abstract(i.pointer), word(i.heap), f.place))


def extent(f: KernelFrame, i: Extent) -> None:
    size = f.storage(f.type(i.dest), Representation.INT)
    f.call("void", "extent", size, f.abstract(i.pointer), f.place)
    f.define(i.dest, size, Representation.INT)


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


def _way(f: KernelFrame, pointer: Reg, type: Type, form: Representation) -> tuple[str, Value]:
    """Which of the runtime's accesses suits an abstract value, and the pointer as it takes it."""
    if f.is_abstract(pointer) or form is Representation.POINTER or is_foreign(type):
        return form.value, f.abstract(pointer)
    return f"direct_{form.value}", f.address(pointer)


def _manner(f: KernelFrame, i: Load | Store | Copy | Fill | Havoc, pointer: Reg, *, write: bool) -> Value:
    """See `Manner`. A write to anywhere needs a plan in which the public globals are open to it."""
    manner = f.suspect(i.dest) if isinstance(i, Load) else 0
    if not isinstance(i, Havoc) and i.volatile:
        manner |= Manner.VOLATILE | Manner.SPELLED_OUT * (f.function.slots[pointer].constant is not None)
    if f.is_abstract(pointer) and write and not f.unit.plan.taint.exposes_public:
        manner |= f.suspect(pointer)
    elif f.is_abstract(pointer):
        manner |= f.unit.ledger.columns[Lost(Cause.UNKNOWN_POINTER, f.function.name)] << COLUMN_SHIFT
    return word(manner)


def _stored_form(f: KernelFrame, value: Reg) -> Representation:
    return Representation.POINTER if f.is_address(value) else abstract_form(f.type(value))


def is_private_load(f: KernelFrame, i: Load) -> bool:
    """A constant table is in the arena too, where the kinds of value that the machine lacks can be read."""
    is_lacking = f.is_address(i.dest) or (is_foreign(f.type(i.dest)) and f.is_abstract(i.dest))
    return is_private(f, i.pointer) and not is_lacking


def load(f: KernelFrame, i: Load) -> None:
    _watch(f, i, f.type(i.dest))
    type, form = f.type(i.dest), _stored_form(f, i.dest)
    size, manner = word(type.size), _manner(f, i, i.pointer, write=False)
    if is_private_load(f, i):
        f.define(i.dest, f.load(machine_type(type), _locate_private(f, i.pointer, size)))
    elif f.is_abstract(i.dest):
        name, pointer = _way(f, i.pointer, type, form)
        f.go_on_if(f.call("i64", f"load_{name}", f.cell(i.dest), pointer, size, manner, f.place))
        if i.volatile:
            with f.when(f.nonzero(f.call("i64", "has_read_device"))):
                if f.is_address(i.dest) and type.kind is Kind.INTEGER:
                    f.call("void", "expect_whole_inputs", word(Reason.POINTER), f.place)
                choose(f, i, i.dest, word(1))
    elif form is Representation.WIDE:
        out = f.storage(type, form)
        f.go_on_if(f.call("i64", "load_wide", out, f.abstract(i.pointer), size, manner, f.place))
        f.define(i.dest, out, form)
    else:
        scalar = "double" if type.kind is Kind.FLOAT else "i64"
        out = f.variable(scalar)
        f.go_on_if(
            f.call("i64", f"load_plain_{form.value}", out, f.address(i.pointer), size, manner, f.place)
        )
        value = f.load(scalar, out)
        f.define(i.dest, value if f.is_address(i.dest) else f.narrow(value, type), f.forms[i.dest])


def _watch(f: KernelFrame, i: Load | Store, type: Type) -> None:
    is_load = isinstance(i, Load)
    if f.unit.plan.mode_loops and is_watched(type) and not is_private(f, i.pointer):
        is_indexed = i.pointer in indexed_pointers(f.function)
        if is_indexed or not is_load:
            kind = f.affine_type(type, signed=False)
            is_news = TRUE
            if not (is_indexed or f.is_abstract(i.pointer)):
                is_news = f.nonzero(f.call("i64", "is_new_to_watch", f.address(i.pointer), expand=True))
            with f.when(is_news):
                f.call("void", "watch_access", f.abstract(i.pointer), kind, word(is_load), word(is_indexed))


def store(f: KernelFrame, i: Store) -> None:
    type, form = f.type(i.value), _stored_form(f, i.value)
    size, manner = word(type.size), _manner(f, i, i.pointer, write=True)
    _watch(f, i, type)
    if is_private(f, i.pointer, write=True):
        f.store(f.number(i.value), _locate_private(f, i.pointer, size))
    elif f.is_abstract(i.pointer, i.value) or is_foreign(type):
        name, pointer = _way(f, i.pointer, type, form)
        f.go_on_if(f.call("i64", f"store_{name}", pointer, f.get(i.value, form), size, manner, f.place))
    else:
        value = f.address(i.value) if form is Representation.POINTER else f.scalar(i.value)
        f.go_on_if(
            f.call("i64", f"store_plain_{form.value}", f.address(i.pointer), value, size, manner, f.place)
        )


def overwrite(f: KernelFrame, i: Copy | Fill | Havoc) -> None:
    if is_private(f, i.target, write=True):
        _overwrite_private(f, i)
        return
    pointers = [i.target, i.source] if isinstance(i, Copy) else [i.target]
    numbers = [i.byte, i.size] if isinstance(i, Fill) else [i.size]
    if f.is_abstract(*pointers, *numbers) or f.is_address(i.size):
        kind, operands = "any", [*map(f.abstract, pointers), *map(f.numeric, numbers)]
    else:
        constant = f.function.slots[i.size].constant
        is_short = isinstance(constant, int) and 0 < constant <= _MAX_FEW_BYTES
        kind = "few" if is_short else "bytes"
        operands = [*map(f.address, pointers), *map(f.scalar, numbers)]
    manners = [_manner(f, i, pointer, write=not n) for n, pointer in enumerate(pointers)]
    answer = f.call("i64", f"{type(i).__name__.lower()}_{kind}", *operands, *manners, f.place)
    f.go_on_if(answer)
    if isinstance(i, Havoc) and not (i.unassigned or i.vague):
        with f.when(f.compare("ugt", answer, word(1))):
            size = f.call("i64", "int_value", operands[-1]) if kind == "any" else operands[-1]
            _narrow(f, i, answer, size)


def _overwrite_private(f: KernelFrame, i: Copy | Fill | Havoc) -> None:
    size = f.scalar(i.size)
    match i:
        case Copy():
            source = _locate_private(f, i.source, size)
            f.copy(_locate_private(f, i.target, size), source, size)
        case Fill():
            target = _locate_private(f, i.target, size)
            f.call("void", "llvm.memset.p0.i64", target, f.number(i.byte), size, FALSE)
        case Havoc():
            _locate_private(f, i.target, size)  # it is written whole before it is read again


def _narrow(f: KernelFrame, i: Havoc, target: Value, size: Value) -> None:
    mask = sum(1 << byte for byte in set(i.excluded))
    excluded = (word(mask >> shift & (1 << 64) - 1) for shift in range(0, 256, 64))
    place = target, size, f.key(i.site), site_name(f, i.site)
    f.call("void", "narrow_bytes", *place, word(i.exempt), *excluded)
