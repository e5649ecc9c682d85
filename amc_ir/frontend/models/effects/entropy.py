"""The system's generator, whose bytes are draws.

A failure that an input could choose would let it wait for the bytes that it likes. So a request is met
in full wherever the system promises that.
"""

from dataclasses import replace
from functools import partial

from amc_ir.cfg.instructions import BOOL, Copy, Input, Move, Reg, Store, integer
from amc_ir.frontend.models.effects.lowering import Effect, Lowering

# No signal cuts a request of this size short, and `getentropy` takes no larger one.
MAX_SURE_BYTES = 256
_WORD_BYTES = 4


def uniform(c: Lowering, size: int) -> Reg:
    """A number of so many bytes."""
    c.assume("the system's generator is there, and ideal: its bytes are uniform and independent")
    wide = integer(16 * size)  # The ends are signed.
    ends = (c.draft.constant(wide, end) for end in (0, 256**size - 1))
    return c.draft.convert(c.draw("uniform_int", wide, *ends), integer(8 * size))


def fill(c: Lowering, start: Reg, size: Reg) -> None:
    """What looks like a wide variable is drawn by words, whose ranges `--method rare` can cut.

    The object decides that, not the size: requests of different sizes then share their first bytes.
    """
    draft, room = c.draft, c.extent(start)
    sizes = (draft.compare("eq", room, c.length(words * _WORD_BYTES)) for words in (1, 2))
    c.either(
        draft.binary("or", *sizes),
        partial(_fill, c, start, size, _WORD_BYTES),
        partial(_fill, c, start, size, 1),
    )


def _fill(c: Lowering, start: Reg, size: Reg, unit: int) -> Reg:
    draft = c.draft
    index, head = draft.register(draft.target.size_type), draft.block()
    body, after = draft.block(), draft.block()
    draft.emit(Move(index, c.length(0)))
    draft.jump(head)
    draft.node = head
    draft.branch(draft.compare("ult", index, size), body, after)
    draft.node = body
    place, value = draft.offset(start, 0, [(index, 1)]), uniform(c, unit)
    if unit == 1:
        draft.emit(Store(place, value))
    else:
        word, left = draft.local(unit, unit, c.name), draft.binary("sub", size, index)
        draft.emit(Store(word, value))
        draft.emit(Copy(place, word, draft.binary("umin", left, c.length(unit))))
    draft.emit(Move(index, draft.binary("add", index, c.length(unit))))
    draft.jump(head)
    draft.node = after
    return size


def happens(c: Lowering, what: str) -> Reg:
    """An input that says whether the system does so."""
    dest = c.draft.register(BOOL)
    c.draft.emit(Input(dest, None, f"{c.name} {what}", c.draft.site()))
    return dest


def request(c: Lowering, start: Reg, size: Reg, scarce: Reg) -> Reg:
    """The number of bytes that were drawn, or -1. A `scarce` source may fail or come short at any size."""
    draft, largest = c.draft, c.length((1 << c.draft.target.pointer_bits - 1) - 1)
    sure = draft.select(scarce, c.length(0), c.length(MAX_SURE_BYTES))

    def short() -> Reg:
        most = draft.binary("umin", draft.binary("sub", size, c.length(1)), largest)
        return replace(c, name=f"{c.name}'s count").input_between(
            sure, draft.binary("umax", sure, most), modelled=True
        )

    exposed = draft.compare("ugt", size, sure)
    count = c.either(exposed, lambda: c.either(happens(c, "comes short"), short, lambda: size), lambda: size)
    fill(c, start, count)
    failed = draft.binary("and", draft.compare("eq", count, c.length(0)), draft.nonzero(size))
    if c.environment.errno:
        with c.when(failed):
            c.spoil_errno()
    return draft.select(failed, c.length(-1), count)


def _getrandom(c: Lowering) -> Reg:
    flags = c.argument(2)
    # GRND_NONBLOCK and GRND_RANDOM lift the promise. Other flags may be refused.
    return request(c, c.pointer(0), c.size(1), c.draft.nonzero(flags))


def _getentropy(c: Lowering) -> Reg:
    def succeed() -> Reg:
        fill(c, c.pointer(0), c.size(1))
        return c.draft.constant(c.result, 0)

    def fail() -> Reg:
        c.spoil_errno()
        return c.draft.constant(c.result, -1)

    return c.either(c.draft.compare("ule", c.size(1), c.length(MAX_SURE_BYTES)), succeed, fail)


EFFECTS = {
    "getrandom": Effect("i:pii", _getrandom),
    "getentropy": Effect("i:pi", _getentropy),
    "arc4random_buf": Effect("v:pi", lambda c: fill(c, c.pointer(0), c.size(1))),
}
