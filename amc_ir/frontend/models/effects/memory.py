"""Allocation, and the copying and filling of bytes."""

from amc_ir.cfg.instructions import BOOL, BYTE, Allocate, Copy, Fill, Free, Move, Reg
from amc_ir.frontend.models.effects.lowering import Effect, Lowering, each


def allocate(c: Lowering, size: Reg, *, heap: bool = True, align: int | None = None) -> Reg:
    target = c.draft.target
    block = c.draft.register(target.pointer)
    align = align or min(2 * target.pointer.size, 16)
    c.draft.emit(Allocate(block, size, align, heap, c.name, c.draft.site()))
    return block


def null_variable(c: Lowering) -> Reg:
    """A register that holds null until it is assigned."""
    variable = c.draft.register(c.draft.target.pointer)
    c.draft.emit(Move(variable, c.draft.constant(c.draft.target.pointer, 0)))
    return variable


def _heap_block(c: Lowering, size: Reg, *, zeroed: bool = False, align: int | None = None) -> Reg:
    def succeed() -> Reg:
        block = allocate(c, size, align=align)
        if zeroed:
            c.draft.emit(Fill(block, c.draft.constant(BYTE, 0), size))
        return block

    if not c.environment.malloc_may_fail:
        c.environment.assumptions.add("allocation always succeeds (see --malloc-may-fail)")
        return succeed()
    result = null_variable(c)
    with c.when(c.input(BOOL)):
        c.draft.emit(Move(result, succeed()))
    c.spoil_errno()
    return result


def _calloc(c: Lowering) -> Reg:
    draft, count, size = c.draft, c.size(0), c.size(1)
    most = draft.binary("udiv", c.length(-1), draft.binary("umax", size, c.length(1)))
    result = null_variable(c)
    with c.when(draft.compare("ule", count, most)):
        draft.emit(Move(result, _heap_block(c, draft.binary("mul", count, size), zeroed=True)))
    if c.environment.errno:
        with c.when(draft.compare("ugt", count, most)):
            c.spoil_errno()
    return result


def _aligned_alloc(c: Lowering) -> Reg:
    align = c.draft.slots[c.argument(0)].constant
    if isinstance(align, int) and align.bit_count() == 1:
        return _heap_block(c, c.size(1), align=align)
    draft, asked = c.draft, c.size(0)
    lower_bits = draft.binary("and", asked, draft.binary("sub", asked, c.length(1)))
    is_valid = draft.binary("and", draft.compare("eq", lower_bits, c.length(0)), draft.nonzero(asked))
    result = null_variable(c)
    # C has the call fail unless the alignment is a power of two, but some libraries round it up.
    with c.when(draft.binary("or", is_valid, c.input(BOOL))):
        # Too little alignment is sound: the address's low bits are then merely unknown.
        draft.emit(Move(result, _heap_block(c, c.size(1), align=1)))
    c.spoil_errno()
    return result


def _copy(c: Lowering) -> Reg:
    c.draft.emit(Copy(c.pointer(0), c.pointer(1), c.size(2)))
    return c.pointer(0)


def _fill(c: Lowering) -> Reg:
    c.draft.emit(Fill(c.pointer(0), c.argument(1, BYTE), c.size(2)))
    return c.pointer(0)


def _zero(c: Lowering) -> None:
    c.draft.emit(Fill(c.pointer(0), c.draft.constant(BYTE, 0), c.size(1)))


EFFECTS = {
    "malloc": Effect("p:i", lambda c: _heap_block(c, c.size(0))),
    "calloc": Effect("p:ii", _calloc),
    **each("aligned_alloc memalign", Effect("p:ii", _aligned_alloc)),
    "alloca": Effect("p:i", lambda c: allocate(c, c.size(0), heap=False)),
    "free": Effect("v:p", lambda c: c.draft.emit(Free(c.pointer(0)))),
    **each("memcpy memmove", Effect("p:ppi", _copy)),
    "mempcpy": Effect("p:ppi", lambda c: c.draft.offset(_copy(c), 0, [(c.size(2), 1)])),
    "bcopy": Effect("v:ppi", lambda c: c.draft.emit(Copy(c.pointer(1), c.pointer(0), c.size(2)))),
    "memset": Effect("p:pii", _fill),
    **each("bzero explicit_bzero", Effect("v:pi", _zero)),
}
