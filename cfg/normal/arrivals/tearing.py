"""Accesses that take the machine several steps, between which a handler may strike.

The parts come by rising or by falling address. Lower bounds rest only on the order that compilers use:
rising, but for the AVR's volatile stores of 16 bits, which write the high byte first.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Reg, integer
from amc_ir.cfg.normal.arrivals.dispatch import InterruptController
from amc_ir.cfg.normal.arrivals.editing import doubt, label, moment, require, when
from amc_ir.cfg.normal.arrivals.groups import HandlerGroup
from amc_ir.cfg.timing import TEARING


class Tearing:
    """Of one access, by the handlers of some `groups`."""

    def __init__(self, draft: Draft, controller: InterruptController, groups: list[HandlerGroup]) -> None:
        self._draft, self._controller, self._groups = draft, controller, groups

    def scalar(self, i: ir.Load | ir.Store, *, is_contested: bool) -> None:
        """It `is_contested` if the handlers may write there."""
        draft = self._draft
        size = draft.type_of(i.dest if isinstance(i, ir.Load) else i.value).size
        is_avr = draft.target.triple.startswith("avr")
        part = min(size, 1 if i.packed or is_avr else draft.target.pointer.size)
        part = part if size % part == 0 else 1
        if part == size:
            draft.emit(i)
            return
        masks = [(1 << 8 * part) - 1 << 8 * offset for offset in range(0, size, part)]
        if draft.target.big_endian or (is_avr and isinstance(i, ir.Store) and i.volatile and size == 2):
            masks.reverse()
        with self._torn_or(i):
            self._in_either_order(
                lambda rising: (
                    self._load(i, masks if rising else masks[::-1])
                    if isinstance(i, ir.Load)
                    else self._store(i, masks if rising else masks[::-1], is_contested=is_contested)
                )
            )

    def block(self, i: ir.Copy | ir.Fill | ir.Havoc, *, at_source: bool, at_target: bool) -> None:
        """The bytes pass through a buffer, as they do through registers."""
        draft, volatile = self._draft, not isinstance(i, ir.Havoc) and i.volatile
        with self._torn_or(i) as done:
            if isinstance(i, ir.Copy) and at_source and at_target:  # A handler may see both half done.
                with when(draft, moment(draft, TEARING)):
                    doubt(draft)
                    self._pieces(i.target, i.source, i.size, volatile=volatile)
                    draft.jump(done)
            buffer = draft.register(draft.target.pointer)
            draft.emit(ir.Allocate(buffer, i.size, 1, False, InterruptController.BUFFER, draft.site()))
            if isinstance(i, ir.Copy) and at_source:
                self._pieces(buffer, i.source, i.size, volatile=volatile)
                self._offer()
            else:
                draft.emit(replace(i, target=buffer))
            if at_target:
                self._pieces(i.target, buffer, i.size, volatile=volatile)
            else:
                draft.emit(ir.Copy(i.target, buffer, i.size, volatile))
            draft.emit(ir.Free(buffer, heap=False))

    def _pending(self) -> Reg:
        first, *others = (self._controller.pending(self._draft, group) for group in self._groups)
        for other in others:
            first = self._draft.binary("add", first, other)
        return first

    def _may_strike(self) -> Reg:
        first, *others = (self._controller.may_strike(self._draft, group) for group in self._groups)
        for other in others:
            first = self._draft.binary("or", first, other)
        return first

    def _offer(self) -> None:
        for group in self._groups:
            self._controller.offer(self._draft, group)

    @contextmanager
    def _with_strike(self) -> Iterator[None]:
        """A run in which nothing strikes within this code is the twin of a simpler one."""
        before = self._pending()
        yield
        self._draft.emit(ir.Assume(self._draft.compare("ne", self._pending(), before), prunes=True))

    @contextmanager
    def _torn_or(self, whole: ir.Instruction) -> Iterator[ir.Node]:
        draft, done = self._draft, self._draft.block()
        with when(draft, self._may_strike()) as untorn:
            require(draft, moment(draft, TEARING), untorn)
            with self._with_strike():
                yield (torn := draft.block())
                draft.jump(torn)
                draft.node = torn
            draft.jump(done)
        draft.emit(whole)
        draft.jump(done)
        draft.node = done

    def _in_either_order(self, access: Callable[[bool], None]) -> None:
        draft, done = self._draft, self._draft.block()
        with when(draft, moment(draft, TEARING)):
            access(True)
            draft.jump(done)
        doubt(draft)
        access(False)
        draft.jump(done)
        draft.node = done

    def _bits(self, i: ir.Load | ir.Store, value: Reg | None = None) -> Reg:
        """Of a value, or else of what memory holds at the place of the access."""
        draft = self._draft
        type = draft.type_of(i.dest if isinstance(i, ir.Load) else i.value)
        if value is None:
            value = draft.load(i.pointer, type, volatile=i.volatile, packed=i.packed)
        return _cast(draft, value, integer(type.bits))

    def _mixed(self, old: Reg, new: Reg, mask: int) -> Reg:
        draft, type = self._draft, self._draft.type_of(old)
        kept = draft.binary("and", old, draft.constant(type, ~mask))
        return draft.binary("or", kept, draft.binary("and", new, draft.constant(type, mask)))

    def _load(self, i: ir.Load, masks: list[int]) -> None:
        draft = self._draft
        value, has_changed = (first := self._bits(i)), draft.constant(ir.BOOL, 0)
        for mask in masks[1:]:
            self._offer()
            value = self._mixed(value, now := self._bits(i), mask)
            has_changed = draft.binary("or", has_changed, draft.compare("ne", now, first))
        if not self._controller.strikes_reveal:  # Or else nobody could tell in time that it would be in vain.
            draft.emit(ir.Assume(has_changed, prunes=True))
        draft.emit(ir.Move(i.dest, _cast(draft, value, draft.type_of(i.dest))))

    def _store(self, i: ir.Store, masks: list[int], *, is_contested: bool) -> None:
        draft, new = self._draft, self._bits(i, i.value)

        def store(mask: int) -> ir.Store:
            return replace(
                i, value=_cast(draft, self._mixed(self._bits(i), new, mask), draft.type_of(i.value))
            )

        for mask in masks[:-1]:
            draft.emit(store(mask))
            self._offer()
        draft.emit(store(masks[-1]) if is_contested else i)

    def _is_within_word(self, offset: Reg) -> Reg:
        draft = self._draft
        word = 1 if draft.target.triple.startswith("avr") else draft.target.pointer.size
        return draft.nonzero(draft.binary("and", offset, draft.constant(draft.type_of(offset), word - 1)))

    def _pieces(self, target: Reg, source: Reg, size: Reg, *, volatile: bool) -> None:
        """Copy, with a moment after each byte. The bytes between two strikes are one piece."""
        draft, type = self._draft, self._draft.type_of(size)
        zero, one = draft.constant(type, 0), draft.constant(type, 1)

        def copy(rising: bool, first: Reg, last: Reg) -> None:
            start = first if rising else draft.binary("sub", size, last)
            index = [(draft.convert(start, draft.target.size_type, signed=False), 1)]
            ends = (draft.offset(pointer, 0, index) for pointer in (target, source))
            draft.emit(ir.Copy(next(ends), next(ends), draft.binary("sub", last, first), volatile))

        def access(rising: bool) -> None:
            done, reached = draft.register(type), draft.register(type)
            draft.emit(ir.Move(done, zero))
            draft.emit(ir.Move(reached, zero))
            again = label(draft)
            draft.emit(ir.Move(reached, draft.binary("add", reached, one)))
            with when(draft, draft.compare("ult", reached, size), self._may_strike()):
                with when(draft, moment(draft, TEARING)), self._with_strike():
                    with when(draft, self._is_within_word(reached)):
                        doubt(draft)  # The copy may well go by words.
                    copy(rising, done, reached)
                    draft.emit(ir.Move(done, reached))
                    self._offer()
                draft.jump(again)
            copy(rising, done, size)

        self._in_either_order(access)


def _cast(draft: Draft, value: Reg, type: ir.Type) -> Reg:
    return value if draft.type_of(value) == type else draft.cast("bitcast", value, type)
